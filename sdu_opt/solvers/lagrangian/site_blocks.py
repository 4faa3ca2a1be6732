"""Where the sites lie, as far as the table of costs tells.

Sites that are near each other form a block, and a cell's least distance to a block lets a pass over
the table skip all its sites at once. This needs no coordinates, and holds for any table. Where
costs are not like distances, it merely saves nothing.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sdu_opt.model.arrays import Given, Indices, Matrix32, Vector
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.compiled import loop

_BLOCK_SITES = 32  # on average, so that the index takes a 64th of the table's memory
_ANCHORS = 20_000  # cells that are enough to tell where each site is
_ROWS = 8  # cells that are read side by side, since each minimum waits for the one before it

# A distance in float32 times this factor is below the true one, unless it is tiny.
_BELOW, _TINY = 1 - 2.0**-22, 1e-30


class SiteBlocks(NamedTuple):
    """An index of the table of costs.

    Attributes:
        anchor: The cell that is nearest to each site, of a sample if there are very many. Its row
            of the table stands for the distances from that site to the others.
        block: Each site's block.
        least: For each block (rows) and cell, at most the distance to any of the block's sites.
    """

    anchor: Indices
    block: Indices
    least: Matrix32


_KNOWN: WeakKeyDictionary[Problem, SiteBlocks] = WeakKeyDictionary()


def site_blocks(problem: Problem) -> SiteBlocks:
    """They take two passes over the table, so they are kept for as long as the problem is."""
    if problem not in _KNOWN:
        _KNOWN[problem] = blocks_of(problem.distance)
    return _KNOWN[problem]


def blocks_of(distance: Given) -> SiteBlocks:
    """Each block has the sites that are nearest to one of a random few."""
    cells, sites = distance.shape
    anchor = nearest_cells(distance, np.arange(0, cells, 1 + cells // _ANCHORS))
    centres = np.random.default_rng(0).permutation(sites)[::_BLOCK_SITES]
    _, block = np.unique(nearest_cells(distance, anchor[centres]), return_inverse=True)
    least = np.empty((block.max() + 1, cells), np.float32)
    _fill_least(distance, block, least, np.empty((len(least), _ROWS), np.float32))
    return SiteBlocks(anchor, block, least)


def nearest_cells(distance: Given, cells: Indices) -> Indices:
    """For each site, the nearest of these cells."""
    nearest = np.full(distance.shape[1], cells[0])
    _find_nearest(distance, cells, nearest, np.full(len(nearest), np.inf))
    return nearest


@loop
def _find_nearest(distance: Given, cells: Indices, nearest: Indices, least: Vector) -> None:
    for i in cells:
        for s in range(len(least)):
            nearest[s] = i if distance[i, s] < least[s] else nearest[s]
            least[s] = min(least[s], distance[i, s])


@loop
def _fill_least(distance: Given, block: Indices, least: Matrix32, nearest: Matrix32) -> None:
    last = len(distance) - 1
    for first in range(0, last + 1, _ROWS):
        for b in range(len(least)):
            for row in range(_ROWS):
                nearest[b, row] = np.inf
        for s in range(len(block)):
            own = np.uint64(block[s])
            for row in range(_ROWS):
                i = np.uint64(min(first + row, last))
                nearest[own, row] = min(nearest[own, row], np.float32(distance[i, s]))
        for b in range(len(least)):
            for row in range(min(_ROWS, last + 1 - first)):
                least[b, first + row] = nearest[b, row] * _BELOW if nearest[b, row] > _TINY else 0
