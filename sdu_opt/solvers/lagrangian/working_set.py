"""The working set: the sites that the next round works on, chosen from their last pricing."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.solvers.lagrangian.parameters import RelaxationParameters


class PricedSites(NamedTuple):
    """Each site's subproblem value, how many pairs it would have ``listed``, and its y."""

    value: Vector
    listed: Indices
    y: Vector
    required: Mask
    allowed: Mask
    opened: int
    parameters: RelaxationParameters

    def working_set(self, moved: float, rng: np.random.Generator) -> Mask:
        """The sites that are open, and the closed ones of nearly as large a value; a sample of
        those, if they have too many pairs. ``moved`` is how far the last round changed a typical
        value."""
        value, count, parameters = self.value, self.listed, self.parameters
        used = (self.y > 0) | self.required
        closed = self.allowed & ~used
        least = value[used & ~self.required].min(initial=np.inf)
        beaten = np.sort(value[closed & (value < least)])[::-1]
        if len(beaten):
            candidates = (
                int(parameters.candidates_per_site * self.opened) + parameters.least_candidates
            )
            least = beaten[:candidates][-1] - parameters.candidate_reach * moved
        wanted = np.flatnonzero(closed & (value >= least))
        held = count[used].sum()
        if held + count[wanted].sum() > parameters.most_pairs:
            wanted = rng.permutation(wanted)
            spare = max(parameters.sampled_pairs - held, parameters.least_sample * held)
            wanted = wanted[
                : np.searchsorted(count[wanted].cumsum(), spare) + parameters.least_candidates
            ]
        working_set = used.copy()
        working_set[wanted] = True
        return working_set

    def stale(self, idle: Mask) -> Mask:
        """The ``idle`` sites whose value is above that of the open ones, as far as there is room
        for their pairs. Most only have an old q: when load gets dearer in a district, its cells' u
        rise too, and a site that kept its q seems to have a huge value."""
        stale = np.zeros_like(idle)
        optional = (self.y > 0) & ~self.required
        if optional.any():
            typical = np.average(self.value[optional], weights=self.y[optional])
            sites = np.flatnonzero(idle & (self.value > typical) & (self.listed > 0))
            sites = sites[np.argsort(-self.value[sites], kind="stable")]
            stale[sites[np.cumsum(self.listed[sites]) <= self.parameters.refit_pairs]] = True
        return stale
