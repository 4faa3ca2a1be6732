"""The bound at the root: the relaxations of the whole problem, and which is worth more work."""

from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.splitting import SplitRelaxation


class RootBound:
    """The LP, and once that has nearly converged the ``split`` relaxation, where load matters."""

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
        """Whether the LP's multipliers are good enough to build on."""
        return bool(self.split) or self.lp.has_converged(gap, self.lp.parameters.ready_to_split)

    def unconverged(self, gap: float) -> Relaxation | None:
        """The relaxation that may still close some of this gap, if there is one."""
        if self.split is None and self.lp.scaled.periods and self.ready(gap):
            self.split = SplitRelaxation.after(self.lp)
        for relaxation in filter(None, (self.split, self.lp)):
            if not relaxation.has_converged(gap, self.lp.parameters.converged):
                return relaxation
        return None
