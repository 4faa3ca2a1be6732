"""Periods: times, numbers or plain labels, put in order."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables import dates, numerals
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import Coded, as_text
from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

# Labels whose numbers do not give their order: 31/12 22:00, 12月31日, Q4 2023, W52/23, 12 AM.
_LONGEST_NOT_FIRST = re.compile(r"(?i)\d\d?[-/.月]\d|.*\D(19|20)\d\d$|[qw]\d+\D\d\d$|.*\d ?[ap]m$")
_DOTTED = re.compile(r"(0[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])|(0?[1-9]|1[0-2])\.20\d\d")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?(?: ?([ap])m)?", re.IGNORECASE)
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Periods(NamedTuple):
    """Distinct periods in order. Two tables mean the same period where their keys are equal."""

    keys: list[Any]
    labels: list[str]
    kind: str  # "zoned" or "local" times, "numbers" or "labels"


def read_periods(
    found: Coded, table: Table, place: Callable[[int], str], owners: Indices | int = 0
) -> tuple[Periods, Indices]:
    """The periods that the texts name, and each row's position among them. ``owners`` has each
    row's id, and ``place`` says where a label stands."""
    texts = found.labels
    tidy = [" ".join(unicodedata.normalize("NFKC", text).split()) for text in texts]
    times, numbers = None, None
    if any(map(dates.is_date, tidy)):
        times = dates.read_dates(tidy, table.options.date_order, place)
    elif not _are_dotted_dates(tidy) and (numbers := _numbers(tidy, table, place)):
        times = _numeric_times(numbers, table)
    codes = found.codes
    if times:
        times, codes = _with_clock_changes(times, codes, owners, table, place)
        periods, positions = in_time(times, table)
    elif numbers:
        periods, positions = ordered(numbers, [as_text(number) for number in numbers], "numbers")
    elif all(clocks := [_CLOCK.fullmatch(text) for text in tidy]):
        labels = [_clock(clock) for clock in clocks if clock]
        if table.options.cumulative:  # totals go on rising past midnight
            periods, positions = Periods(labels, labels, "labels"), np.arange(len(labels))
        else:
            periods, positions = ordered(labels, labels, "labels")
    else:
        periods, positions = as_labels(texts)
    return periods, positions[codes]


def _are_dotted_dates(texts: list[str]) -> bool:
    """Such as 01.10 and 11.2023, or 2023.1 beside 2023.10, which only look like numbers."""
    octobers = {text[:-1] for text in texts if text.endswith(".10")}
    return all(map(_DOTTED.fullmatch, texts)) or not octobers.isdisjoint(texts)


def _numbers(texts: list[str], table: Table, place: Callable[[int], str]) -> list[float] | None:
    numeric = [numerals.is_number(text) for text in texts]
    if not all(numeric):
        if sum(numeric) <= len(texts) / 2:
            return None
        at = numeric.index(False)
        raise InputError(f"{place(at)}: {texts[at]!r:.50} is not a number like the other periods")
    mark = "," if "," in numerals.evidence(texts) else table.mark or "."
    numbers: list[Any] = [numerals.parse(text, mark) for text in texts]
    if None in numbers:
        numbers = [numerals.parse(text, "." if "." in text else ",") for text in texts]
    return numbers if None not in numbers and np.isfinite(numbers).all() else None


def as_labels(texts: list[str]) -> tuple[Periods, Indices]:
    """As they appear, or by their numbers where those tell the order: t2 comes before t10."""
    order = list(dict.fromkeys(texts))
    alike = len({re.sub(r"\d+", "0", text) for text in order}) == 1
    if alike and not all(map(_LONGEST_NOT_FIRST.match, order)):
        order.sort(key=lambda text: [int(digits[:30]) for digits in re.findall(r"\d+", text)])
    position = {text: at for at, text in enumerate(order)}
    return Periods(order, order, "labels"), np.array([position[text] for text in texts])


def ordered(keys: list[Any], labels: list[str], kind: str) -> tuple[Periods, Indices]:
    distinct, first, positions = np.unique(keys, return_index=True, return_inverse=True)
    return Periods(distinct.tolist(), [labels[at] for at in first], kind), positions


def _clock(match: re.Match[str]) -> str:
    hour = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
    return f"{hour:02}:{match[2]}" + ("" if match[3] in (None, "00") else f":{match[3]}")


def _with_clock_changes(
    times: list[datetime],
    codes: Indices,
    owners: Indices | int,
    table: Table,
    place: Callable[[int], str],
) -> tuple[list[datetime], Indices]:
    """Refuse a local time that clocks skip, and keep apart an id's rows at one that they repeat."""
    name = table.options.timezone
    if not name or any(time.tzinfo for time in times):
        return times, codes
    early = [time.replace(tzinfo=ZoneInfo(name)) for time in times]
    shifts = np.array([time.replace(fold=1).timestamp() - time.timestamp() for time in early])
    if (shifts < 0).any() and any(time.hour for time in times):  # a bare date is in no gap
        at = int(shifts.argmin())
        raise InputError(
            f"{place(at)}: {times[at]} does not exist in {name}, whose clocks went forward then; "
            f"correct {option('timezone')}, or leave it out"
        )
    if not (twice := shifts[codes] > 0).any():
        return times, codes
    rows = pd.DataFrame({"id": owners, "time": codes})
    before = rows.groupby(["id", "time"]).cumcount().to_numpy()  # earlier rows of the same two
    if before[~twice].any() or before.max() != 1:
        table.notice(
            f"{times[shifts.argmax()]} occurs twice in {name}, whose clocks went back then, and "
            "the two count as one; times with an offset, such as +01:00, keep them apart"
        )
        return times, codes
    newest_first = times[codes[0]] > times[codes[-1]]
    is_late = twice & (before != newest_first)
    used, codes = np.unique(2 * codes + is_late, return_inverse=True)
    return [times[code // 2].replace(fold=code % 2) for code in used.tolist()], codes


def in_time(times: list[datetime], table: Table) -> tuple[Periods, Indices]:
    if outside := [time for time in times if not 1 < time.year < 9999]:
        raise InputError(f"{outside[0].date()} is a placeholder, not the date of a period")
    if table.options.timezone:
        zone = ZoneInfo(table.options.timezone)
        times = [t.astimezone(zone) if t.tzinfo else t.replace(tzinfo=zone) for t in times]
    else:
        times = [time.astimezone(UTC) if time.tzinfo else time for time in times]
    local = [time for time in times if time.tzinfo is None]
    if 0 < len(local) < len(times):
        raise InputError(
            f"some times have a zone, but {local[0].isoformat()} has none; "
            f"give it with {option('timezone')}"
        )
    instants = [time.replace(tzinfo=UTC) for time in times] if local else times
    keys = [(instant - _EPOCH) // timedelta(microseconds=1) for instant in instants]
    return ordered(keys, [time.isoformat() for time in times], "local" if local else "zoned")


def _numeric_times(numbers: list[float], table: Table) -> list[datetime] | None:
    """20240131 and the like, epoch seconds or finer, or a spreadsheet's days since 1900."""
    low, high, texts = min(numbers), max(numbers), [as_text(number) for number in numbers]
    layout = _COMPACT.get(len(texts[0]))
    if layout and all(len(t) == len(texts[0]) and "1990" <= t < "2100" for t in texts):
        with suppress(ValueError):
            return [datetime.strptime(text, layout) for text in texts]
    for per_second in (1, 1e3, 1e6, 1e9):
        if low >= 1e8 * per_second and high < 1e10 * per_second:
            return [_EPOCH + timedelta(seconds=number / per_second) for number in numbers]
    if low >= 36_526 and high < 54_789:  # the years 2000 to 2049
        seconds = [round(number * 86_400) for number in numbers]
        if all(min(second % 60, -second % 60) <= 4 for second in seconds):  # saved to 4 places
            seconds = [round(second / 60) * 60 for second in seconds]
        times = [datetime(1899, 12, 30) + timedelta(seconds=second) for second in seconds]
        table.notice(f"times are read as spreadsheet dates: {texts[0]} is {times[0]}")
        return times
    return None
