"""Row weighting local search (Gao, Yao, Weise and Li, 2015) for a set cover of a given size.

Each step closes the site that covers the least weight alone, and opens the best site for one cell
that is out of reach. Every cell still out of reach then gains weight, so the search cannot circle
for long.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask
from sdu_opt.runtime.compiled import kernel


class _Pairs(NamedTuple):
    """The usable pairs, as compressed rows and as compressed columns."""

    cell_start: Indices
    sites_of_cell: Indices
    site_start: Indices
    cells_of_site: Indices


class _State(NamedTuple):
    chosen: Mask
    weight: Indices  # of each cell
    reached: Indices  # how many chosen sites reach each cell,
    owner: Indices  # and the sum of their numbers, which names the site where there is one
    score: Indices  # the weight that opening a site would gain, or that closing it would lose
    stamp: Indices  # the step at which each site last changed
    members: Indices  # the chosen sites
    missed: Indices  # the cells out of reach,
    place: Indices  # and where in that list each of them is
    sizes: Indices  # of ``members`` and of ``missed``


def seek_cover(
    cell_start: Indices,
    sites_of_cell: Indices,
    site_start: Indices,
    cells_of_site: Indices,
    weight: Indices,
    chosen: Mask,
    size: int,
    steps: int,
    seed: int,
) -> bool:
    """Change ``chosen`` and ``weight`` for ``steps``, or until ``size`` sites reach every cell."""
    pairs = _Pairs(cell_start, sites_of_cell, site_start, cells_of_site)
    cells, sites = len(weight), len(chosen)
    score = np.bincount(sites_of_cell, np.repeat(weight, np.diff(cell_start)), sites)
    first = np.flatnonzero(chosen)
    chosen[:] = False
    state = _State(
        chosen=chosen,
        weight=weight,
        reached=np.zeros(cells, np.int64),
        owner=np.zeros(cells, np.int64),
        score=score.astype(np.int64),
        stamp=np.zeros(sites, np.int64),
        members=np.zeros(sites, np.int64),
        missed=np.arange(cells),
        place=np.arange(cells),
        sizes=np.array([0, cells]),
    )
    return _walk(pairs, state, first, size, np.random.default_rng(seed).integers(2**31, size=steps))


@kernel
def _add_weight(pairs: _Pairs, score: Indices, cell: int, weight: int) -> None:
    for j in range(pairs.cell_start[cell], pairs.cell_start[cell + 1]):
        score[pairs.sites_of_cell[j]] += weight


@kernel
def _open(pairs: _Pairs, state: _State, site: int) -> None:
    chosen, weight, reached, owner, score, _, members, missed, place, sizes = state
    chosen[site] = True
    members[sizes[0]] = site
    sizes[0] += 1
    gain = score[site]
    for j in range(pairs.site_start[site], pairs.site_start[site + 1]):
        cell = pairs.cells_of_site[j]
        if reached[cell] == 0:
            _add_weight(pairs, score, cell, -weight[cell])
            sizes[1] -= 1
            missed[place[cell]] = missed[sizes[1]]
            place[missed[sizes[1]]] = place[cell]
        elif reached[cell] == 1:
            score[owner[cell]] -= weight[cell]
        reached[cell] += 1
        owner[cell] += site
    score[site] = gain


@kernel
def _close(pairs: _Pairs, state: _State, slot: int) -> None:
    chosen, weight, reached, owner, score, _, members, missed, place, sizes = state
    site = members[slot]
    chosen[site] = False
    sizes[0] -= 1
    members[slot] = members[sizes[0]]
    loss = score[site]
    for j in range(pairs.site_start[site], pairs.site_start[site + 1]):
        cell = pairs.cells_of_site[j]
        reached[cell] -= 1
        owner[cell] -= site
        if reached[cell] == 0:
            _add_weight(pairs, score, cell, weight[cell])
            missed[sizes[1]] = cell
            place[cell] = sizes[1]
            sizes[1] += 1
        elif reached[cell] == 1:
            score[owner[cell]] += weight[cell]
    score[site] = loss


@kernel
def _best(state: _State, sites: Indices, sign: int, barred: int) -> int:
    """Where in ``sites`` the score times ``sign`` is highest, with ties going to the site that has
    been left alone longest. ``barred`` has just changed, and is taken only if there is no other."""
    score, stamp = state.score, state.stamp
    best = 0
    for at in range(1, len(sites)):
        site, rival = sites[at], sites[best]
        lead = sign * (score[site] - score[rival])
        better = lead > 0 or (lead == 0 and stamp[site] < stamp[rival])
        if site != barred and (better or rival == barred):
            best = at
    return best


@kernel
def _walk(pairs: _Pairs, state: _State, first: Indices, size: int, draws: Indices) -> bool:
    members, missed, sizes = state.members, state.missed, state.sizes
    for site in first:
        _open(pairs, state, site)
    opened = -1
    for step in range(len(draws)):
        if sizes[0] <= size and sizes[1] == 0:
            return True
        closed = -1
        while sizes[0] >= size:
            slot = _best(state, members[: sizes[0]], -1, opened)
            closed = members[slot]
            state.stamp[closed] = step + 1
            _close(pairs, state, slot)
        if sizes[1] > 0:
            cell = missed[draws[step] % sizes[1]]
            choices = pairs.sites_of_cell[pairs.cell_start[cell] : pairs.cell_start[cell + 1]]
            opened = choices[_best(state, choices, 1, closed)]
            state.stamp[opened] = step + 1
            _open(pairs, state, opened)
        for cell in missed[: sizes[1]]:
            state.weight[cell] += 1
            _add_weight(pairs, state.score, cell, 1)
    return False
