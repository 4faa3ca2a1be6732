"""Dates and times of day in their usual spellings. A text is read whole, or it is refused."""

import re
import unicodedata
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from itertools import pairwise

from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NAMES = {n: at for at, name in enumerate(_MONTHS.split(), 1) for n in (name, name[:3])}
_MONTH_NAMES["sept"] = 9
_MONTH, _DAY = "|".join(_MONTH_NAMES), r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
# In the first form, the order of day, month and year is open. An hour is no year of two digits.
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)",
        rf"(?P<y>\d{{4}}) ?[-/.年] ?(?P<m>\d\d?|{_MONTH}) ?[-/.月] ?(?P<d>\d\d?)(?!\d)日?",
        r"(?P<y>19\d\d|20\d\d)(?P<m>\d\d)(?P<d>\d\d)(?=[T _]\d)",
        rf"{_DAY}[-/. ]*(?P<m>{_MONTH})[-/., ]*(?P<y>\d{{4}}|\d\d(?![:.h]))(?!\d)",
        rf"(?P<m>{_MONTH})\.? {_DAY},? (?P<y>\d{{4}})",
    )
]
_WEEKDAY = re.compile(r"(?i)\(?\b(mon|tues?|wed(nes)?|thur?s?|fri|sat(ur)?|sun)(day)?\b[.,)]*")
_YEAR_AFTER_CLOCK = re.compile(r"^([a-z]+ \d\d?),? (\d\d?:.*) (\d{4})$", re.IGNORECASE)
_TO = r"\ ?(?:[-–—~/]|to)\ ?"
_CLOCK = re.compile(
    rf"""(?:(?P<hour>\d\d?)(?:(?:[:时点]|h\ ?|\.(?=\d\d))(?P<minute>\d\d?)
          (?:[:.m分](?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?)?)?[hms时点分秒]?
          (?:\ ?(?P<half>[ap])\.?\ ?m\.?|\ Uhr)?)?
        \ ?(?P<zone>Z|UTC|GMT)?
        (?:\ ?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?
          (?:\ ?[(\[]?[a-z][\w/ ]{{2,}}[)\]]?)?)?
        (?:{_TO}\d[\d:.]*(?(half)\ ?[ap]m))?  # the end of a range""",
    re.IGNORECASE | re.VERBOSE,
)
_RANGE_WITH_ONE_HALF = re.compile(rf"(?i)((\d\d?)[:\d]*){_TO}(\d\d?)[:\d]* ?([ap])\.? ?m\.?")
_WESTMOST, _EASTMOST = -12 * 60, 14 * 60  # offsets in minutes, beyond which there is no zone


def _tidied(text: str) -> str:
    text = " ".join(_WEEKDAY.sub("", unicodedata.normalize("NFKC", text)).split())
    return _YEAR_AFTER_CLOCK.sub(r"\1 \3 \2", text[1:-1] if text[:1] + text[-1:] == "[]" else text)


def _day_in(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.match(text) for form in _FORMS)), None)


def is_date(text: str) -> bool:
    return _day_in(_tidied(text)) is not None


def read_dates(texts: list[str], order: str | None, place: Callable[[int], str]) -> list[datetime]:
    """The time of each text, or the start of its range. ``order`` is that of ``date_order``."""
    days = [_day_in(_tidied(text)) for text in texts]
    if short := [day for day in days if day and day.re is _FORMS[0]]:
        order = _date_order(short, order, lambda: place(days.index(short[0])))
    rests = _as_clocks([_after(day) if day else "" for day in days])
    clocks = [_CLOCK.fullmatch(rest) for rest in rests]
    ranges, times = _are_ranges([clock for clock in clocks if clock]), []
    for at, (day, clock) in enumerate(zip(days, clocks, strict=True)):
        try:
            if day is None:
                raise ValueError("the other periods are dates")
            if clock is None:
                zone = re.search(r"\b[A-Z]{3,5}$", rests[at])
                cause = zone and f"the zone {zone[0]} needs to be an offset, such as +01:00"
                raise ValueError(cause or f"{rests[at]!r:.30} is no time of day")
            times.append(_at(_midnight(day, order or ""), clock, ranges))
        except (ValueError, OverflowError) as error:
            fault = f"{texts[at]!r:.50} is not a valid date: {error}"
            raise InputError(f"{place(at)}: {fault}") from None
    return times


def _date_order(dates: list[re.Match[str]], given: str | None, place: Callable[[], str]) -> str:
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
        f"{place()}: the date {dates[0].string!r} is ambiguous, since day and month could be "
        f"either way round; say which with {option('date_order', 'dmy')}, mdy or ymd"
    )


def _midnight(day: re.Match[str], order: str) -> datetime:
    part = day.groupdict() or dict(zip(order, day.group(1, 3, 4), strict=True))
    year = int(part["y"])
    year += 0 if len(part["y"]) > 2 else 2000 if year < 70 else 1900
    return datetime(year, _MONTH_NAMES.get(part["m"].lower()) or int(part["m"]), int(part["d"]))


def _after(day: re.Match[str]) -> str:
    """What follows a date, up to any second date, with its clock in the order of ``_CLOCK``."""
    rest = day.string[day.end() :]
    end = next((to.start() for to in re.finditer(_TO, rest) if _day_in(rest[to.end() :])), None)
    rest = re.sub(r"^(?:at|[-/Tt_,.:@ ])+", "", rest[:end])
    if packed := re.match(r"(?:\d\d-\d\d-\d\d|\d{6}|\d{4})(?!\d)", rest):
        rest = ":".join(re.findall(r"\d\d", packed[0])) + rest[packed.end() :]
    if span := _RANGE_WITH_ONE_HALF.fullmatch(rest):  # 11-12 PM starts in the morning
        is_late = (span[4] in "pP") != (int(span[2]) % 12 > int(span[3]) % 12)
        return f"{span[1]} {'PM' if is_late else 'AM'}"
    return re.sub(r"^([上下])午 ?(.*)", lambda m: m[2] + (" AM" if m[1] == "上" else " PM"), rest)


def _as_clocks(clocks: list[str]) -> list[str]:
    """Two spellings that only the whole column explains. 12-15 is a range, unless others such as
    12-30 are none. 12.30 is half past, unless others such as 12.5 show that they are fractions: of
    an hour, or if all are below 1, of a day, as in a spreadsheet."""
    if all(re.fullmatch(r"\d\d?-\d\d?", text) for text in clocks):
        spans = [[int(hour) for hour in text.split("-")] for text in clocks]
        are_hours = all(start < (end or 24) <= 24 for start, end in spans)
        return [f"{start}:{0 if are_hours else end}" for start, end in spans]
    numbers = all(re.fullmatch(r"\d\d?([.,]\d+)?", text) for text in clocks)
    if not numbers or all(re.fullmatch(r"\d+(\.[0-5]\d)?", text) for text in clocks):
        return clocks
    hours = [float(text.replace(",", ".")) for text in clocks]
    minutes = 60 if max(hours) >= 1 else 24 * 60
    return ["{}:{:02}".format(*divmod(round(hour * minutes), 60)) for hour in hours]


def _offset(clock: re.Match[str]) -> int:
    """In minutes, without its sign."""
    return 60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)


def _are_ranges(clocks: list[re.Match[str]]) -> bool:
    """Whether 04:00-05:00 is an hour, and not a time in New York. It is if another such ending
    can be no zone, or if as ranges they follow one another without overlap."""
    either = (c for c in clocks if c["sign"] == "-" and not (c["second"] or c["zone"]))
    spans = sorted({(60 * int(c["hour"] or 0) + int(c["minute"] or 0), _offset(c)) for c in either})
    if any(-end < _WESTMOST or end % 30 for _, end in spans):
        return True
    edges = [edge for start, end in spans for edge in (start, end or 24 * 60)]
    return len(spans) > 1 and all(a <= b for a, b in pairwise(edges))


def _at(day: datetime, clock: re.Match[str], is_range: bool) -> datetime:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] in "pP")
    if (hour, minute, second) == (24, 0, 0):
        day, hour = day + timedelta(days=1), 0
    fraction = int((clock["fraction"] or "").ljust(6, "0")[:6])
    time = day.replace(hour=hour, minute=minute, second=second, microsecond=fraction)
    if is_range or not (clock["sign"] or clock["zone"]):
        return time
    offset = _offset(clock) * (-1 if clock["sign"] == "-" else 1)
    if not _WESTMOST <= offset <= _EASTMOST:
        raise ValueError("no zone has that offset")
    return time.replace(tzinfo=timezone(timedelta(minutes=offset)))
