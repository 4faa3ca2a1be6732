"""Where the relaxation starts: prices from a deployment, and from capacity against demand."""

import numpy as np

from sdu_opt.dual.bound import Prices
from sdu_opt.dual.tables import Tables
from sdu_opt.model.arrays import Indices, Matrix32, Vector


def fair_prices(tables: Tables, level: Vector, price: float) -> Matrix32:
    """Price each site and scenario by about the chance that its fair share of the load overflows."""
    capacity, demand = tables.capacity, tables.workload.sum(axis=0) + 1e-30
    if not tables.periods:
        return np.zeros(capacity.shape, np.float32)
    share = (capacity.sum(axis=1) + 1e-30) / (level @ capacity.sum(axis=1) + 1e-30)
    common = level @ capacity / demand - 1
    own = capacity / np.outer(share, demand) - 1 - common
    own -= np.clip(own, -0.2, 0.2)  # a small swing is absorbed by the choice of cells
    chance = np.clip(0.5 - (common + own) / 0.6, 0, 1)
    for _ in range(5):  # unequal average prices would send every heavy cell to the same few sites
        mean = chance @ demand / demand.sum()
        chance = np.clip(chance + (level @ mean / level.sum() - mean)[:, None], 0, 1)
    return (price * chance).astype(np.float32)


def first_prices(tables: Tables, load: Matrix32, sites: Indices, spacing: Vector) -> Prices:
    """Price each cell a little above its best offer from these sites."""
    cells = np.arange(len(spacing))
    prices = np.empty(len(cells))
    for block in np.array_split(cells, 1 + len(cells) * len(sites) // 200_000):
        offers = tables.pair_cost(block[:, None], sites) + tables.workload32[block] @ load[sites].T
        prices[block] = offers.min(axis=1)
    return Prices(load, prices + spacing / 2)
