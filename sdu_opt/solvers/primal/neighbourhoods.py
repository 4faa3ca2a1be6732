"""Large neighbourhoods: some sites of a deployment with their cells, which can be improved apart
from the rest, as in POPMUSIC (Taillard and Voss, 2002)."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import loads_in_use
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

_SAMPLE = 20  # cells of a site that stand for where it is

# An annealing may open this many closed sites for each open one, plus a few.
_CLOSED_PER_OPEN = 3.0
_LEAST_CLOSED = 30


class Neighbourhood(NamedTuple):
    """Some open ``sites`` of a plan, all their ``cells`` from the heaviest down, and the ``closed``
    sites that may take their place."""

    sites: Indices
    cells: Indices
    closed: Indices

    @property
    def every_site(self) -> Indices:
        return np.append(self.sites, self.closed)


def site_expenses(scaled: ScaledProblem, sites: Indices, cells: Indices, at: Indices) -> Vector:
    """The expense of each site, when ``sites`` are open and ``cells`` are served ``at`` those."""
    expense = np.bincount(at, scaled.pair_cost(cells, at), len(scaled.opening)).astype(float)
    expense[sites] += scaled.opening[sites]
    if scaled.periods and len(cells):
        used, loads = loads_in_use(scaled.workload[cells], at)
        expense[used] += scaled.price * np.maximum(loads - scaled.capacity[used], 0).sum(axis=1)
    return expense


def site_losses(relaxation: Relaxation, plan: Deployment) -> Vector:
    """Each open site's part of the gap between the plan and the bound."""
    sites, at = plan
    expense = site_expenses(relaxation.scaled, sites, np.arange(len(at)), at)
    earned = (np.bincount(at, relaxation.average.cell, len(expense)) - expense)[sites]
    return np.maximum(np.maximum(relaxation.value[sites], relaxation.marginal_value) - earned, 0)


def whole_plan(relaxation: Relaxation, plan: Deployment, rng: np.random.Generator) -> Neighbourhood:
    closed = np.setdiff1d(np.flatnonzero(relaxation.allowed), plan.sites)
    return Neighbourhood(
        plan.sites,
        relaxation.scaled.by_size,
        _most_promising(relaxation, closed, len(plan.sites), rng),
    )


def neighbourhood_around(
    relaxation: Relaxation,
    plan: Deployment,
    centre: int,
    size: int,
    rng: np.random.Generator,
) -> Neighbourhood:
    """The ``size`` open sites that are nearest to the cells of the open site ``centre``."""
    scaled = relaxation.scaled
    own = np.flatnonzero(plan.assignment == centre)
    own = rng.choice(own if len(own) else len(plan.assignment), min(len(own) + 1, _SAMPLE))
    distance = np.minimum(scaled.problem.distance[own[:, None], plan.sites], 2).mean(axis=0)
    distance[plan.sites == centre] = -1
    sites = plan.sites[np.argsort(distance, kind="stable")[:size]]
    inside = np.zeros(len(relaxation.y), bool)
    inside[sites] = True
    served = inside[plan.assignment]
    near = relaxation.allowed & served[scaled.blocks.anchor]
    near[plan.sites] = False
    closed = _most_promising(relaxation, np.flatnonzero(near), size, rng)
    return Neighbourhood(sites, scaled.by_size[served[scaled.by_size]], closed)


def _most_promising(
    relaxation: Relaxation, closed: Indices, size: int, rng: np.random.Generator
) -> Indices:
    """The closed sites of largest y and value. Before the relaxation's first steps, any at all."""
    if relaxation.rounds:
        order = np.lexsort((-relaxation.value[closed], -relaxation.y[closed]))
    else:
        order = rng.permutation(len(closed))
    return closed[order[: int(_CLOSED_PER_OPEN * size) + _LEAST_CLOSED]]
