"""Coordinate systems, by pyproj, which is imported only if an input states one."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

_TRUE_TO_SCALE = 0.01  # national grids and UTM zones stay within this; Web Mercator does not
_PROBE = 100.0  # units of the plane, over which its scale is measured
_DIRECTIONS = np.radians(range(0, 180, 15))  # a projection may stretch along a diagonal
_POINTS_PROBED = 200
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "ft"}


def system(stated: Any) -> "CRS | None":
    """The system that a name, a WKT text or a CRS states. None if it is not one of the Earth."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if old_style := re.search(r"(?i)init\W+(epsg:\d+)", str(stated)):  # {'init': 'epsg:4326'}
        stated = old_style[1]
    try:
        crs = CRS.from_user_input(stated)
        return crs.to_2d() if crs.is_geographic or crs.is_projected else None
    except (CRSError, TypeError, ValueError):
        return None


def to_degrees(positions: Matrix, crs: "CRS") -> Matrix:
    """Rows of (lon, lat) in WGS 84. Unknown positions stay NaN."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f"positions in {crs.name!r} cannot be turned into lon/lat") from None
    known = ~np.isnan(positions).any(axis=1)
    degrees = np.full(positions.shape, np.nan)
    degrees[known] = np.column_stack(transformer.transform(*positions[known].T))
    if len(lost := np.flatnonzero(known & ~np.isfinite(degrees).all(axis=1))):
        x, y = positions[lost[0]]
        raise InputError(f"({x:.10g}, {y:.10g}) is not a position in {crs.name!r}")
    return degrees


def outside_area(positions: Matrix, crs: "CRS") -> float:
    """By how many degrees the middle of the positions lies outside the system's area of use."""
    assert crs.area_of_use is not None
    west, south, east, north = crs.area_of_use.bounds
    try:
        ((lon, lat),) = to_degrees(np.nanmedian(positions, axis=0, keepdims=True), crs)
    except InputError:
        return np.inf
    half = ((east - west) % 360 or 360) / 2
    sideways = (abs((lon - west - half + 180) % 360 - 180) - half) * np.cos(np.radians(lat))
    return float(max(sideways, south - lat, lat - north, 0))


def is_true_to_scale(positions: Matrix, crs: "CRS") -> bool:
    """Whether, at these positions, lengths in the plane are those on the ground. Web Mercator
    never counts, or the unit of cost would change near the equator."""
    from pyproj import Geod

    if re.search(r"Pseudo.Mercator|Mercator.*Spher|6378137,0,.*Mercator", crs.to_wkt()):
        return False
    points = positions[~np.isnan(positions).any(axis=1)]
    points = points[:: len(points) // _POINTS_PROBED + 1]
    here = to_degrees(points, crs)
    metres = _PROBE * crs.axis_info[0].unit_conversion_factor
    for angle in _DIRECTIONS:
        there = to_degrees(points + _PROBE * np.array([np.cos(angle), np.sin(angle)]), crs)
        on_ground = Geod(ellps="WGS84").inv(*here.T, *there.T)[2]
        if not np.allclose(on_ground, metres, rtol=_TRUE_TO_SCALE, atol=0):
            return False
    return True


def unit_of(crs: "CRS") -> str:
    name = crs.axis_info[0].unit_name
    return _UNITS.get(name, name)
