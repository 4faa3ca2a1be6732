"""The annealing's move of a site: open a closed one in place of an open one."""

import numpy as np

from sdu_opt.runtime.compiled import inner_loop, loop
from sdu_opt.solvers.primal.annealing_state import (
    NOISE,
    Neighbourhood,
    State,
    move,
    overflow_with,
    uniform,
)
from sdu_opt.solvers.primal.parameters import TUNING

# Compiled code can read numbers, but not a dataclass.
_NEARBY = TUNING.nearby
_CONTEST = TUNING.contest

_NOWHERE = 1e30  # the offer of a site that a cell does not have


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
            second = new = _NOWHERE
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
    """The pair at another open site where a cell adds least to the expense, or -1."""
    best, least = -1, 1e300
    for n in range(hood.cell_start[i], hood.cell_start[i + 1]):
        pair = hood.by_cell[n]
        s = hood.site[pair]
        if state.is_open[s] and s != state.at[i] and hood.cost[pair] < least:
            more = overflow_with(state.room, s, hood.workload, i, -1) - state.overflow[s]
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
                more = overflow_with(state.room, old, hood.workload, -1, i) - state.overflow[old]
                more += overflow_with(state.room, site, hood.workload, i, -1) - state.overflow[site]
                if change + price * more >= 0:
                    continue
            state.undo[count] = state.held[i]
            count += 1
            rise += hood.cost[target] - hood.cost[state.held[i]]
            rise += price * move(hood, state, target)
    if rise >= threshold:
        for n in range(count - 1, -1, -1):
            move(hood, state, state.undo[n])
        state.is_open[closing] = True
        state.is_open[opening] = False
    return count


@inner_loop
def _gain_of(hood: Neighbourhood, state: State, opening: int) -> tuple[float, float, int]:
    """What opening a site would save at fixed prices; the scale of that; and the site of one of the
    cells that it would draw, at random, or -1."""
    gain = hood.rent[opening]
    drawn = scale = 0.0
    rival = -1
    for pair in range(hood.site_start[opening], hood.site_start[opening + 1]):
        i = hood.cell[pair]
        saving = hood.offer[state.held[i]] - hood.offer[pair]
        if saving > 0:
            gain += saving
            drawn += 1
            scale += hood.scale[i]
            if uniform(state.random) * drawn < 1:
                rival = state.at[i]
    return gain, scale / np.sqrt(drawn) if drawn else 1.0, rival


@inner_loop
def _little_missed(state: State) -> int:
    """Of a few sites that may close, the one that was missed least when that was last tried."""
    best = -1
    for _ in range(1 + int(_CONTEST * uniform(state.random))):
        site = state.closable[int(uniform(state.random) * len(state.closable))]
        if best < 0 or state.missed[site] < state.missed[best]:
            best = site
    return best


@loop
def move_sites(
    hood: Neighbourhood, state: State, heat: float, price: float, tries: int
) -> tuple[int, int, int]:
    """Try closed sites in place of a site that they would draw cells from, or of one anywhere that
    is little missed. Only a swap that looks good at fixed prices is made in earnest.

    Returns the numbers of swaps kept, of pairs visited, and of cells moved.
    """
    start = hood.site_start
    swaps = visits = moved = 0
    for _ in range(tries):
        opening = hood.movable[int(uniform(state.random) * len(hood.movable))]
        if state.is_open[opening]:
            continue
        gain, scale, closing = _gain_of(hood, state, opening)
        if closing < 0 or state.slot[closing] < 0 or uniform(state.random) > _NEARBY:
            closing = _little_missed(state)
        threshold = -scale * (heat * np.log(uniform(state.random)) + NOISE)
        visits += (
            10 + start[opening + 1] - start[opening] + 3 * (start[closing + 1] - start[closing])
        )
        if _priced_rise(hood, state, closing, opening, gain) >= min(threshold, _NOWHERE / 2):
            continue
        moved += _swap_site(hood, state, closing, opening, price, threshold)
        if state.is_open[opening]:
            state.closable[state.slot[closing]] = opening
            state.slot[opening] = state.slot[closing]
            state.slot[closing] = -1
            state.missed[opening] = state.missed[closing]
            swaps += 1
    return swaps, visits, moved
