"""The annealing's moves of cells: shift one to another open site, or swap two."""

import numpy as np

from sdu_opt.runtime.compiled import inner_loop, loop
from sdu_opt.solvers.primal.annealing_state import (
    NOISE,
    Neighbourhood,
    State,
    f4,
    move,
    overflow_with,
    uniform,
)
from sdu_opt.solvers.primal.parameters import TUNING

# Compiled code can read numbers, but not a dataclass.
_PARTNERS = TUNING.partners
_WINDOW = TUNING.window


@inner_loop
def _pair_at(hood: Neighbourhood, i: int, s: int) -> int:
    """The number of the pair of this cell and site, or -1."""
    for n in range(hood.cell_start[i], hood.cell_start[i + 1]):
        if hood.site[hood.by_cell[n]] == s:
            return int(hood.by_cell[n])
    return -1


@inner_loop
def _try_swaps(
    hood: Neighbourhood, state: State, pair: int, price: float, reach: float, allowed: float
) -> tuple[bool, int]:
    """Give a cell this pair in exchange for a cell of like size, if overflow and the partner's cost
    then add less than ``allowed``. Returns whether it did, and the passes over the scenarios."""
    i, b = hood.cell[pair], hood.site[pair]
    a = state.at[i]
    first, last = hood.site_start[b], hood.site_start[b + 1]
    window = min(last - first, _WINDOW)
    lowest = min(max(pair - window // 2, first), last - window)
    turn = int(uniform(state.random) * window)
    tried = passes = 0
    for step in range(turn, turn + window):
        own = lowest + (step if step < window else step - window)
        j = hood.cell[own]
        if state.at[j] != b:
            continue
        tried += 1
        if tried > _PARTNERS:
            break
        other = _pair_at(hood, j, a)
        if other < 0 or hood.offer[other] - hood.offer[own] > reach * hood.scale[j]:
            continue
        rise = hood.cost[other] - hood.cost[own]
        if rise >= allowed:
            continue
        passes += 2
        rise += price * overflow_with(state.room, b, hood.workload, i, j)
        if rise < allowed:
            rise += price * overflow_with(state.room, a, hood.workload, j, i)
        if rise < allowed:
            move(hood, state, pair)
            move(hood, state, other)
            return True, passes + tried
    return False, passes + tried


@loop
def move_cells(
    hood: Neighbourhood, state: State, heat: float, price: float, reach: float, sweeps: int
) -> tuple[int, int]:
    """Offer each open site each of its cells: alone, or else in exchange for another.

    Pairs whose offer is more than ``reach`` scales above the cell's present one are skipped.
    Returns the number of moves made, and of passes over the scenarios.
    """
    room, overflow, held = state.room, state.overflow, state.held
    moves = passes = 0
    for turn in range(sweeps * len(state.is_open)):
        b = turn % len(state.is_open)
        if not state.is_open[b]:
            continue
        for pair in range(hood.site_start[b], hood.site_start[b + 1]):
            i = hood.cell[pair]
            a = state.at[i]
            if a == b or hood.offer[pair] - hood.offer[held[i]] > reach * hood.scale[i]:
                continue
            passes += 1
            before = overflow[a] + overflow[b]
            threshold = -heat * hood.scale[i] * np.log(f4(uniform(state.random)))
            threshold -= NOISE * (hood.scale[i] + price * before)
            threshold -= hood.cost[pair] - hood.cost[held[i]]
            if -price * min(overflow[a], hood.size[i]) < threshold:
                passes += 2
                after = overflow_with(room, a, hood.workload, -1, i)
                after += overflow_with(room, b, hood.workload, i, -1)
                if price * (after - before) < threshold:
                    move(hood, state, pair)
                    moves += 1
                    continue
            if room.shape[1]:
                swapped, more = _try_swaps(
                    hood, state, pair, price, reach, threshold + price * before
                )
                moves += swapped
                passes += more
    return moves, passes + 4 * moves
