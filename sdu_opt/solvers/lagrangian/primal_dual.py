"""The primal-dual hybrid gradient method of Chambolle and Pock (2011), on the LP relaxation.

The LP's z[i,s] is written as y[s] x[i,s]: how far the site is open, times the fraction of the cell
that it would take if it were open. A step has two halves. ``site_step`` moves each site's x and its
multipliers q, which concern that site alone and so improve while it is closed. ``coupling_step``
then moves y and the cells' multipliers u.

Nothing here has to be right for a bound to be true: it only proposes multipliers.
"""

from functools import partial

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix32
from sdu_opt.runtime import work
from sdu_opt.runtime.compiled import loop
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.coupling_step import coupling_step
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import (
    PrimalDualData,
    Scratch,
    SiteVariables,
    scratch_for,
)
from sdu_opt.solvers.lagrangian.site_step import site_step

_BATCH = 20_000  # pairs that stay in the cache while their sites take all their steps


def iterate(
    data: PrimalDualData,
    pairs: Pairs,
    multipliers: Multipliers,
    site_vars: SiteVariables,
    steps: int,
    pool: ThreadPool,
) -> tuple[Multipliers, float]:
    """Take steps in place. Returns the mean of the multipliers visited, and the work done."""
    scratch = scratch_for(len(pairs.cell), multipliers)
    take = partial(_take_steps, data, pairs, multipliers, scratch, site_vars)
    sites = np.flatnonzero(site_vars.high)
    nowhere = sites[:0]
    listed, periods = len(pairs.cell), data.workload.shape[1]
    step_work = work.site_step(listed, periods)
    parts = work.parts(step_work, pool.size)
    groups = np.split(
        sites, np.searchsorted(pairs.start[sites], np.arange(1, parts) * listed // parts)
    )

    def take_shared_step(step: int) -> tuple[int, int]:
        pool.check()
        stepped = pool.map(lambda group: take(group, nowhere, step, step + 1), groups)
        _, visits = take(nowhere, sites, step, step + 1)
        return sum(passes for passes, _ in stepped), visits

    if step_work > work.WORTH_SHARING:
        passes, visits = np.sum([take_shared_step(step) for step in range(steps)], axis=0)
    else:
        passes, visits = take(sites, sites, 0, steps)
    effort = work.steps(steps, listed, len(multipliers.cell), len(sites))
    effort += work.pairs(visits) + work.scenario_loops(passes, periods) + work.calls(20)
    return Multipliers(scratch.mean_load, scratch.mean_cell), effort


def refit_q(
    data: PrimalDualData,
    pairs: Pairs,
    multipliers: Multipliers,
    sites: Mask,
    steps: int,
    pool: ThreadPool,
) -> tuple[Matrix32, float]:
    """Move only these sites' x and q, in place. Returns the mean q, and the work done."""
    scratch = scratch_for(len(pairs.cell), multipliers)
    as_if_open = SiteVariables(np.ones(len(sites)), np.empty(0), np.empty(0), 0, 0)

    def take(batch: Indices) -> int:
        pool.check()
        arrays = data, pairs, multipliers, scratch, as_if_open
        return _take_steps(*arrays, batch, batch[:0], 0, steps)[0]

    passes = sum(
        pool.map(take, np.array_split(np.flatnonzero(sites), 1 + len(pairs.cell) // _BATCH))
    )
    effort = work.pairs(steps * len(pairs.cell))
    effort += work.scenario_loops(passes, multipliers.load.shape[1])
    return scratch.mean_load, effort + work.calls(20)


@loop
def _take_steps(
    data: PrimalDualData,
    pairs: Pairs,
    multipliers: Multipliers,
    scratch: Scratch,
    site_vars: SiteVariables,
    stepped: Indices,
    coupled: Indices,
    first: int,
    last: int,
) -> tuple[int, int]:
    """Take the steps with these numbers. To share a step among threads, let each do the first half
    for some sites, and then one the second half for all. Returns the passes over the scenarios of
    the first half, and the pairs visited by the second."""
    passes = visits = 0
    for step in range(first, last):
        passes += site_step(data, pairs, multipliers, scratch, site_vars.y, stepped, step)
        if len(coupled):
            visits += coupling_step(data, pairs, multipliers, scratch, site_vars, coupled, step)
    return passes, visits
