"""The relaxations of one problem, and which of them is worth more work."""

from sdu_opt.solvers.lagrangian.parameters import TUNING
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.splitting import SplitRelaxation


class RootBound:
    """The LP, and once that has nearly settled the ``split`` relaxation, where load matters."""

    def __init__(self, lp: Relaxation) -> None:
        self.lp = lp
        self.split: SplitRelaxation | None = None

    @property
    def strongest(self) -> Relaxation:
        return self.split if self.split and self.split.bound > self.lp.bound else self.lp

    @property
    def bound(self) -> float:
        """On ``Problem.expense``."""
        return self.strongest.bound * self.lp.scaled.unit

    def ready(self, gap: float) -> bool:
        """Whether the LP's prices are good enough to build on."""
        return bool(self.split) or self.lp.settled(gap, TUNING.ready_to_split)

    def unsettled(self, gap: float) -> Relaxation | None:
        """The relaxation that may still close some of this gap, if there is one."""
        if self.split is None and self.lp.scaled.periods and self.ready(gap):
            self.split = SplitRelaxation(self.lp)
        for relaxation in filter(None, (self.split, self.lp)):
            if not relaxation.settled(gap, TUNING.settled):
                return relaxation
        return None


def tighten(relaxation: Relaxation, effort: float) -> None:
    """Take as many rounds as come nearest to this much work, and at least one."""
    end = relaxation.work + effort
    relaxation.advance()
    while relaxation.work + relaxation.round_work / 2 < end:
        relaxation.advance()
