"""From the relaxation to a deployment: first to k whole sites, and then to whole cells."""

from collections.abc import Generator

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.iteration import openings_within
from sdu_opt.dual.relaxation import Relaxation, iterate
from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import site_loads
from sdu_opt.search.tuning import TUNING


def most_open(guide: Relaxation, level: Vector, count: int) -> Mask:
    """The required sites, then those of highest ``level``, with the larger worth deciding ties."""
    order = np.lexsort((-guide.worth, -level, ~guide.required, ~guide.allowed))
    chosen = np.zeros(len(level), bool)
    chosen[order[:count]] = True
    return chosen


def dive(guide: Relaxation, noise: Vector) -> Generator[float, None, Mask]:
    """Open the most open sites for good, a few at a time, and let the others adjust."""
    k = guide.tables.problem.k
    market, prices = guide.market(), guide.prices.copy()
    market.ceiling[:] += 3 * guide.margin
    pairs = guide.pairs._replace(share=guide.pairs.share.copy())
    level, allowed, fixed = guide.level.copy(), guide.active, guide.required
    while True:
        settled = int((level > 0.9).sum())
        count = min(settled + max(int((k - settled) * TUNING.stride), 1 + k // 100), k)
        fixed = most_open(guide, level * (1 + noise) + 10 * fixed, count)
        if count == k:
            return fixed
        level = np.clip(level, fixed, allowed)
        openings = openings_within(level, fixed, allowed, k)
        yield iterate(market, pairs, prices, openings, TUNING.dive_steps, guide.team)[1]


def best_offers(guide: Relaxation, sites: Indices) -> Indices:
    """Each cell at the site whose cost and price for its load add up to least."""
    tables = guide.tables
    offers = tables.pair_cost(np.arange(len(tables.size))[:, None], sites)
    if tables.periods:
        offers += tables.workload32 @ guide.average.load[sites].T
    return sites[offers.argmin(axis=1)]


def round_cells(fixed: Relaxation, stages: int) -> Generator[float, None, Deployment]:
    """Fix cells from the heaviest down, on a relaxation with k allowed sites. After each stage the
    lighter ones adjust, and so make up for the rounding so far."""
    tables, sites = fixed.tables, np.flatnonzero(fixed.allowed)
    market, prices = fixed.market(), fixed.prices.copy()
    market = market._replace(room=market.room.copy())
    pairs = fixed.pairs._replace(share=fixed.pairs.share.copy())
    openings = openings_within(
        fixed.allowed.astype(float), fixed.allowed, fixed.allowed, len(sites)
    )
    weight = np.cumsum(tables.size[tables.by_size] ** 1.2 + 1e-30)
    stage_of = np.empty(len(weight), np.int64)
    stage_of[tables.by_size] = np.minimum(stages * weight / weight[-1], stages - 1)
    assignment = best_offers(fixed, sites)
    yield work.pairs(4 * len(assignment) * len(sites))
    for stage in np.unique(stage_of):
        now = stage_of[pairs.cell] == stage
        by_share = np.flatnonzero(now)[np.argsort(pairs.share[now], kind="stable")]
        assignment[pairs.cell[by_share]] = pairs.sites()[by_share]
        pairs = pairs.kept(~now)
        if len(pairs.cell):
            cells = np.flatnonzero(stage_of == stage)
            loads = site_loads(tables.workload[cells], assignment[cells], len(market.room))
            market.room[:] -= np.minimum(loads, 2 * market.fit)
            yield iterate(market, pairs, prices, openings, 15, fixed.team)[1] + work.calls(30)
    return Deployment(sites, assignment)
