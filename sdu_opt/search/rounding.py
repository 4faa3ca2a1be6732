"""From the relaxation to a deployment: first to k whole sites, and then to whole cells.

The generators yield the work of each step.
"""

from collections.abc import Generator

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.iteration import iterate
from sdu_opt.dual.market import openings_within
from sdu_opt.dual.relaxation import Relaxation
from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import site_loads
from sdu_opt.search.tuning import TUNING

_OPEN = 0.9  # a level from which a site counts as open


def rounded(
    guide: Relaxation, noise: float, rng: np.random.Generator
) -> Generator[float, None, Deployment]:
    """A deployment near the relaxation's, with the levels misread by about this share."""
    chosen = yield from dive(guide, 1 + noise * rng.standard_normal(len(guide.level)))
    sites = np.flatnonzero(chosen)
    if not guide.tables.periods or not TUNING.stages:
        yield work.pairs(len(guide.margin) * len(sites))
        return Deployment(sites, best_offers(guide, sites))
    fixed = guide.restricted(chosen)
    for _ in range(TUNING.fixed_rounds):
        yield fixed.round_work
        fixed.advance()
    yield fixed.round_work
    return Deployment(sites, (yield from round_cells(fixed)))


def dive(guide: Relaxation, bias: Vector) -> Generator[float, None, Mask]:
    """Open the most open sites for good, a few at a time, and let the others adjust."""
    k = guide.tables.problem.k
    market, prices, pairs = guide.market(), guide.prices.copy(), guide.pairs.with_own_shares()
    market.ceiling[:] += TUNING.dive_margins * guide.margin
    level, fixed = guide.level, guide.required
    while True:
        settled = int((level > _OPEN).sum())
        stride = max(int((k - settled) * TUNING.stride), 1 + int(k * TUNING.least_stride))
        order = np.lexsort((-guide.worth, -level * bias, ~fixed, ~guide.active))
        fixed = np.isin(np.arange(len(level)), order[: min(settled + stride, k)])
        if fixed.sum() == k:
            return fixed
        level = np.clip(level, fixed, guide.active)
        openings = openings_within(level, fixed, guide.active, k)
        yield iterate(market, pairs, prices, openings, TUNING.dive_steps, guide.team)[1]


def best_offers(guide: Relaxation, sites: Indices) -> Indices:
    """Each cell at the site whose cost and charge for its load add up to least."""
    blocks = guide.tables.offers(None, sites, guide.average.load[sites])
    return sites[np.concatenate([offers.argmin(axis=1) for _, _, offers in blocks])]


def round_cells(fixed: Relaxation) -> Generator[float, None, Indices]:
    """Fix cells from the heaviest down, on a relaxation with k allowed sites. After each stage the
    lighter ones adjust, and so make up for the rounding so far."""
    tables, sites = fixed.tables, np.flatnonzero(fixed.allowed)
    market, prices, pairs = fixed.market(), fixed.prices.copy(), fixed.pairs.with_own_shares()
    market = market._replace(room=market.room.copy())
    openings = openings_within(fixed.level.copy(), fixed.allowed, fixed.allowed, len(sites))
    weight = np.cumsum(tables.size[tables.by_size] + 1e-30)
    stage_of = np.empty(len(weight), np.int64)
    stage_of[tables.by_size] = np.minimum(TUNING.stages * weight / weight[-1], TUNING.stages - 1)
    assignment = best_offers(fixed, sites)
    yield work.pairs(2 * len(assignment) * len(sites))
    for stage in np.unique(stage_of):
        now = stage_of[pairs.cell] == stage
        by_share = np.flatnonzero(now)[np.argsort(pairs.share[now], kind="stable")]
        assignment[pairs.cell[by_share]] = pairs.sites()[by_share]  # the last and largest stays
        pairs = pairs.kept(~now)
        if len(pairs.cell):
            cells = np.flatnonzero(stage_of == stage)
            loads = site_loads(tables.workload[cells], assignment[cells], len(market.room))
            market.room[:] -= np.minimum(loads, 2 * market.fit)  # finite, even in float32
            _, effort = iterate(market, pairs, prices, openings, TUNING.dive_steps, fixed.team)
            yield effort + work.calls(30)
    return assignment
