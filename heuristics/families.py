"""The instances of the benchmarks, and their published values."""

from functools import cache

import numpy as np
import pandas as pd
from common import SHARED, city
from real_cities import tables

import sdu_opt

DATA = SHARED / "data"


def equal_servers(positions, workload, sites, k, headroom, seed=0, **terms) -> sdu_opt.Instance:
    """Sites at a random sample of the cells, each with `headroom` times its share of the mean."""
    chosen = np.sort(np.random.default_rng(seed).choice(len(positions), sites, replace=False))
    cells = (
        pd.DataFrame(positions, columns=["lon", "lat"]).assign(workload=1).reset_index(names="id")
    )
    ground = sdu_opt.build(cells=cells, sites=cells.iloc[chosen, :3], k=1, capacity=1)
    capacity = np.full(sites, headroom * workload.sum(axis=0).mean() / k)
    return sdu_opt.Instance(
        workload, capacity, ground.cost, k, cost_scale=ground.cost_scale, **terms
    )


def stations(cells: int, periods: int, headroom: float, seed: int) -> sdu_opt.Instance:
    """A sample of the C2TM stations under the synthetic trace, with a site at each."""
    return sample("heavy", (cells, cells, cells // 10, periods), headroom, seed)


@cache
def _trace(name: str) -> tuple[np.ndarray, np.ndarray]:
    read = sdu_opt.build(**tables(name), grid=1, k=1, capacity=1)
    return read.cell_positions, read.workload


def real_city(name: str, sites: int | None, k: int, headroom=1.3, **terms) -> sdu_opt.Instance:
    """`helsinki` or `milan-grid`, by default with a site at every cell."""
    positions, workload = _trace(name)
    return equal_servers(positions, workload, sites or len(positions), k, headroom, **terms)


def with_sampled_sites(instance: sdu_opt.Instance) -> sdu_opt.Instance:
    """Of a site at every cell, twelve times k, drawn by workload. The objective keeps its scale."""
    load = instance.workload.sum(axis=1)
    rng = np.random.default_rng(0)
    chosen = np.sort(rng.choice(len(load), 12 * instance.k, replace=False, p=load / load.sum()))
    return instance.replace(
        sites=[instance.sites[site] for site in chosen],
        cost=instance.cost[:, chosen],
        capacity=instance.capacity[chosen],
        scale=instance.scale,
    )


def sample(trace: str, shape: tuple[int, ...], headroom: float, seed: int) -> sdu_opt.Instance:
    """Cells, sites, k and periods cut from `helsinki` or `milan-grid`, or from a synthetic trace on
    the C2TM stations: `heavy`, which is that of `generate`, or `counts`, which is mostly zeros."""
    cells, sites, k, periods = shape
    rng = np.random.default_rng(seed)
    if trace in ("heavy", "counts"):
        whole = city(1.3, 0.1, 10, 0.8)
        positions, workload = whole.cell_positions, whole.workload
    else:
        positions, workload = _trace(trace)
    chosen = rng.choice(len(positions), cells, replace=False)
    workload = workload[chosen, :periods]
    if trace == "counts":
        workload = rng.poisson(workload / workload.mean())
    return equal_servers(positions[chosen], workload, sites, k, headroom, seed, lambda_=0.8)


def tsplib(name: str, only: int | None = None):
    """Each published p of a map: the instance, and its row of `values.csv`."""
    values = pd.read_csv(DATA / "tsplib" / "values.csv").query("instance == @name")
    for published in values.itertuples():
        if only in (None, published.p):
            yield sdu_opt.read(DATA / "tsplib" / f"{name}.tsp", k=int(published.p)), published


def capacitated(name: str) -> sdu_opt.Instance:
    """A capacitated p-median problem, with a hard limit."""
    return sdu_opt.read(DATA / "cpmp" / f"{name}.txt", no_overflow=True)


def pmedcap():
    """OR-Library's 20 capacitated problems, with a hard limit."""
    for one in sdu_opt.read_orlib(DATA / "orlib" / "pmedcap1.txt"):
        arrays = one.workload, one.capacity, one.cost, one.k
        yield sdu_opt.Instance(*arrays, cost_scale=one.cost_scale, no_overflow=True, name=one.name)
