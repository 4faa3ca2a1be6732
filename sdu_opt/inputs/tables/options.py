"""What the user says about their files, the limits on size, and the channel for notices."""

import logging
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from sdu_opt.model.errors import InputError, check_choice

MAX_BYTES = 1_000_000_000  # of one table, unpacked
MAX_MARKUP_BYTES = 250_000_000  # GeoJSON, networks and workbooks grow tenfold when parsed
MAX_ROWS = 50_000_000
MAX_COLUMNS = 100_000
MAX_FIELDS = 200_000_000  # rows x columns, as read and as pivoted
MAX_SHEET_FIELDS = 10_000_000

ROLES = (
    *("cell", "site", "time", "lon", "lat", "x", "y"),
    *("capacity", "cost", "node", "source", "target"),
)

log = logging.getLogger("sdu_opt")


@dataclass(frozen=True)
class Options:
    """Each settles a question only in the files that leave it open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    value: str | None = None
    terms: Mapping[str, str] = field(default_factory=dict)  # the columns of weights and the like
    repeats: str = "sum"
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    used_roles: set[str] = field(default_factory=set)  # so that a misspelt name is noticed

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map roles to column names, not {self.columns!r:.60}")
        for role in self.columns:
            check_choice("a role in --columns", role, ROLES)
        check_choice("--repeats", self.repeats, ("sum", "mean", "last"))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.date_order is not None:
            check_choice("--date-order", self.date_order, ("dmy", "mdy", "ymd"))
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"--encoding {self.encoding!r} is unknown; try cp1252, gbk") from None
        try:
            if self.timezone is not None:
                ZoneInfo(self.timezone)
        except (LookupError, OSError, TypeError, ValueError):
            raise InputError(
                f"--timezone {self.timezone!r} is unknown; write it like Europe/Rome"
            ) from None

    def check_all_used(self) -> None:
        if unused := sorted(self.columns.keys() - self.used_roles):
            raise InputError(
                f"--columns {unused[0]}={self.columns[unused[0]]}: "
                f"no table that needs a {unused[0]} has a column of that name"
            )


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"has {count:,} {what}, above the limit of {limit:,}")


def check_shape(rows: int, columns: int) -> None:
    check_limit(rows, MAX_ROWS, "rows")
    check_limit(columns, MAX_COLUMNS, "columns")
    check_limit(rows * columns, MAX_FIELDS, f"fields ({rows:,} rows x {columns:,} columns)")


def some(items: Sequence[object], most: int = 3) -> str:
    """The first few items, for a message."""
    shown = ", ".join(f"{item!r:.50}" for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def quoted(word: str) -> str:
    """A word of a hint, as it is typed into a shell."""
    if re.fullmatch(r"[\w@%+=:,./-]+", word):
        return word
    if re.search(r'["$`!\\]', word):
        return shlex.quote(word)
    return f'"{word}"'  # which Windows takes too


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
