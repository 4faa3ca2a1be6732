"""Periods: times in any usual spelling, numbers or plain labels, put in order."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from dateutil import parser

from sdu_opt.inputs.tables import numerals
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)(?!\d)日?(.*)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)(.*)")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WORDED = re.compile(
    rf"(?:[a-z]+,? )?(?:\d\d?\w*[-. ]+{_MONTH}[-, ]+\d\d|{_MONTH} +\d\d?\w*,? (?:\S+ )*\d{{4}})"
    r"|\d{8}T\d\d",
    re.IGNORECASE,
)
_OF_WEB_SERVERS = re.compile(rf"\[?(\d\d?)/({_MONTH})/(\d{{4}})[: ]?([^]]*)]?", re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?(?: ?([ap])m)?", re.IGNORECASE)
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Periods(NamedTuple):
    """Distinct periods in order. Two tables mean the same period where their keys are equal."""

    keys: list[Any]
    labels: list[str]
    kind: str  # "zoned" or "local" times, "numbers" or "labels"


def is_date(text: str) -> bool:
    return any(form.match(text) for form in (_YEAR_FIRST, _YEAR_LAST, _WORDED, _OF_WEB_SERVERS))


def _tidied(text: str) -> str:
    if match := _OF_WEB_SERVERS.fullmatch(text):
        return " ".join(match.groups())
    return " ".join(unicodedata.normalize("NFKC", text).split())


def read_periods(
    texts: list[str], table: Table, place: Callable[[int], str]
) -> tuple[Periods, Indices]:
    """The periods that ``texts`` name, and each text's position among them."""
    tidy = [_tidied(text) for text in texts]
    if any(map(is_date, tidy)):
        return in_time(_dates(tidy, table, place), table)
    numeric = [numerals.is_number(text) for text in tidy]
    if all(numeric):
        mark = "," if "," in numerals.evidence(tidy) else table.mark or "."
        numbers: list[Any] = [numerals.parse(text, mark) for text in tidy]
        if None in numbers:
            numbers = [numerals.parse(text, "." if "." in text else ",") for text in tidy]
        if None not in numbers and np.isfinite(numbers).all():
            if times := _numeric_times(numbers, table):
                return in_time(times, table)
            return ordered(numbers, [as_text(number) for number in numbers], "numbers")
    elif sum(numeric) > len(tidy) / 2:
        at = numeric.index(False)
        raise InputError(f"{place(at)}: {texts[at]!r:.50} is not a number like the other periods")
    if all(clocks := [_CLOCK.fullmatch(text) for text in tidy]):
        labels = [_clock(clock) for clock in clocks if clock]
        return ordered(labels, labels, "labels")
    order = list(dict.fromkeys(texts))
    if len({re.sub(r"\d+", "0", text) for text in order}) == 1:  # t2 comes before t10
        order.sort(key=lambda text: [int(digits[:30]) for digits in re.findall(r"\d+", text)])
    position = {text: at for at, text in enumerate(order)}
    return Periods(order, order, "labels"), np.array([position[text] for text in texts])


def ordered(keys: list[Any], labels: list[str], kind: str) -> tuple[Periods, Indices]:
    distinct, first, positions = np.unique(keys, return_index=True, return_inverse=True)
    return Periods(distinct.tolist(), [labels[at] for at in first], kind), positions


def _clock(match: re.Match[str]) -> str:
    hour = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
    return f"{hour:02}:{match[2]}" + ("" if match[3] in (None, "00") else f":{match[3]}")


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


def _dates(texts: list[str], table: Table, place: Callable[[int], str]) -> list[datetime]:
    short = [match for text in texts if (match := _YEAR_LAST.match(text))]
    order = _date_order(short, table, lambda text: place(texts.index(text))) if short else ""
    times = []
    for at, text in enumerate(texts):
        try:
            times.append(_date(text, order))
        except (ValueError, OverflowError) as error:
            cause = f": {error}" if isinstance(error, InputError) else ""
            raise InputError(f"{place(at)}: {text!r:.50} is not a valid date{cause}") from None
    return times


def _date_order(dates: list[re.Match[str]], table: Table, place: Callable[[str], str]) -> str:
    given, example = table.options.date_order, dates[0][0]
    full_year, dotted = len(dates[0][4]) == 4, dates[0][2] == "."
    if given and not full_year:
        return given
    # In 24/01/31 the year may come first, which a last part that never changes rules out.
    if full_year or dotted or len({date[4] for date in dates}) == 1:
        if any(int(date[1]) > 12 for date in dates):
            return "dmy"
        if any(int(date[3]) > 12 for date in dates):
            return "mdy"
        if given in ("dmy", "mdy"):
            return str(given)
        if dotted or all(int(date[1]) == int(date[3]) for date in dates):
            return "dmy"
    raise InputError(
        f"{place(example)}: the date {example!r} is ambiguous, since day and month could be "
        f"either way round; say which with {option('date_order', 'dmy')}, mdy or ymd"
    )


def _date(text: str, order: str) -> datetime:
    if match := _YEAR_LAST.match(text):
        part = dict(zip(order, map(int, match.group(1, 3, 4)), strict=True))
        year = part["y"] + (0 if part["y"] > 99 else 2000 if part["y"] < 70 else 1900)
        day, rest = datetime(year, part["m"], part["d"]), match[5]
    elif match := _YEAR_FIRST.match(text):
        day, rest = datetime(int(match[1]), int(match[2]), int(match[3])), match[4]
    elif _WORDED.match(text):
        return _parsed(text)
    else:
        raise InputError("the other periods are dates")
    rest = re.sub(r"^(\d\d?)[时点]?$", r"\1:00", rest.lstrip("T_, "))
    rest = re.sub(r"^(\d\d?)[.时点](\d\d)分?$", r"\1:\2", rest)
    rest = re.sub(r"^([上下])午 ?(.*)", lambda m: m[2] + (" AM" if m[1] == "上" else " PM"), rest)
    if rest.startswith("24:00"):
        day, rest = day + timedelta(days=1), "00" + rest[2:]
    iso = f"{day.date()}T{rest or '00:00'}"
    try:
        return datetime.fromisoformat(iso)
    except ValueError:
        return _parsed(iso.replace("T", " ", 1))


def _parsed(text: str) -> datetime:
    # dateutil reads GMT+8 the POSIX way, as eight hours behind, which no export means.
    return parser.parse(re.sub(r"(?:GMT|UTC) ?(?=[+-]\d)", "", text), tzinfos=_offset)


def _offset(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        raise InputError(f"the zone {name} needs to be an offset, such as +01:00")
    return offset
