"""Lists of the pairs of a cell and a site that are worth working on."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, ShortIndices, Vector, Vector32
from sdu_opt.runtime.compiled import inlined, loop


class Pairs(NamedTuple):
    """Those of site s run from ``start[s]`` to ``start[s + 1]``.

    ``cost`` includes the overflow that the cell would cause there by itself. Straight after
    pricing, ``x`` holds reduced costs; ``carry_over_x`` then puts x in their place.
    """

    start: Indices
    cell: ShortIndices
    cost: Vector
    x: Vector32

    def sites(self) -> Indices:
        """The site of each pair."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def with_own_x(self) -> "Pairs":
        return self._replace(x=self.x.copy())

    def of_sites(self, sites: Indices) -> "Pairs":
        """The lists of these sites, in this order."""
        pairs = blank_pairs(np.diff(self.start)[sites])
        copy_pairs(self._replace(start=self.start[sites]), pairs, np.arange(len(sites)))
        return pairs

    def kept(self, keep: Mask) -> "Pairs":
        at = np.flatnonzero(keep)
        return Pairs(np.searchsorted(at, self.start), self.cell[at], self.cost[at], self.x[at])


def blank_pairs(count: Indices) -> Pairs:
    """Room for this many pairs at each site."""
    start = np.concatenate([[0], np.cumsum(count)])
    size = start[-1]
    return Pairs(start, np.empty(size, np.uint32), np.empty(size), np.empty(size, np.float32))


@loop
def copy_pairs(source: Pairs, target: Pairs, sites: Indices) -> None:
    """Fill these sites' lists in ``target`` from those in ``source``."""
    for s in sites:
        shift = source.start[s] - target.start[s]
        for j in range(target.start[s], target.start[s + 1]):
            target.cell[j] = source.cell[j + shift]
            target.cost[j] = source.cost[j + shift]
            target.x[j] = source.x[j + shift]


def carry_over_x(old: Pairs, new: Pairs, cells: int) -> Vector32:
    """Replace the reduced costs that pricing left in ``new.x`` by a start for x: its old value at a
    site that had pairs before, and elsewhere 1 if the reduced cost is negative. Returns each cell's
    largest gain, which is minus its least reduced cost, or 0."""
    best = np.zeros(cells, np.float32)
    _carry_over_x(old, new, best, np.zeros(cells, np.float32))
    return best


@loop
def _carry_over_x(old: Pairs, new: Pairs, best: Vector32, held: Vector32) -> None:
    for s in range(len(new.start) - 1):
        for j in range(old.start[s], old.start[s + 1]):
            held[old.cell[j]] = old.x[j]
        for j in range(new.start[s], new.start[s + 1]):
            i = new.cell[j]
            best[i] = max(best[i], -new.x[j])
            new.x[j] = held[i] if old.start[s] < old.start[s + 1] else new.x[j] < 0
        for j in range(old.start[s], old.start[s + 1]):
            held[old.cell[j]] = 0


@inlined
def four_places(first: int, end: int) -> tuple[int, int, int, int]:
    """Four places in a list of pairs. The last is repeated where the list ends sooner."""
    return first, min(first + 1, end - 1), min(first + 2, end - 1), min(first + 3, end - 1)
