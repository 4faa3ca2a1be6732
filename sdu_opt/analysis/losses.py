"""What a measurement of SDU's gap holds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from sdu_opt.model.result import Interval, Result

if TYPE_CHECKING:
    import pandas as pd


class Branch(NamedTuple):
    """One of SDU's two site sets, with ``pi_l <= pi <= pi_u``."""

    sites: tuple[str, ...]
    pi_l: float
    pi: Interval
    pi_u: float


@dataclass(frozen=True, repr=False)
class Gap:
    """SDU against the optimum. Each interval is a point once the solves behind it are proven.

    Attributes:
        best_assignment: The best deployment on SDU's sites.
        gap: (optimum - SDU) / optimum, the sum of the two losses.
        placement_loss: (optimum - best assignment) / optimum: the cost of SDU's choice of sites.
        assignment_loss: (best assignment - SDU) / optimum: the cost of ASSIGN.
        random: The average objective of random deployments.
        gain_captured: (SDU - random) / (optimum - random); None if the optimum is no better.
        lower, upper: The site sets from the greedy on the paper's lower and upper bound.
        chosen: Which of the two SDU returned.
        guaranteed_ratio: What the paper's sandwich argument promises for the better set with its
            best assignment, as a share of the optimum. It does not cover ASSIGN.
        sandwich_ratio: What that set really reaches.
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
    guaranteed_ratio: float
    sandwich_ratio: Interval

    @property
    def proven(self) -> bool:
        return self.optimum.status == self.best_assignment.status == "optimal"

    def to_dict(self) -> dict[str, Any]:
        head = {"instance": self.sdu.instance, "model": self.sdu.model, "proven": self.proven}
        return head | {name: _plain(value) for name, value in vars(self).items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each interval, with columns ``low`` and ``high``."""
        import pandas as pd

        rows = {name: value for name, value in vars(self).items() if isinstance(value, Interval)}
        return pd.DataFrame(rows.values(), index=list(rows))

    def __repr__(self) -> str:
        return (
            f"<Gap of SDU on {self.sdu.instance!r} ({self.sdu.model}): {self.gap:.2%}, of which "
            f"placement {self.placement_loss:.2%} and assignment {self.assignment_loss:.2%}; "
            f"{'proven' if self.proven else 'optimum not proven'}>"
        )


class AssignStep(NamedTuple):
    """ASSIGN's objective with ``sites`` open, the best possible there, and the share it loses."""

    sites: tuple[str, ...]
    objective: float
    best: Interval
    loss: Interval


def _plain(value: Any) -> Any:
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Branch):
        return {name: _plain(part) for name, part in value._asdict().items()}
    return list(value) if isinstance(value, tuple) else value
