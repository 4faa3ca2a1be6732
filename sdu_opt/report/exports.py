"""A deployment as CSV and GeoJSON."""

import json
from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.inputs.spreadsheet import protect
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.atomic import PathLike, write_text
from sdu_opt.model.deployment import checked
from sdu_opt.model.instance import Instance
from sdu_opt.model.objective import served_workload, site_loads
from sdu_opt.model.result import Result


def cell_frame(result: Result, instance: Instance) -> pd.DataFrame:
    """Each cell with its site, its cost in the user's units, and its mean workload."""
    assignment = checked(instance, result).assignment
    columns = {
        "cell": instance.cells,
        "site": [instance.sites[s] for s in assignment],
        "cost": instance.cost[np.arange(len(assignment)), assignment] * instance.cost_scale,
        "mean_workload": instance.workload.mean(axis=1),
    }
    return pd.DataFrame(columns | _coordinates(instance, instance.cell_positions, slice(None)))


def site_frame(result: Result, instance: Instance) -> pd.DataFrame:
    """Each open site with its means over the scenarios."""
    sites, assignment = checked(instance, result)
    loads = site_loads(instance.workload, assignment, len(instance.sites))[sites]
    served = served_workload(instance.workload, instance.capacity, assignment)[sites]
    figures = {
        "cell_count": np.bincount(assignment, minlength=len(instance.sites))[sites],
        "mean_load": loads.mean(axis=1),
        "mean_capacity": instance.capacity[sites].mean(axis=1),
        "mean_served": served.mean(axis=1),
        "mean_overflow": (loads - served).mean(axis=1),
    }
    where = _coordinates(instance, instance.site_positions, sites)
    return pd.DataFrame({"site": result.sites} | where | figures)


def write_csv(path: PathLike, frame: pd.DataFrame) -> None:
    """UTF-8 CSV in which no text can run as a formula. The table reader undoes the guard."""
    texts = frame.select_dtypes(exclude=["number", "bool"])
    safe = frame.assign(**texts.map(lambda text: protect(text) if isinstance(text, str) else text))
    write_text(path, safe.to_csv(index=False, lineterminator="\r\n", float_format="%.12g"))


def write_geojson(path: PathLike, cells: pd.DataFrame, sites: pd.DataFrame) -> None:
    """Points as RFC 7946 has them: longitude first, within 180 degrees, and no ``crs`` member."""
    features = [
        {
            "type": "Feature",
            "geometry": _point(row.pop("lon", None), row.pop("lat", None)),
            "properties": {"kind": kind} | row,
        }
        for kind, frame in (("site", sites), ("cell", cells))
        for row in frame.to_dict("records")
    ]
    write_text(path, json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def _point(lon: float | None, lat: float | None) -> dict[str, Any] | None:
    if lon is None or lat is None:
        return None
    lon = lon if abs(lon) <= 180 else (lon + 180) % 360 - 180
    return {"type": "Point", "coordinates": [round(lon, 7), round(lat, 7)]}


def _coordinates(instance: Instance, positions: Matrix | None, rows: Any) -> dict[str, Any]:
    if positions is None:
        return {}
    return dict(
        zip(("lon", "lat") if instance.geographic else "xy", positions[rows].T, strict=True)
    )
