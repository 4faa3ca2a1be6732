"""Patches of a deployment: some of its sites with their cells, which can be improved apart."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import loads_in_use
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.scaling import Tables
from sdu_opt.solvers.primal.parameters import TUNING

_SAMPLE = 20  # cells of a site that stand for where it is


class Patch(NamedTuple):
    """Some ``sites`` of a plan, all their ``cells`` from the heaviest down, and the closed sites
    that may take their place."""

    sites: Indices
    cells: Indices
    spares: Indices

    @property
    def every_site(self) -> Indices:
        return np.append(self.sites, self.spares)


def site_expenses(tables: Tables, sites: Indices, cells: Indices, at: Indices) -> Vector:
    """The expense of each site, when ``sites`` are open and ``cells`` are served ``at`` those."""
    expense = np.bincount(at, tables.pair_cost(cells, at), len(tables.opening)).astype(float)
    expense[sites] += tables.opening[sites]
    if tables.periods and len(cells):
        used, loads = loads_in_use(tables.workload[cells], at)
        expense[used] += tables.price * np.maximum(loads - tables.capacity[used], 0).sum(axis=1)
    return expense


def site_losses(guide: Relaxation, plan: Deployment) -> Vector:
    """Each open site's part of the gap between the plan and the bound."""
    sites, at = plan
    expense = site_expenses(guide.tables, sites, np.arange(len(at)), at)
    earned = (np.bincount(at, guide.average.cell, len(expense)) - expense)[sites]
    rival = np.sort(guide.worth)[-len(sites)]
    return np.maximum(np.maximum(guide.worth[sites], rival) - earned, 0)


def whole_plan(guide: Relaxation, plan: Deployment, rng: np.random.Generator) -> Patch:
    closed = np.setdiff1d(np.flatnonzero(guide.allowed), plan.sites)
    return Patch(plan.sites, guide.tables.by_size, _spares(guide, closed, len(plan.sites), rng))


def patch_around(
    guide: Relaxation,
    plan: Deployment,
    centre: int,
    size: int,
    rng: np.random.Generator,
) -> Patch:
    """The ``size`` open sites that are nearest to the cells of the open site ``centre``."""
    tables = guide.tables
    own = np.flatnonzero(plan.assignment == centre)
    own = rng.choice(own if len(own) else len(plan.assignment), min(len(own) + 1, _SAMPLE))
    distance = np.minimum(tables.problem.distance[own[:, None], plan.sites], 2).mean(axis=0)
    distance[plan.sites == centre] = -1
    sites = plan.sites[np.argsort(distance, kind="stable")[:size]]
    inside = np.zeros(len(guide.level), bool)
    inside[sites] = True
    served = inside[plan.assignment]
    near = guide.allowed & served[tables.anchor]
    near[plan.sites] = False
    spares = _spares(guide, np.flatnonzero(near), size, rng)
    return Patch(sites, tables.by_size[served[tables.by_size]], spares)


def _spares(guide: Relaxation, closed: Indices, size: int, rng: np.random.Generator) -> Indices:
    """The relaxation's favourites, which before its first round are any at all."""
    if guide.rounds:
        order = np.lexsort((-guide.worth[closed], -guide.level[closed]))
    else:
        order = rng.permutation(len(closed))
    return closed[order[: int(TUNING.spares * size) + TUNING.least_spares]]
