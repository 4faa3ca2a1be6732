"""Remove the sites and pairs that cannot be part of a better deployment, by their reduced costs."""

from typing import NamedTuple

import numpy as np

from sdu_opt.dual.bound import SAFETY, Prices, lower_bound, worthiest
from sdu_opt.dual.iteration import Market, openings_within, scratch_for
from sdu_opt.dual.pricing import Pairs
from sdu_opt.dual.relaxation import Relaxation, carry_shares
from sdu_opt.dual.tables import Tables
from sdu_opt.exact.regions import Region, Workspace
from sdu_opt.exact.size import coefficients
from sdu_opt.model.arrays import Indices

_FLOAT32_SLACK = 1e-6  # advantages are listed in float32


class Presolved(NamedTuple):
    """The region that holds every deployment below a cutoff, in terms of the ``sites`` that are
    left, with the ``market`` for it."""

    sites: Indices
    region: Region
    market: Market


def presolve(relaxation: Relaxation, cutoff: float, limit: float) -> Presolved | None:
    """What is left under the relaxation's best prices; None if it has over ``limit`` coefficients.

    Opening a site outside the bound's own choice raises the bound by its shortfall in worth, and
    using a pair raises it by the pair's disadvantage too.
    """
    tables, prices, pricer = relaxation.tables, relaxation.best, relaxation.pricer
    problem, cells = tables.problem, len(prices.cell)
    slack = max(cutoff - relaxation.bound, 0) + SAFETY * np.abs(prices.cell).sum()
    margin = np.full(cells, min(slack, 1e30))
    worth, count, _ = pricer.worth(prices, np.flatnonzero(problem.allowed), margin)
    chosen = worthiest(worth, problem.k, problem.required, problem.allowed)
    rival = worth[chosen[~problem.required[chosen]]].min(initial=np.inf)
    site_loss = np.where(problem.required, 0, np.maximum(rival - worth, 0))
    sites = np.flatnonzero(problem.allowed & (site_loss <= slack))
    if coefficients(count[sites].sum(), 1, tables.periods) > 4 * limit:
        return None
    pairs, _ = pricer.pairs(prices, sites, margin, count)
    disadvantage = np.maximum(-pairs.share.astype(float), 0) * (1 - _FLOAT32_SLACK)
    pairs = pairs.kept(disadvantage + site_loss[pairs.sites()] <= slack)
    if coefficients(len(pairs.cell), 1, tables.periods) > limit:
        return None
    carry_shares(relaxation.pairs, pairs, cells)
    plain = tables.pair_cost(pairs.cell, pairs.sites())
    region = Region(
        openings_within(
            relaxation.level[sites], problem.required[sites], problem.allowed[sites], problem.k
        ),
        placed=np.full(cells, -1),
        paid=np.zeros(cells),
        pairs=Pairs(np.append(pairs.start[sites], len(plain)), pairs.cell, plain, pairs.share),
        prices=Prices(prices.load[sites], prices.cell.copy()),
    )
    market = relaxation.market()
    market = market._replace(opening=market.opening[sites], response=market.response[sites])
    return Presolved(sites, region, market)


def workspace_for(tables: Tables, presolved: Presolved) -> tuple:
    """The arrays that one thread needs to tighten regions."""
    sites, region, market = presolved
    listed, cells = len(region.pairs.cell), len(region.placed)
    room = tables.capacity32[sites]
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
        weight=tables.size**1.6 + 1e-9,
    )
    market = market._replace(
        room=room, fit=room, ceiling=np.zeros(cells), response=market.response.copy()
    )
    return space, market, scratch_for(listed, region.prices)
