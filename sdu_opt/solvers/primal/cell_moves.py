"""The annealing's moves of cells: shift one to another open site, or swap two."""

import numpy as np

from sdu_opt.runtime.compiled import inner_loop, loop
from sdu_opt.solvers.primal.annealing_state import (
    NOISE,
    AnnealingState,
    CandidateList,
    f4,
    move,
    overflow_with,
    uniform,
)

# A swap is tried with this many cells, from this many neighbours in size on a site's list.
_PARTNERS = 3
_WINDOW = 40


@inner_loop
def _pair_at(candidates: CandidateList, i: int, s: int) -> int:
    """The number of the pair of this cell and site, or -1."""
    for n in range(candidates.cell_start[i], candidates.cell_start[i + 1]):
        if candidates.site[candidates.by_cell[n]] == s:
            return int(candidates.by_cell[n])
    return -1


@inner_loop
def _try_swaps(
    candidates: CandidateList,
    state: AnnealingState,
    pair: int,
    price: float,
    reach: float,
    allowed: float,
) -> tuple[bool, int]:
    """Give a cell this pair in exchange for a cell of like size, if overflow and the partner's cost
    then add less than ``allowed``. Returns whether it did, and the passes over the scenarios."""
    i, b = candidates.cell[pair], candidates.site[pair]
    a = state.at[i]
    first, last = candidates.site_start[b], candidates.site_start[b + 1]
    window = min(last - first, _WINDOW)
    lowest = min(max(pair - window // 2, first), last - window)
    turn = int(uniform(state.random) * window)
    tried = passes = 0
    for step in range(turn, turn + window):
        own = lowest + (step if step < window else step - window)
        j = candidates.cell[own]
        if state.at[j] != b:
            continue
        tried += 1
        if tried > _PARTNERS:
            break
        other = _pair_at(candidates, j, a)
        if (
            other < 0
            or candidates.lagrangian_cost[other] - candidates.lagrangian_cost[own]
            > reach * candidates.scale[j]
        ):
            continue
        rise = candidates.cost[other] - candidates.cost[own]
        if rise >= allowed:
            continue
        passes += 2
        rise += price * overflow_with(state.room, b, candidates.workload, i, j)
        if rise < allowed:
            rise += price * overflow_with(state.room, a, candidates.workload, j, i)
        if rise < allowed:
            move(candidates, state, pair)
            move(candidates, state, other)
            return True, passes + tried
    return False, passes + tried


@loop
def move_cells(
    candidates: CandidateList,
    state: AnnealingState,
    temperature: float,
    price: float,
    reach: float,
    sweeps: int,
) -> tuple[int, int]:
    """Try to move each candidate cell to each open site: alone, or else in exchange for another.

    Pairs whose Lagrangian cost is more than ``reach`` scales above that of the cell's present pair
    are skipped. Returns the number of moves made, and of passes over the scenarios.
    """
    room, overflow, held = state.room, state.overflow, state.held
    moves = passes = 0
    for turn in range(sweeps * len(state.is_open)):
        b = turn % len(state.is_open)
        if not state.is_open[b]:
            continue
        for pair in range(candidates.site_start[b], candidates.site_start[b + 1]):
            i = candidates.cell[pair]
            a = state.at[i]
            if (
                a == b
                or candidates.lagrangian_cost[pair] - candidates.lagrangian_cost[held[i]]
                > reach * candidates.scale[i]
            ):
                continue
            passes += 1
            before = overflow[a] + overflow[b]
            threshold = -temperature * candidates.scale[i] * np.log(f4(uniform(state.random)))
            threshold -= NOISE * (candidates.scale[i] + price * before)
            threshold -= candidates.cost[pair] - candidates.cost[held[i]]
            if -price * min(overflow[a], candidates.size[i]) < threshold:
                passes += 2
                after = overflow_with(room, a, candidates.workload, -1, i)
                after += overflow_with(room, b, candidates.workload, i, -1)
                if price * (after - before) < threshold:
                    move(candidates, state, pair)
                    moves += 1
                    continue
            if room.shape[1]:
                swapped, more = _try_swaps(
                    candidates, state, pair, price, reach, threshold + price * before
                )
                moves += swapped
                passes += more
    return moves, passes + 4 * moves
