"""Which columns of a table hold the time, and which period each row is in."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sdu_opt.inputs.tables import coarsening, names, times
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.arrays import Indices

_COLUMNS_TRIED = 20  # of the first, and the last one, for dates under any name
_HOUR = re.compile(r"\d\d?(:\d\d){0,2}(\.\d+)?( ?[ap]m)?", re.IGNORECASE)
_SECONDS = re.compile(r":(?<=\d:\d\d:)[0-5]\d(?:[.,]\d+)?")
_EPOCH = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")  # the years 2001 to 2033, in seconds or finer


def time_columns(table: Table, skip: Collection[int]) -> list[int]:
    """No column, one, or a date and a time of day."""
    if table.first_row_number("time") is not None:
        return []
    if (column := table.chosen("time")) is not None:
        return [column]
    named = next(iter(table.candidates("time", set(skip))), [])
    everything = list(table.header)
    edge = everything[:_COLUMNS_TRIED] + everything[_COLUMNS_TRIED:][-1:]
    dated = [c for c in dict.fromkeys([*named, *edge]) if _holds_dates(table, c)]
    if table.headerless:
        named = [c for c in edge if c in dated or _holds_clock_times(table, c)]
        named = named or [c for c in edge if _holds_epochs(table, c)]
    if pair := _date_and_hour(table, named, dated):
        return pair
    # Beside a full timestamp, a day's number and an end time say nothing more.
    starts = [c for c in named or dated if not names.is_calendar(table.header[c])]
    stamped = [c for c in starts if c in dated and _has_time_of_day(table, c)]
    return [table.only("time", stamped or named or dated)] if named or dated else []


def _holds_dates(table: Table, column: int) -> bool:
    if table.body[column].dtype.kind in "iuf":
        return False
    texts = table.first_texts(column)
    return sum(map(times.is_date, texts)) > len(texts) / 2


def _holds_clock_times(table: Table, column: int) -> bool:
    texts = table.first_texts(column)
    return bool(texts) and all(":" in text and _HOUR.fullmatch(text) for text in texts)


def _holds_epochs(table: Table, column: int) -> bool:
    """Workloads of that size would not all be whole minutes."""
    texts = table.first_texts(column)
    return bool(texts) and all(_EPOCH.fullmatch(t) and int(t[:10]) % 60 == 0 for t in texts)


def _has_time_of_day(table: Table, column: int) -> bool:
    def any_has(texts: list[str]) -> bool:
        return any(re.search(r":(?!00)|[1-9]0?:", text) for text in texts)

    return any_has(table.first_texts(column)) or any_has(table.texts(column).labels)


def _date_and_hour(table: Table, named: list[int], dated: list[int]) -> list[int]:
    days = [c for c in dated if not names.is_calendar(table.header[c])]
    if len(days) == 1 and len(others := [c for c in named if c != days[0]]) == 1:
        hours = all(map(_HOUR.fullmatch, table.first_texts(others[0])))
        if hours and not _has_time_of_day(table, days[0]):
            return [days[0], others[0]]
    parts = {names.plain(table.header[c]): c for c in named}
    if not dated and len(named) == 2 and parts.keys() == {"day", "hour"}:
        return [parts["day"], parts["hour"]]
    return []


def row_periods(table: Table, clock: list[int], coarse: bool = False) -> tuple[Periods, Indices]:
    """The periods, and that of each row. If ``coarse``, they are those of ``period``."""
    if table.body[clock[0]].dtype.kind == "i":  # times in digits need no second reading
        table = replace(table, integers={*table.integers, clock[0]})
    found = table.ids(clock[0])
    if len(clock) == 2:
        days = [re.sub(r"[T ]0?0:00(:00)?$", "", day) for day in found.labels]
        found = found.relabelled(days).joined(table.ids(clock[1]), " ")
    length = table.options.period if coarse else None
    if coarsening.is_whole_minutes(length):  # a log has a time for each row, and parsing is slow
        found = found.relabelled([_to_the_minute(text) for text in found.labels])

    def place(label: int) -> str:
        return table.place(int(np.argmax(found.codes == label)), clock[0])

    periods, positions = times.read_periods(found.labels, table, place)
    if length is not None:
        periods, merged = coarsening.coarsened(periods, table)
        positions = merged[positions]
    return periods, positions[found.codes]


def _to_the_minute(text: str) -> str:
    if _EPOCH.fullmatch(text) and not text.startswith("199"):  # 1998013109 is a date
        return str(int(text[:10]) // 60 * 60)
    return _SECONDS.sub(":00", text)
