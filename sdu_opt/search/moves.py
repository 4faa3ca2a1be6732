"""The moves of the annealing: shift a cell, swap two cells, or swap an open site for a closed one.

Each open site keeps its spare capacity in every scenario, so that a cell's move costs O(T). A move
is taken if it raises the expense by less than a threshold, drawn as Metropolis's rule has it.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix32, ShortIndices, Vector, Vector32
from sdu_opt.model.compiled import inner_loop, loop

f4 = np.float32

_PARTNERS = 3  # cells of about the same size that a swap is tried with
_WINDOW = 40  # how far along a site's list they are looked for
_CONTEST = 6  # open sites drawn, of which the one that is least missed is closed
_NOISE = 1e-6  # of a typical cell's cost: a gain below this may be float32's rounding


class Neighbourhood(NamedTuple):
    """The pairs that moves may use, numbered by site and, within a site, from the heaviest cell.

    Attributes:
        site_start, cell, site, cost: The pairs of site s start at ``site_start[s]``.
        offer: Each pair's cost with the relaxation's price for its load, which screens moves.
        cell_start, by_cell: The numbers of cell i's pairs start at ``by_cell[cell_start[i]]``.
        scale: Each cell's factor on the temperature, so that all sizes freeze together.
        rent: What each site's capacity is worth at those prices, less its opening cost.
        movable: The sites that may open and close.
    """

    site_start: Indices
    cell: ShortIndices
    site: ShortIndices
    cost: Vector
    offer: Vector
    cell_start: Indices
    by_cell: ShortIndices
    scale: Vector
    workload: Matrix32
    size: Vector
    opening: Vector
    rent: Vector
    movable: Indices


class State(NamedTuple):
    """A deployment under change.

    Attributes:
        held, at: Each cell's pair, and that pair's site.
        is_open, closable: The open sites as a mask, and those of them that may close as a list.
        room, overflow: Each site's spare capacity by scenario, and its total shortage.
        missed: What closing each site cost when that was last tried.
        undo: The pairs that cells held before the present swap of sites.
        random: The state of the random numbers.
    """

    held: ShortIndices
    at: ShortIndices
    is_open: Mask
    closable: Indices
    room: Matrix32
    overflow: Vector32
    missed: Vector
    undo: ShortIndices
    random: Indices


@inner_loop
def _uniform(random: Indices) -> float:
    """A number between 0 and 1, from Knuth's 64-bit linear congruential generator."""
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return (((random[0] >> 33) & 0x7FFFFFFF) + 0.5) / 2**31


@inner_loop
def _overflow_with(room: Matrix32, s: int, workload: Matrix32, new: int, old: int) -> float:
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
    return total


@inner_loop
def _add_load(room: Matrix32, s: int, workload: Matrix32, i: int, sign: float) -> float:
    """Put a cell's workload on a site, or take it off, and return the site's overflow."""
    total = f4(0)
    for t in range(room.shape[1]):
        room[s, t] -= f4(sign) * workload[i, t]
        total += max(-room[s, t], f4(0))
    return total


@inner_loop
def _move(hood: Neighbourhood, state: State, pair: int) -> float:
    """Give a cell this pair, and return the rise in overflow."""
    i, s = hood.cell[pair], hood.site[pair]
    old = state.at[i]
    before = state.overflow[old] + state.overflow[s]
    state.overflow[old] = _add_load(state.room, old, hood.workload, i, -1.0)
    state.overflow[s] = _add_load(state.room, s, hood.workload, i, 1.0)
    state.held[i] = pair
    state.at[i] = s
    return state.overflow[old] + state.overflow[s] - before


@loop
def move_cells(
    hood: Neighbourhood, state: State, heat: float, price: float, reach: float, sweeps: int
) -> tuple[int, int]:
    """Offer each open site each of its cells: alone, or else in exchange for one of like size.

    Pairs whose offer is more than ``reach`` scales above the cell's present one are skipped.
    Returns the number of moves made, and of passes over the scenarios.
    """
    room, overflow, workload, held, at = (
        state.room,
        state.overflow,
        hood.workload,
        state.held,
        state.at,
    )
    moves = passes = 0
    for sweep in range(sweeps * len(state.is_open)):
        b = sweep % len(state.is_open)
        if not state.is_open[b]:
            continue
        first, last = hood.site_start[b], hood.site_start[b + 1]
        for pair in range(first, last):
            i = hood.cell[pair]
            a = at[i]
            if a == b or hood.offer[pair] - hood.offer[held[i]] > reach * hood.scale[i]:
                continue
            passes += 1
            before = overflow[a] + overflow[b]
            threshold = -heat * hood.scale[i] * np.log(f4(_uniform(state.random)))
            threshold -= _NOISE * (hood.scale[i] + price * before)
            rise = hood.cost[pair] - hood.cost[held[i]]
            if rise - price * min(overflow[a], hood.size[i]) < threshold:
                passes += 2
                after = _overflow_with(room, a, workload, -1, i)
                after += _overflow_with(room, b, workload, i, -1)
                if rise + price * (after - before) < threshold:
                    _move(hood, state, pair)
                    moves += 1
                    continue

            window = min(last - first, _WINDOW)
            lowest = min(max(pair - window // 2, first), last - window)
            turn = int(_uniform(state.random) * window)
            tried = 0
            for step in range(turn, turn + window):
                own = lowest + (step if step < window else step - window)
                j = hood.cell[own]
                if at[j] != b:
                    continue
                tried += 1
                if tried > _PARTNERS:
                    break
                other = -1
                for n in range(hood.cell_start[j], hood.cell_start[j + 1]):
                    if hood.site[hood.by_cell[n]] == a:
                        other = hood.by_cell[n]
                        break
                passes += 1
                if other < 0 or hood.offer[other] - hood.offer[own] > reach * hood.scale[j]:
                    continue
                total = rise + hood.cost[other] - hood.cost[own] - price * before
                if total >= threshold:
                    continue
                passes += 2
                total += price * _overflow_with(room, b, workload, i, j)
                if (
                    total < threshold
                    and total + price * _overflow_with(room, a, workload, j, i) < threshold
                ):
                    _move(hood, state, pair)
                    _move(hood, state, other)
                    moves += 1
                    break
    return moves, passes + 4 * moves


@inner_loop
def _priced_rise(
    hood: Neighbourhood, state: State, closing: int, opening: int, gain: float
) -> float:
    """The rise in the expense at fixed prices if ``opening`` takes the place of ``closing``, given
    the ``gain`` of opening alone. Also notes what closing alone would cost."""
    rise = missed = hood.rent[closing]
    for pair in range(hood.site_start[closing], hood.site_start[closing + 1]):
        i = hood.cell[pair]
        if state.at[i] == closing:
            second = new = 1e30
            for n in range(hood.cell_start[i], hood.cell_start[i + 1]):
                other = hood.by_cell[n]
                if hood.site[other] == opening:
                    new = hood.offer[other]
                elif other != pair and state.is_open[hood.site[other]]:
                    second = min(second, hood.offer[other])
            missed += second - hood.offer[pair]
            rise += max(min(second, new) - hood.offer[pair], 0.0)
    state.missed[closing] = missed
    return rise - gain


@inner_loop
def _best_pair(hood: Neighbourhood, state: State, i: int, price: float) -> int:
    """The pair at another open site where a cell adds least to the expense, or -1 if it has none."""
    best, least = -1, 1e300
    for n in range(hood.cell_start[i], hood.cell_start[i + 1]):
        pair = hood.by_cell[n]
        s = hood.site[pair]
        if state.is_open[s] and s != state.at[i] and hood.cost[pair] < least:
            more = _overflow_with(state.room, s, hood.workload, i, -1) - state.overflow[s]
            if hood.cost[pair] + price * more < least:
                best, least = pair, hood.cost[pair] + price * more
    return best


@inner_loop
def _swap_site(
    hood: Neighbourhood, state: State, closing: int, opening: int, price: float, threshold: float
) -> int:
    """Swap the sites, place the cells that this frees from the heaviest down, and let the new site
    draw others. It is all undone unless the expense rises by less than ``threshold``.

    Returns the number of cells that were moved.
    """
    state.is_open[closing] = False
    state.is_open[opening] = True
    rise = hood.opening[opening] - hood.opening[closing]
    count = 0
    for site in (closing, opening):
        for pair in range(hood.site_start[site], hood.site_start[site + 1]):
            i = hood.cell[pair]
            old, target = state.at[i], pair
            if site == closing:
                if old != closing:
                    continue
                target = _best_pair(hood, state, i, price)
            else:
                change = hood.cost[pair] - hood.cost[state.held[i]]
                if old == site or change >= price * min(state.overflow[old], hood.size[i]):
                    continue
                more = _overflow_with(state.room, old, hood.workload, -1, i) - state.overflow[old]
                more += (
                    _overflow_with(state.room, site, hood.workload, i, -1) - state.overflow[site]
                )
                if change + price * more >= 0:
                    continue
            state.undo[count] = state.held[i]
            count += 1
            rise += hood.cost[target] - hood.cost[state.held[i]]
            rise += price * _move(hood, state, target)
    if rise >= threshold:
        for n in range(count - 1, -1, -1):
            _move(hood, state, state.undo[n])
        state.is_open[closing] = True
        state.is_open[opening] = False
    return count


@loop
def move_sites(
    hood: Neighbourhood, state: State, heat: float, price: float, slack: float, tries: int
) -> tuple[int, int, int]:
    """Try closed sites in place of a site that they would draw cells from, or of one anywhere that
    is little missed. Only a swap that looks good at fixed prices is made in earnest.

    Returns the numbers of swaps kept, of pairs visited, and of passes over the scenarios.
    """
    swaps = visits = passes = 0
    for _ in range(tries):
        opening = hood.movable[int(_uniform(state.random) * len(hood.movable))]
        if state.is_open[opening]:
            continue
        gain, drawn, scale = hood.rent[opening], 0.0, 0.0
        pick, rival = _uniform(state.random), -1
        for pair in range(hood.site_start[opening], hood.site_start[opening + 1]):
            i = hood.cell[pair]
            saving = hood.offer[state.held[i]] - hood.offer[pair]
            if saving > 0:
                gain += saving
                drawn += 1
                scale += hood.scale[i]
                if drawn == 1 or _uniform(state.random) * drawn < 1:
                    rival = state.at[i]
        visits += 10 + hood.site_start[opening + 1] - hood.site_start[opening]

        slot = -1
        if pick < 0.7 and rival >= 0:
            for n in range(len(state.closable)):
                slot = n if state.closable[n] == rival else slot
        if slot < 0:
            for _ in range(1 + int(_CONTEST * _uniform(state.random))):
                n = int(_uniform(state.random) * len(state.closable))
                if slot < 0 or state.missed[state.closable[n]] < state.missed[state.closable[slot]]:
                    slot = n
        closing = state.closable[slot]
        scale = scale / np.sqrt(drawn) if drawn else 1.0
        threshold = -scale * (heat * np.log(_uniform(state.random)) + _NOISE)
        visits += (
            5 * (hood.site_start[closing + 1] - hood.site_start[closing])
            + len(state.closable) // 16
        )
        if _priced_rise(hood, state, closing, opening, gain) >= min(
            threshold + slack * scale, 1e29
        ):
            continue
        passes += 12 * _swap_site(hood, state, closing, opening, price, threshold)
        if state.is_open[opening]:
            state.closable[slot] = opening
            state.missed[opening] = state.missed[closing]
            swaps += 1
    return swaps, visits, passes
