"""``cumulative``: a workload that is given as running totals."""

from datetime import datetime, timedelta

import numpy as np

from sdu_opt.inputs.tables import times
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.spelling import option

_CELLS_TRIED = 200
_RISES = 8  # for each fall, in series that look like counters: a few may have been reset


def increases(readings: Matrix, read_at: Periods | None, table: Table) -> tuple[Matrix, Periods]:
    """The growth from each reading to the next, in periods that are named after their starts.
    Growth across missing readings is spread evenly over them."""
    if read_at is None or len(read_at.keys) < 2:
        raise InputError(f"has no two readings of a cell for {option('cumulative')} to subtract")
    periods = _without_gaps(read_at, table)
    at, wanted = (
        np.arange(len(p.keys)) if p.kind == "labels" else np.array(p.keys, float)
        for p in (read_at, periods)
    )
    growth, resets = np.zeros((len(readings), len(wanted) - 1)), 0
    for cell, row in enumerate(readings):
        if (known := ~np.isnan(row)).any():
            steps = np.diff(row[known])
            resets += int((steps < 0).sum())
            totals = np.cumsum([0, *np.where(steps < 0, row[known][1:], steps)])
            growth[cell] = np.diff(np.interp(wanted, at[known], totals)).clip(0)
    if resets:
        table.notice(f"{counted(resets, 'total')} fell, and so counted again from 0")
    return growth, Periods(periods.keys[:-1], periods.labels[:-1], periods.kind)


def _without_gaps(periods: Periods, table: Table) -> Periods:
    """Regular times, with those at which no cell was read."""
    if periods.kind not in ("zoned", "local"):
        return periods
    gaps = np.diff(periods.keys)
    count, start = gaps.sum() // gaps.min(), datetime.fromisoformat(periods.labels[0])
    if (gaps % gaps.min()).any() or count > 2 * len(gaps):
        return periods
    step = timedelta(microseconds=int(gaps.min()))
    return times.in_time([start + number * step for number in range(count + 1)], table)[0]


def notice_rising(values: Matrix, table: Table) -> None:
    rows = values[:: len(values) // _CELLS_TRIED + 1]
    steps = np.concatenate([np.diff(row[~np.isnan(row)]) for row in rows])
    if values.shape[1] > 2 and (steps > 0).sum() >= max(_RISES * (steps < 0).sum(), 2):
        table.notice(
            "the series only rise, as counters do; if they are running totals, "
            f"{option('cumulative', True)} takes their differences"
        )
