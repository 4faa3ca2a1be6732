"""Which columns of a table hold the time, and which period each row is in."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sdu_opt.inputs.tables import coarsening, dates, names, repeats, times
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import Coded
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.arrays import Indices

_COLUMNS_TRIED = 20  # of the first, and the last one, for dates under any name
_CLOCK = r"(?i)\d\d?(:\d\d){1,2}(\.\d+)?( ?[ap]m)?( ?- ?\d\d?:\d\d)?"
_NO_CLOCK = re.compile(r"[^\d上下].*|2[5-9]|[3-9]\d|\d{3}")  # a word, or a count beyond 24
_HOUR_TITLE = re.compile(r"(?i)(?:h|hr|hour)?[ _]?(\d\d?(?::\d\d){0,2})h?")
_BETWEEN = "\0"  # the parts of a time; no table holds it
_SECONDS = re.compile(r":(?<=\d:\d\d:)[0-5]\d(?:[.,]\d+)?")
_EPOCH = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")  # the years 2001 to 2033, in seconds or finer


def time_columns(table: Table, skip: Collection[int]) -> list[int]:
    """No column, one, or the parts of a time, from the longest."""
    if table.first_row_number("time") is not None:
        return []
    if (column := table.chosen("time")) is not None:
        choice = table.options.choice("time")
        return _in_order(table, choice.parts_in(table.header)) if choice else [column]
    named = next(iter(table.candidates("time", set(skip))), [])
    everything = list(table.header)
    edge = everything[:_COLUMNS_TRIED] + everything[_COLUMNS_TRIED:][-1:]
    dated = [c for c in dict.fromkeys([*named, *edge]) if _holds_dates(table, c)]
    if table.headerless:
        named = [c for c in edge if c in dated or _holds(table, c, _CLOCK)]
        named = named or [c for c in edge if _holds_epochs(table, c)]
    # Beside a full timestamp, a day's number and an end time say nothing more.
    starts = [c for c in named or dated if not names.is_calendar(table.header[c])]
    stamped = [c for c in starts if c in dated and _has_time_of_day(table, c)]
    stamped = stamped or [c for c in named if _holds(table, c, r"\d{10,}(\.\d+)?")]
    if not stamped and (parts := _parts(table, named, dated, skip)):
        return parts
    return [table.only("time", stamped or named or dated)] if named or dated else []


def _in_order(table: Table, columns: list[int]) -> list[int]:
    if not all(names.part_of_time(table.header[c]) for c in columns):
        return columns
    return sorted(columns, key=lambda c: names.rank_in_time(table.header[c]))


def _parts(table: Table, named: list[int], dated: list[int], skip: Collection[int]) -> list[int]:
    """A date, or the parts of one, and then what divides its day. None if there is a choice."""
    others = table.header.keys() - {*skip, *table.amounts}
    part = {c: names.part_of_time(table.header[c]) for c in sorted(others)}
    days = [c for c in dated if not names.is_calendar(table.header[c])]
    days = days or [c for c in part if part[c] == "date"]
    clock = [c for c in part if part[c] == "hour" or (c in named and not part[c] and c not in days)]
    if len(days) > 1 or len(clock) > 1 or not (days or named):
        return []
    if not days:
        has_day = "day" in part.values()
        wanted = ("year", "month", "day") if has_day else ()
        longer = (c for c in part if part[c] in ("year", "month", "week", "day", "weekday"))
        days = [c for c in longer if part[c] in wanted or _adds_to(table, c, named)]
    elif clock and not part.get(days[0]) and not _holds(table, clock[0], r"\d.*"):
        return []  # a date under another name may be anything, such as when a site was built
    for finer in ("minute", "second") if clock else ():
        clock += [c for c in part if part[c] == finer and _divides_a_clock(table, c)][:1]
    return _in_order(table, days) + clock


def _divides_a_clock(table: Table, column: int) -> bool:
    """``min`` may be a minimum, and ``sec`` a sector, so their values must be a clock's too."""
    if names.plain(table.header[column]) in ("minute", "second"):
        return True
    has_max = any(names.plain(text) == "max" for text in table.header.values())
    is_all_sixty = len(table.texts(column).labels) == 60 and _holds(table, column, r"[0-5]?\d")
    return not has_max and (is_all_sixty or _holds(table, column, r"[0-5]?[05](\.0)?"))


def _adds_to(table: Table, column: int, others: list[int]) -> bool:
    """Whether the column tells rows apart that the others do not, or orders hours of the day."""
    without = table.joined_ids(others, _BETWEEN).labels
    are_hours = any(names.part_of_time(table.header[c]) == "hour" for c in others)
    if (
        are_hours
        and len(table.texts(column).labels) > 1
        and not any(map(_NO_CLOCK.fullmatch, without))
    ):
        return True
    return len(table.joined_ids([*others, column], _BETWEEN).labels) > len(without)


def _holds_dates(table: Table, column: int) -> bool:
    if table.body[column].dtype.kind in "iuf":
        return False
    texts = table.first_texts(column)
    return sum(map(dates.is_date, texts)) > len(texts) / 2


def _holds(table: Table, column: int, form: str) -> bool:
    texts = table.first_texts(column)
    return bool(texts) and all(re.fullmatch(form, text) for text in texts)


def _holds_epochs(table: Table, column: int) -> bool:
    """Workloads of that size would not all be whole minutes."""
    texts = table.first_texts(column)
    return bool(texts) and all(_EPOCH.fullmatch(t) and int(t[:10]) % 60 == 0 for t in texts)


def _has_time_of_day(table: Table, column: int) -> bool:
    def any_has(texts: list[str]) -> bool:
        return any(re.search(r":(?!00)|[1-9]0?:", text) for text in texts)

    return any_has(table.first_texts(column)) or any_has(table.texts(column).labels)


def row_periods(
    table: Table,
    clock: list[int],
    owners: Indices | int = 0,
    coarse: bool = False,
    hours: Sequence[str] = (),
) -> tuple[Periods, Indices]:
    """The periods, and that of each row, or of each of a row's ``hours`` in turn. If ``coarse``,
    they are those of ``period``."""
    if table.body[clock[0]].dtype.kind == "i":  # times in digits need no second reading
        table = replace(table, integers={*table.integers, clock[0]})
    found = table.joined_ids(clock, _BETWEEN)
    if hours:
        days = Coded(found.codes.repeat(len(hours)), found.labels)
        found = days.joined(Coded(np.arange(len(days.codes)) % len(hours), [*hours]), _BETWEEN)
        owners = np.repeat(owners, len(hours))
    length = table.options.period if coarse else None

    def place(label: int) -> str:
        return table.place(int(np.argmax(found.codes == label)) // (len(hours) or 1), clock[0])

    if (stamps := _as_one_time(table, clock, found)) is None:
        periods, positions = times.as_labels([t.replace(_BETWEEN, " ") for t in found.labels])
        positions = positions[found.codes]
    else:
        if coarsening.is_whole_minutes(length):  # a log has many times, and parsing is slow
            stamps = [_to_the_minute(text) for text in stamps]
        found = found.relabelled(stamps)
        periods, positions = times.read_periods(found, table, place, owners)
    if length is not None:
        repeats.notice_before_merging(table, np.asarray(owners), positions, periods.labels)
        periods, merged = coarsening.coarsened(periods, table)
        positions = merged[positions]
    return periods, positions


def _as_one_time(table: Table, clock: list[int], found: Coded) -> list[str] | None:
    """Each label's parts as one text. None if they are no date and time of day."""
    if _BETWEEN not in found.labels[0]:
        return found.labels
    kinds = [names.part_of_time(table.header[c]) for c in clock]
    of_day = 3 if kinds[:3] == ["year", "month", "day"] else 1
    if any(_is_no_part_of_a_clock(table, c) for c in clock[of_day + 1 :]):
        return None
    stamps = []
    for label in found.labels:
        parts = [re.sub(r"^(\d+)\.0$", r"\1", part) for part in label.split(_BETWEEN)]
        day = re.sub(r"[T ]0?0:00(:00)?$", "", "-".join(parts[:of_day]))
        rest = parts[of_day:]
        hour = (":" if "".join(rest).isdecimal() else " ").join(rest)
        stamps.append(f"{day} {hour}".strip())
        if _NO_CLOCK.fullmatch(hour) or (":" in day and hour.isdecimal()):
            return None
    return stamps if any(map(dates.is_date, stamps)) else None


def _is_no_part_of_a_clock(table: Table, column: int) -> bool:
    """After an hour, numbers are minutes or seconds only by name: they may count its quarters."""
    named = names.part_of_time(table.header[column]) in ("minute", "second")
    return not (named or table.headerless) and table.is_numeric(column)


def hours_across(table: Table, columns: list[int]) -> dict[int, str]:
    """The time of day of each column, if they are named like ``h7`` or ``07:30``."""
    found = {c: match[1] for c in columns if (match := _HOUR_TITLE.fullmatch(table.header[c]))}
    return found if len(found) > 1 and table.chosen(table.options.input) is None else {}


def _to_the_minute(text: str) -> str:
    if _EPOCH.fullmatch(text) and not text.startswith("199"):  # 1998013109 is a date
        return str(int(text[:10]) // 60 * 60)
    return _SECONDS.sub(":00", text)
