"""GeoJSON, from a file, a dict or a GeoDataFrame."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from sdu_opt.inputs.maps.layer import Layer, as_table
from sdu_opt.inputs.tables import decoding, names
from sdu_opt.inputs.tables import options as limits
from sdu_opt.inputs.tables.options import Options, check_shape
from sdu_opt.inputs.tables.reader import is_path
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.errors import InputError

_MALFORMED = (AttributeError, LookupError, TypeError, ValueError, OverflowError, ShapelyError)


def read_geojson(source: Any, name: str, role: str, options: Options) -> Layer:
    content, doubt = _content(source, name, options)
    features = [content] if content.get("type") == "Feature" else content.get("features")
    if not isinstance(features, list) or not features:
        raise InputError("is JSON, but not GeoJSON with features; other JSON is not supported")
    rows = [_of_feature(number, _properties, f) for number, f in enumerate(features, 1)]
    shapes = _as_grid(features) or [_of_feature(n, _shape, f) for n, f in enumerate(features, 1)]
    if {str(row.get("kind")) for row in rows} == {"cell", "site"}:  # a deployment.geojson of ours
        wanted = [at for at, row in enumerate(rows) if row["kind"] == role]
        rows = [rows[at] for at in wanted]
        shapes = [shapes[at] for at in wanted]
        features = [features[at] for at in wanted]
    columns = _columns(rows, features, is_frame=hasattr(source, "crs"))
    crs = getattr(source, "crs", None) or _stated_system(content.get("crs"))
    return Layer(as_table(columns, len(rows), name, options, doubt), shapes, crs)


def _of_feature(number: int, part: Callable[[Any], Any], feature: Any) -> Any:
    try:
        return part(feature)
    except _MALFORMED:
        raise InputError(f"feature {number} is not a valid point or polygon") from None


def _properties(feature: Any) -> dict[str, Any]:
    return {as_text(key): value for key, value in (feature.get("properties") or {}).items()}


def _shape(feature: Any) -> Any:
    return None if feature.get("geometry") is None else shape(feature["geometry"])


def _as_grid(features: list[Any]) -> list[Any]:
    """Polygons that are all alike, as a grid's tiles are, are made much faster in one call."""
    with suppress(*_MALFORMED):
        if all(feature["geometry"]["type"] == "Polygon" for feature in features):
            rings = np.array([feature["geometry"]["coordinates"] for feature in features], float)
            if rings.ndim == 4 and rings.shape[1] == 1:
                return list(shapely.polygons(rings[:, 0]))
    return []


def _content(source: Any, name: str, options: Options) -> tuple[dict[str, Any], str]:
    if not is_path(source):
        if getattr(getattr(source, "index", None), "name", None):
            source = source.reset_index()
        return getattr(source, "__geo_interface__", source), ""
    data = decoding.unpacked(Path(source).expanduser(), limits.MAX_MARKUP_BYTES)
    data, doubt = decoding.as_utf8(data, name, options.encoding)
    try:
        content = _parsed(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON, or is truncated: {error}") from None
    return content if isinstance(content, dict) else {}, doubt


def _parsed(data: bytes) -> Any:
    """One document, or a feature on each line."""
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return {"features": [json.loads(line) for line in data.splitlines() if line.strip()]}


def _columns(rows: list[dict[str, Any]], features: list[Any], is_frame: bool) -> dict[str, Any]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_shape(len(rows), len(keys))
    columns = {key: [row.get(key) for row in rows] for key in keys}
    # A feature's own id is often just a counter, so an id among the properties comes first.
    id_names = set().union(*names.TIERS["cell"][:-1])
    if not any(names.plain(key) in id_names for key in keys) and all("id" in f for f in features):
        columns["" if is_frame and keys else "id"] = [feature["id"] for feature in features]
    return columns


def _stated_system(crs: Any) -> Any:
    """The member ``crs`` of GeoJSON before 2016, which GDAL still writes."""
    about = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(about, dict):
        return crs or None
    return f"EPSG:{about['code']}" if "code" in about else about.get("name", str(crs))
