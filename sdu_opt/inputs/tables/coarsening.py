"""``period``: merging periods into longer ones."""

import re
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from sdu_opt.inputs.tables import times
from sdu_opt.inputs.tables.options import some
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.spelling import option

_A_MONDAY = datetime(1970, 1, 5)  # periods start on the hour, at midnight, and on Mondays
_HOUR = timedelta(hours=1)


def is_whole_minutes(length: timedelta | int | None) -> bool:
    return isinstance(length, timedelta) and not length % timedelta(minutes=1)


def coarsened(fine: Periods, table: Table) -> tuple[Periods, Indices]:
    """The longer periods, each named after its start, and the one that each fine period is in."""
    length = table.options.period
    assert length is not None
    timed = fine.kind in ("zoned", "local")
    clocks = all(re.fullmatch(r"\d\d:\d\d(:\d\d)?", label) for label in fine.labels)
    if isinstance(length, int):
        if timed:
            in_hours = option("period", f"{length}h")
            raise InputError(f"its periods are times, so give a unit, as in {in_hours}")
        periods, merged = _in_groups(fine, length)
    elif timed:
        periods, merged = by_the_clock(fine, length, table)
    elif clocks:
        starts = [_clock_start(label, length) for label in fine.labels]
        periods, merged = times.ordered(starts, starts, "labels")
    else:
        raise InputError(
            f"its periods ({some(fine.labels)}) are not times; say how many make one, as in "
            f"{option('period', 4)}"
        )
    _notice_part_periods(fine, periods, merged, table)
    return periods, merged


def by_the_clock(fine: Periods, length: timedelta, table: Table) -> tuple[Periods, Indices]:
    zone = table.options.timezone
    return times.in_time([_start(text, length, zone) for text in fine.labels], table)


def _start(label: str, length: timedelta, zone: str | None) -> datetime:
    """By the local clock. The hour that occurs twice in autumn stays two periods."""
    time = datetime.fromisoformat(label)
    if zone:
        time = time.astimezone(ZoneInfo(zone))
    start = _A_MONDAY + (time.replace(tzinfo=None) - _A_MONDAY) // length * length
    return start.replace(tzinfo=time.tzinfo, fold=time.fold if length <= _HOUR else 0)


def _clock_start(label: str, length: timedelta) -> str:
    hours, minutes, seconds = map(int, f"{label}:00".split(":")[:3])
    start = timedelta(hours=hours, minutes=minutes, seconds=seconds) // length * length
    minutes, seconds = divmod(int(start.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _in_groups(fine: Periods, size: int) -> tuple[Periods, Indices]:
    if fine.kind == "labels":
        return Periods(fine.keys[::size], fine.labels[::size], "labels"), np.arange(
            len(fine.keys)
        ) // size
    first = 1 if fine.keys[0] == 1 else 0
    starts = [(number - first) // size * size + first for number in fine.keys]
    return times.ordered(starts, [as_text(start) for start in starts], "numbers")


def _notice_part_periods(fine: Periods, coarse: Periods, merged: Indices, table: Table) -> None:
    """A regular trace that starts or ends within a period leaves that period too light."""
    regular = fine.kind == "labels" or len({b - a for a, b in pairwise(fine.keys)}) == 1
    counts = np.bincount(merged)
    usual = int(np.median(counts[1:-1])) if len(counts) > 2 else counts.max()
    if regular and table.options.sums:
        for end in {0, len(counts) - 1}:
            if counts[end] < usual:
                table.notice(
                    f"period {coarse.labels[end]!r} sums only "
                    f"{counted(int(counts[end]), 'period')}, where others sum {usual}"
                )


def merged_values(values: Matrix, merged: Indices, rule: str, missing_is_zero: bool) -> Matrix:
    """A column for each longer period, by the rule of ``repeats``."""
    order = np.argsort(merged, kind="stable")
    given = np.nan_to_num(values[:, order], copy=False) if missing_is_zero else values[:, order]
    counts = np.bincount(merged)
    ends = np.cumsum(counts)
    if rule == "last":
        return given[:, ends - 1]
    return np.add.reduceat(given, ends - counts, axis=1) / (counts if rule == "mean" else 1)
