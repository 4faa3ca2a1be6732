"""The first screen: what to open, what it serves, what it costs, and what is left to gain."""

from typing import NamedTuple

from sdu_opt.analysis.sizing import Sizing
from sdu_opt.model.errors import counted
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Result
from sdu_opt.report.summaries import verdict, words
from sdu_opt.report.summaries.sweeps import sizing_room
from sdu_opt.report.table import amount

_TERMS = {
    "cost": "these costs",
    "overflow": "overflow",
    "opening": "opening",
    "moving": "moves",
}


class Answer(NamedTuple):
    question: str
    figure: str
    detail: str


def answers(result: Result, instance: Instance, sizing: Sizing | None = None) -> list[Answer]:
    """The four answers. ``result`` has every field, unlike one from an early result file."""
    return [
        _opens(result, instance),
        _serves(result, instance),
        _costs(result, instance),
        _sizing_room(sizing, instance) if sizing else _room(result, instance),
    ]


def caveats(result: Result, instance: Instance) -> list[str]:
    """What a reader must know before trusting the answers."""
    notes = list(instance.notes)
    if result.model == "mean" and instance.shape[2] > 1:
        notes.append(
            "This plan was scored on mean workloads and capacities. The sites' figures below are "
            "over every period, and so may show more overflow."
        )
    return notes


def _opens(result: Result, instance: Instance) -> Answer:
    figure = f"{len(result.sites):,} of {counted(len(instance.sites), 'site')}"
    if not (changes := result.changes):
        detail = f"{words.listed(result.sites)}, for {counted(len(instance.cells), 'cell')}."
        return Answer("What to open", figure, detail)
    detail = (
        f"Open {words.listed(changes['opened']) if changes['opened'] else 'no new site'}. "
        f"Close {words.listed(changes['closed'])}. "
        f"Move {len(changes['moved']):,} of {counted(len(instance.cells), 'cell')}."
    )
    if changes["gain"] is None:
        detail += " The current plan cannot be kept."
    elif changes["gain"]:
        verb = "saves" if changes["gain"] > 0 else "adds"
        detail += f" Against staying put, that {verb} {amount(abs(changes['gain']))} of expense."
    return Answer("What to open", figure, detail)


def _serves(result: Result, instance: Instance) -> Answer:
    if instance.no_overflow:
        detail = "Capacity is a hard limit, so nothing overflows to the cloud."
    elif _share(result.served_share) == "100%":
        detail = "The servers carry the whole workload: nothing overflows to the cloud."
    else:
        detail = "The servers carry that share of the workload; the rest overflows to the cloud."
        if instance.shape[2] > 1 and result.model != "mean":
            detail += f" In the worst period it is {_share(result.worst_served_share or 0)}."
    if instance.probability is not None:
        detail += " Periods count by their probability."
    return Answer("What it serves", f"{_share(result.served_share)} at the edge", detail)


def _costs(result: Result, instance: Instance) -> Answer:
    """The headline is the mean that the plan was made for: by traffic, if cells count by it."""
    unit = result.cost_unit
    by_cell, by_traffic = amount(result.mean_cost, unit), amount(result.traffic_cost or 0, unit)
    if isinstance(instance.weighting, str):
        figure = f"{by_traffic} by traffic"
        means = f"That is the mean from traffic to its site. By cell it is {by_cell}"
    else:
        figure = f"{by_cell} a cell"
        means = f"That is the mean from a cell to its site. By traffic it is {by_traffic}"
    limit = "" if instance.max_cost is None else f" (the limit is {amount(instance.max_cost)})"
    largest = f"the largest is {amount(result.largest_cost or 0, unit)}{limit}"
    return Answer("What it costs", figure, f"{means}, and {largest}. {_expense(result, instance)}")


def _expense(result: Result, instance: Instance) -> str:
    whole = f"The expense is {amount(result.expense or 0, words.expense_unit(instance))}"
    terms = {name: value for name, value in (result.expense_terms or {}).items() if value}
    if not terms.keys() - {"cost"}:
        return f"{whole}."
    return f"{whole}: {', '.join(f'{amount(terms[name])} for {_TERMS[name]}' for name in terms)}."


def _room(result: Result, instance: Instance) -> Answer:
    if result.status == "optimal":
        figure = "No plan is better"
    elif result.expense_gap is None:
        figure = "Not known"
    else:
        figure = f"At most {words.at_most(result.expense_gap)} cheaper"
    return Answer("How much better any plan could be", figure, verdict(result, instance))


def _sizing_room(sizing: Sizing, instance: Instance) -> Answer:
    """The plan's own bound would also cover plans that serve too little, but only one size."""
    plans = "any plan" if sizing.serve is None else "such a plan"
    figure = f"At most {words.at_most(sizing.expense_gap)} cheaper"
    if sizing.expense_is_least:
        figure = "None is cheaper"
    return Answer(f"How much better {plans} could be", figure, sizing_room(sizing, instance))


def _share(share: float) -> str:
    """Without the zeros after the point."""
    return f"{float(words.served(share).rstrip('%')):g}%"
