"""Equal sites that are near each other, merged into one that may open several times.

A cell pays its least cost at any site of the group, so no plan gets dearer.
"""

from typing import Any

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.lagrangian.site_blocks import blocks_of, nearest_cells

_MEDOID_PASSES = 5


def has_equal_sites(scaled: ScaledProblem) -> bool:
    capacity = scaled.capacity[scaled.problem.allowed]
    return bool((capacity == capacity[0]).all())


class MergedSites(ScaledProblem):
    """Its sites are groups of the allowed ones, which must be equal. Moves are free, and no site is
    required. Its ``problem`` is still the true one.

    Attributes:
        group: That of each allowed site.
    """

    def __init__(self, scaled: ScaledProblem, groups: int) -> None:
        vars(self).update(vars(scaled))
        sites = np.flatnonzero(scaled.problem.allowed)
        self.group = _groups_of(scaled, sites, groups)
        members = [sites[self.group == group] for group in range(self.group.max() + 1)]
        distance = np.column_stack([scaled.costs.distance[:, one].min(axis=1) for one in members])
        distance.flags.writeable = False
        self.costs = scaled.costs._replace(distance=distance, move=0.0)
        self.opening = np.array([scaled.opening[one].min() for one in members])
        self.capacity = scaled.capacity[[one[0] for one in members]]
        self.blocks = blocks_of(distance)

    def pair_cost(self, cells: Any, sites: Any) -> Any:
        return self.costs.rate[cells] * np.minimum(self.costs.distance[cells, sites], 1)


def _groups_of(scaled: ScaledProblem, sites: Indices, count: int) -> Indices:
    """Up to so many groups, by k-medoids from a random few."""
    distance, anchor = scaled.costs.distance, scaled.blocks.anchor[sites]
    centres = np.random.default_rng(0).permutation(anchor)[:count]
    for _ in range(_MEDOID_PASSES):
        centres, group = np.unique(nearest_cells(distance, centres)[sites], return_inverse=True)
        for one in range(len(centres)):
            cells, members = anchor[group == one], sites[group == one]
            centres[one] = cells[distance[np.ix_(cells, members)].sum(axis=1).argmin()]
    return group
