"""Which sites deserve work in the next round, from how they stand after a pricing."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.solvers.lagrangian.parameters import TUNING


class Standings(NamedTuple):
    """Each site's worth, how many pairs it would have ``listed``, its level, and the rules."""

    value: Vector
    listed: Indices
    y: Vector
    required: Mask
    allowed: Mask
    k: int

    def working_set(self, moved: float, rng: np.random.Generator) -> Mask:
        """The sites that are open or worth nearly as much; a sample, if they have too many pairs.
        ``moved`` is how far the last round changed a typical site's worth."""
        value, count = self.value, self.listed
        used = (self.y > 0) | self.required
        closed = self.allowed & ~used
        least = value[used & ~self.required].min(initial=np.inf)
        beaten = np.sort(value[closed & (value < least)])[::-1]
        if len(beaten):
            rivals = int(TUNING.rivals * self.k) + TUNING.least_rivals
            least = beaten[:rivals][-1] - TUNING.hold * moved
        wanted = np.flatnonzero(closed & (value >= least))
        held = count[used].sum()
        if held + count[wanted].sum() > TUNING.most_pairs:
            wanted = rng.permutation(wanted)
            spare = max(TUNING.sampled_pairs - held, TUNING.newcomers * held)
            wanted = wanted[: np.searchsorted(count[wanted].cumsum(), spare) + TUNING.least_rivals]
        working_set = used.copy()
        working_set[wanted] = True
        return working_set

    def upstarts(self, idle: Mask) -> Mask:
        """The ``idle`` sites that seem worthier than the open ones, as far as there is room for
        their pairs. Most only have stale prices: when load gets dearer in a district, its cells'
        prices rise too, and a site that kept its old q seems to be worth a fortune."""
        upstarts = np.zeros_like(idle)
        optional = (self.y > 0) & ~self.required
        if optional.any():
            typical = np.average(self.value[optional], weights=self.y[optional])
            sites = np.flatnonzero(idle & (self.value > typical) & (self.listed > 0))
            sites = sites[np.argsort(-self.value[sites], kind="stable")]
            upstarts[sites[np.cumsum(self.listed[sites]) <= TUNING.repriced_pairs]] = True
        return upstarts
