"""What the user says about their files, the limits on size, and the channel for notices."""

import copy
import logging
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from zoneinfo import ZoneInfo

from sdu_opt.inputs.tables import columns
from sdu_opt.inputs.tables.columns import Choice
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.spelling import option

MAX_BYTES = 1_000_000_000  # of one table, unpacked
MAX_MARKUP_BYTES = 250_000_000  # GeoJSON, networks and workbooks grow tenfold when parsed
MAX_ROWS = 50_000_000
MAX_COLUMNS = 100_000
MAX_FIELDS = 200_000_000  # rows x columns, as read and as pivoted
MAX_SHEET_FIELDS = 10_000_000

_UNITS_OF_TIME = {
    "s|secs?|seconds?": timedelta(seconds=1),
    "m|mins?|minutes?": timedelta(minutes=1),
    "[hH]|hrs?|hours?": timedelta(hours=1),
    "[dD]|days?": timedelta(days=1),
    "[wW]|weeks?": timedelta(weeks=1),
}
_END_SHOWN = 60  # characters
_LONGEST_PERIOD = timedelta(days=3660)

log = logging.getLogger("sdu_opt")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each settles a question only in the files that leave it open.

    ``given`` lists the inputs by the names of their flags, and ``input`` is the one being read.
    """

    given: Collection[str] = ()
    input: str = ""
    headerless: Collection[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    terms: Mapping[str, str] = field(default_factory=dict)  # the columns of weights and the like
    period: timedelta | int | None = None
    count: bool = False
    cumulative: bool = False
    id_pattern: str | None = None
    repeats: str | None = None
    crs: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    used: set[str] = field(default_factory=set)  # so that a misspelt name is noticed

    def __post_init__(self) -> None:
        for key in self.columns:
            columns.check_key(key, self.given)
        for name in self.headerless:
            columns.check_input(option("no_header", name), name, self.given)
        if self.repeats is not None:
            check_choice(option("repeats"), self.repeats, ("sum", "mean", "last"))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} must be '.' or ',', not {self.decimal!r}")
        if self.date_order is not None:
            check_choice(option("date_order"), self.date_order, ("dmy", "mdy", "ymd"))
        self._check_together()
        _check_encoding(self.encoding)
        _check_timezone(self.timezone)
        _check_pattern(self.id_pattern)

    def _check_together(self) -> None:
        if self.period is not None and "probability" in self.terms:
            raise InputError(f"give {option('period')} or {option('probability')}, not both")
        summed = self.cumulative or self.of_input("workload").choice("workload")
        if self.count and (summed or not self.sums):
            raise InputError(
                f"{option('count')} counts rows, so it takes no {option('value')}, "
                f"no {option('repeats')} and no {option('cumulative')}"
            )
        for name in ("cumulative", "id_pattern"):
            if getattr(self, name) and "workload" not in self.given:
                raise InputError(f"{option(name)} needs a {option('workload')}")

    @property
    def sums(self) -> bool:
        return self.repeats in (None, "sum")

    @property
    def merges_rows(self) -> bool:
        """Whether rows of workload are meant to fall on one cell and period."""
        return (self.period is not None or self.count) and not self.cumulative

    def rule_for(self, kind: str) -> str | None:
        """How repeated values become one. None if they must agree."""
        if kind == "workload":
            return self.repeats or (None if self.cumulative else "sum")
        return self.repeats if kind == "cost" and not self.sums else None

    def of_input(self, name: str) -> "Options":
        """The same options, for reading one input."""
        options = copy.copy(self)
        vars(options)["input"] = name
        return options

    def choice(self, role: str) -> Choice | None:
        """What the user has said of this role's column in the input being read."""
        if (key := f"{self.input}.{role}") in self.columns:
            return Choice(key, self.columns[key], firm=True)
        name = self.columns.get(role) or self.terms.get(role)
        if name is None:
            return None
        if not columns.is_numbered(name):
            return Choice(role, name, firm=role == self.input == "workload")
        readers = columns.readers(role, self.given, self.headerless)
        return Choice(role, name, firm=len(readers) == 1) if self.input in readers else None

    def hint(self, role: str, name: str) -> str:
        """The argument that gives a column of this input a role, ready to be pasted."""
        if role == "workload" and self.input in columns.readers(role, self.given, ()):
            return option("value", name)
        return option("columns", {f"{self.input}.{role}": name})

    def check_all_used(self) -> None:
        for key in sorted(self.columns.keys() - self.used):
            name, role = self.columns[key], key.rpartition(".")[2]
            if key == role and any(used.endswith(f".{role}") for used in self.used):
                continue  # overruled, as when a hint is added to the command
            cause = f"no table that needs a {role} has such a column"
            if key != role:
                cause = f"that input has no use for a {role}"
            elif columns.is_numbered(name):
                qualified = option("columns", {f"FILE.{role}": name})
                cause += f"; say which input is meant, as in {qualified}"
            given = option("columns", {key: name})
            raise InputError(f"{given}: {cause}")
        if self.crs is not None and "crs" not in self.used:
            raise InputError(
                f"{option('crs')}: no input has x and y in a system that it does not state"
            )


def named_columns(given: object, value: object) -> dict[str, str]:
    """``columns`` and ``value`` as one mapping."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"columns must map roles to column names, not {given!r:.60}")
    named = {key: str(name).strip() for key, name in (given or {}).items()}
    if value is not None and named.setdefault("workload", str(value)) != str(value):
        raise InputError(f"give {option('value')} or a workload in {option('columns')}, not both")
    return {key: unicodedata.normalize("NFC", name) for key, name in named.items()}


def period_length(given: object) -> timedelta | int | None:
    """``period`` as a length of time, or as a number of periods that are not times."""
    length = given
    if isinstance(given, str) and given.isdecimal():
        length = int(given)
    elif isinstance(given, str):
        for words, unit in _UNITS_OF_TIME.items():
            if match := re.fullmatch(rf"(\d{{1,6}}) ?(?:{words})", given.strip()):
                length = unit * int(match[1])
    if isinstance(length, timedelta) and timedelta(seconds=1) <= length <= _LONGEST_PERIOD:
        return length
    if length is None or (type(length) is int and length > 0):
        return length
    raise InputError(
        f"{option('period')} must be a length such as 15min, 1h or 1d, "
        f"or a number of periods, not {given!r}"
    )


def _check_encoding(encoding: str | None) -> None:
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{option('encoding')} {encoding!r} is unknown; try cp1252, gbk") from None


def _check_timezone(zone: str | None) -> None:
    try:
        if zone is not None:
            ZoneInfo(zone)
    except (LookupError, OSError, TypeError, ValueError):
        raise InputError(
            f"{option('timezone')} {zone!r} is unknown; write it like Europe/Rome"
        ) from None


def _check_pattern(pattern: str | None) -> None:
    try:
        if pattern is not None and not re.compile(pattern).groups:
            raise re.error("it has no group in brackets, such as Name=(\\w+)")
    except (re.error, TypeError, OverflowError) as error:
        raise InputError(f"{option('id_pattern', pattern)} is not valid: {error}") from None


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"has {count:,} {what}, above the limit of {limit:,}")


def check_shape(rows: int, columns: int) -> None:
    check_limit(rows, MAX_ROWS, "rows")
    check_limit(columns, MAX_COLUMNS, "columns")
    check_limit(rows * columns, MAX_FIELDS, f"fields ({rows:,} rows x {columns:,} columns)")


def some(items: Sequence[object], most: int = 3) -> str:
    """The first few items, for a message."""
    shown = ", ".join(_shortened(repr(item)) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def _shortened(text: str) -> str:
    """Long names tend to differ at their ends, so it is the middle that goes."""
    return text if len(text) <= 2 * _END_SHOWN else f"{text[:_END_SHOWN]}...{text[-_END_SHOWN:]}"
