"""A deployment as CSV and GeoJSON."""

import json
import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables.spreadsheet import protect
from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.model.deployment import Deployment, checked, opening_prices
from sdu_opt.model.expense import moved_cells
from sdu_opt.model.instance import Instance, rates_of, scenarios_of
from sdu_opt.model.objective import overflow_of, site_loads
from sdu_opt.model.result import Result
from sdu_opt.runtime.atomic import PathLike, write_text


def cell_costs(instance: Instance, assignment: Indices) -> Vector:
    """Each cell's cost at its site, in the user's units."""
    costs = instance.cost[np.arange(len(assignment)), assignment]
    return np.multiply(costs, instance.cost_scale, out=costs, where=np.isfinite(costs))


def cell_frame(result: Result, instance: Instance) -> pd.DataFrame:
    """Each cell with its site, cost, mean workload and expense, and its site before a re-plan."""
    deployment = checked(instance, result)
    assignment = deployment.assignment
    columns = {
        "cell": instance.cells,
        "site": [instance.sites[s] for s in assignment],
        "cost": cell_costs(instance, assignment),
        "mean_workload": scenarios_of(instance, "mean").workload[:, 0],
    }
    columns |= _coordinates(instance, instance.cell_positions, slice(None))
    columns["expense"] = _cell_expenses(instance, deployment)
    if instance.current is not None:
        columns["previous"] = [instance.current.assignment.get(cell) for cell in instance.cells]
    return pd.DataFrame(columns)


def site_frame(result: Result, instance: Instance) -> pd.DataFrame:
    """Each open site with its expectations over the scenarios, and its part of the expense."""
    deployment = checked(instance, result)
    sites, assignment = deployment
    loads = site_loads(instance.workload, assignment, len(instance.sites))[sites]
    capacity = instance.capacity[sites]
    mean = partial(np.average, axis=1, weights=instance.probability)
    figures = {
        "cell_count": np.bincount(assignment, minlength=len(instance.sites))[sites],
        "mean_load": mean(loads),
        "mean_capacity": mean(capacity),
        "mean_served": mean(np.minimum(loads, capacity)),
        "mean_overflow": mean(overflow_of(loads, capacity)),
        "expense": _site_expenses(instance, deployment, result.model),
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
            "properties": {"kind": kind} | {name: _finite(row[name]) for name in row},
        }
        for kind, frame in (("site", sites), ("cell", cells))
        for row in frame.to_dict("records")
    ]
    write_text(path, json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def _cell_expenses(instance: Instance, deployment: Deployment) -> Vector:
    """Each cell's weighted cost, and the price of its move."""
    costs = instance.cost[np.arange(len(instance.cells)), deployment.assignment]
    factors = rates_of(instance).cost * instance.cell_weights
    np.multiply(costs, factors, out=costs, where=np.isfinite(costs))
    return costs + (instance.move_cost or 0.0) * moved_cells(instance, deployment)


def _site_expenses(instance: Instance, deployment: Deployment, model: str) -> Vector:
    """Each open site's cells, overflow and opening. Together they are the plan's expense."""
    sites, assignment = deployment
    scenarios = scenarios_of(instance, model)
    loads = site_loads(scenarios.workload, assignment, len(instance.sites))[sites]
    overflow = np.average(overflow_of(loads, scenarios.capacity[sites]), 1, scenarios.probability)
    cells = np.bincount(assignment, _cell_expenses(instance, deployment), len(instance.sites))
    return (cells + opening_prices(instance))[sites] + rates_of(instance).overflow * overflow


def _finite(value: object) -> object:
    """JSON has null, but neither infinity nor NaN."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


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
