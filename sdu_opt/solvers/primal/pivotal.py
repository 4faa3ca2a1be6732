"""Rounding y by the local pivotal method (Grafström, Lundström and Schelin, 2012).

Where sites are close together, the LP opens dozens of them by a few percent for each server, and
the largest y say little. This rounding keeps the amount of y in every district: two sites that are
near each other pool their y, until each has 0 or 1.
"""

from collections.abc import Generator

import numpy as np

from sdu_opt.model.arrays import Given, Indices, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.compiled import loop
from sdu_opt.solvers.lagrangian.relaxation import Relaxation

_WHOLE = 1e-6  # a y this near to 0 or 1 is not fractional


def pivotal_sites(relaxation: Relaxation, bias: Vector) -> Generator[float, None, Indices]:
    """As many sites as y opens. Of two that pool, the one of larger y times ``bias`` is filled."""
    scaled, y = relaxation.scaled, relaxation.y.copy()
    while len(sites := np.flatnonzero((y > _WHOLE) & (y < 1 - _WHOLE))) > 1:
        nearest, apart = np.zeros(len(sites), np.int64), np.full(len(sites), np.inf)
        _find_nearest(scaled.problem.distance, scaled.blocks.anchor, sites, nearest, apart)
        pooled = np.zeros(len(y), bool)
        for n in np.argsort(apart, kind="stable")[: len(sites) // 2]:  # the far ones can wait
            a, b = sites[n], sites[nearest[n]]
            if not (pooled[a] or pooled[b]):
                pooled[a] = pooled[b] = True
                a, b = (a, b) if y[a] * bias[a] >= y[b] * bias[b] else (b, a)
                y[a], y[b] = min(y[a] + y[b], 1), max(y[a] + y[b] - 1, 0)
        yield work.entries(len(sites) ** 2) + work.calls(10 + len(sites) / 10)
    return np.sort(np.lexsort((-y, ~relaxation.required, ~relaxation.allowed))[: relaxation.opened])


@loop
def _find_nearest(
    distance: Given, anchor: Indices, sites: Indices, nearest: Indices, apart: Vector
) -> None:
    """For each site, the place of the nearest other one, and how far that is."""
    for n in range(len(sites)):
        row, best, least = distance[anchor[sites[n]]], int(n == 0), np.inf
        for other in range(len(sites)):
            if row[np.uint64(sites[other])] < least and other != n:
                best, least = other, row[sites[other]]
        nearest[n], apart[n] = best, least
