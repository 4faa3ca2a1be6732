"""Where the relaxation starts: prices from a deployment, and from capacity against demand."""

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix, Matrix32, Vector
from sdu_opt.solvers.lagrangian.bound import Prices
from sdu_opt.solvers.lagrangian.scaling import Tables

_ABSORBED = 0.2  # a swing in a site's capacity of this share is absorbed by the choice of cells
_NOISE = 0.6  # the range of spare capacity over which overflow goes from certain to impossible
_LEVELLING = 5  # passes that even out the sites' mean prices, each clipped again
_ACROSS = 0.1  # the response across the profile, as a share of that along it, until it is measured


def fair_prices(tables: Tables, level: Vector, price: float) -> Matrix32:
    """Price each site and scenario by about the chance that a fair share of the load overflows."""
    capacity, demand = tables.capacity, tables.demand
    if not tables.periods:
        return np.zeros(capacity.shape, np.float32)
    size = capacity.sum(axis=1) + 1e-30
    common = level @ capacity / demand - 1
    own = capacity / np.outer(size / (level @ size), demand) - 1 - common
    own -= np.clip(own, -_ABSORBED, _ABSORBED)
    chance = np.clip(0.5 - (common + own) / _NOISE, 0, 1)
    for _ in range(_LEVELLING):  # or every heavy cell would go to the same few sites
        mean = chance @ demand / demand.sum()
        chance = np.clip(chance + (level @ mean / level.sum() - mean)[:, None], 0, 1)
    return (price * chance).astype(np.float32)


def first_prices(tables: Tables, load: Matrix32, sites: Indices, typical: Vector) -> Prices:
    """Price each cell a little above its best offer from these sites."""
    best = [offers.min(axis=1) for _, _, offers in tables.offers(None, sites, load[sites])]
    return Prices(load, np.concatenate(best) + typical / 2)


def first_response(tables: Tables, stiffness: Vector) -> Matrix:
    """``Market.response``, as if every cell of an average site were contested."""
    along = (tables.along**2 / stiffness).sum() / tables.problem.k + 1e-12
    return np.tile([along, _ACROSS * along], (len(tables.opening), 1))
