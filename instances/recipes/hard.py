"""Five kinds of instance on which simple methods fall short. None is chosen for how a method does
on it, except that SDU must find a plan within the hard limits."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.linalg import block_diag

import sdu_opt
from sdu_opt import Instance

from recipes import Recipe, plane

# For cells, sites and k, the instances of each kind. Few cells to a site make packing hard.
SIZES = {(40, 18, 9): 5, (50, 22, 11): 5, (64, 26, 14): 4, (80, 30, 18): 3, (100, 36, 24): 3}
SCENARIOS = 8
LARGE = 80  # cells
Rng = np.random.Generator


def recipes() -> Iterator[Recipe]:
    kinds = heavy_tails, bursty, tight, districts, symmetry
    for kind, (size, count) in itertools.product(kinds, SIZES.items()):
        for number in range(1, count + 1):
            name = f"{kind.__name__.replace('_', '')}-{size[0]}-{number}"
            yield Recipe(name, partial(make, name, kind, size, number), (kind.__name__,), ("saa",))


def make(
    name: str, kind: Callable[..., Instance], size: tuple[int, ...], number: int, attempt: int
) -> Instance | None:
    instance = kind(*size, number, plane.generator(name, attempt))
    try:
        sdu_opt.solve(instance, "sdu")
    except sdu_opt.InfeasibleError:
        return None
    return instance


def on_equal_servers(
    workload: np.ndarray, cost: np.ndarray, k: int, headroom: float, lambda_: float = 0.8
) -> Instance:
    capacity = plane.equal_servers(workload, cost.shape[1], k, headroom)
    return Instance(workload, capacity, cost, k, lambda_, cost_scale=1000)


def heavy_tails(cells: int, sites: int, k: int, number: int, rng: Rng) -> Instance:
    """Pareto means, so that a few cells each fill most of a server."""
    means = 10 * np.minimum(1 + rng.pareto(1.2, cells), 25)
    workload = plane.noisy(means, SCENARIOS, 0.6, rng)
    return on_equal_servers(workload, plane.random_costs(cells, sites, rng), k, 0.9 + number / 10)


def bursty(cells: int, sites: int, k: int, number: int, rng: Rng) -> Instance:
    """Counts that are mostly zero, and then large."""
    active = rng.random((cells, SCENARIOS)) < 0.35
    workload = active * rng.poisson(rng.lognormal(2.5, 0.6, (cells, 1)), (cells, SCENARIOS))
    return on_equal_servers(workload, plane.random_costs(cells, sites, rng), k, 0.9 + number / 10)


def tight(cells: int, sites: int, k: int, number: int, rng: Rng) -> Instance:
    """Servers with little or no headroom. Every other instance has hard capacities, and so do the
    large ones, which with soft ones take too long to prove."""
    cost, means = plane.random_costs(cells, sites, rng), rng.uniform(10, 100, cells)
    if number % 2 and cells < LARGE:
        return on_equal_servers(plane.noisy(means, 4, 0.3, rng), cost, k, 1.0, 0.9)
    workload = plane.noisy(means, 2, 0.2, rng)
    capacity = np.full(sites, np.ceil(1.06 * workload.sum(axis=0).max() / k))
    return Instance(workload, capacity, cost, k, cost_scale=1000, no_overflow=True)


def districts(cells: int, sites: int, k: int, number: int, rng: Rng) -> Instance:
    """Three towns that must share out the servers. A link between towns costs the most, or in every
    other instance does not exist."""
    sizes = (map(len, np.array_split(np.arange(count), 3)) for count in (cells, sites))
    towns = [plane.random_costs(*size, rng) for size in zip(*sizes, strict=True)]
    inside = block_diag(*map(np.ones_like, towns)) > 0
    cost = np.where(inside, np.rint(700 * block_diag(*towns)) / 1000, 1 if number % 2 else np.inf)
    means = np.concatenate([rng.uniform(2.5, 3.5) + rng.normal(0, 0.7, len(t)) for t in towns])
    headroom = 1.1 if cells < LARGE else 1.4  # which shortens the proof
    return on_equal_servers(plane.noisy(np.exp(means), SCENARIOS, 0.7, rng), cost, k, headroom)


def symmetry(cells: int, sites: int, k: int, number: int, rng: Rng) -> Instance:
    """Cells of four kinds and equal servers on a ring, which looks the same after half a turn. In
    every other instance the sites also come in pairs at one place."""
    kinds = plane.noisy(np.array([15, 25, 40, 60]), SCENARIOS // 2, 0.7, rng)
    workload = np.tile(kinds[rng.integers(len(kinds), size=cells // 2)], (2, 1))
    places = 2 * (sites // (2 if number % 2 else 4))
    site_ring = np.repeat(ring(places), 1 if number % 2 else 2, axis=0)
    return on_equal_servers(workload, plane.costs(ring(cells), site_ring), k, 1.05)


def ring(count: int) -> np.ndarray:
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])
