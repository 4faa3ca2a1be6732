"""What the page's scripts know of a plan. Sites are counted by their place among the open ones."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.model.deployment import Deployment, current_homes
from sdu_opt.model.errors import printable
from sdu_opt.model.expense import moved_cells
from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.model.objective import overflow_of, site_loads
from sdu_opt.report.exports import cell_costs
from sdu_opt.report.plan.colouring import PALETTE, site_colours
from sdu_opt.report.plan.positions import FlatMap, flat_map
from sdu_opt.report.plan.traces import typical_day, whole_trace
from sdu_opt.report.table import amount

# It needs no key, and unlike OpenStreetMap's own tiles it serves pages opened from a file.
STREET_HOST = "https://tiles.openfreemap.org"
_NOTABLE_OVERFLOW = 0.001  # of a site's load; less than this is listed, but not in red


class Column(NamedTuple):
    """A column of the site table: the values that sort it, how one reads, and which are bad."""

    heading: str
    values: list[float]
    text: Callable[[float], str] = amount
    warns: frozenset[int] = frozenset()


class Content:
    """A deployment's figures, as the site table's ``columns()`` and the scripts' ``data()``."""

    def __init__(self, instance: Instance, deployment: Deployment) -> None:
        self.instance = instance
        self.deployment = deployment
        sites, assignment = deployment
        order = np.argsort(sites)
        self.homes: Indices = order[np.searchsorted(sites[order], assignment)]
        self.costs = cell_costs(instance, assignment)
        self.loads = site_loads(instance.workload, self.homes, len(sites))
        self.capacity = instance.capacity[sites]
        self.overflow = overflow_of(self.loads, self.capacity)

    def columns(self) -> list[Column]:
        largest = np.zeros(len(self.loads))
        np.maximum.at(largest, self.homes, self.costs)
        overflow = self._mean(self.overflow)
        notable = np.flatnonzero(overflow > _NOTABLE_OVERFLOW * self._mean(self.loads))
        columns = [
            Column("Cells", self._per_site(np.ones(len(self.homes)))),
            Column("Load", self._mean(self.loads).tolist()),
            Column("Capacity", self._mean(self.capacity).tolist()),
            Column("Overflow", overflow.tolist(), warns=frozenset(notable.tolist())),
            Column("Periods over", self._periods_over()),
            Column("Peak use", self._peak_use().tolist(), _use),
            Column("Largest cost", largest.tolist(), lambda c: amount(c, self.instance.cost_unit)),
        ]
        if self.instance.current is not None:
            moved = moved_cells(self.instance, self.deployment)
            columns += [
                Column("Change", self._opened(), lambda new: "opened" if new else "kept"),
                Column("Cells moved in", self._per_site(moved)),
            ]
        return columns

    def data(self) -> dict[str, Any]:
        instance, sites = self.instance, self.deployment.sites
        flat = flat_map(instance, self.deployment)
        overflow = self._mean(self.overflow)
        return {
            "cells": {
                "id": _texts(instance.cells),
                "site": self.homes.tolist(),
                "workload": _short(scenarios_of(instance, "mean").workload[:, 0]),
                "cost": _short(self.costs),
            },
            "sites": {
                "id": _texts(instance.sites[s] for s in sites),
                "colour": self._colours(flat).tolist(),
                "load": _short(self._mean(self.loads)),
                "capacity": _short(self._mean(self.capacity)),
                "overflow": _short(overflow),
                "periodsOver": self._periods_over(),
            },
            "worst": int((overflow if overflow.any() else self._peak_use()).argmax()),
            "worstIs": "most overloaded" if overflow.any() else "fullest",
            "map": flat and self._map(flat),
            "replan": instance.current and self._replan(),
            "trace": whole_trace(instance, self.loads, self.capacity),
            "day": typical_day(instance, self.loads, self.capacity),
            "palette": PALETTE,
            "costUnit": printable(instance.cost_unit),
            "workloadUnit": printable(instance.workload_unit),
        }

    def _map(self, flat: FlatMap) -> dict[str, Any]:
        instance, sites = self.instance, self.deployment.sites
        closed = np.empty(0, int)
        if instance.current is not None and instance.site_positions is not None:
            before = np.flatnonzero(np.isin(instance.sites, instance.current.sites))
            closed = np.setdiff1d(before, sites)
        closed_ids = _texts(instance.sites[s] for s in closed)
        decimals = 3 - math.floor(math.log10(flat.spacing))

        def places(points: Matrix) -> dict[str, Any]:
            return dict(zip("xy", points.round(decimals).T.tolist(), strict=True))

        return {
            "cells": None if flat.cells is None else places(flat.cells),
            "sites": places(flat.sites[sites]),
            "closed": places(flat.sites[closed]) | {"id": closed_ids},
            "geographic": instance.geographic,
            "unit": printable(flat.unit),
            "spacing": flat.spacing,
            "note": flat.note,
            "streetStyle": f"{STREET_HOST}/styles/positron",
        }

    def _replan(self) -> dict[str, Any]:
        """``from`` is each cell's place in ``left``, the sites that lose a cell, or -1."""
        instance = self.instance
        assert instance.current is not None
        left: dict[str, int] = {}
        origins = np.full(len(instance.cells), -1)
        for cell in np.flatnonzero(moved_cells(instance, self.deployment)):
            before = instance.current.assignment[instance.cells[cell]]
            origins[cell] = left.setdefault(before, len(left))
        return {
            "left": _texts(left),
            "from": origins.tolist(),
            "isNew": (current_homes(instance) < 0).astype(int).tolist(),
            "opened": self._opened(),
        }

    def _colours(self, flat: FlatMap | None) -> Indices:
        sites = self.deployment.sites
        if flat is None:
            return np.arange(len(sites)) % len(PALETTE)
        if flat.cells is None:
            return site_colours(flat.sites[sites], np.empty((0, 2)), np.empty(0, int))
        return site_colours(flat.sites[sites], flat.cells, self.homes)

    def _opened(self) -> list[float]:
        before = set(self.instance.current.sites if self.instance.current else ())
        return [int(self.instance.sites[s] not in before) for s in self.deployment.sites]

    def _mean(self, series: Matrix) -> Vector:
        return np.average(series, axis=1, weights=self.instance.probability)

    def _per_site(self, values: Any) -> list[float]:
        return np.bincount(self.homes, values, len(self.loads)).tolist()

    def _periods_over(self) -> list[float]:
        return (self.overflow > 0).sum(axis=1).tolist()

    def _peak_use(self) -> Vector:
        """The largest share of its capacity that each site is asked for."""
        no_room = np.where(self.loads > 0, np.inf, 0.0)
        shares = np.divide(self.loads, self.capacity, out=no_room, where=self.capacity > 0)
        return shares.max(axis=1)


def _use(share: float) -> str:
    return f"{share:,.0%}" if math.isfinite(share) else "no capacity"


def _texts(ids: Iterable[str]) -> list[str]:
    return [printable(text) for text in ids]


def _short(values: Vector) -> list[float | None]:
    """To the digits that the page shows, and a few more. JSON has no infinity."""
    return [
        (round(value) if 1e6 <= value < 1e15 else float(f"{value:.7g}"))
        if math.isfinite(value)
        else None
        for value in values.tolist()
    ]
