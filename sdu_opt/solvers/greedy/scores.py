"""The paper's score c = 1 - d of a cell at a site, with a planner's terms in it."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from sdu_opt.model.arrays import Given, Indices, Vector
from sdu_opt.model.problem import Problem
from sdu_opt.model.usable import LARGEST_USABLE, usable
from sdu_opt.runtime.compiled import vector_kernel

_TIE_BREAK = 1e-150  # in place of a weight of 0, so that an idle cell still goes to a near site
_ROWS = 256  # cells whose costs are copied at once, so that no copy is large


def row_blocks(cells: Indices) -> Iterator[Indices]:
    """These cells, a few at a time."""
    return (cells[first : first + _ROWS] for first in range(0, len(cells), _ROWS))


class Scores:
    """A problem in the paper's terms. Up to a constant, a deployment is worth

        computing * f  +  communication * sum over cells of c[i, site of i]  -  sum of opening[s],

    where ``c[i,s] = weight[i] * (1 - d[i,s])``, plus the move cost if s is the cell's current site.
    An unusable pair scores 0, which no usable pair is below. Scores are made a column or a row at
    a time, since the whole matrix may take gigabytes.
    """

    def __init__(self, problem: Problem, weights: tuple[float, float] | None = None) -> None:
        """``weights`` replaces the instance's weights of computing and communication."""
        instance = problem.instance
        self.problem = problem
        self.computing, self.communication = weights or instance.weights
        self._weight = np.where(instance.cell_weights > 0, instance.cell_weights, _TIE_BREAK)
        unit = instance.cost_scale or 1.0
        if not self.communication:  # at lambda = 1, prices are in units of overflow
            self._weight[:] = 0
            self.communication = self.computing
            unit = 1.0
        self._staying = problem.move_cost / unit
        self.opening = self.communication * problem.opening / unit
        self.constant = -self.communication * self._staying * int((problem.home >= 0).sum())

    def losses(self, sites: Indices | int) -> Vector:
        """What each cell gives up at its site, or all at one site; infinite where unusable."""
        problem = self.problem
        if np.ndim(sites):
            distance = problem.distance[np.arange(len(problem.home)), sites]
        else:
            distance = problem.distance[:, sites].copy()
        losses = self._weight * np.minimum(distance, 1)
        if self._staying:
            losses -= self._staying * (problem.home == sites)
        losses[~usable(distance)] = np.inf
        return losses

    def at(self, sites: Indices | int) -> Vector:
        """The score of each cell at its site, or of all at one site."""
        return np.maximum(self._weight - self.losses(sites), 0)

    def between(self, cells: Indices, low: Vector, high: Vector) -> Vector:
        """For each site, the sum over ``cells`` of the part of their score from low to high."""
        problem = self.problem
        totals = np.zeros(len(problem.allowed))
        weight, home = self._weight, problem.home
        _add_between(problem.distance, weight, home, self._staying, cells, low, high, totals)
        return totals

    @cached_property
    def totals(self) -> Vector:
        """Each site's sum of scores over all cells."""
        count = len(self._weight)
        return self.between(np.arange(count), np.zeros(count), self._weight + self._staying)

    def nearest(self, sites: Indices) -> Indices:
        """Each cell's site of least loss, with ties to the lowest index."""
        return deque(self.nearest_steps(np.sort(sites)), maxlen=1)[0]

    def nearest_steps(self, sites: Iterable[int]) -> Iterator[Indices]:
        """The same after each of these sites has opened, with ties to the earliest."""
        held, best = np.full(len(self._weight), np.inf), np.zeros(len(self._weight), np.int64)
        for number, site in enumerate(sites):
            offered = self.losses(site)
            best = np.where((offered < held) | (number == 0), site, best)
            np.minimum(held, offered, out=held)
            yield best


@vector_kernel
def _add_between(
    distance: Given,
    weight: Vector,
    home: Indices,
    staying: float,
    cells: Indices,
    low: Vector,
    high: Vector,
    totals: Vector,
) -> None:
    for i in cells:
        factor, floor, span = weight[i], low[i], high[i] - low[i]
        if span <= 0:
            continue
        for s in range(len(totals)):
            above = factor * (1 - min(distance[i, s], 1.0)) - floor
            totals[s] += min(max(above, 0.0), span)
        s = home[i]
        if 0 <= s < len(totals) and distance[i, s] <= LARGEST_USABLE:
            above = factor * (1 - distance[i, s]) - floor
            totals[s] += min(max(above + staying, 0.0), span) - min(max(above, 0.0), span)
