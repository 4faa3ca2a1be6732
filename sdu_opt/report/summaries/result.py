"""The summary of one plan."""

from typing import Any

from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.model.proofs import expense_of, with_expense
from sdu_opt.model.result import Result
from sdu_opt.report.summaries import words
from sdu_opt.report.table import TextTable, amount

_MODELS = {"saa": "averaged over the scenarios", "mean": "on mean workloads and capacities"}
_STOPS = {
    "time_limit": " The time limit ended the run.",
    "work_limit": " The work limit ended the run.",
    "interrupted": " It was interrupted.",
}
_TERMS = {
    "cost": "cells to their sites",
    "overflow": "overflow",
    "opening": "opening sites",
    "moving": "moving cells",
}

Rows = list[tuple[str, str]]


def result_tables(result: Result, instance: Instance) -> list[TextTable]:
    result = with_expense(result, instance)
    notes = [verdict(result, instance), words.overflow_worth(instance)]
    return plan_tables(result, instance, _proof_rows(result, instance), notes)


def plan_tables(
    result: Result, instance: Instance, proof: Rows, notes: list[str]
) -> list[TextTable]:
    """What a plan opens, serves and costs, with the rows and notes that say how good it is."""
    marked = [site + " (required)" * (site in instance.required) for site in result.sites]
    rows = [
        ("Open sites", words.listed(marked)),
        *_service_rows(result, instance),
        *_cost_rows(result),
        *_expense_rows(result, instance),
        *proof,
    ]
    found = [TextTable(words.heading(instance), ("", ""), rows, notes, labels=2)]
    if result.changes:
        rows = _change_rows(result.changes, instance)
        found.append(TextTable("Against the current plan", ("", ""), rows, labels=2))
    return found


def verdict(result: Result, instance: Instance | None = None) -> str:
    """How good the result is known to be. With ``instance``, the expense has its unit."""
    unit = words.expense_unit(instance) if instance else ""
    if result.status == "optimal":
        least = f"{words.expense(result.expense)} {unit}".strip()
        cheaper = "" if result.expense is None else f", and no plan costs less than {least}"
        return f"This plan is optimal: no other deployment scores higher{cheaper}."
    stop = _STOPS.get(result.status, "")
    if result.gap is None:
        return f"No bound was computed for this plan; solve with search or exact to get one.{stop}"
    objective = f"The objective is within {words.at_most(result.gap, 3)} of the best possible."
    if result.expense_bound is None:
        return objective + stop
    return f"{words.room_left(result.expense_bound, expense_of(result), unit)} {objective}{stop}"


def _service_rows(result: Result, instance: Instance) -> Rows:
    demand = float(scenarios_of(instance, "mean").workload.sum())
    overflow = amount(round(1 - result.served_share, 12) * demand, instance.workload_unit)
    rows = [("Served at the edge", f"{words.served(result.served_share)} of the workload")]
    if result.model == "saa" and instance.shape[2] > 1:
        rows.append(("  in the worst scenario", words.served(result.worst_served_share or 0.0)))
    return [
        *rows,
        ("Overflow to the cloud", f"{overflow} a period"),
        ("Spread of load", f"{result.load_spread:.1%} of the open sites' mean load"),
    ]


def _cost_rows(result: Result) -> Rows:
    costs = {
        "Mean cost of a cell": result.mean_cost,
        "  weighted by traffic": result.traffic_cost,
        "Largest cost": result.largest_cost,
        "Total cost": result.total_cost,
    }
    return [(label, amount(cost or 0.0, result.cost_unit)) for label, cost in costs.items()]


def _expense_rows(result: Result, instance: Instance) -> Rows:
    """The expense, and each of its terms that the instance has."""
    terms = result.expense_terms or {}
    present = {
        "cost": True,
        "overflow": not instance.no_overflow,
        "opening": instance.opening_cost is not None,
        "moving": instance.move_cost is not None,
    }
    total = f"{words.expense(result.expense)} {words.expense_unit(instance)}".strip()
    parts = [(f"  {_TERMS[name]}", words.expense(terms[name])) for name in terms if present[name]]
    return [("Expense", total), *parts]


def _proof_rows(result: Result, instance: Instance) -> Rows:
    return [
        words.bound_row(result, instance),
        ("Objective", f"{result.objective:.7g}, {_MODELS[result.model]}"),
        ("Upper bound", "none" if result.bound is None else f"{result.bound:.7g}"),
        ("Method", f"{result.method} ({result.status}, {result.seconds:.2f} s)"),
    ]


def _change_rows(changes: dict[str, Any], instance: Instance) -> Rows:
    moved, staying, gain = changes["moved"], changes["staying_expense"], changes["gain"]
    names = f": {words.listed(moved, 50)}" if moved else ""
    rows = [
        ("Sites opened", words.listed(changes["opened"])),
        ("Sites closed", words.listed(changes["closed"])),
        ("Cells moved", f"{len(moved):,} of {len(instance.cells):,}{names}"),
    ]
    if staying is None:
        return [
            *rows,
            ("Staying put", "is not possible: a site is gone, or a hard limit is broken"),
        ]
    unit = words.expense_unit(instance)
    share = f" ({abs(gain) / staying:.2%})" if staying else ""
    label = "Gain over staying put" if gain >= 0 else "Loss against staying put"
    return [
        *rows,
        ("Expense of staying put", f"{words.expense(staying)} {unit}".strip()),
        (label, f"{words.expense(abs(gain))} {unit}".strip() + share),
    ]
