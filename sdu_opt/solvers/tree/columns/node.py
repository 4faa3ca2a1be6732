"""A node of the branch-and-price tree."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdu_opt.model.arrays import IndexMatrix, Indices, Mask, Vector
from sdu_opt.solvers.tree.columns.columns import Columns
from sdu_opt.solvers.tree.columns.decisions import Decision

_OBJECT_BYTES = 2000  # of a node, besides the contents of its arrays


class Duals(NamedTuple):
    """The master's duals: for the cells, for the ``site_sets`` of its rules, and for its cuts."""

    cell: Vector
    site_set: Vector
    triple: Vector


class SavedColumns(NamedTuple):
    """Columns with a bit for each cell, and whether each was basic."""

    site: Indices
    bits: NDArray[np.uint8]
    cost: Vector
    basic: Mask

    def unpacked(self, cells: int) -> Columns:
        return Columns(self.site, np.unpackbits(self.bits, 1, cells).view(bool), self.cost)


def saved(columns: Columns, basic: Mask) -> SavedColumns:
    return SavedColumns(columns.site, np.packbits(columns.cells, 1), columns.cost, basic)


class Node(NamedTuple):
    """The plans that obey the ``decisions``. The rest is what its master starts from.

    Attributes:
        triples: The cells of each cut.
        multipliers: Those of rows that were added since are left out, and start at 0.
    """

    decisions: tuple[Decision, ...]
    triples: IndexMatrix
    multipliers: Duals
    columns: SavedColumns

    @property
    def nbytes(self) -> int:
        arrays = self.triples, *self.multipliers, *self.columns
        return _OBJECT_BYTES + sum(array.nbytes for array in arrays)

    def after(self, *decisions: Decision) -> "Node":
        return self._replace(decisions=self.decisions + decisions)


def root_node(u: Vector, columns: Columns) -> Node:
    start = saved(columns, np.zeros(len(columns.site), bool))
    return Node((), np.zeros((0, 3), np.int64), Duals(u, np.zeros(0), np.zeros(0)), start)
