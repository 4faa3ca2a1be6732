"""Coordinate systems, by pyproj, which is imported only if an input states one."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

_TRUE_TO_SCALE = 0.01  # national grids and UTM zones stay within this; Web Mercator does not
_PROBE = 100.0  # units of the plane, over which its scale is measured
_POINTS_PROBED = 200
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "ft"}


def system(stated: Any) -> "CRS | None":
    """The system that a name, a WKT text or a CRS states. None if it is not one of the Earth."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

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


def is_true_to_scale(positions: Matrix, crs: "CRS") -> bool:
    """Whether, at these positions, lengths in the plane are those on the ground."""
    from pyproj import Geod

    points = positions[~np.isnan(positions).any(axis=1)]
    points = points[:: len(points) // _POINTS_PROBED + 1]
    here = to_degrees(points, crs)
    metres = _PROBE * crs.axis_info[0].unit_conversion_factor
    for step in ((_PROBE, 0), (0, _PROBE)):
        there = to_degrees(points + step, crs)
        on_ground = Geod(ellps="WGS84").inv(*here.T, *there.T)[2]
        if not np.allclose(on_ground, metres, rtol=_TRUE_TO_SCALE, atol=0):
            return False
    return True


def unit_of(crs: "CRS") -> str:
    name = crs.axis_info[0].unit_name
    return _UNITS.get(name, name)
