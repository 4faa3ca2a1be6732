"""Which sites deserve work in the next round, from how they stand after a pricing."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.solvers.lagrangian.parameters import TUNING


class Standings(NamedTuple):
    """Each site's worth, how many pairs it would have ``listed``, its level, and the rules."""

    worth: Vector
    listed: Indices
    level: Vector
    required: Mask
    allowed: Mask
    k: int

    def active(self, moved: float, rng: np.random.Generator) -> Mask:
        """The sites that are open or worth nearly as much; a sample, if they have too many pairs.
        ``moved`` is how far the last round changed a typical site's worth."""
        worth, count = self.worth, self.listed
        used = (self.level > 0) | self.required
        closed = self.allowed & ~used
        least = worth[used & ~self.required].min(initial=np.inf)
        beaten = np.sort(worth[closed & (worth < least)])[::-1]
        if len(beaten):
            rivals = int(TUNING.rivals * self.k) + TUNING.least_rivals
            least = beaten[:rivals][-1] - TUNING.hold * moved
        wanted = np.flatnonzero(closed & (worth >= least))
        held = count[used].sum()
        if held + count[wanted].sum() > TUNING.most_pairs:
            wanted = rng.permutation(wanted)
            spare = max(TUNING.sampled_pairs - held, TUNING.newcomers * held)
            wanted = wanted[: np.searchsorted(count[wanted].cumsum(), spare) + TUNING.least_rivals]
        active = used.copy()
        active[wanted] = True
        return active

    def upstarts(self, idle: Mask) -> Mask:
        """The ``idle`` sites that seem worthier than the open ones, as far as there is room for
        their pairs. Most only have stale prices: when load gets dearer in a district, its cells'
        prices rise too, and a site that kept its old q seems to be worth a fortune."""
        upstarts = np.zeros_like(idle)
        optional = (self.level > 0) & ~self.required
        if optional.any():
            typical = np.average(self.worth[optional], weights=self.level[optional])
            sites = np.flatnonzero(idle & (self.worth > typical) & (self.listed > 0))
            sites = sites[np.argsort(-self.worth[sites], kind="stable")]
            upstarts[sites[np.cumsum(self.listed[sites]) <= TUNING.repriced_pairs]] = True
        return upstarts
