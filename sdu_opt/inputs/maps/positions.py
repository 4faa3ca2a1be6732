"""Positions in a table's columns, or in a map's shapes, and the system that they are in."""

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdu_opt.inputs.maps import projections
from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.options import Options
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

if TYPE_CHECKING:
    from sdu_opt.inputs.maps.layer import Layer

_NUMBER = r"([-+]?\d+(?:\.\d*)?)"
_PAIR = re.compile(rf"[(\[]?\s*{_NUMBER}\s*[/,; ]\s*{_NUMBER}\s*[)\]]?")


class Positions(NamedTuple):
    """Rows of (lon, lat) if ``geographic``, or else of (x, y) in the projection ``crs``, if one is
    stated. NaN where unknown."""

    points: Matrix
    geographic: bool = False
    crs: Any = None


def position_columns(table: Table) -> dict[str, int]:
    """The columns by role: lon and lat, x and y, one of latlon and lonlat, or none."""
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
    return next(({order: column} for order, column in orders if order), {})


def read_positions(table: Table) -> Positions:
    columns = position_columns(table)
    if not columns:
        return Positions(np.full((len(table.body), 2), np.nan))
    if len(columns) == 1:
        ((order, column),) = columns.items()
        pairs = _pairs(table, column)
        return Positions(pairs if order == "lonlat" else pairs[:, ::-1].copy(), True)
    if len(set(columns.values())) == 1:
        first, second = columns
        raise InputError(
            f"the column {table.listing([columns[first]])} is both {first} and {second}"
        )
    points = table.numbers(list(columns.values()), signed=True, small="lon" in columns)
    if "lon" in columns:
        return Positions(points, True)
    return _in_system(points, _given_system(table.options))


def _pairs(table: Table, column: int) -> Matrix:
    """Two numbers in one field, as in ``31.24/121.47``."""
    found = table.texts(column)
    pairs = np.full((len(found.labels), 2), np.nan)
    for at, text in enumerate(found.labels):
        if match := _PAIR.fullmatch(text):
            pairs[at] = float(match[1]), float(match[2])
        elif re.search(r"\d", text):
            place = table.place(int(np.argmax(found.codes == at)), column)
            raise InputError(f"{place}: {text!r:.50} is not two numbers, such as 31.24/121.47")
    return pairs[found.codes]


def positions_of(layer: "Layer", degrees_by_default: bool) -> Positions:
    """The centres of a map's shapes. One that states no system is in degrees if it can be."""
    from sdu_opt.inputs.maps.layer import centres, fits_degrees

    table, shapes, stated = layer
    if stated is not None:
        if (crs := projections.system(stated)) is None:
            table.notice(f"its system, {stated!s:.60}, is unknown, so positions are planar x/y")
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
    return _in_system(centres(shapes, crs is not None and crs.is_geographic), crs)


def _given_system(options: Options) -> Any:
    if options.crs is None:
        return None
    options.used.add("crs")
    if (crs := projections.system(options.crs)) is None:
        raise InputError(f"{option('crs')} {options.crs!r} is unknown; write it like EPSG:32632")
    return crs


def _in_system(points: Matrix, crs: Any) -> Positions:
    if crs is None or crs.is_projected:
        return Positions(points, False, crs)
    return Positions(projections.to_degrees(points, crs), True)
