"""What every format of map comes down to: features with properties and a shape."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from sdu_opt.inputs.tables.options import Options, check_shape
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


class Layer(NamedTuple):
    """``shapes`` has None for a feature without one. ``crs`` is as the file states it, or None."""

    table: Table
    shapes: Sequence[Any]
    crs: Any


def as_table(
    columns: Mapping[str, Sequence[Any]], rows: int, name: str, options: Options, doubt: str = ""
) -> Table:
    check_shape(rows, len(columns))
    body = pd.DataFrame(dict(enumerate(columns.values())), range(1, rows + 1), dtype=object)
    return Table(name, dict(enumerate(columns)), body, options, doubt=doubt)


def fits_degrees(shapes: Sequence[Any]) -> bool:
    return not (np.abs(shapely.bounds(shapes)) > (360, 90, 360, 90)).any()


def centres(given: Sequence[Any], in_degrees: bool) -> Matrix:
    """Points, and the centres of area of polygons. NaN for a feature without a shape."""
    shapes = np.array(given, dtype=object)
    if len(lines := np.flatnonzero(np.isin(shapely.get_type_id(shapes), _LINES))):
        raise InputError(
            f"feature {lines[0] + 1}: a {shapes[lines[0]].geom_type} has no single position; "
            "use points or polygons"
        )
    west, _, east, _ = shapely.bounds(shapes).T
    astride = in_degrees & (east - west > 180)  # the date line
    shapes[astride] = shapely.transform(shapes[astride], _eastward)
    positions = shapely.bounds(shapely.centroid(shapes))[:, :2]
    positions[astride & (positions[:, 0] > 180), 0] -= 360
    return positions


def _eastward(lon_lat: Matrix) -> Matrix:
    return np.column_stack([lon_lat[:, 0] % 360, lon_lat[:, 1]])
