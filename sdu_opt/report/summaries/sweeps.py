"""The summaries of plans at several settings: a trade-off, and a sizing."""

from collections.abc import Sequence

from sdu_opt.analysis.frontier import Plan, Tradeoff
from sdu_opt.analysis.sizing import Sizing
from sdu_opt.model.counts import ANY
from sdu_opt.model.errors import counted
from sdu_opt.model.instance import Instance
from sdu_opt.model.spelling import option
from sdu_opt.report.summaries import words
from sdu_opt.report.summaries.result import plan_tables
from sdu_opt.report.table import TextTable, amount


def tradeoff_tables(tradeoff: Tradeoff, instance: Instance) -> list[TextTable]:
    columns = ["k", "Lambda", "Overflow cost", "Served", "Mean cost", "Expense", "Its bound"]
    columns += ["Expense gap", "Gap", "Non-dominated"]
    rows = [_plan_row(plan) for plan in tradeoff.plans]
    rows += [
        (str(row.k or ANY), f"{row.lambda_:.4g}", *words.failure_cells(row, len(columns) - 2))
        for row in tradeoff.infeasible
    ]
    charges = ", charges" * any(plan.charges for plan in tradeoff.plans)
    notes = [
        f"A plan is dominated if another is better in share, cost{charges} or k, and worse in "
        "none. The overflow cost is what a unit of overflow adds to that row's expense.",
        *(f"At k = {row.k or ANY}, {row.reason}." for row in tradeoff.infeasible[-1:]),
    ]
    if instance.weighting is not None:
        notes.insert(1, "The mean cost counts each cell by its weight.")
    return [
        TextTable(f"{instance.name}: workload served against cost", columns, rows, notes, labels=0)
    ]


def _plan_row(plan: Plan) -> Sequence[str]:
    result = plan.result
    return (
        str(plan.k),
        f"{plan.lambda_:.4g}",
        "-" if result.overflow_cost is None else amount(result.overflow_cost),
        words.served(plan.served_share),
        amount(plan.mean_cost, result.cost_unit),
        *words.proof_cells(result),
        "-" if result.gap is None else words.at_most(result.gap),
        "yes" if plan.non_dominated else "",
    )


def sizing_tables(sizing: Sizing, instance: Instance) -> list[TextTable]:
    sized = instance.replace(k=sizing.k)
    proof = [words.bound_row(sizing, instance), ("Time", f"{sizing.result.seconds:.2f} s")]
    notes = [sizing_verdict(sizing), sizing_room(sizing, instance), words.overflow_worth(instance)]
    return [*plan_tables(sizing.result, sized, proof, notes), _points(sizing, instance)]


def sizing_verdict(sizing: Sizing) -> str:
    """How many sites it takes, and what is proven of that."""
    sites = counted(sizing.k, "site")
    stops = {
        "time_limit": f" A longer {option('time_limit')} may narrow this.",
        "interrupted": " It was interrupted.",
    }
    stop = stops.get(sizing.result.status, "")
    if sizing.serve is None:
        if sizing.proven:
            return f"The least expense takes {sites}, and that is proven."
        fewer = f" It is proven that fewer than {sizing.k_bound} cost more." * (sizing.k_bound > 1)
        return f"The least expense found takes {sites}.{fewer}{stop}"
    goal = "keep to the hard limits"
    if sizing.serve:
        goal = f"serve {100 * sizing.serve:.10g}% of the workload at the edge"
    if sizing.proven:
        return f"It takes {sites} to {goal}: it is proven that fewer cannot."
    return f"{sites} can {goal}, and it is proven that it takes at least {sizing.k_bound}.{stop}"


def sizing_room(sizing: Sizing, instance: Instance) -> str:
    plans = "plan of any size" if sizing.serve is None else "such plan"
    if sizing.expense_is_least:
        return f"No {plans} costs less."
    unit = words.expense_unit(instance)
    return words.room_left(sizing.expense_bound, sizing.expense, unit, plans)


def _points(sizing: Sizing, instance: Instance) -> TextTable:
    rows = [
        (
            str(point.k),
            words.served(point.served_share),
            words.at_most(point.served_bound),
            *words.proof_cells(point),
            "chosen" if point.k == sizing.k else "",
        )
        for point in sizing.points
    ]
    columns = ("k", "Served", "At most", words.expense_column(instance), "At least", "Expense gap")
    note = "Each row is a plan, with what is proven of any plan that has so many sites."
    return TextTable("By the number of sites", (*columns, ""), rows, [note], labels=0)
