"""The annealing's moves of sites: open a closed one in place of an open one, which is the vertex
substitution of Teitz and Bart (1968). Where k is free, a site may also open or close alone, and -1
then stands for the other."""

import numpy as np

from sdu_opt.model.counts import Counts
from sdu_opt.runtime.compiled import inlined, inner_loop, loop
from sdu_opt.solvers.primal.annealing_state import (
    NOISE,
    AnnealingState,
    CandidateList,
    move,
    overflow_with,
    uniform,
)

# The chance that a new site replaces a neighbour. Otherwise up to this many open sites are drawn
# from anywhere, and the one that is cheapest to close goes.
_NEARBY = 0.7
_CONTEST = 6

_ALONE = 0.3  # the chance that a site opens alone, if it may

_NOWHERE = 1e30  # the cost of a pair that is not in the candidate list


@inner_loop
def _estimated_rise(
    candidates: CandidateList, state: AnnealingState, closing: int, opening: int, gain: float
) -> float:
    """The rise in the Lagrangian cost if ``opening`` takes the place of ``closing``, given the
    ``gain`` of opening alone. Also notes what closing alone would cost."""
    rise = closing_cost = candidates.capacity_value[closing]
    for pair in range(candidates.site_start[closing], candidates.site_start[closing + 1]):
        i = candidates.cell[pair]
        if state.at[i] == closing:
            second = new = _NOWHERE
            for n in range(candidates.cell_start[i], candidates.cell_start[i + 1]):
                other = candidates.by_cell[n]
                if candidates.site[other] == opening:
                    new = candidates.lagrangian_cost[other]
                elif other != pair and state.is_open[candidates.site[other]]:
                    second = min(second, candidates.lagrangian_cost[other])
            closing_cost += second - candidates.lagrangian_cost[pair]
            rise += max(min(second, new) - candidates.lagrangian_cost[pair], 0.0)
    state.closing_cost[closing] = closing_cost
    return rise - gain


@inner_loop
def _best_pair(candidates: CandidateList, state: AnnealingState, i: int, price: float) -> int:
    """The pair at another open site where a cell adds least to the expense, or -1."""
    best, least = -1, 1e300
    for n in range(candidates.cell_start[i], candidates.cell_start[i + 1]):
        pair = candidates.by_cell[n]
        s = candidates.site[pair]
        if state.is_open[s] and s != state.at[i] and candidates.cost[pair] < least:
            more = overflow_with(state.room, s, candidates.workload, i, -1) - state.overflow[s]
            if candidates.cost[pair] + price * more < least:
                best, least = pair, candidates.cost[pair] + price * more
    return best


@inner_loop
def _swap_site(
    candidates: CandidateList,
    state: AnnealingState,
    closing: int,
    opening: int,
    price: float,
    threshold: float,
) -> int:
    """Swap the sites, place the cells that this frees from the heaviest down, and let the new site
    draw others. It is all undone unless the expense rises by less than ``threshold``.

    Returns the number of cells that were moved.
    """
    rise, count = 0.0, 0
    for site in (closing, opening):
        if site >= 0:
            state.is_open[site] = site == opening
            rise += candidates.opening[site] if site == opening else -candidates.opening[site]
    for site in (closing, opening):
        if site < 0:
            continue
        for pair in range(candidates.site_start[site], candidates.site_start[site + 1]):
            i = candidates.cell[pair]
            old, target = state.at[i], pair
            if site == closing:
                if old != closing:
                    continue
                target = _best_pair(candidates, state, i, price)
            else:
                change = candidates.cost[pair] - candidates.cost[state.held[i]]
                if old == site or change >= price * min(state.overflow[old], candidates.size[i]):
                    continue
                more = (
                    overflow_with(state.room, old, candidates.workload, -1, i) - state.overflow[old]
                )
                more += (
                    overflow_with(state.room, site, candidates.workload, i, -1)
                    - state.overflow[site]
                )
                if change + price * more >= 0:
                    continue
            state.undo[count] = state.held[i]
            count += 1
            rise += candidates.cost[target] - candidates.cost[state.held[i]]
            rise += price * move(candidates, state, target)
    if rise >= threshold:
        for n in range(count - 1, -1, -1):
            move(candidates, state, state.undo[n])
        for site in (closing, opening):
            if site >= 0:
                state.is_open[site] = site == closing
    return count


@inner_loop
def _gain_of(
    candidates: CandidateList, state: AnnealingState, opening: int
) -> tuple[float, float, int]:
    """What opening a site would save in Lagrangian cost; the scale of that; and the site of one of
    the cells that it would draw, at random, or -1."""
    gain = candidates.capacity_value[opening]
    drawn = scale = 0.0
    neighbour = -1
    for pair in range(candidates.site_start[opening], candidates.site_start[opening + 1]):
        i = candidates.cell[pair]
        saving = candidates.lagrangian_cost[state.held[i]] - candidates.lagrangian_cost[pair]
        if saving > 0:
            gain += saving
            drawn += 1
            scale += candidates.scale[i]
            if uniform(state.random) * drawn < 1:
                neighbour = state.at[i]
    return gain, scale / np.sqrt(drawn) if drawn else 1.0, neighbour


@inner_loop
def _cheap_to_close(state: AnnealingState) -> int:
    """Of a few sites that may close, the one that cost least to close when that was last tried."""
    best = -1
    for _ in range(1 + int(_CONTEST * uniform(state.random))):
        site = state.closable[int(uniform(state.random) * state.listed[0])]
        if best < 0 or state.closing_cost[site] < state.closing_cost[best]:
            best = site
    return best


@inlined
def _relist(state: AnnealingState, closing: int, opening: int) -> None:
    """Bring the list of sites that may close up to date."""
    if opening >= 0:
        state.closable[state.listed[0]] = opening
        state.slot[opening] = state.listed[0]
        state.listed[0] += 1
        state.closing_cost[opening] = state.closing_cost[closing] if closing >= 0 else 0.0
    if closing >= 0:
        state.listed[0] -= 1
        last = state.closable[state.listed[0]]
        state.closable[state.slot[closing]] = last
        state.slot[last] = state.slot[closing]
        state.slot[closing] = -1


@loop
def move_sites(
    candidates: CandidateList,
    state: AnnealingState,
    counts: Counts,
    temperature: float,
    price: float,
    tries: int,
) -> tuple[int, int, int]:
    """Try closed sites in place of a site that they would draw cells from, or of one anywhere that
    is cheap to close. ``counts`` limits the open sites that may close. A move is evaluated exactly
    only if its Lagrangian cost looks good.

    Returns the numbers of moves kept, of pairs visited, and of cells moved.
    """
    start = candidates.site_start
    swaps = visits = moved = 0
    for _ in range(tries):
        site = candidates.movable[int(uniform(state.random) * len(candidates.movable))]
        was_open, count = state.is_open[site], state.listed[0]
        if was_open and count <= counts.least:
            continue
        if was_open:
            opening, closing, gain, scale = -1, site, 0.0, 1.0
        else:
            opening = site
            gain, scale, closing = _gain_of(candidates, state, site)
            if count < counts.most and (not count or uniform(state.random) < _ALONE):
                closing = -1
            elif closing < 0 or state.slot[closing] < 0 or uniform(state.random) > _NEARBY:
                closing = _cheap_to_close(state)
            visits += 10 + start[opening + 1] - start[opening]
        threshold = -scale * (temperature * np.log(uniform(state.random)) + NOISE)
        rise = -gain
        if closing >= 0:
            visits += 3 * (start[closing + 1] - start[closing])
            rise = _estimated_rise(candidates, state, closing, opening, gain)
        if rise >= min(threshold, _NOWHERE / 2):
            continue
        moved += _swap_site(candidates, state, closing, opening, price, threshold)
        if state.is_open[site] != was_open:
            _relist(state, closing, opening)
            swaps += 1
    return swaps, visits, moved
