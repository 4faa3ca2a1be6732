"""Columns: a site with a set of cells, at their cost with the site's opening and its overflow."""

from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, MaskMatrix, Matrix, Vector
from sdu_opt.model.counts import Counts
from sdu_opt.runtime.compiled import loop


class Tables(NamedTuple):
    """A problem that presolve has left, in the units of ``ScaledProblem``.

    Attributes:
        cost: By site and cell; infinite where the pair is not used.
        q: The LP's multipliers, by site and scenario.
        size: The length of each cell's workload, against the mean.
    """

    workload: Matrix
    capacity: Matrix
    cost: Matrix
    opening: Vector
    required: Mask
    q: Matrix
    size: Vector
    price: float
    counts: Counts


class Columns(NamedTuple):
    """``cells`` has a row for each column."""

    site: Indices
    cells: MaskMatrix
    cost: Vector

    def at(self, chosen: Any) -> "Columns":
        return Columns(self.site[chosen], self.cells[chosen], self.cost[chosen])

    def followed_by(self, other: "Columns") -> "Columns":
        return Columns._make(map(np.concatenate, zip(self, other, strict=True)))

    def pair_fractions(self, x: Vector, sites: int) -> Matrix:
        """By site and cell, how far the pair is used when each column is used by x."""
        return ((self.site == np.arange(sites)[:, None]) * x) @ self.cells

    def shared_fractions(self, x: Vector) -> Matrix:
        """For each two cells, how far they are in the same columns."""
        return (self.cells.T * x) @ self.cells


def columns_of(tables: Tables, site: Indices, cells: MaskMatrix) -> Columns:
    cost = np.empty(len(site))
    _set_costs(tables, site, cells, cost, np.empty(tables.workload.shape[1]))
    return Columns(site, cells, cost)


@loop
def _set_costs(
    tables: Tables, sites: Indices, cells: MaskMatrix, costs: Vector, excess: Vector
) -> None:
    for j, site in enumerate(sites):
        cost = tables.opening[site]
        for t in range(len(excess)):
            excess[t] = -tables.capacity[site, t]
        for i in range(len(tables.workload)):
            if cells[j, i]:
                cost += tables.cost[site, i]
                for t in range(len(excess)):
                    excess[t] += tables.workload[i, t]
        for t in range(len(excess)):
            cost += tables.price * max(excess[t], 0.0)
        costs[j] = cost
