"""From the relaxation to a deployment: first to k whole sites, and then to whole cells.

The generators yield the work of each step.
"""

from collections.abc import Generator

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import site_loads
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.primal_dual import iterate
from sdu_opt.solvers.lagrangian.primal_dual_data import openings_within
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.primal.parameters import TUNING

_OPEN = 0.9  # a level from which a site counts as open
_KEPT = 3  # enough that the best plan's sites outlast a few failed dives


class Fitter:
    """Relaxations with exactly k sites open. The last few are kept, and improve with each use."""

    def __init__(self) -> None:
        self._kept: dict[bytes, Relaxation] = {}

    def fit(self, guide: Relaxation, sites: Indices) -> Generator[float, None, Relaxation]:
        chosen = np.isin(np.arange(len(guide.level)), sites)
        fixed = self._kept.pop(chosen.tobytes(), None)
        if fixed is None:
            fixed = guide.restricted(chosen)
            yield fixed.work
        for _ in range(TUNING.fixed_rounds if len(fixed.history) < TUNING.most_fixed_rounds else 0):
            fixed.advance()
            yield fixed.round_work
        self._kept[chosen.tobytes()] = fixed
        if len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return fixed


def dive(guide: Relaxation, bias: Vector) -> Generator[float, None, Indices]:
    """Open the most open sites for good, a few at a time, and let the others adjust. Levels are
    read times their ``bias``, and a site with a bias of 0 stays closed if it can."""
    k = guide.tables.problem.k
    market, prices = guide.market(), guide.prices.copy()
    market.ceiling[:] += TUNING.dive_margins * guide.margin
    allowed = _candidates(guide, bias)
    pairs = guide.pairs.kept(allowed[guide.pairs.sites()])
    level, fixed = guide.level * allowed, guide.required
    count = int(fixed.sum())
    while count < k:
        level = np.clip(level, fixed, allowed)
        openings = openings_within(level, fixed, allowed, k)
        yield iterate(market, pairs, prices, openings, TUNING.dive_steps, guide.pool)[1]
        settled = int((level > _OPEN).sum())
        stride = max(int((k - settled) * TUNING.stride), 1 + int(k * TUNING.least_stride))
        count = min(settled + stride, k)
        order = np.lexsort((-guide.worth, -level * bias, ~fixed, ~allowed))
        fixed = np.isin(np.arange(len(level)), order[:count])
    return np.flatnonzero(fixed)


def _candidates(guide: Relaxation, bias: Vector) -> Mask:
    """The active sites, or the most open of them if they have too many pairs."""
    k, wanted = guide.tables.problem.k, guide.required | (guide.active & (bias != 0))
    order = np.lexsort((-guide.level, ~guide.active, ~wanted, ~guide.required, ~guide.allowed))
    fitting = np.searchsorted(np.diff(guide.pairs.start)[order].cumsum(), TUNING.dive_pairs)
    count = max(min(max(fitting, 2 * k), wanted.sum()), k)
    return np.isin(np.arange(len(order)), order[:count])


def best_offers(guide: Relaxation, sites: Indices) -> Indices:
    """Each cell at the site whose cost and charge for its load add up to least."""
    blocks = guide.tables.offers(None, sites, guide.average.load[sites])
    return sites[np.concatenate([offers.argmin(axis=1) for _, _, offers in blocks])]


def round_cells(fixed: Relaxation) -> Generator[float, None, Deployment]:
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
            _, effort = iterate(market, pairs, prices, openings, TUNING.dive_steps, fixed.pool)
            yield effort + work.calls(30)
    return Deployment(sites, assignment)
