"""An instance from a user's tables."""

from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.instance import Instance
from sdu_opt.instances.geography import distances, grid_sites, normalised
from sdu_opt.instances.overrides import overridden
from sdu_opt.instances.synthetic import random_capacity


def build(
    *,
    cells: str,
    workload: str,
    k: int,
    grid: int,
    kappa: float = 1.3,
    gamma: float = 0.1,
    seed: int = 0,
    **options: Any,
) -> Instance:
    """An instance from clean CSV: cells with lon and lat, and a column of workload for each."""
    series = pd.read_csv(workload, index_col=0).fillna(0)
    places = pd.read_csv(cells, dtype={"cell": str}).set_index("cell").loc[series.columns]
    points, load = places[["lon", "lat"]].to_numpy(), series.to_numpy().T
    sites = grid_sites(points, grid, geographic=True)
    cost, longest = normalised(distances(points, sites, geographic=True))
    capacity = random_capacity(load, len(sites), k, kappa, gamma, np.random.default_rng(seed))
    instance = Instance(
        load,
        capacity,
        cost,
        k,
        cells=series.columns,
        periods=[t.isoformat() for t in pd.to_datetime(series.index)],
        cell_positions=points,
        site_positions=sites,
        geographic=True,
        cost_scale=longest,
        cost_unit="km",
    )
    return overridden(instance, seed=seed, **options)
