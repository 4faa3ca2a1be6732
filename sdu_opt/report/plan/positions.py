"""Where a plan's cells and sites lie on a flat map."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sdu_opt.model.arrays import Matrix
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.geography import EARTH_RADIUS_KM, unwrapped
from sdu_opt.model.instance import Instance
from sdu_opt.model.objective import site_loads

_LAST_LATITUDE = 89.9  # Mercator's projection has no place for the poles


class FlatMap(NamedTuple):
    """Rows of (x, y) in ``unit``. ``sites`` has every candidate; ``spacing`` is the usual distance
    from a point to the next, and ``note`` says what had to be assumed."""

    cells: Matrix | None
    sites: Matrix
    unit: str
    spacing: float
    note: str


def flat_map(instance: Instance, deployment: Deployment) -> FlatMap | None:
    """Longitude and latitude are projected as street maps are. None if there are no positions."""
    given = [p for p in (instance.cell_positions, instance.site_positions) if p is not None]
    if not given:
        return None
    points = _mercator(np.vstack(given)) if instance.geographic else np.vstack(given)
    cells, sites = points[: len(instance.cells)], points[-len(instance.sites) :]
    unit = "km" if instance.geographic else _planar_unit(instance, deployment)
    if instance.cell_positions is None:
        return FlatMap(None, sites, unit, _spacing(sites), "The cells have no positions.")
    if instance.site_positions is None:
        note = "The sites have no positions: each is drawn at the centre of its cells."
        sites = _centres(cells, deployment, len(instance.sites))
        return FlatMap(cells, sites, unit, _spacing(cells), note)
    return FlatMap(cells, sites, unit, _spacing(cells), "")


def _mercator(lon_lat: Matrix) -> Matrix:
    lon, lat = unwrapped(lon_lat).T
    lat = np.radians(np.clip(lat, -_LAST_LATITUDE, _LAST_LATITUDE))
    return EARTH_RADIUS_KM * np.column_stack([np.radians(lon), np.arcsinh(np.tan(lat))])


def _planar_unit(instance: Instance, deployment: Deployment) -> str:
    """x and y have no stated unit, but share that of the costs where those are their distances."""
    if instance.cell_positions is not None and instance.site_positions is not None:
        homes = deployment.assignment
        lengths = np.hypot(*(instance.cell_positions - instance.site_positions[homes]).T)
        costs = instance.cost[np.arange(len(homes)), homes] * instance.cost_scale
        if instance.cost_unit and np.allclose(lengths, costs, rtol=0.01, atol=0):
            return instance.cost_unit
    return "(x, y units)"


def _centres(cells: Matrix, deployment: Deployment, num_sites: int) -> Matrix:
    counts = np.bincount(deployment.assignment, minlength=num_sites)[:, None]
    sums = site_loads(cells, deployment.assignment, num_sites)
    return np.where(counts > 0, sums / np.maximum(counts, 1), cells.mean(axis=0))


def _spacing(points: Matrix) -> float:
    distinct = np.unique(points, axis=0)
    if len(distinct) < 2:
        return 1.0
    return float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])) or 1.0
