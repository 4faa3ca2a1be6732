"""The bound at the root: the relaxations of the whole problem, and which is worth more work."""

from sdu_opt.solvers.lagrangian.merging import MergedRelaxation, group_count
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.splitting import SplitRelaxation


class RootBound:
    """The LP, and once that has nearly converged the ``split`` relaxation, where load matters.

    If the LP leaves a wide gap, the ``merged`` one may come between. It rises sooner and ends
    lower, so once it slows the two take turns, until it is overtaken.
    """

    def __init__(self, lp: Relaxation, may_merge: bool = False) -> None:
        """A proof needs multipliers for the true sites, and merging would only put those off."""
        self.lp = lp
        self.merged: MergedRelaxation | None = None
        self.split: SplitRelaxation | None = None
        self._may_merge = may_merge
        self._turn = 0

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
        if self.split is None and self.lp.scaled.periods and self.ready(gap):
            self._start_next(gap)
        if self.merged and self.split and self.split.bound > self.merged.bound:
            self.merged = None
        self._turn += 1
        turns = (self.merged, self.split) if self._turn % 2 else (self.split, self.merged)
        for relaxation in filter(None, (*turns, self.lp)):
            if not relaxation.has_converged(gap, self.lp.parameters.converged):
                return relaxation
        return None

    def _start_next(self, gap: float) -> None:
        lp, parameters = self.lp, self.lp.parameters
        is_wide = gap > parameters.merging_gap * self.bound
        if self._may_merge and not self.merged and is_wide and (groups := group_count(lp)):
            self.merged = MergedRelaxation.after(lp, groups)
        if not self.merged or self.merged.has_converged(gap, parameters.merged_slows):
            self.split = SplitRelaxation.after(lp)
