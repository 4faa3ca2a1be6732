"""What the annealing's moves work on.

Each open site keeps its spare capacity in every scenario, so that a cell's move costs O(T). A move
is taken if it raises the expense by less than a threshold, drawn as Metropolis's rule has it.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix32, ShortIndices, Vector, Vector32
from sdu_opt.runtime.compiled import inner_loop

f4 = np.float32

NOISE = 1e-6  # of a cell's scale: a gain below this may be float32's rounding


class CandidateList(NamedTuple):
    """The pairs that moves may use, numbered by site and, within a site, from the heaviest cell.

    Attributes:
        site_start, cell, site, cost: The pairs of site s start at ``site_start[s]``.
        lagrangian_cost: Each pair's cost plus q . W. Moves that raise it much are not tried.
        cell_start, by_cell: The numbers of cell i's pairs start at ``by_cell[cell_start[i]]``.
        scale: Each cell's factor on the temperature, so that all sizes freeze together.
        capacity_value: Each site's q . K, less its opening cost.
        movable: The sites that may open and close.
    """

    site_start: Indices
    cell: ShortIndices
    site: ShortIndices
    cost: Vector
    lagrangian_cost: Vector
    cell_start: Indices
    by_cell: ShortIndices
    scale: Vector
    workload: Matrix32
    size: Vector
    opening: Vector
    capacity_value: Vector
    movable: Indices


class AnnealingState(NamedTuple):
    """A deployment under change.

    Attributes:
        held, at: Each cell's pair, and that pair's site.
        is_open: The open sites.
        closable, listed: The first ``listed[0]`` of this list are those that may close.
        slot: Each site's place in that list, or -1.
        room, overflow: Each site's spare capacity by scenario, and its total shortage.
        closing_cost: What closing each site cost when that was last tried.
        undo: The pairs that cells held before the present swap of sites.
        random: The state of the random numbers.
    """

    held: ShortIndices
    at: ShortIndices
    is_open: Mask
    closable: Indices
    listed: Indices
    slot: Indices
    room: Matrix32
    overflow: Vector32
    closing_cost: Vector
    undo: ShortIndices
    random: Indices


@inner_loop
def uniform(random: Indices) -> float:
    """A number between 0 and 1, from Knuth's 64-bit linear congruential generator."""
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return (((random[0] >> 33) & 0x7FFFFFFF) + 0.5) / 2**31


@inner_loop
def overflow_with(room: Matrix32, s: int, workload: Matrix32, new: int, old: int) -> float:
    """A site's overflow if it took the cell ``new`` and lost ``old``; -1 stands for no cell."""
    total = f4(0)
    if old < 0:
        for t in range(room.shape[1]):
            total += max(workload[new, t] - room[s, t], f4(0))
    elif new < 0:
        for t in range(room.shape[1]):
            total += max(-workload[old, t] - room[s, t], f4(0))
    else:
        for t in range(room.shape[1]):
            total += max(workload[new, t] - workload[old, t] - room[s, t], f4(0))
    return float(total)


@inner_loop
def _add_load(room: Matrix32, s: int, workload: Matrix32, i: int, sign: float) -> float:
    """Put a cell's workload on a site, or take it off, and return the site's overflow."""
    total = f4(0)
    for t in range(room.shape[1]):
        room[s, t] -= f4(sign) * workload[i, t]
        total += max(-room[s, t], f4(0))
    return float(total)


@inner_loop
def move(candidates: CandidateList, state: AnnealingState, pair: int) -> float:
    """Give a cell this pair, and return the rise in overflow."""
    i, s = candidates.cell[pair], candidates.site[pair]
    old = state.at[i]
    before = state.overflow[old] + state.overflow[s]
    state.overflow[old] = _add_load(state.room, old, candidates.workload, i, -1.0)
    state.overflow[s] = _add_load(state.room, s, candidates.workload, i, 1.0)
    state.held[i] = pair
    state.at[i] = s
    return state.overflow[old] + state.overflow[s] - before
