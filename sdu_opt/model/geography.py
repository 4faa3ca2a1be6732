"""Distances between positions, and the paper's grid of candidate sites."""

import numpy as np
import scipy  # whose parts load on first use

from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import check_count

EARTH_RADIUS_KM = 6371.0088


def on_sphere(lon_lat: Matrix) -> Matrix:
    """Points on the unit sphere, where nearer in a straight line is nearer on the ground."""
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def distances(origins: Matrix, targets: Matrix, geographic: bool) -> Matrix:
    """Great-circle kilometres between (lon, lat) rows, or straight lines between (x, y) rows."""
    if geographic:
        origins, targets = on_sphere(origins), on_sphere(targets)
    return along_ground(scipy.spatial.distance.cdist(origins, targets), geographic)


def along_ground(straight: Matrix, geographic: bool) -> Matrix:
    """Turn chords of the unit sphere into kilometres, in place. Planar lines stay as they are."""
    if geographic:
        straight /= 2
        np.arcsin(np.minimum(straight, 1, out=straight), out=straight)
        straight *= 2 * EARTH_RADIUS_KM
    return straight


def normalised(costs: Matrix, limit: float | None = None) -> tuple[Matrix, float]:
    """Divide ``costs`` in place by the largest that may be used, and return them with what 1 now
    stands for. Those that are infinite or above ``limit`` stay above 1."""
    largest = float(costs.max())
    highest = np.finfo(float).max if limit is None else limit
    if largest > highest:
        largest = float(costs.max(where=costs <= highest, initial=0))
    largest = largest or 1.0
    costs /= largest
    return costs, largest


def unwrapped(lon_lat: Matrix) -> Matrix:
    """The same positions with longitudes in one unbroken span, even across the date line."""
    ordered = np.sort(lon_lat[:, 0] % 360)
    widest = np.diff(ordered, append=ordered[0] + 360).argmax()
    west = (ordered[(widest + 1) % len(ordered)] + 180) % 360 - 180
    turns = np.floor((lon_lat[:, 0] - west + 1e-9) / 360)
    return np.column_stack([lon_lat[:, 0] - 360 * turns, lon_lat[:, 1]])


def grid_sites(positions: Matrix, side: int, geographic: bool, square: bool = False) -> Matrix:
    """The centres of the occupied regions of a side x side grid over the positions.

    The grid covers their bounding box, or with ``square``, the square on that box's longer side.
    """
    check_count("the grid's side", side, 1, 10_000)
    points = unwrapped(positions) if geographic else positions
    corner = points.min(axis=0)
    size = np.ptp(points, axis=0) / side
    if square:
        middle = corner[1] + size[1] * side / 2
        on_ground = np.array([np.cos(np.radians(middle)) if geographic else 1, 1])
        size = (size * on_ground).max() / on_ground
    regions = np.minimum((points - corner) / np.where(size > 0, size, 1), side - 1).astype(int)
    centres = corner + (np.unique(regions, axis=0) + 0.5) * size
    if geographic:
        centres[centres[:, 0] > 180, 0] -= 360
    return centres
