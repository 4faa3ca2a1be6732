"""Cases of a site: its subproblem with some cells fixed in, and others fixed out.

The LP may give a site a tenth each of ten heavy cells, which smooths their noise. Splitting the
site into the case that takes a cell and the case that refuses it forbids that. Each case has its
own multipliers q, and a site's value is at most that of its best case.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sdu_opt.model.arrays import Indices, Lists, Matrix, Vector
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

TAKEN, REFUSED = 1, -1


def lists_of(compressed: Any) -> Lists:
    return Lists(compressed.indptr.astype(np.int64), compressed.indices.astype(np.int64))


class Cases(NamedTuple):
    """Cases that between them hold every set of cells that each site could serve.

    Attributes:
        site: Each case's site. The first M cases are those of the M sites, in order.
        room: The capacity that the taken cells leave.
        spent: The opening cost, with the cost and the overflow of the taken cells.
        decided: A sparse matrix of cases by cells, whose entries are ``TAKEN`` or ``REFUSED``.
    """

    site: Indices
    room: Matrix
    spent: Vector
    decided: Any

    def site_values(self, value: Vector) -> Vector:
        """Each site's value is that of its best case."""
        best = np.full(self.site.max() + 1, -np.inf)
        np.maximum.at(best, self.site, value)
        return best

    def split(self, scaled: ScaledProblem, parents: Indices, cells: Indices) -> "Cases":
        """Let each parent refuse its cell, and add a case for each that takes it."""
        site, count = self.site[parents], len(parents)
        left = self.room[parents] - scaled.workload[cells]
        overflow = np.maximum(-left, 0).sum(axis=1)
        spent = self.spent[parents] + scaled.pair_cost(cells, site) + scaled.price * overflow
        decided = sparse.vstack([self.decided, self.decided[parents]], format="csr")
        rows = np.append(parents, len(self.site) + np.arange(count))
        marks = np.repeat(np.array([REFUSED, TAKEN], np.int8), count), (rows, np.tile(cells, 2))
        return Cases(
            np.append(self.site, site),
            np.vstack([self.room, np.maximum(left, 0)]),
            np.append(self.spent, spent),
            decided + sparse.csr_array(marks, shape=decided.shape),
        )


def whole_sites(scaled: ScaledProblem, sites: Indices | None = None) -> Cases:
    """One case for each of these sites, by default all, with nothing decided."""
    site, room, spent = np.arange(len(scaled.opening)), scaled.capacity, scaled.opening
    if sites is not None:
        site, room, spent = sites, room[sites], spent[sites]
    return Cases(site, room, spent, sparse.csr_array((len(site), len(scaled.size)), dtype=np.int8))
