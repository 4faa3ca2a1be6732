"""Positions in a table's columns, or in a map's shapes, and the system that they are in."""

from importlib.util import find_spec
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdu_opt.inputs.maps import encoded, projections
from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.options import Options
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

if TYPE_CHECKING:
    from sdu_opt.inputs.maps.layer import Layer

_OUTSIDE = 1  # degrees beyond an area of use, which ends sooner than many towns at its edge


class Positions(NamedTuple):
    """Rows of (lon, lat) if ``geographic``, or else of (x, y) in the projection ``crs``, if one is
    stated. NaN where unknown."""

    points: Matrix
    geographic: bool = False
    crs: Any = None


def position_columns(table: Table) -> dict[str, int]:
    """The columns by role: lon and lat, x and y, one of latlon, lonlat, wkt and h3, or none."""
    for role in ("latlon", "lonlat"):
        if (column := table.chosen(role)) is not None:
            return {role: column}
    pairs = [("lon", "lat"), ("x", "y")]
    if table.chosen("x") is not None and table.chosen("lon") is None:
        pairs.reverse()
    for roles in pairs:
        tiers = [table.candidates(role) for role in roles]
        if all(tiers):
            return {
                role: table.only(role, tier[0]) for role, tier in zip(roles, tiers, strict=True)
            }
    orders = ((names.order_of_pair(text), column) for column, text in table.header.items())
    return next(({role: c} for role, c in chain(orders, encoded.columns(table)) if role), {})


def has_positions(table: Table) -> bool:
    columns = position_columns(table)
    return bool(find_spec("h3") if "h3" in columns else columns)


def swapping_hint(table: Table | None) -> str:
    columns = position_columns(table) if table else {}
    if table is None or len(columns) != 2:
        return "are the two coordinates swapped?"
    return f"if the two are swapped, give {table.joint_hint(reversed(columns), columns.values())}"


def read_positions(table: Table, stated: Any = None) -> Positions:
    """``stated`` is the system of x and y, if the file has one."""
    columns = position_columns(table)
    if not has_positions(table):
        return Positions(np.full((len(table.body), 2), np.nan))
    if columns.keys() & {"wkt", "h3"} and len(found := encoded.columns(table)) > 1:
        read, *others = (column for _, column in found)
        table.notice(
            f"positions are read from {table.listing([read])}, not {table.listing(others)}"
        )
    if "wkt" in columns:
        return positions_of(encoded.shapes(table, columns["wkt"]))
    if len(columns) == 1:
        ((order, column),) = columns.items()
        pairs = (encoded.hexagon_centres if order == "h3" else encoded.pairs)(table, column)
        return Positions(pairs if order == "lonlat" else pairs[:, ::-1].copy(), True)
    if len(set(columns.values())) == 1:
        first, second = columns
        raise InputError(
            f"the column {table.listing([columns[first]])} is both {first} and {second}"
        )
    points = table.numbers(list(columns.values()), signed=True, small="lon" in columns)
    if "lon" in columns:
        return Positions(points, True)
    return _in_system(points, _stated_system(table, stated) or _given_system(table.options), table)


def positions_of(layer: "Layer", degrees_by_default: bool = False) -> Positions:
    """The centres of a map's shapes. One that states no system is in degrees if it can be."""
    from sdu_opt.inputs.maps.layer import centres, fits_degrees

    table, shapes, stated = layer
    if stated is not None:
        crs = _stated_system(table, stated) or _given_system(table.options)
    elif fits_degrees(shapes):
        if not degrees_by_default:
            table.notice("it states no coordinate system, so positions are read as lon/lat")
        return Positions(centres(shapes, in_degrees=True), True)
    elif (crs := _given_system(table.options)) is None:
        if degrees_by_default:  # and so they are refused
            return Positions(centres(shapes, in_degrees=False), True)
        table.notice(
            f"it states no coordinate system, so positions are planar x/y (see {option('crs')})"
        )
    return _in_system(centres(shapes, crs is not None and crs.is_geographic), crs, table)


def _stated_system(table: Table, stated: Any) -> Any:
    crs, given = stated and projections.system(stated), table.options.crs
    if stated and not crs and given is None:
        table.notice(f"its system, {stated!s:.60}, is unknown, so positions are planar x/y")
    if crs and given is not None and crs.equals(projections.system(given), ignore_axis_order=True):
        table.options.used.add("crs")
    return crs


def _given_system(options: Options) -> Any:
    if options.crs is None:
        return None
    options.used.add("crs")
    if (crs := projections.system(options.crs)) is None:
        raise InputError(f"{option('crs')} {options.crs!r} is unknown; write it like EPSG:32632")
    return crs


def _in_system(points: Matrix, crs: Any, table: Table) -> Positions:
    if crs is not None and crs.area_of_use and not np.isnan(points.sum(axis=1)).all():
        _check_area(points, crs, table)
    if crs is None or crs.is_projected:
        return Positions(points, False, crs)
    return Positions(projections.to_degrees(points, crs), True)


def _check_area(points: Matrix, crs: Any, table: Table) -> None:
    outside, if_swapped = (projections.outside_area(p, crs) for p in (points, points[:, ::-1]))
    fault = f"its positions lie outside the area of use of {crs.name}"
    if crs.is_projected and not (np.abs(points) > 180).any() and (points % 1 > 0).any():
        raise InputError(f"{fault}; if they are degrees, give {option('crs', 'EPSG:4326')}")
    if outside > _OUTSIDE and not if_swapped:
        raise InputError(f"{fault}; {swapping_hint(table)}")
    if outside > _OUTSIDE:
        table.notice(f"{fault}, by {outside:.2g} degrees; is that their system?")
