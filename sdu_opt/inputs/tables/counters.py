"""``cumulative``: a workload that is given as running totals."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np

from sdu_opt.inputs.tables import coarsening, resets, times
from sdu_opt.inputs.tables.options import some
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.arrays import Matrix, Vector
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.spelling import option

_UNEVEN = 1.5  # the longest period over the shortest: more than months differ, less than a gap
_SLIVER = 0.05  # of a period: a poller is early or late by less than this
_FALLS = 0.3  # of the readings: counters fall less often than this, and traffic more often
_FEW_FALLS = 3  # which prove nothing in a short table
_RISES = 8  # for each fall, in series that look like counters: a few may have been reset


def increases(
    ids: list[str], readings: Matrix, read_at: Periods | None, table: Table
) -> tuple[Matrix, Periods]:
    """The growth from each reading to the next, in periods that are named after their starts.
    Growth across missing readings is spread evenly over them."""
    if read_at is None or len(read_at.keys) < 2:
        raise InputError(f"has no two readings of a cell for {option('cumulative')} to subtract")
    at = np.arange(len(read_at.keys)) if read_at.kind == "labels" else np.array(read_at.keys, float)
    periods, edges = read_at, at
    if read_at.kind in ("zoned", "local"):
        periods, edges = _even_periods(read_at, table)
    growth = np.zeros((len(readings), len(edges) - 1))
    falls = [int((_steps(row) < 0).sum()) for row in readings]
    if sum(falls) > max(_FALLS * (~np.isnan(readings)).sum(), _FEW_FALLS):
        raise InputError(
            f"its values fall {sum(falls):,} times, so they are not one running total for each "
            f"cell; if they are traffic, leave out {option('cumulative')}"
        )
    if fallen := [ids[cell] for cell in np.flatnonzero(falls)]:
        table.notice(f"the total of {some(fallen)} falls, as after a reset, which is allowed for")
    unread = 0
    for cell, totals in enumerate(map(resets.without_falls, readings)):
        known = ~np.isnan(totals)
        unread += not (known[at < edges[1]].any() and known[at > edges[-2]].any())
        if known.any():
            growth[cell] = np.diff(np.interp(edges, at[known], totals[known])).clip(0)
    if unread:
        cells = counted(unread, "cell")
        table.notice(f"for {cells}, the readings start late or end early; outside them it is idle")
    count = len(edges) - 1
    return growth, Periods(periods.keys[:count], periods.labels[:count], periods.kind)


def _even_periods(read_at: Periods, table: Table) -> tuple[Periods, Vector]:
    """Periods of about one length, and the times at which they start and the last one ends."""
    length = table.options.period
    if isinstance(length, timedelta):
        step = length // timedelta(microseconds=1)
        periods = _without_gaps(coarsening.by_the_clock(read_at, length, table)[0], step, table)
        edges = np.array([*periods.keys, periods.keys[-1] + step], float)
    else:
        periods = _without_gaps(read_at, int(np.diff(read_at.keys).min()), table)
        edges = np.array(periods.keys, float)
    lengths = np.diff(edges)
    if lengths.max() > _UNEVEN * lengths.min():
        shortest, longest = (timedelta(microseconds=n) for n in (lengths.min(), lengths.max()))
        raise InputError(
            f"its times are from {shortest} to {longest} apart, so the differences of its totals "
            f"do not compare; give {option('period')} a length of at least the usual interval"
        )
    covered = np.diff(edges.clip(read_at.keys[0], read_at.keys[-1])) / lengths
    kept = np.flatnonzero(covered >= min(_SLIVER, covered.max()))
    for at in kept[covered[kept] < 1 - _SLIVER]:
        table.notice(f"the readings cover only {covered[at]:.0%} of period {periods.labels[at]!r}")
    first, last = kept[0], kept[-1]
    later = Periods(periods.keys[first:], periods.labels[first:], periods.kind)
    return later, edges[first : last + 2]


def _without_gaps(periods: Periods, step: int, table: Table) -> Periods:
    """Times that are ``step`` microseconds apart, with the few at which no cell was read."""
    gaps = np.diff(periods.keys)
    count, start = int(gaps.sum() // step), datetime.fromisoformat(periods.labels[0])
    if (gaps % step).any() or count > 2 * len(periods.keys):
        return periods
    filled = [start + timedelta(microseconds=number * step) for number in range(count + 1)]
    return times.in_time(filled, table)[0]


def _steps(row: Vector) -> Vector:
    return np.diff(row[~np.isnan(row)])


def notice_rising(series: Iterable[Vector], table: Table) -> None:
    steps = np.concatenate([[], *(_steps(row) for row in series if len(row) > 2)])
    if (steps > 0).sum() >= max(_RISES * (steps < 0).sum(), 2):
        table.notice(
            "the series only rise, as counters do; if they are running totals, "
            f"{option('cumulative', True)} takes their differences"
        )
