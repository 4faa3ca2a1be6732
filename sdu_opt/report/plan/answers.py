"""The first screen: what to open, what it serves, what it costs, and what is left to gain."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sdu_opt.model.errors import counted
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Result
from sdu_opt.report.summaries import verdict
from sdu_opt.report.table import amount

_LISTED_CHARACTERS = 60  # of a list of sites; the table has them all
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


def answers(result: Result, instance: Instance) -> list[Answer]:
    """The four answers. ``result`` has every field, unlike one from an early result file."""
    return [
        _opens(result, instance),
        _serves(result, instance),
        _costs(result, instance),
        _room(result, instance),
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
        detail = f"{_listed(result.sites)}, for {counted(len(instance.cells), 'cell')}."
        return Answer("What to open", figure, detail)
    detail = (
        f"Open {_listed(changes['opened']) or 'no new site'}. "
        f"Close {_listed(changes['closed']) or 'none'}. "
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
    unit = result.cost_unit
    limit = "" if instance.max_cost is None else f" (the limit is {amount(instance.max_cost)})"
    detail = (
        f"That is the mean from a cell to its site. By traffic it is "
        f"{amount(result.traffic_cost or 0, unit)}, and the largest is "
        f"{amount(result.largest_cost or 0, unit)}{limit}. "
        f"The whole expense is {amount(result.expense or 0)}"
    )
    terms = {name: value for name, value in (result.expense_terms or {}).items() if value}
    if terms.keys() - {"cost"}:
        detail += ": " + ", ".join(f"{amount(terms[name])} for {_TERMS[name]}" for name in terms)
    return Answer("What it costs", f"{amount(result.mean_cost, unit)} a cell", detail + ".")


def _room(result: Result, instance: Instance) -> Answer:
    if result.status == "optimal":
        figure = "No plan is better"
    elif result.expense_gap is None:
        figure = "Not known"
    else:
        figure = f"At most {math.ceil(result.expense_gap * 1e4) / 1e4:.2%} cheaper"
    return Answer("How much better any plan could be", figure, verdict(result, instance))


def _share(share: float) -> str:
    """Never rounded up to 100%, which is kept for all."""
    percent = round(100 * share, 2)
    return f"{percent if math.isclose(share, 1, rel_tol=1e-12) else min(percent, 99.99):g}%"


def _listed(sites: Sequence[str]) -> str:
    count = len(sites)
    while count > 1 and len(", ".join(sites[:count])) > _LISTED_CHARACTERS:
        count -= 1
    rest = f" and {len(sites) - count:,} more" if count < len(sites) else ""
    return ", ".join(sites[:count]) + rest
