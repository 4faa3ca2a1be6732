"""What a measurement of SDU's gap holds."""

import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from sdu_opt.analysis.notebook import html_table
from sdu_opt.model.proofs import savings
from sdu_opt.model.result import Interval, Result

if TYPE_CHECKING:
    import pandas as pd


class Branch(NamedTuple):
    """One of SDU's two site sets, with ``pi_l <= pi <= pi_u``. Under hard limits, ``pi_l`` is None
    if no site can take every cell, and ``pi`` if no plan on these sites was found."""

    sites: tuple[str, ...]
    pi_l: float | None
    pi: Interval | None
    pi_u: float


@dataclass(frozen=True, repr=False)
class Gap:
    """SDU against the optimum. Each interval is a point once the solves behind it are proven.

    Attributes:
        sdu, optimum: SDU's result, and that of the best plan found.
        best_assignment: The best deployment on SDU's sites.
        gap: (optimum - SDU) / optimum, the sum of the two losses.
        placement_loss: (optimum - best assignment) / optimum: the cost of SDU's choice of sites.
        assignment_loss: (best assignment - SDU) / optimum: the cost of ASSIGN.
        random: The average objective of random deployments, which ignore hard limits.
        gain_captured: (SDU - random) / (optimum - random); None if the optimum is no better, or if
            there are hard limits.
        lower, upper: The site sets from the greedy on the paper's lower and upper bound.
        chosen: Which of the two SDU returned.
        guaranteed_ratio: What the paper's sandwich argument promises for the better set with its
            best assignment, as a share of the optimum. It does not cover ASSIGN, and is None with
            hard limits, opening costs or move costs.
        sandwich_ratio: What that set really reaches.
        expense_gap, expense_placement_loss, expense_assignment_loss: The gap and its two parts as
            shares of SDU's expense.
    """

    sdu: Result
    best_assignment: Result
    optimum: Result
    gap: Interval
    placement_loss: Interval
    assignment_loss: Interval
    random: float
    gain_captured: Interval | None
    lower: Branch
    upper: Branch
    chosen: str
    guaranteed_ratio: float | None
    sandwich_ratio: Interval
    expense_gap: Interval
    expense_placement_loss: Interval
    expense_assignment_loss: Interval

    @property
    def proven(self) -> bool:
        """Whether both solves are optimal, in objective and in expense."""
        return self.optimum.status == self.best_assignment.status == "optimal"

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. ``expense`` is SDU's, and no plan is below ``expense_bound``."""
        head: dict[str, Any] = {
            "instance": self.sdu.instance,
            "model": self.sdu.model,
            "proven": self.proven,
        }
        head |= {"expense": self.sdu.expense, "expense_bound": self.optimum.expense_bound}
        return head | {name: _plain(value) for name, value in vars(self).items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each interval, with columns ``low`` and ``high``."""
        import pandas as pd

        rows = {name: value for name, value in vars(self).items() if isinstance(value, Interval)}
        return pd.DataFrame(rows.values(), index=list(rows))

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.to_frame(), index=True)

    def __repr__(self) -> str:
        return (
            f"<Gap of SDU on {self.sdu.instance!r} ({self.sdu.model}): {self.gap:.2%}, of which "
            f"placement {self.placement_loss:.2%} and assignment {self.assignment_loss:.2%}; "
            f"{self.expense_gap:.2%} of its expense; "
            f"{'proven' if self.proven else 'optimum not proven'}>"
        )


class _Step(NamedTuple):
    sites: tuple[str, ...]
    objective: float
    best: Interval
    loss: Interval


class AssignStep(_Step):
    """ASSIGN's objective with ``sites`` open, the best possible there, and the share it loses.

    It unpacks as those four, and also has ASSIGN's ``expense`` and the ``least_expense`` there.
    """

    expense: float
    least_expense: Interval

    @property
    def expense_gap(self) -> Interval:
        return savings(self.expense, self.least_expense)

    def to_dict(self) -> dict[str, Any]:
        bounds = {"expense_bound": self.least_expense.low, "expense_gap": self.expense_gap}
        return self._asdict() | vars(self) | bounds


class Losses(NamedTuple):
    """SDU's loss, and its parts from the choice of sites and from ASSIGN."""

    whole: Interval
    placement: Interval
    assignment: Interval


def objective_losses(sdu: float, assigned: Interval, optimum: Interval) -> Losses:
    """As shares of the optimum, or of SDU's objective where prices take that further below zero.

    Each share is monotone between the corners below, so its extremes lie at them.
    """
    assigned = Interval(*(max(end, sdu) for end in assigned))  # against rounding
    optimum = Interval(*(max(end, assigned.low) for end in optimum))
    shares = []
    for pi, best in itertools.product({*assigned, *optimum, -sdu}, repeat=2):
        if assigned.low <= pi <= min(assigned.high, best) and optimum.low <= best <= optimum.high:
            size = max(best, -sdu) or 1.0
            shares.append(((best - sdu) / size, (best - pi) / size, (pi - sdu) / size))
    return Losses(*(Interval(min(ends), max(ends)) for ends in zip(*shares, strict=True)))


def expense_losses(sdu: float, assigned: Interval, least: Interval) -> Losses:
    """As shares of SDU's expense."""
    whole, assignment = savings(sdu, least), savings(sdu, assigned)
    low, high = whole.low - assignment.high, whole.high - assignment.low
    return Losses(whole, Interval(max(low, 0.0), max(high, 0.0)), assignment)


def _plain(value: Any) -> Any:
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Branch):
        return {name: _plain(part) for name, part in value._asdict().items()}
    return list(value) if isinstance(value, tuple) else value
