"""Strong branching (Applegate, Bixby, Chvátal and Cook, 1995): list a few fractional decisions of
each kind, try both sides of each for a few pivots, and take the one that raises both most."""

from collections.abc import Generator

import numpy as np

from sdu_opt.model.arrays import IndexMatrix, Indices, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.tree.columns.columns import Tables
from sdu_opt.solvers.tree.columns.decisions import AT_MOST, Decision, Opening, Pairing, Placing
from sdu_opt.solvers.tree.columns.master import Master
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters

_FRACTIONAL = 1e-3  # a value that is nearer to a whole number is not branched on
# A set of neighbours has fewer open sites than the first number, and is at least the second from a
# whole number of them.
_LARGEST_SET, _SET_FRACTIONAL = 3, 0.1
# Its score rises by the first share for each unused site at its edge, and falls by the second for
# each open site.
_PER_UNUSED, _PER_OPEN = 0.1, 0.3
_TRIAL_BOX = 3  # times the usual box, so that it does not hide a trial's rise
_LEAST_RISE, _MOST_RISE = 1e-4, 2  # of the gap: a side's rise counts between these


def neighbours_of(tables: Tables) -> IndexMatrix:
    """For each site, all sites in the order of how like its own their costs are."""
    usable = np.isfinite(tables.cost)
    cost = np.where(usable, tables.cost, tables.cost.max(where=usable, initial=0))
    length = (cost**2).sum(axis=1)
    return np.argsort(length - 2 * cost @ cost.T, axis=1, kind="stable")


def choose_decision(
    master: Master,
    neighbours: IndexMatrix,
    gap: float,
    pool: ThreadPool,
    parameters: ColumnParameters,
) -> Generator[float, None, Decision | None]:
    """The decision to branch on; None if nothing is fractional. It yields the work of each step."""
    candidates = _candidates(master, neighbours, parameters.candidates)
    if not candidates:
        return None
    # The trials' master has a row for each set of sites, with a limit that does not bind.
    openings = [one for one in candidates if isinstance(one, Opening)]
    slack = (Opening(one.sites, AT_MOST, master.tables.counts.most + 1) for one in openings)
    trial = Master(master.tables, master.snapshot().after(*slack), _TRIAL_BOX * parameters.box)
    trial.solve()
    yield trial.take_work() + work.calls(600)
    rows = {one.sites: row for row, one in enumerate(openings, len(master.rules.count))}
    budget = parameters.pivots * trial.pivot_operations

    def rise(side: Decision) -> float:
        if isinstance(side, Opening):
            return trial.rise_with_limit(rows[side.sites], side, budget)
        return trial.rise_without(side.rules_out(trial.columns), budget)

    scores = []
    for candidate in candidates:
        rises = np.nan_to_num(pool.map(rise, (candidate, candidate.opposite())))
        scores.append(np.clip(rises, _LEAST_RISE * gap, _MOST_RISE * gap).prod())
        yield 2 * work.simplex(budget) + work.calls(30)
    return candidates[int(np.argmax(scores))]


def _candidates(master: Master, neighbours: IndexMatrix, count: int) -> list[Decision]:
    """The most fractional decisions of each kind, and of those about cells, the heavy cells'."""
    (columns, x), size = master.solution(), master.tables.size
    used = columns.pair_fractions(x, len(neighbours))
    y = np.bincount(columns.site, x, len(neighbours)).astype(float)
    shared = np.triu(columns.shared_fractions(x), 1)
    sites = _most_fractional(y, 1 + y, count)
    pairings = _most_fractional(shared, np.sqrt(np.outer(size, size)), count)
    placings = _most_fractional(used, size, count // 2)
    every_site = Opening(tuple(range(len(y))), AT_MOST, int(y.sum()))
    found: list[Decision] = [
        *(Opening((site,), AT_MOST, 0) for (site,) in sites),
        *_sets_of_neighbours(y, neighbours, count),
        *([every_site] if _fraction(y.sum()) > _SET_FRACTIONAL else []),
        *(Pairing(first, second, False) for first, second in pairings),
        *(Placing(cell, site, False) for site, cell in placings),
    ]
    decided = set(master.node.decisions)
    return [one for one in found if not decided & {one, one.opposite()}]


def _fraction(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.rint(values))


def _most_fractional(values: np.ndarray, weight: np.ndarray, count: int) -> list[list[int]]:
    fraction = _fraction(np.minimum(values, 1))
    places = np.argwhere(fraction > _FRACTIONAL)
    score = (fraction * weight)[tuple(places.T)]
    return places[np.argsort(-score, kind="stable")[:count]].tolist()


def _sets_of_neighbours(y: Vector, neighbours: IndexMatrix, count: int) -> list[Opening]:
    """Closing one site often just moves its load next door, which a limit on a set prevents. Each
    set is a site's nearest, up to the next one in use."""
    scored: dict[frozenset[int], tuple[float, Indices, int]] = {}
    for near in neighbours[y > _FRACTIONAL]:
        ranks = np.flatnonzero(y[near] > _FRACTIONAL)
        totals = np.cumsum(y[near[ranks]])[:-1]
        scores = _fraction(totals) * (1 + _PER_UNUSED * np.diff(ranks)) / (1 + _PER_OPEN * totals)
        usable = (totals < _LARGEST_SET) & (_fraction(totals) > _SET_FRACTIONAL) & (ranks[1:] > 1)
        for n in np.flatnonzero(usable):
            in_use = frozenset(near[ranks[: n + 1]].tolist())
            scored.setdefault(in_use, (scores[n], near[: ranks[n + 1]], int(totals[n])))
    best = sorted(scored.values(), key=lambda one: -one[0])[:count]
    return [Opening(tuple(sorted(sites.tolist())), AT_MOST, total) for _, sites, total in best]
