"""What each kind of answer says, as tables for the terminal and the HTML report alike."""

import math
from collections.abc import Callable
from typing import Any

from sdu_opt.analysis.comparison import Comparison
from sdu_opt.analysis.frontier import Tradeoff
from sdu_opt.analysis.losses import AssignStep, Gap
from sdu_opt.analysis.validation import Validation
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Interval, Result, proven_range
from sdu_opt.report.table import Table, amount, percent

Answer = Result | Gap | Comparison | Validation | Tradeoff

_MODELS = {"saa": "averaged over the scenarios", "mean": "on mean workloads and capacities"}
_STOPS = {"time_limit": " The time limit ended the run.", "interrupted": " It was interrupted."}


def tables(answer: Answer, instance: Instance) -> list[Table]:
    makers: dict[type, Callable[[Any, Instance], list[Table]]] = {
        Result: _result_tables,
        Gap: _gap_tables,
        Comparison: _comparison_tables,
        Validation: _validation_tables,
        Tradeoff: _tradeoff_tables,
    }
    first, *others = makers[type(answer)](answer, instance)
    return [first._replace(notes=[*first.notes, *instance.notes]), *others]


def verdict(result: Result) -> str:
    """How good the result is known to be, in one sentence."""
    if result.status == "optimal":
        return "This plan is optimal: no other deployment scores higher."
    stop = _STOPS.get(result.status, "")
    if result.gap is None:
        return f"No bound was computed for this plan; solve with search or exact to get one.{stop}"
    at_most = math.ceil(result.gap * 1e5) / 1e5  # a guarantee is never rounded down
    return f"This plan is proven to be within {at_most:.3%} of the best possible.{stop}"


def _heading(instance: Instance) -> str:
    cells, sites, periods = instance.shape
    return (
        f"{instance.name}: {cells:,} cells, open {instance.k} of {sites:,} sites, "
        f"{periods:,} scenario{'s' * (periods > 1)}, lambda {instance.lambda_:g}"
    )


def _result_tables(result: Result, instance: Instance) -> list[Table]:
    overflow = (1 - result.served_share) * instance.workload.sum(axis=0).mean()
    marked = (site + " (required)" * (site in instance.required) for site in result.sites[:40])
    sites = ", ".join(marked) + (", ..." if len(result.sites) > 40 else "")
    rows = [
        ("Method", f"{result.method} ({result.status}, {result.seconds:.2f} s)"),
        ("Objective", f"{result.objective:.7g}, {_MODELS[result.model]}"),
        ("Upper bound", "none" if result.bound is None else f"{result.bound:.7g}"),
        ("Served at the edge", f"{result.served_share:.2%} of the workload"),
        ("Overflow to the cloud", f"{amount(overflow, instance.workload_unit)} a period"),
        ("Mean cost of a cell", amount(result.mean_cost, result.cost_unit)),
        ("Total cost", amount(result.total_cost, result.cost_unit)),
        ("Open sites", sites),
    ]
    return [Table(_heading(instance), ("", ""), rows, [verdict(result)], labels=2)]


def _gap_tables(gap: Gap, instance: Instance) -> list[Table]:
    plans = [
        ("SDU, the paper's greedy algorithm", f"{gap.sdu.objective:.6g}", ""),
        ("SDU's sites, cells assigned at best", *_known(gap.best_assignment)),
        ("The best possible plan", *_known(gap.optimum)),
    ]
    losses = [
        ("SDU's gap", percent(gap.gap)),
        ("  from its choice of sites (placement loss)", percent(gap.placement_loss)),
        ("  from its assignment of cells (assignment loss)", percent(gap.assignment_loss)),
    ]
    notes = [f"A random plan scores {gap.random:.4g}."]
    if gap.gain_captured:
        notes[0] += f" SDU captures {gap.gain_captured:.1%} of the possible gain over that."
    if "search" in (gap.optimum.method, gap.best_assignment.method):
        notes.append(
            "The exact model would not fit the time or the memory, so search and its upper bound "
            "were used. The true values lie within the ranges."
        )
    elif not gap.proven:
        notes.append("The proof was stopped early. The true values lie within the ranges.")
    sandwich = [
        (name + " (chosen)" * (name == gap.chosen), *(f"{value:.5g}" for value in branch[1:]))
        for name, branch in (("lower", gap.lower), ("upper", gap.upper))
    ]
    promise = (
        f"With cells assigned at best, the paper guarantees {gap.guaranteed_ratio:.1%} of the "
        f"optimum; the better of these sets reaches {gap.sandwich_ratio:.1%}."
    )
    return [
        Table(_heading(instance), ("Plan", f"Objective ({gap.sdu.model})", "Proof"), plans),
        Table("How far SDU is below the best possible", ("", ""), losses, notes),
        Table(
            "SDU's two candidate site sets, and the paper's bounds on their best objective",
            ("From the greedy on the bound", "Lower (Pi_l)", "True (Pi)", "Upper (Pi_u)"),
            sandwich,
            [promise],
        ),
    ]


def step_table(steps: list[AssignStep]) -> Table:
    rows = [(s.sites[-1], f"{s.objective:.6g}", f"{s.best:.6g}", percent(s.loss)) for s in steps]
    columns = ("Site opened", "ASSIGN", "Best assignment", "Loss")
    return Table("ASSIGN after each site, against the best for the sites then open", columns, rows)


def _comparison_tables(comparison: Comparison, instance: Instance) -> list[Table]:
    rows = [
        (
            result.method,
            result.status,
            f"{result.objective:.6g}",
            percent(comparison.gap(result)),
            percent(result.served_share, 1),
            amount(result.mean_cost, result.cost_unit),
            f"{result.seconds:.2f}",
        )
        for result in sorted(comparison.results, key=lambda result: -result.objective)
    ]
    low, high = comparison.optimum
    note = (
        f"The optimum ({comparison.results[0].model}) is proven to be {low:.6g}."
        if low == high
        else f"The optimum lies between {low:.7g} and the best bound, {high:.7g}."
    )
    columns = ("Method", "Status", "Objective", "Gap", "Served", "Mean cost", "Seconds")
    return [Table(_heading(instance), columns, rows, [note], labels=2)]


def _validation_tables(validation: Validation, instance: Instance) -> list[Table]:
    rows = [
        (
            trial.plan.method,
            f"{trial.plan.objective:.4f}",
            _plus_minus(trial.held_out.objective, trial.interval, ".4f"),
            _plus_minus(trial.advantage, trial.advantage_interval, "+.4f")
            if trial.plan.method != validation.reference
            else "-",
            percent(trial.held_out.served_share, 1),
        )
        for trial in validation.trials
    ]
    note = (
        f"Planned on the first {validation.planning_days} day(s), and scored on the last "
        f"{validation.held_out_days}. The 95% confidence intervals resample whole days; an "
        "advantage is real where its interval leaves out zero."
    )
    columns = (
        "Method",
        "In sample",
        "Held out",
        f"Advantage over {validation.reference}",
        "Served",
    )
    found = [Table(_heading(instance), columns, rows, [note])]
    if worth := validation.uncertainty:
        values = [
            ("Plan for the means, scored on the scenarios", f"{worth.mean_plan_objective:.4f}"),
            ("Best plan for the scenarios", f"{worth.saa_optimum:.4f}"),
            ("A new best plan for each scenario", f"{worth.wait_and_see:.4f}"),
            ("Value of the stochastic solution", f"{worth.stochastic_solution:.4f}"),
            ("Value of perfect information", f"{worth.perfect_information:.4f}"),
        ]
        unproven = ["The plan for the means is the best found, not a proven optimum."]
        notes = [] if worth.mean_plan.status == "optimal" else unproven
        gaps = [
            (trial.plan.method, f"{gap.estimate:.4f}", f"{gap.limit:.4f}")
            for trial in validation.trials
            if (gap := trial.true_gap)
        ]
        found += [
            Table("What uncertainty costs, on the planning days", ("", ""), values, notes),
            Table(
                "Gap to the true, unsampled optimum (Mak, Morton and Wood)",
                ("Method", "Estimate", "At most, with 95% confidence"),
                gaps,
                ["In units of the objective. Each held-out day is taken as an independent batch."],
            ),
        ]
    return found


def _tradeoff_tables(tradeoff: Tradeoff, instance: Instance) -> list[Table]:
    rows = [
        (
            str(plan.k),
            f"{plan.lambda_:g}",
            percent(plan.served_share),
            amount(plan.mean_cost, plan.result.cost_unit),
            percent(plan.result.gap),
            "yes" if plan.non_dominated else "",
        )
        for plan in tradeoff.plans
    ]
    columns = ("k", "Lambda", "Served at the edge", "Mean cost", "Proven gap", "Non-dominated")
    note = "A plan is dominated if another is better in share, cost or k, and worse in none."
    return [
        Table(f"{instance.name}: workload served against cost", columns, rows, [note], labels=0)
    ]


def _known(result: Result) -> tuple[str, str]:
    proof = "proven" if result.status == "optimal" else f"bounded by {result.method}"
    return f"{proven_range(result):.6g}", proof


def _plus_minus(value: float, interval: Interval, spec: str) -> str:
    return f"{value:{spec}} ± {(interval.high - interval.low) / 2:.4f}"
