"""Remove the sites and pairs that cannot be part of a better deployment, by their reduced costs."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.solvers.lagrangian.bound import SAFETY, Prices, worthiest
from sdu_opt.solvers.lagrangian.cases import TAKEN
from sdu_opt.solvers.lagrangian.pairs import Pairs, carry_shares
from sdu_opt.solvers.lagrangian.pricing import Pricing
from sdu_opt.solvers.lagrangian.primal_dual_data import (
    Market,
    Scratch,
    openings_within,
    scratch_for,
)
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.root_bound import Tightening
from sdu_opt.solvers.lagrangian.scaling import Tables, single
from sdu_opt.solvers.model_size import coefficients
from sdu_opt.solvers.tree.bounding import Region, Workspace
from sdu_opt.solvers.tree.parameters import TUNING

_SAMPLE = 32  # cases that are priced first, to see whether there is any hope
_THINNING = 4  # the cases' own losses seldom rule out more than three pairs in four
_MOST_LISTED = 3e6  # pairs of all cases together, which take about a second
_FLOAT32_SLACK = 1e-6  # advantages are listed in float32


class Presolved(NamedTuple):
    """The region that holds every deployment below a cutoff, in terms of the ``sites`` that are
    left, with the ``market`` for it."""

    sites: Indices
    region: Region
    market: Market


def presolve(bounds: Tightening, cutoff: float, limit: float) -> Presolved | None:
    """What the best prices leave below ``cutoff``; None if that has over ``limit`` coefficients."""
    lp = bounds.lp
    tables, problem = lp.tables, lp.tables.problem
    left = _pairs_left(
        bounds.strongest, cutoff, _THINNING * limit / coefficients(1, 1, tables.periods)
    )
    if left is None or coefficients(len(left[0]), 1, tables.periods) > limit:
        return None
    site, cell, sites = left
    start = np.searchsorted(site, np.arange(len(lp.level) + 1))
    cost = tables.pair_cost(cell, site)
    pairs = Pairs(start, cell.astype(np.uint32), cost, np.zeros(len(cell), np.float32))
    carry_shares(lp.pairs, pairs, len(tables.size))
    region = Region(
        openings_within(
            lp.level[sites], problem.required[sites], problem.allowed[sites], problem.k
        ),
        placed=np.full(len(tables.size), -1),
        paid=np.zeros(len(tables.size)),
        pairs=pairs._replace(start=np.append(start[sites], len(cell))),
        prices=Prices(lp.best.prices.load[sites], lp.best.prices.cell.copy()),
    )
    market = lp.market()
    stiffer = TUNING.stiffer if tables.periods > 1 else 1.0
    market = market._replace(
        opening=market.opening[sites],
        stiffness=market.stiffness * stiffer,
        response=market.response[sites] / stiffer,
    )
    return Presolved(sites, region, market)


def _pairs_left(
    relaxation: Relaxation, cutoff: float, most: float
) -> tuple[Indices, Indices, Indices] | None:
    """The site and the cell of each pair that is left, and the sites that are.

    Using a case raises the bound by its shortfall in worth: from its site's best case if the bound
    chose that site, and else from the least worthy that it chose. Using a pair raises it by the
    pair's disadvantage too.
    """
    tables, (cases, prices, worth) = relaxation.tables, relaxation.best
    problem, cells = tables.problem, len(prices.cell)
    slack = max(cutoff - relaxation.bound, 0) + SAFETY * np.abs(prices.cell).sum()
    site_worth = cases.site_worths(worth)
    chosen = worthiest(site_worth, problem.k, problem.required, problem.allowed)
    rival = site_worth[chosen[~problem.required[chosen]]].min(initial=np.inf)
    standard = np.where(problem.required, site_worth, np.maximum(site_worth, rival))
    loss = standard[cases.site] - worth
    left = problem.allowed[cases.site] & (loss <= slack)
    sample = np.zeros_like(left)
    sample[np.flatnonzero(left)[:: 1 + left.sum() // _SAMPLE]] = True
    margin = np.full(cells, slack)
    count = Pricing(tables, cases, prices, sample, margin, relaxation.pool).count[sample].mean()
    if count * len(np.unique(cases.site[left])) > most or count * left.sum() > _MOST_LISTED:
        return None
    pairs = Pricing(tables, cases, prices, left, margin, relaxation.pool).pairs(left)
    case = pairs.sites()
    kept = np.maximum(-pairs.share, 0) * (1 - _FLOAT32_SLACK) + loss[case] <= slack
    taker, taken = (cases.decided == TAKEN).nonzero()
    case = np.append(case[kept], taker[left[taker]])
    cell = np.append(pairs.cell[kept], taken[left[taker]])
    site, cell = np.divmod(np.unique(cases.site[case] * cells + cell), cells)
    return site, cell, np.unique(cases.site[left])


def workspace_for(tables: Tables, presolved: Presolved) -> tuple[Workspace, Market, Scratch]:
    """The arrays that one thread needs to tighten regions."""
    sites, region, market = presolved
    listed, cells = len(region.pairs.cell), len(region.placed)
    room = single(tables.capacity[sites])
    space = Workspace(
        workload=tables.workload,
        capacity=tables.capacity[sites],
        room=tables.capacity[sites],
        charged=np.zeros(listed),
        loss=np.zeros(listed),
        site_loss=np.zeros(len(sites)),
        worth=np.zeros(len(sites)),
        sites=np.zeros(len(sites) + 1, np.int64),
        options=np.zeros(cells, np.int64),
        price=np.zeros(cells),
        least=np.zeros(cells),
        weight=tables.size**TUNING.cell_power + 1e-9,
    )
    market = market._replace(
        room=room, fit=room, ceiling=np.zeros(cells), response=market.response.copy()
    )
    return space, market, scratch_for(listed, region.prices)
