"""Seeded synthetic cities, and the paper's model of capacity."""

from typing import Any, NamedTuple

import numpy as np
import scipy  # whose parts load on first use

from sdu_opt.model import checks
from sdu_opt.model.arrays import Matrix, Vector
from sdu_opt.model.counts import checked_k
from sdu_opt.model.errors import InputError, check_count, check_number, located
from sdu_opt.model.geography import distances, grid_sites, normalised, unwrapped
from sdu_opt.model.instance import Instance
from sdu_opt.model.spelling import option
from sdu_opt.model.terms import switch

MAX_VALUES = 500_000_000  # in an instance's three arrays together: 4 GB
_WIDTH = 50  # of a drawn town, in km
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


class _Map(NamedTuple):
    """Where the cells are. ``ground`` has them in km on a plane, in a town 50 km wide."""

    positions: Matrix
    ground: Matrix
    ids: list[str] | None = None
    geographic: bool = False
    unit: str = "km"


def generate(
    cells: int | None = None,
    sites: int | None = None,
    k: int | str | None = 3,
    scenarios: int = 24,
    *,
    positions: Any = None,
    concentration: float = 0.0,
    grid: int | None = None,
    square_grid: bool = False,
    kappa: float = 1.3,
    gamma: float = 0.1,
    lambda_: float = 0.5,
    seed: int = 0,
    name: str | None = None,
) -> Instance:
    """A synthetic city: clustered cells, heavy-tailed means, a daily cycle, and hourly noise.

    For one seed and size, ``k``, ``kappa``, ``gamma`` and ``lambda_`` leave the map and the
    workload unchanged.

    Args:
        cells: How many cells to draw; 30 by default.
        sites: How many candidate sites; 8 by default. They are drawn like the cells, or are a
            sample of the given ``positions``.
        k: How many sites to open. None or ``"any"`` gives the city of k = 3, with its capacities
            and its scale, and any number of sites.
        scenarios: How many hours of workload.
        positions: Your own cells, in place of drawn ones: a table or a map as for ``build``, or
            rows of (x, y). Their workload is still synthetic.
        concentration: From 0, where a cell's mean ignores its position, to 1, where the nearer to
            the centre is always the busier. It moves the means among the cells, and changes none.
        grid: Put the sites at the centres of the occupied regions of a grid with this side, as
            in the paper.
        square_grid: Make those regions square.
        kappa, gamma: The spread and the noise of the capacities, as in the paper.
        lambda_: The weight of computing.
        seed: The same seed gives the same city.
        name: What results call the instance.
    """
    _check_choices(cells, sites, positions, grid, switch("square_grid", square_grid))
    count = check_count("the number of sites", 8 if sites is None else sites)
    check_count("the number of scenarios", scenarios)
    concentration = check_number("concentration", concentration, 0, 1)
    rng = np.random.default_rng(check_count("the seed", seed, 0))
    if positions is None:
        cells = check_count("the number of cells", 30 if cells is None else cells)
        check_size(cells, count, scenarios)
        points = _clustered(cells + count, rng)
        town, site_positions = _Map(points[:cells], points[:cells]), points[cells:]
    else:
        town = _given_map(positions)
        cells = len(town.positions)
        site_positions = town.positions[np.sort(rng.permutation(cells)[:count])]
        check_count("the number of sites", sites or 1, 1, cells)
    if grid is not None:
        site_positions = grid_sites(town.positions, grid, town.geographic, square_grid)
    check_size(cells, len(site_positions), scenarios)
    workload = _hourly_workload(town.ground, scenarios, concentration, rng)
    cost, longest = normalised(distances(town.positions, site_positions, town.geographic))
    hours = np.datetime64("2024-01-01T00:00:00") + np.arange(scenarios) * np.timedelta64(1, "h")
    k = checked_k(k, len(site_positions))
    sized_for = k or min(3, len(site_positions))
    city = Instance(
        workload,
        random_capacity(workload, len(site_positions), sized_for, kappa, gamma, rng),
        cost,
        sized_for,
        lambda_,
        name=name or f"synthetic-{cells}x{len(site_positions)}x{scenarios}-seed{seed}",
        cells=town.ids,
        periods=hours.astype(str).tolist(),
        cell_positions=town.positions,
        site_positions=site_positions,
        geographic=town.geographic,
        cost_scale=longest,
        cost_unit=town.unit,
        notes=[] if positions is None else ["Workload and capacities are synthetic."],
    )
    return city if k else city.replace(k=None)


def _check_choices(
    cells: object, sites: object, positions: object, grid: object, square_grid: bool
) -> None:
    if sites is not None and grid is not None:
        raise InputError("give the number of sites or a grid, not both")
    if cells is not None and positions is not None:
        raise InputError("give the number of cells or their positions, not both")
    if square_grid and grid is None:
        raise InputError(f"{option('square_grid')} needs {option('grid')}")


def _given_map(source: Any) -> _Map:
    if isinstance(source, np.ndarray | list | tuple):
        points = checks.positions("positions", source, len(source), False)
        if points is None or not len(points):
            raise InputError("positions lists no cell")
        return _Map(points, _in_town(points), unit="")

    # Tables need pandas, which is slow to import.
    from sdu_opt.inputs.maps.places import read_places
    from sdu_opt.inputs.tables.options import Options
    from sdu_opt.inputs.tables.reader import name_of

    with located(name_of(source, "positions")):
        places = read_places(source, "cell", Options())
    points = places.all_positions("cell")
    if not places.geographic:
        return _Map(points, _in_town(points), places.ids, unit="")
    flat = unwrapped(points) * [np.cos(np.radians(points[:, 1].mean())), 1]
    return _Map(points, _in_town(flat), places.ids, geographic=True)


def _in_town(points: Matrix) -> Matrix:
    """The same shape at the size of a drawn town, so that the workload does not depend on units."""
    return (points - points.min(axis=0)) * _WIDTH / (np.ptp(points, axis=0).max() or 1.0)


def _clustered(count: int, rng: np.random.Generator) -> Matrix:
    """Positions in km: districts of several sizes, and one point in five scattered between."""
    districts = 2 + round(count**0.33)
    centres, radii = rng.uniform(5, 45, (districts, 2)), rng.uniform(1.5, 5, districts)
    home = rng.choice(districts, count, p=rng.dirichlet(np.full(districts, 2.0)))
    points = centres[home] + radii[home, None] * rng.standard_normal((count, 2))
    scattered = (rng.random(count) < 0.2) | (np.abs(points - 25) > 25).any(axis=1)
    points[scattered] = rng.uniform(0, _WIDTH, (scattered.sum(), 2))
    return points


def _hourly_workload(
    positions: Matrix, hours: int, concentration: float, rng: np.random.Generator
) -> Matrix:
    """Log-normal means, a daily peak that comes later towards the east, and gamma noise.

    The noise's coefficient of variation runs from 0.7 in the busiest cells to 5 in the lightest.
    """
    draws = rng.standard_normal(len(positions))
    size = np.clip(_concentrated(draws, positions, concentration), -3, 2.5)[:, None]
    variation = 0.7 * (5 / 0.7) ** (((2.5 - size) / 5.5) ** 2)
    peak = 13 + positions[:, :1] / 10
    day = 1 + 0.5 * np.cos(2 * np.pi * (np.arange(24) - peak) / 24)
    workload = rng.gamma(variation**-2, variation**2, (len(positions), hours))
    workload *= 100 * np.exp(1.5 * size)
    workload *= day[:, np.arange(hours) % 24]
    return workload.round(2, out=workload)


def _concentrated(draws: Vector, positions: Matrix, concentration: float) -> Vector:
    """The same normal draws, reordered so that ``concentration`` is about their correlation with
    nearness to the cells' median position. This is a Gaussian copula."""
    remoteness = np.linalg.norm(positions - np.median(positions, axis=0), axis=1)
    ranks = remoteness.argsort(kind="stable").argsort()
    nearness = -scipy.special.ndtri((ranks + 0.5) / len(draws))
    claim = concentration * nearness + np.sqrt(1 - concentration**2) * draws
    return np.sort(draws)[claim.argsort(kind="stable").argsort()]
