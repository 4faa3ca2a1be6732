"""Seeded synthetic cities, and the paper's model of capacity."""

import numpy as np

from sdu_opt.inputs.geography import distances, grid_sites, normalised
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError, check_count, check_number
from sdu_opt.model.instance import Instance

MAX_VALUES = 500_000_000  # in an instance's three arrays together: 4 GB
GENERATED = "Capacities are generated"  # how the note starts that stands in for missing ones


def has_generated_capacity(instance: Instance) -> bool:
    """Whether capacities were made up to suit one k, because the tables had none."""
    return any(note.startswith(GENERATED) for note in instance.notes)


def check_size(cells: int, sites: int, scenarios: int) -> None:
    """Refuse an instance that would not fit in memory, before its arrays are made."""
    values = (cells + sites) * scenarios + cells * sites
    if values > MAX_VALUES:
        raise InputError(
            f"{cells:,} cells, {sites:,} sites and {scenarios:,} scenarios make {values:,} "
            f"values, above the limit of {MAX_VALUES:,}"
        )


def random_capacity(
    workload: Matrix, sites: int, k: int, kappa: float, gamma: float, rng: np.random.Generator
) -> Matrix:
    """The paper's capacities, for each site and scenario.

    A site's mean is uniform between 1 and ``kappa``, times the total mean workload over k. In each
    period it is normal with standard deviation ``gamma`` times that mean, and clipped at zero.
    """
    check_count("k (the number of sites to open)", k, 1, sites)
    low, high = sorted((1.0, check_number("kappa", kappa)))
    mean = rng.uniform(low, high, (sites, 1)) * workload.sum(axis=0).mean() / k
    noise = check_number("gamma", gamma) * rng.standard_normal((sites, workload.shape[1]))
    return np.maximum(mean * (1 + noise), 0)


def generate(
    cells: int = 30,
    sites: int | None = None,
    k: int = 3,
    scenarios: int = 24,
    *,
    grid: int | None = None,
    kappa: float = 1.3,
    gamma: float = 0.1,
    lambda_: float = 0.5,
    seed: int = 0,
    name: str | None = None,
) -> Instance:
    """A synthetic city: clustered cells, heavy-tailed means, a daily cycle, and hourly noise.

    Candidate sites are either ``sites`` points drawn like the cells (8 by default), or the centres
    of the occupied regions of a ``grid`` x ``grid`` partition, as in the paper. For one seed and
    size, ``k``, ``kappa``, ``gamma`` and ``lambda_`` leave the map and the workload unchanged.
    """
    if sites is not None and grid is not None:
        raise InputError("give the number of sites or a grid, not both")
    count = check_count("the number of sites", 8 if sites is None else sites)
    check_count("the number of cells", cells)
    check_size(cells, count, check_count("the number of scenarios", scenarios))
    rng = np.random.default_rng(check_count("the seed", seed, 0))
    points = _clustered(cells + count, rng)
    cell_positions, site_positions = points[:cells], points[cells:]
    if grid is not None:
        site_positions = grid_sites(cell_positions, grid, geographic=False)
        check_size(cells, len(site_positions), scenarios)
    workload = _hourly_workload(cell_positions, scenarios, rng)
    cost, longest = normalised(distances(cell_positions, site_positions, geographic=False))
    hours = np.datetime64("2024-01-01T00:00:00") + np.arange(scenarios) * np.timedelta64(1, "h")
    return Instance(
        workload,
        random_capacity(workload, len(site_positions), k, kappa, gamma, rng),
        cost,
        k,
        lambda_,
        name=name or f"synthetic-{cells}x{len(site_positions)}x{scenarios}-seed{seed}",
        periods=hours.astype(str).tolist(),
        cell_positions=cell_positions,
        site_positions=site_positions,
        cost_scale=longest,
        cost_unit="km",
    )


def _clustered(count: int, rng: np.random.Generator) -> Matrix:
    """Positions in km: districts of several sizes, and one point in five scattered between."""
    districts = 2 + round(count**0.33)
    centres, radii = rng.uniform(5, 45, (districts, 2)), rng.uniform(1.5, 5, districts)
    home = rng.choice(districts, count, p=rng.dirichlet(np.full(districts, 2.0)))
    points = centres[home] + radii[home, None] * rng.standard_normal((count, 2))
    scattered = (rng.random(count) < 0.2) | (np.abs(points - 25) > 25).any(axis=1)
    points[scattered] = rng.uniform(0, 50, (scattered.sum(), 2))
    return points


def _hourly_workload(positions: Matrix, hours: int, rng: np.random.Generator) -> Matrix:
    """Log-normal means, a daily peak that comes later towards the east, and gamma noise.

    The noise's coefficient of variation runs from 0.7 in the busiest cells to 5 in the lightest.
    """
    size = np.clip(rng.standard_normal((len(positions), 1)), -3, 2.5)
    variation = 0.7 * (5 / 0.7) ** (((2.5 - size) / 5.5) ** 2)
    peak = 13 + positions[:, :1] / 10
    day = 1 + 0.5 * np.cos(2 * np.pi * (np.arange(24) - peak) / 24)
    workload = rng.gamma(variation**-2, variation**2, (len(positions), hours))
    workload *= 100 * np.exp(1.5 * size)
    workload *= day[:, np.arange(hours) % 24]
    return workload.round(2, out=workload)
