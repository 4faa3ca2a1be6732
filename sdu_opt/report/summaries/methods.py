"""The summaries of several methods side by side: a comparison, and a validation."""

from collections.abc import Sequence

from sdu_opt.analysis.comparison import Comparison, is_late, ranked
from sdu_opt.analysis.uncertainty import Uncertainty
from sdu_opt.analysis.validation import Trial, Validation
from sdu_opt.model.errors import counted, with_last_line
from sdu_opt.model.instance import Instance
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.result import Interval
from sdu_opt.report.summaries import words
from sdu_opt.report.table import TextTable, amount, percent

_UNCERTAINTY = {
    "mean_plan": "Plan for the means, scored on the scenarios",
    "saa_optimum": "Best plan for the scenarios",
    "wait_and_see": "A new best plan for each scenario",
    "stochastic_solution": "Value of the stochastic solution",
    "perfect_information": "Value of perfect information",
}


def comparison_tables(comparison: Comparison, instance: Instance) -> list[TextTable]:
    limit = comparison.time_limit
    columns = ["Method", "Status", "Objective", "Gap", words.expense_column(instance)]
    columns += ["Expense gap", "Excess", "Served", "Mean cost", "Seconds"]
    rows: list[Sequence[str]] = [
        (
            result.method,
            "late" if is_late(result, limit) else result.status,
            f"{result.objective:.6g}",
            percent(comparison.gap(result)),
            words.expense(result.expense),
            percent(comparison.expense_gap(result)),
            percent(comparison.excess(result)),
            words.served(result.served_share),
            amount(result.mean_cost, result.cost_unit),
            f"{result.seconds:.2f}",
        )
        for result in ranked(comparison)
    ]
    rows += _failure_rows(comparison.infeasible, len(columns))
    notes = [
        _optimum(comparison, words.expense_unit(instance)),
        words.overflow_worth(instance),
        *_reasons(comparison.infeasible),
    ]
    if any(is_late(result, limit) for result in comparison.results):
        notes.append(f"A late plan came after the limit of {limit:g} s, and is last.")
    return [TextTable(words.heading(instance), columns, rows, notes, labels=2)]


def _optimum(comparison: Comparison, unit: str) -> str:
    low, high = comparison.optimum
    floor, least = words.floor_and_expense(*comparison.least_expense)
    cheapest = f"no plan costs less than {floor} {unit}".strip()
    if comparison.proven:
        return f"The optimum ({comparison.results[0].model}) is proven to be {low:.6g}: {cheapest}."
    return (
        f"The optimum lies between {low:.7g} and the best bound, {high:.7g}: {cheapest}, and the "
        f"best here costs {least}."
    )


def _failure_rows(failures: Sequence[NoPlan], width: int) -> list[Sequence[str]]:
    return [(row.method, *words.failure_cells(row, width - 1)) for row in failures]


def _reasons(failures: Sequence[NoPlan]) -> list[str]:
    """Each program's fault. Of the other reasons, one is enough on a screen. The data files have
    them all, with the logs."""
    others = [f"{row.method}: {row.reason}." for row in failures if row.log is None]
    programs = [
        f"{row.method} {with_last_line(row.reason, row.log)}."
        for row in failures
        if row.log is not None
    ]
    return others[:1] + programs


def validation_tables(validation: Validation, instance: Instance) -> list[TextTable]:
    found = [_held_out(validation, instance), _expenses(validation, instance)]
    if validation.uncertainty:
        found += [_uncertainty(validation.uncertainty, instance), _true_gaps(validation, instance)]
    return found


def _held_out(validation: Validation, instance: Instance) -> TextTable:
    reference = validation.reference
    columns = ("Method", "In sample", "Held out", f"Advantage over {reference}", "Served")
    rows: list[Sequence[str]] = [
        (
            trial.plan.method,
            f"{trial.plan.objective:.4f}",
            f"{trial.held_out.objective:.4f} ± {_half(trial.interval):.4f}",
            "-" if trial.plan.method == reference else _advantage(trial),
            words.served(trial.held_out.served_share),
        )
        for trial in validation.trials
    ]
    rows += _failure_rows(validation.infeasible, len(columns))
    method = (
        f"Planned on the first {counted(validation.planning_days, 'day')}, and scored on the last "
        f"{validation.held_out_days}. The 95% confidence intervals are over whole days; an "
        "advantage is real where its interval leaves out zero."
    )
    breaches = [
        f"The plan of {trial.plan.method} exceeds a hard capacity on "
        f"{counted(trial.broken_days, 'held-out day')}, which is scored as overflow: "
        f"{trial.broken_limit}."
        for trial in validation.trials
        if trial.broken_limit
    ]
    notes = [method, *breaches, *_reasons(validation.infeasible)]
    return TextTable(words.heading(instance), columns, rows, notes)


def _expenses(validation: Validation, instance: Instance) -> TextTable:
    rows = [
        (
            trial.plan.method,
            *words.proof_cells(trial.plan),
            f"{words.expense(trial.held_out.expense)} ± {amount(_half(trial.expense_interval))}",
        )
        for trial in validation.trials
    ]
    columns = ("Method", "In sample", "Its bound", "Expense gap", "Held out")
    price = validation.trials[0].plan.overflow_cost  # lambda sets it on the planning days
    notes = [] if price is None else [f"A unit of overflow is worth {amount(price)} of expense."]
    return TextTable(words.expense_column(instance, "The same as an expense"), columns, rows, notes)


def _uncertainty(worth: Uncertainty, instance: Instance) -> TextTable:
    objectives = vars(worth) | {"mean_plan": worth.mean_plan_objective}
    rows = [
        (label, f"{objectives[name]:.4f}", words.expense_span(expense))
        if (expense := worth.expense[name])
        else (label, "-", "-")
        for name, label in _UNCERTAINTY.items()
    ]
    notes = []
    if worth.mean_plan_objective is None:
        notes.append("The plan for the means exceeds a hard capacity in some scenario.")
    if worth.mean_plan.status != "optimal":
        notes.append("The plan for the means is the best found, not a proven optimum.")
    columns = ("", "Objective", words.expense_column(instance))
    return TextTable("What uncertainty costs, on the planning days", columns, rows, notes)


def _true_gaps(validation: Validation, instance: Instance) -> TextTable:
    rows = [
        (
            trial.plan.method,
            f"{gap.estimate:.4f}",
            f"{gap.limit:.4f}",
            amount(gap.expense_estimate),
            amount(gap.expense_limit),
        )
        for trial in validation.trials
        if (gap := trial.true_gap)
    ]
    return TextTable(
        "Gap to the true, unsampled optimum (Mak, Morton and Wood)",
        ("Method", "Objective", "at most", words.expense_column(instance), "at most"),
        rows,
        ["An estimate, and a limit with 95% confidence. Each held-out day is a batch."],
    )


def _advantage(trial: Trial) -> str:
    return f"{trial.advantage:+.4f} ± {_half(trial.advantage_interval):.4f}"


def _half(interval: Interval) -> float:
    return (interval.high - interval.low) / 2
