"""The first multipliers: from a deployment, and from capacity against demand."""

from typing import Any

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix, Matrix32, Vector
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

_ABSORBED = 0.2  # a swing in a site's capacity of this share is absorbed by the choice of cells
_NOISE = 0.6  # the range of spare capacity over which overflow goes from certain to impossible
_LEVELLING = 5  # passes that even out the sites' mean q, each clipped again
_ACROSS = 0.1  # the response across the profile, as a share of that along it, until it is measured


def first_load_multipliers(scaled: ScaledProblem, y: Vector, price: float) -> Matrix32:
    """Set each q to ``price`` times the rough chance that the site overflows in the scenario."""
    capacity, demand = scaled.capacity, scaled.demand
    if not scaled.periods:
        return np.zeros(capacity.shape, np.float32)
    size = capacity.sum(axis=1) + 1e-30
    common = y @ capacity / demand - 1
    own = capacity / np.outer(size / (y @ size), demand) - 1 - common
    own -= np.clip(own, -_ABSORBED, _ABSORBED)
    chance = np.clip(0.5 - (common + own) / _NOISE, 0, 1)
    share = demand / demand.sum()
    return (price * levelled(chance, y @ chance @ share / y.sum(), share, 1.0)).astype(np.float32)


def levelled(load: Any, mean: Any, share: Any, top: float) -> Any:
    """Each row shifted within [0, top], until its mean under these shares is about ``mean``. Sites
    need like means, or every heavy cell would go to the same few."""
    for _ in range(_LEVELLING):
        load = np.clip(load + (mean - load @ share)[:, None], 0, top)
    return load


def with_opening_costs(scaled: ScaledProblem, load: Matrix32, sites: Indices) -> Matrix32:
    """Where k is free, a site opens only if its cells pay for that. So raise q, as far as the price
    of overflow allows, until the capacity of these sites earns their opening costs."""
    if scaled.problem.k or not scaled.periods:
        return load
    price = scaled.opening[sites].sum() / (scaled.capacity[sites].sum() + 1e-30)
    return np.maximum(load, np.float32(min(price, scaled.price)))


def first_multipliers(
    scaled: ScaledProblem, load: Matrix32, sites: Indices, typical: Vector
) -> Multipliers:
    """Set each u a little above the cell's least Lagrangian cost at these sites. An indifferent
    cell's is just below 0, where it stays, or the cell would have a pair at every site."""
    best = [costs.min(axis=1) for _, _, costs in scaled.lagrangian_costs(None, sites, load[sites])]
    return Multipliers(
        load, np.where(scaled.indifferent, -1e-30, np.concatenate(best) + typical / 2)
    )


def first_response(scaled: ScaledProblem, step_size: Vector, opened: int) -> Matrix:
    """``PrimalDualData.response``, as if every cell of an average site were fractional."""
    along = (scaled.along**2 / step_size).sum() / opened + 1e-12
    return np.tile([along, _ACROSS * along], (len(scaled.opening), 1))
