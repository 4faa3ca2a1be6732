"""The bound at the root: the relaxations of the whole problem, and which is worth more work."""

from sdu_opt.solvers.lagrangian.merging import MergedRelaxation, group_count
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.splitting import SplitRelaxation


class RootBound:
    """The LP, and once that has nearly converged the ``split`` relaxation, where load matters. If
    the LP leaves a wide gap, the ``merged`` one may come between."""

    def __init__(self, lp: Relaxation, may_merge: bool = False) -> None:
        """A proof needs multipliers for the true sites, and merging would only put those off."""
        self.lp = lp
        self.merged: MergedRelaxation | None = None
        self.split: SplitRelaxation | None = None
        self._may_merge = may_merge

    @property
    def strongest(self) -> Relaxation:
        """Of those on the true sites."""
        return self.split if self.split and self.split.bound > self.lp.bound else self.lp

    @property
    def bound(self) -> float:
        """On ``Problem.expense``."""
        return max(self.strongest.bound, (self.merged or self.lp).bound) * self.lp.scaled.unit

    def ready(self, gap: float) -> bool:
        """Whether the LP's multipliers are good enough to build on."""
        moved_on = bool(self.merged or self.split)
        return moved_on or self.lp.has_converged(gap, self.lp.parameters.ready_to_split)

    def unconverged(self, gap: float) -> Relaxation | None:
        """The relaxation that may still close some of this gap, if there is one."""
        lp, parameters = self.lp, self.lp.parameters
        if self.split is None and lp.scaled.periods and self.ready(gap):
            is_wide = gap > parameters.merging_gap * self.bound
            if self._may_merge and not self.merged and is_wide and (groups := group_count(lp)):
                self.merged = MergedRelaxation.after(lp, groups)
            if self.merged and not self.merged.has_converged(gap, parameters.converged):
                return self.merged
            self.split = SplitRelaxation.after(lp)
        for relaxation in filter(None, (self.split, lp)):
            if not relaxation.has_converged(gap, parameters.converged):
                return relaxation
        return None
