"""Joining workload and capacity: to their cells and sites by id, and to each other by time."""

from itertools import pairwise

import numpy as np

from sdu_opt.inputs.maps.places import Places
from sdu_opt.inputs.tables.options import log, some
from sdu_opt.inputs.tables.pivot import positions_in
from sdu_opt.inputs.tables.series import Series
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.spelling import option


def busy_cells(cells: Places, workload: Series, keep_idle: bool) -> Places:
    """The cells that the workload mentions, in their own order; or all of them."""
    hint = cells.other_ids(workload.ids, "cell")
    at = positions_in(cells.ids, workload.ids, "cell", cells.origin, hint)
    if keep_idle or len(at) == len(cells.ids):
        return cells
    idle = [cells.ids[i] for i in np.setdiff1d(np.arange(len(cells.ids)), at)]
    log.warning(
        f"{cells.origin}: left out {counted(len(idle), 'cell')} without workload "
        f"({some(idle)}); {option('keep_idle', True)} keeps them"
    )
    return cells.take(np.sort(at))


def shared_periods(workload: Series, capacity: Series | None) -> Periods | None:
    """The workload's periods, with the gaps in a long table that the capacity shows to be idle."""
    own, other = workload.periods, capacity.periods if capacity else None
    if own is None:
        return other
    timed = own.kind in ("zoned", "local")
    step = min((b - a for a, b in pairwise(own.keys)), default=0) if own.kind != "labels" else 0
    if other is not None:
        if {own.kind, other.kind} == {"zoned", "local"}:
            log.warning(
                "of workload and capacity, only one has times with a zone; "
                f"the other's are read as UTC ({option('timezone')} changes this)"
            )
        labels = dict(zip(own.keys, own.labels, strict=True))
        extra = {
            k: text for k, text in zip(other.keys, other.labels, strict=True) if k not in labels
        }
        if step and own.kind == other.kind and workload.layout.startswith("long"):
            first, last = own.keys[0], own.keys[-1]
            idle = {k: t for k, t in extra.items() if first < k < last and not (k - first) % step}
            if idle:
                log.warning(f"the workload has no row for {some([*idle.values()])}: read as idle")
                labels = dict(sorted((labels | idle).items()))
                own = Periods(list(labels), list(labels.values()), own.kind)
        if unused := [text for key, text in extra.items() if key not in labels]:
            log.warning(f"the capacity of period {some(unused)} is not used: it has no workload")
    if timed and step and all((key - own.keys[0]) % step == 0 for key in own.keys):
        absent = (own.keys[-1] - own.keys[0]) // step + 1 - len(own.keys)
        if 0 < absent <= len(own.keys):
            log.warning(
                f"the workload skips {counted(absent, 'period')} for all cells; "
                "only the periods that it mentions are scenarios"
            )
    return own


def workload_matrix(workload: Series, cells: Places, periods: Periods | None) -> Matrix:
    matrix = _arranged(workload, cells, "cell", periods)
    matrix[np.isnan(matrix)] = 0
    return matrix


def capacity_matrix(capacity: Series, sites: Places, periods: Periods | None) -> Matrix:
    matrix = _arranged(capacity, sites, "site", periods)
    if (missing := np.isnan(matrix)).any():
        if len(absent := np.flatnonzero(missing.all(axis=0))) and periods and capacity.periods:
            raise InputError(
                f"has no capacity for period {some([periods.labels[at] for at in absent])} of the "
                f"workload; its own run from {capacity.periods.labels[0]!r} "
                f"to {capacity.periods.labels[-1]!r}"
            )
        site, period = np.argwhere(missing)[0]
        when = f" in period {periods.labels[period]!r}" if periods and capacity.periods else ""
        raise InputError(f"site {sites.ids[site]!r} has no capacity{when}")
    return matrix


def _arranged(series: Series, places: Places, role: str, periods: Periods | None) -> Matrix:
    hint = places.other_ids(series.ids, role)
    rows = positions_in(places.ids, series.ids, role, places.origin, hint)
    matrix = np.full((len(places.ids), len(periods.keys) if periods else 1), np.nan)
    if series.periods is None or periods is None or series.periods.keys == periods.keys:
        matrix[rows] = series.values
    else:
        index = {key: at for at, key in enumerate(periods.keys)}
        columns = np.array([index.get(key, -1) for key in series.periods.keys])
        matrix[np.ix_(rows, columns[columns >= 0])] = series.values[:, columns >= 0]
    return matrix
