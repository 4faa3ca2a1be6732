"""The working set: the sites that the next steps are taken on."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.solvers.lagrangian.parameters import RelaxationParameters
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

_SITES_IN_REACH = 2  # about how many open sites a cell has a listed pair with


def first_working_set(
    scaled: ScaledProblem, sites: Indices, parameters: RelaxationParameters
) -> Mask:
    """All sites, unless they have many pairs and are many times as many as these open ones. Then
    the open ones, and a systematic sample that follows the cells by half and their load by half."""
    problem, blocks, cells = scaled.problem, scaled.blocks, len(scaled.size)
    allowed = np.flatnonzero(problem.allowed)
    per_open = max(parameters.first_sites, parameters.first_pairs / (_SITES_IN_REACH * cells))
    count = int(per_open * len(sites))
    if count > parameters.largest_first_share * len(allowed):
        return problem.allowed
    share = 1 / cells + scaled.size / (scaled.size.sum() or 1)
    block_share = np.bincount(blocks.least.argmin(axis=0), share, len(blocks.least))
    shuffled = np.random.default_rng(0).permutation(allowed)
    by_block = shuffled[np.argsort(blocks.block[shuffled], kind="stable")]
    block = blocks.block[by_block]
    total = np.cumsum(block_share[block] / np.bincount(block)[block])
    sample = by_block[np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])]
    return np.isin(np.arange(len(problem.allowed)), np.append(sites, sample))


class PricedSites(NamedTuple):
    """Each site's subproblem value, and its y."""

    value: Vector
    y: Vector
    required: Mask
    allowed: Mask
    opened: int
    parameters: RelaxationParameters

    @property
    def threshold(self) -> float:
        """The value above which y rises: about that of the sites whose y is fractional."""
        optional = (self.y > 0) & ~self.required
        if not optional.any():
            return np.inf
        y = self.y[optional]
        return float(np.average(self.value[optional], weights=y * (1 - y) + 1e-9))

    def working_set(self, moved: float) -> Mask:
        """The sites that are open, and the closed ones of nearly as large a value. ``moved`` is how
        far the last round changed a typical value."""
        value, parameters = self.value, self.parameters
        used = (self.y > 0) | self.required
        closed = self.allowed & ~used
        least = value[used & ~self.required].min(initial=np.inf)
        beaten = np.sort(value[closed & (value < least)])[::-1]
        if len(beaten):
            candidates = (
                int(parameters.candidates_per_site * self.opened) + parameters.least_candidates
            )
            least = beaten[:candidates][-1] - parameters.candidate_reach * moved
        return used | (closed & (value >= least))
