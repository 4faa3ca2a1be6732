"""The summary of SDU's gap."""

from sdu_opt.analysis.losses import AssignStep, Branch, Gap
from sdu_opt.model.instance import Instance
from sdu_opt.model.proofs import expense_range
from sdu_opt.model.result import Result, proven_range
from sdu_opt.report.summaries import words
from sdu_opt.report.table import TextTable, percent


def gap_tables(gap: Gap, instance: Instance) -> list[TextTable]:
    sdu = gap.sdu
    plans = [
        (
            "SDU, the paper's greedy algorithm",
            f"{sdu.objective:.6g}",
            words.expense(sdu.expense),
            "",
        ),
        ("SDU's sites, cells assigned at best", *_known(gap.best_assignment)),
        ("The best possible plan", *_known(gap.optimum)),
    ]
    columns = ("Plan", f"Objective ({sdu.model})", words.expense_column(instance), "Proof")
    first = TextTable(words.heading(instance), columns, plans, [words.overflow_worth(instance)])
    return [first, _losses(gap), _sandwich(gap)]


def step_table(steps: list[AssignStep]) -> TextTable:
    rows = [
        (
            step.sites[-1],
            f"{step.objective:.6g}",
            f"{step.best:.6g}",
            percent(step.loss),
            words.expense(step.expense),
            words.expense_span(step.least_expense),
            percent(step.expense_gap),
        )
        for step in steps
    ]
    columns = ("Site opened", "ASSIGN", "Best assignment", "Loss")
    title = "ASSIGN after each site, against the best for the sites then open"
    skipped = not steps or len(steps) < len(steps[-1].sites)
    notes = ["Steps that break a hard limit are left out."] * skipped
    return TextTable(title, (*columns, "Expense", "Least expense", "Expense gap"), rows, notes)


def _known(result: Result) -> tuple[str, str, str]:
    proof = "proven" if result.status == "optimal" else f"bounded by {result.method}"
    return f"{proven_range(result):.6g}", words.expense_span(expense_range(result)), proof


def _losses(gap: Gap) -> TextTable:
    losses = {
        "SDU's gap": (gap.gap, gap.expense_gap),
        "  from its choice of sites (placement loss)": (
            gap.placement_loss,
            gap.expense_placement_loss,
        ),
        "  from its assignment of cells (assignment loss)": (
            gap.assignment_loss,
            gap.expense_assignment_loss,
        ),
    }
    rows = [(label, *map(percent, shares)) for label, shares in losses.items()]
    notes = []
    if gap.gain_captured:
        notes.append(
            f"A random plan scores {gap.random:.4g}. SDU captures {gap.gain_captured:.1%} of the "
            "possible gain over that."
        )
    if "search" in (gap.optimum.method, gap.best_assignment.method):
        notes.append(
            "The exact model would not fit the time or the memory, so search and its upper bound "
            "were used."
        )
    if not gap.proven:
        notes.append("The proof is not complete. The true values lie within the ranges.")
    columns = ("Share of", "the optimum", "SDU's expense")
    return TextTable("How far SDU is below the best possible", columns, rows, notes)


def _sandwich(gap: Gap) -> TextTable:
    def row(name: str, branch: Branch) -> tuple[str, ...]:
        values = ("-" if value is None else f"{value:.5g}" for value in branch[1:])
        return (name + " (chosen)" * (name == gap.chosen), *values)

    promise = "The paper's guarantee does not cover hard limits, opening costs or move costs"
    if gap.guaranteed_ratio is not None:
        promise = (
            f"With cells assigned at best, the paper guarantees {gap.guaranteed_ratio:.1%} of the "
            "optimum"
        )
    return TextTable(
        "SDU's two candidate site sets, and the paper's bounds on their best objective",
        ("From the greedy on the bound", "Lower (Pi_l)", "True (Pi)", "Upper (Pi_u)"),
        [row("lower", gap.lower), row("upper", gap.upper)],
        [f"{promise}; the better of these sets reaches {gap.sandwich_ratio:.1%}."],
    )
