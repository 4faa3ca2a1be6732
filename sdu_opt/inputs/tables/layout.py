"""How delimited text is laid out, from its first lines: the separator, and the header's row."""

import csv
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from sdu_opt.inputs.tables import names, numerals, units
from sdu_opt.inputs.tables.columns import is_numbered
from sdu_opt.inputs.tables.options import Options, log
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.spelling import option

_HEAD_BYTES = 4_000_000  # enough for a few rows of the widest table
_HEAD_ROWS = 100  # rows that show the separator and the kinds of the columns
_TITLE_ROWS = 40  # the header is among these
_NAMES_TRIED = 50  # of a row's first fields, as names of columns
SPACES = r"\s+"


class Row(NamedTuple):
    fields: list[str]
    number: int
    end: int  # the lines up to and including this row

    @property
    def filled(self) -> int:
        return sum(map(bool, self.fields))

    @property
    def has_figures(self) -> bool:
        return any(re.match(r"[-+.]?\d", field) for field in self.fields)

    @property
    def is_comment(self) -> bool:
        return self.fields[0].startswith("#")


class Layout(NamedTuple):
    """``above`` is the last row before the data, which starts at the byte ``start``."""

    separator: str
    header: list[str]
    sample: list[Row]
    above: Row
    start: int

    @property
    def width(self) -> int:
        return max(len(self.header), *(len(row.fields) for row in self.sample))


def layout_of(data: bytes, name: str, options: Options, may_lack_header: bool) -> Layout:
    lines = data[:_HEAD_BYTES].splitlines(keepends=True)[: 10 * _HEAD_ROWS]
    headerless = options.input in options.headerless
    separator, rows = _split([line.decode(errors="replace") for line in lines], options)
    if not rows:
        raise InputError("is empty")
    at = _first_row_of_data(rows) if headerless else _header_row(rows, options)
    top = rows[at]
    if titles := [row for row in rows[:at] if not row.is_comment]:
        what = "first row of data" if headerless else "header"
        skipped = counted(len(titles), "row")
        log.warning(f"{name}: skipped {skipped} above the {what}, which is row {top.number}")
    if headerless or (may_lack_header and not _names_ends(top.fields, options)):
        sample = rows[at:]
        header = [""] * max(len(row.fields) for row in (sample if headerless else [top]))
        above = rows[at - 1] if at else Row(header, 0, 0)
    else:
        header = top.fields
        above, sample = _below_units(top, rows[at + 1 :], name)
    if not sample:
        raise InputError("has a header but no rows of data" + _if_data(top, options))
    for row in sample:
        if any(row.fields[len(header) :]):
            raise too_wide(row.number, len(row.fields), len(header), _if_data(top, options))
    return Layout(separator, header, sample, above, sum(map(len, lines[: above.end])))


def too_wide(row: object, fields: int, expected: int, more: str = "") -> InputError:
    return InputError(
        f"row {row} has {fields} fields, but the table has {expected} columns; "
        f"a value that holds the separator, such as 1,234, needs quotes{more}"
    )


def _if_data(top: Row, options: Options) -> str:
    if not top.has_figures or options.input not in options.given:
        return ""
    return f"; if row {top.number} is data, give {option('no_header', options.input)}"


def _split(lines: list[str], options: Options) -> tuple[str, list[Row]]:
    """The separator that shows known column names, or else gives most rows one width."""
    if lines and (declared := re.fullmatch(r'"?sep=([ -~\t])"?\s*', lines[0], re.IGNORECASE)):
        return declared[1], _rows(["\n", *lines[1:]], declared[1])
    splits = {separator: _rows(lines, separator) for separator in "\t;|,"}
    merits = {separator: _merit(rows) for separator, rows in splits.items()}
    best = max(merits, key=merits.__getitem__)
    spaced = _rows([" ".join(line.split()) for line in lines], " ")
    if best == "," and _commas_are_decimal(spaced, options):
        return SPACES, spaced
    if merits[best][0] >= 0:
        return best, splits[best]
    widths = {len(row.fields) for row in spaced if not row.is_comment}
    return (SPACES, spaced) if len(widths) == 1 and widths != {1} else (",", splits[","])


def _merit(rows: list[Row]) -> tuple[int, int]:
    """The most known names in a row that could be the header, and the rows of the usual width."""
    widths = Counter(len(row.fields) for row in rows[len(rows) // 2 :])
    width = max(widths, key=lambda w: (widths[w], w), default=0)
    if width < 2:
        return -1, 0
    heads = (row.fields[:_NAMES_TRIED] for row in rows[:_TITLE_ROWS] if len(row.fields) >= width)
    known = max(sum(map(names.is_known, fields)) for fields in heads)
    return known if known > 1 else 0, sum(len(row.fields) == width for row in rows)


def _commas_are_decimal(spaced: list[Row], options: Options) -> bool:
    """Whether the lines are numbers with spaces between, as ``7 2,5 3,5`` is."""
    rows = [row.fields for row in spaced[1:] if not row.is_comment]
    if len({len(fields) for fields in rows}) != 1:
        return False
    if len(rows[0]) == 1 and (options.decimal != "," or options.input not in options.headerless):
        return False
    with_commas = [field for fields in rows for field in fields[:_NAMES_TRIED] if "," in field]
    return bool(with_commas) and all(re.fullmatch(r"-?\d+,\d+", field) for field in with_commas)


def _rows(lines: list[str], separator: str) -> list[Row]:
    """The first rows that are not empty."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = (Row([f.strip() for f in row], n, reader.line_num) for n, row in enumerate(reader, 1))
    usual_limit = csv.field_size_limit(_HEAD_BYTES)  # a polygon may be longer than its 128 kB
    try:
        return list(islice((row for row in rows if any(row.fields)), _HEAD_ROWS))
    finally:
        csv.field_size_limit(usual_limit)


def _usual_fill(rows: list[Row]) -> int:
    later = sorted(row.filled for row in rows[len(rows) // 2 :])
    return later[len(later) // 2]


def _first_row_of_data(rows: list[Row]) -> int:
    """Below any comments, and any title: a lone text above fuller rows."""
    usual = _usual_fill(rows)

    def is_title(row: Row) -> bool:
        if row.is_comment:  # unless it is an id such as #7, or a spreadsheet's #N/A
            return not row.has_figures or row.fields[0].startswith("# ")
        worded = " " in row.fields[0] or row.fields[0].startswith("```")
        return worded and not row.has_figures and row.filled == 1 < usual

    return next((at for at, row in enumerate(rows[:_TITLE_ROWS]) if not is_title(row)), 0)


def _header_row(rows: list[Row], options: Options) -> int:
    """The first row as full as the data, unless a later row of words has more known names."""
    usual = _usual_fill(rows)
    given = {names.plain(text) for text in options.columns.values() if not is_numbered(text)}

    def known(row: Row) -> int:
        texts = filter(None, row.fields[:_NAMES_TRIED])
        return sum(names.is_known(text) or names.plain(text) in given for text in texts)

    def is_full(row: Row) -> bool:
        if row.fields[0].endswith(":") or (row.is_comment and known(row) < 2):
            return False
        corner = len(row.fields) > 1 and not (row.fields[0] and row.fields[-1])
        return (
            known(row) > 1
            or row.filled >= max(usual - (corner and usual > 2), 1)
            or (len(row.fields) == usual == 2 and (not row.fields[0] or known(row) > 0))
        )

    def is_keyed(row: Row) -> bool:
        """A row of units has known words too, such as "bytes", but names no id and no time."""
        texts = row.fields[:_NAMES_TRIED]
        return any(names.is_key(t) or names.has_role(t) or names.plain(t) in given for t in texts)

    full = [at for at, row in enumerate(rows[:_TITLE_ROWS]) if is_full(row)] or [0]
    best = full[0]
    for at in full[1:]:
        row, held = rows[at], rows[best]
        if is_keyed(row) and not row.has_figures and known(row) + held.has_figures > known(held):
            best = at
    return best


def _below_units(top: Row, rows: list[Row], name: str) -> tuple[Row, list[Row]]:
    """The last row above the data, and the data."""
    if len(rows) > 1 and _holds_units(top.fields, rows[0].fields, rows[1].fields):
        mixed = units.mixed(field.strip("()[]") for field in rows[0].fields)
        caution = f"; {mixed} are not converted, so values in them do not compare" * bool(mixed)
        log.warning(f"{name}: skipped row {rows[0].number} as a row of units{caution}")
        return rows[0], rows[1:]
    return top, rows


def _holds_units(header: list[str], first: list[str], second: list[str]) -> bool:
    """Whether the first row under the header has no id and no time, and words above numbers."""
    keys = [f for name, f in zip(header, first, strict=False) if not name or names.is_key(name)]
    return (
        all(re.fullmatch(r"-?|[(\[].*[)\]]", field) for field in keys or first[:1])
        and not any(map(numerals.is_number, first))
        and any(map(numerals.is_number, second))
    )


def _names_ends(fields: list[str], options: Options) -> bool:
    """Whether an edge list's first row is a header."""
    ends = set(names.TIERS["source"][0])
    if (choice := options.choice("source")) and not is_numbered(choice.name):
        ends.add(names.plain(choice.name))
    worded = any(field and not numerals.is_number(field) for field in fields[2:])
    return worded or any(names.plain(field) in ends for field in fields)
