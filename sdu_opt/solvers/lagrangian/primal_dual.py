"""Primal-dual steps on the LP relaxation, over a list of pairs.

The LP's z[i,s] is written as y[s] x[i,s]: how open the site is (its level), times the share of the
cell that it would take if it were open. A step has two halves, with the extrapolation of Chambolle
and Pock. ``sweep`` moves each site's shares and its prices q, which concern that site alone and so
improve while it is closed. ``balance`` then moves the levels and the cells' prices u.

Nothing here has to be right for a bound to be true: it only proposes prices.
"""

from functools import partial

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix32
from sdu_opt.runtime import work
from sdu_opt.runtime.compiled import loop
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import Prices
from sdu_opt.solvers.lagrangian.coupling_step import balance
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import Market, Openings, Scratch, scratch_for
from sdu_opt.solvers.lagrangian.site_step import sweep

_BATCH = 20_000  # pairs that stay in the cache while their sites take all their steps


def iterate(
    market: Market, pairs: Pairs, prices: Prices, openings: Openings, steps: int, pool: ThreadPool
) -> tuple[Prices, float]:
    """Take steps in place. Returns the mean of the prices visited, and the work done."""
    scratch = scratch_for(len(pairs.cell), prices)
    take = partial(_take_steps, market, pairs, prices, scratch, openings)
    sites = np.flatnonzero(openings.high)
    nowhere = sites[:0]
    listed, periods = len(pairs.cell), market.workload.shape[1]
    sweeping = work.sweep(listed, periods)
    parts = work.parts(sweeping, pool.size)
    shares = np.split(
        sites, np.searchsorted(pairs.start[sites], np.arange(1, parts) * listed // parts)
    )

    def take_shared_step(step: int) -> tuple[int, int]:
        pool.check()
        swept = pool.map(lambda share: take(share, nowhere, step, step + 1), shares)
        _, visits = take(nowhere, sites, step, step + 1)
        return sum(passes for passes, _ in swept), visits

    if sweeping > work.WORTH_SHARING:
        passes, visits = np.sum([take_shared_step(step) for step in range(steps)], axis=0)
    else:
        passes, visits = take(sites, sites, 0, steps)
    effort = work.steps(steps, listed, len(prices.cell), len(sites))
    effort += work.pairs(visits) + work.scenario_loops(passes, periods) + work.calls(20)
    return Prices(scratch.mean_load, scratch.mean_cell), effort


def reprice(
    market: Market, pairs: Pairs, prices: Prices, sites: Mask, steps: int, pool: ThreadPool
) -> tuple[Matrix32, float]:
    """Move only these sites' shares and prices, in place. Returns the mean q, and the work done."""
    scratch = scratch_for(len(pairs.cell), prices)
    unused = Openings(np.empty(0), np.empty(0), np.empty(0), 0)

    def take(batch: Indices) -> int:
        pool.check()
        return _take_steps(market, pairs, prices, scratch, unused, batch, batch[:0], 0, steps)[0]

    passes = sum(
        pool.map(take, np.array_split(np.flatnonzero(sites), 1 + len(pairs.cell) // _BATCH))
    )
    effort = work.pairs(steps * len(pairs.cell)) + work.scenario_loops(passes, prices.load.shape[1])
    return scratch.mean_load, effort + work.calls(20)


@loop
def _take_steps(
    market: Market,
    pairs: Pairs,
    prices: Prices,
    scratch: Scratch,
    openings: Openings,
    swept: Indices,
    balanced: Indices,
    first: int,
    last: int,
) -> tuple[int, int]:
    """Take the steps with these numbers. To share a step among threads, let each sweep some sites
    and balance none, and then balance all. Returns the passes and the visits of the two halves."""
    passes = visits = 0
    for step in range(first, last):
        passes += sweep(market, pairs, prices, scratch, swept, step)
        if len(balanced):
            visits += balance(market, pairs, prices, scratch, openings, balanced, step)
    return passes, visits
