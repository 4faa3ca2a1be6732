"""GeoJSON features as a table of their properties, with a position for each."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables import decoding, names
from sdu_opt.inputs.tables import options as limits
from sdu_opt.inputs.tables.options import Options, check_shape, log
from sdu_opt.inputs.tables.reader import is_path
from sdu_opt.inputs.tables.table import Table, as_text
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError

_DEGREES = re.compile(r"CRS84|\b4\d{3}\b|\b7844\b")  # EPSG's geographic systems


def read_geojson(source: Any, name: str, role: str, options: Options) -> tuple[Table, Matrix, bool]:
    """The properties, the positions (NaN without a geometry), and whether they are lon/lat."""
    content, doubt = _content(source, name, options)
    features = [content] if content.get("type") == "Feature" else content.get("features")
    if not isinstance(features, list) or not features:
        raise InputError("is not GeoJSON with features")
    crs = getattr(source, "crs", None) or content.get("crs")
    geographic = getattr(crs, "is_geographic", not crs or bool(_DEGREES.search(str(crs))))
    if not geographic:
        log.warning(f"{name}: its crs is a projection, so positions are read as planar x/y")
    rows, positions = [], []
    for number, feature in enumerate(features, 1):
        try:
            rows.append({as_text(k): v for k, v in (feature.get("properties") or {}).items()})
            positions.append(_centre(feature.get("geometry"), geographic))
        except InputError as error:
            raise InputError(f"feature {number}: {error}") from None
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
            raise InputError(f"feature {number} is not a valid point or polygon") from None
    if {str(row.get("kind")) for row in rows} == {"cell", "site"}:  # a deployment.geojson of ours
        wanted = [at for at, row in enumerate(rows) if row["kind"] == role]
        rows, positions = [rows[at] for at in wanted], [positions[at] for at in wanted]
        features = [features[at] for at in wanted]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_shape(len(rows), len(keys))
    columns = {key: [row.get(key) for row in rows] for key in keys}
    # A feature's own id is often just a counter, so an id among the properties comes first.
    id_names = set().union(*names.TIERS["cell"][:-1])
    if not any(names.plain(key) in id_names for key in keys) and all("id" in f for f in features):
        columns["" if hasattr(source, "crs") and keys else "id"] = [f["id"] for f in features]
    body = pd.DataFrame(dict(enumerate(columns.values())), range(1, len(rows) + 1), dtype=object)
    table = Table(name, dict(enumerate(columns)), body, options, doubt=doubt)
    return table, np.array(positions), geographic


def _content(source: Any, name: str, options: Options) -> tuple[dict[str, Any], str]:
    if not is_path(source):
        if getattr(getattr(source, "index", None), "name", None):
            source = source.reset_index()
        return getattr(source, "__geo_interface__", source), ""
    data = decoding.unpacked(Path(source).expanduser(), limits.MAX_MARKUP_BYTES)
    data, doubt = decoding.as_utf8(data, name, options.encoding)
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON, or is truncated: {error}") from None
    return content if isinstance(content, dict) else {}, doubt


def _centre(geometry: Any, geographic: bool) -> tuple[float, float]:
    """A point, the mean of several, or the centre of area of polygons less their holes."""
    if geometry is None:
        return np.nan, np.nan
    kind, coordinates = geometry["type"], geometry.get("coordinates")
    polygons = {
        "Point": [[[coordinates]]],
        "MultiPoint": [[coordinates]],
        "Polygon": [coordinates],
        "MultiPolygon": coordinates,
    }.get(kind)
    if polygons is None:
        raise InputError(f"a {kind} has no single position; use points or polygons")
    x0, y0 = map(float, polygons[0][0][0][:2])
    area = moment_x = moment_y = 0.0
    corners: dict[tuple[float, float], None] = {}
    for polygon in polygons:
        for depth, ring in enumerate(polygon):
            # Measured from the first corner: exact for small squares, and whole at the date line.
            points = [(float(point[0]) - x0, float(point[1]) - y0) for point in ring]
            if geographic:
                points = [(x - 360 * round(x / 360), y) for x, y in points]
            corners |= dict.fromkeys(points)
            sides = list(zip(points, points[1:] + points[:1], strict=True))
            crosses = [a[0] * b[1] - b[0] * a[1] for a, b in sides]
            sign = (1 if sum(crosses) > 0 else -1) * (-1 if depth else 1)
            for (a, b), cross in zip(sides, crosses, strict=True):
                area += sign * cross
                moment_x += sign * cross * (a[0] + b[0])
                moment_y += sign * cross * (a[1] + b[1])
    if "Polygon" in kind and area > 0:
        x, y = x0 + moment_x / (3 * area), y0 + moment_y / (3 * area)
    else:
        x = x0 + sum(corner[0] for corner in corners) / len(corners)
        y = y0 + sum(corner[1] for corner in corners) / len(corners)
    crossed = geographic and abs(x0) <= 180 < abs(x)
    return x - 360 * round(x / 360) if crossed else x, y
