"""Delimited text: finding the separator and the header, then one pass of pandas' C parser."""

import csv
import io
import re
import warnings
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables import names, numerals
from sdu_opt.inputs.tables.options import Options, check_shape, counted, log
from sdu_opt.inputs.tables.table import Table, as_text
from sdu_opt.model.errors import InputError

_HEAD_BYTES, _HEAD_ROWS, _TITLE_ROWS = 4_000_000, 100, 40


class _Row(NamedTuple):
    fields: list[str]
    number: int
    end: int  # the lines up to and including this row

    @property
    def filled(self) -> int:
        return sum(map(bool, self.fields))


def parse(
    raw: bytes, name: str, options: Options, doubt: str, headerless: bool, file: Path | None
) -> Table:
    """A table from UTF-8 text. If it may be ``headerless``, its columns may come unnamed.

    ``file``, if given, holds these very bytes: pandas reads a path on all cores.
    """
    data = _tidied(raw)
    lines = data[:_HEAD_BYTES].splitlines(keepends=True)[: 10 * _HEAD_ROWS]
    separator, rows = _split([line.decode(errors="replace") for line in lines])
    if not rows:
        raise InputError("is empty")
    at = _header_row(rows, options)
    top = rows[at]
    titles = [row for row in rows[:at] if not row.fields[0].startswith("#")]
    if titles:
        skipped = counted(len(titles), "row")
        log.warning(f"{name}: skipped {skipped} above the header, which is row {top.number}")
    if headerless and not _names_columns(top.fields, options):
        top = _Row([""] * len(top.fields), top.number - 1, top.end - 1)
        at -= 1
    sample = rows[at + 1 :]
    above = top
    if len(sample) > 1 and _holds_units(top.fields, sample[0].fields, sample[1].fields):
        above = sample.pop(0)
        log.warning(f"{name}: skipped row {above.number} as a row of units")
    if not sample:
        raise InputError("has a header but no rows of data")
    for row in sample:
        if any(row.fields[len(top.fields) :]):
            raise _too_wide(row.number, len(row.fields), len(top.fields))
    width = max(len(row.fields) for row in (top, *sample))
    check_shape(_line_count(data), width)
    header = dict(enumerate(map(as_text, top.fields + [""] * (width - len(top.fields)))))
    keys = {0} | {c for c, text in header.items() if names.is_key(text)}
    fields = (f for row in sample for c, f in enumerate(row.fields[:200]) if c not in keys)
    marks = numerals.evidence(fields).keys() - {"?"}
    mark = marks.pop() if len(marks) == 1 else None
    start = sum(map(len, lines[: above.end]))

    def read(**how: Any) -> pd.DataFrame:
        how["skipinitialspace"] = b'"' in data  # slow, and needed only before a quote
        if file and data is raw and above.end == 1 and b"\r" not in lines[0].removesuffix(b"\r\n"):
            return _read(file, separator, width, 1, skiprows=1, compression=None, **how)
        stream = io.BytesIO(data)
        stream.seek(start)
        return _read(stream, separator, width, above.number, **how)

    # Times in digits need not stay text, and parse faster as integers.
    clocks = (c for c in keys if names.plain(header[c]) in names.TIERS["time"][0])
    integers = {c for c in clocks if all("".join(r.fields[c : c + 1]).isdigit() for r in sample)}
    if _lines_start_plainly(data, start):  # so do ids, where there is provably no 007
        integers.add(0)
    keys -= integers
    body = read(dtype=dict.fromkeys(keys, object), decimal=mark or ".")
    for column in keys:  # not by dtype="category", which from pandas 3.1 turns 007 into 7
        codes, texts = pd.factorize(body[column].to_numpy())
        body[column] = pd.Categorical.from_codes(codes, pd.Index(texts, object), validate=False)
    for column in range(len(top.fields), width):
        if len(stray := [n for n, value in body[column].dropna().items() if as_text(value)]):
            raise _too_wide(stray[0], column + 1, len(top.fields))
    points = separator == "," and len(marks) < 2

    def reread(columns: list[int]) -> pd.DataFrame:
        return read(dtype=object)[columns]

    return Table(name, header, body, options, reread, integers, mark, points, doubt)


def _lines_start_plainly(data: bytes, start: int) -> bool:
    """Whether every line from ``start`` begins with a digit that is not a leading zero."""
    if start == 0 or not re.compile(rb"\d+[,;|\t]").match(data, start):
        return False
    text = np.frombuffer(data, np.uint8, offset=start - 1)
    ends = text[:-1] == ord("\n")
    if b"\r" in data:
        ends |= (text[:-1] == ord("\r")) & (text[1:] != ord("\n"))
    starts = np.flatnonzero(ends) + 1
    second = text.take(starts[text[starts] == ord("0")] + 1, mode="clip")
    return text[starts].tobytes().isdigit() and not re.search(rb"\d", second.tobytes())


def _tidied(data: bytes) -> bytes:
    if b"\0" in data:
        data = re.sub(rb'(?<!\0)\0+(?=[,;\t"\r\n]|\Z)', b"", data)  # padding of fixed-width fields
        if b"\0" in data:
            raise InputError("holds NUL bytes: it is damaged, or is not a table in text")
    if fence := re.search(rb"[\r\n]```\s*\Z", data[-50:]):
        data = data[: -len(fence[0])]
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def _line_count(data: bytes) -> int:
    return max(data.count(b"\n"), data.count(b"\r") if b"\r" in data else 0)


def _split(lines: list[str]) -> tuple[str, list[_Row]]:
    """The separator that shows known column names, or else gives most rows one width."""
    if lines and (declared := re.fullmatch(r'"?sep=([ -~\t])"?\s*', lines[0], re.IGNORECASE)):
        return declared[1], _rows(["\n", *lines[1:]], declared[1])

    def merit(separator: str) -> tuple[int, int]:
        rows = splits[separator]
        widths = Counter(len(row.fields) for row in rows[len(rows) // 2 :])
        width = max(widths, key=lambda w: (widths[w], w), default=0)
        if width < 2:
            return -1, 0
        heads = (row.fields[:50] for row in rows[:_TITLE_ROWS] if len(row.fields) >= width)
        known = max(sum(map(names.is_known, fields)) for fields in heads)
        return known if known > 1 else 0, sum(len(row.fields) == width for row in rows)

    splits = {separator: _rows(lines, separator) for separator in "\t;|,"}
    best = max(splits, key=merit)
    if merit(best)[0] >= 0:
        return best, splits[best]
    spaced = _rows([" ".join(line.split()) for line in lines], " ")
    widths = {len(row.fields) for row in spaced if not row.fields[0].startswith("#")}
    return (r"\s+", spaced) if len(widths) == 1 and widths != {1} else (",", splits[","])


def _rows(lines: list[str], separator: str) -> list[_Row]:
    """The first rows that are not empty."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = (_Row([f.strip() for f in row], n, reader.line_num) for n, row in enumerate(reader, 1))
    try:
        return list(islice((row for row in rows if any(row.fields)), _HEAD_ROWS))
    except csv.Error:  # one field of over 128 kB: a wide table under the wrong separator
        return [_Row([line], n, n) for n, line in enumerate(lines[:_HEAD_ROWS], 1) if line.strip()]


def _header_row(rows: list[_Row], options: Options) -> int:
    """The first row as full as the data, unless a later row of words has more known names."""
    later = sorted(row.filled for row in rows[len(rows) // 2 :])
    usual = later[len(later) // 2]
    given = {names.plain(str(text)) for text in (*options.columns.values(), options.value) if text}

    def known(row: _Row) -> int:
        return sum(
            bool(f) and (names.is_known(f) or names.plain(f) in given) for f in row.fields[:50]
        )

    def is_full(row: _Row) -> bool:
        if row.fields[0].endswith(":") or (row.fields[0].startswith("#") and known(row) < 2):
            return False
        corner = len(row.fields) > 1 and not (row.fields[0] and row.fields[-1])
        return (
            known(row) > 1
            or row.filled >= max(usual - (corner and usual > 2), 1)
            or (len(row.fields) == usual == 2 and (not row.fields[0] or known(row) > 0))
        )

    def has_figures(row: _Row) -> bool:
        return any(re.match(r"[-+.]?\d", field) for field in row.fields)

    full = [at for at, row in enumerate(rows[:_TITLE_ROWS]) if is_full(row)] or [0]
    best = full[0]
    for at in full[1:]:
        row, held = rows[at], rows[best]
        # A row of units has known words too, such as "bytes", but names no id and no time.
        keyed = any(
            names.is_key(f) or names.has_role(f) or names.plain(f) in given for f in row.fields[:50]
        )
        if keyed and not has_figures(row) and known(row) + has_figures(held) > known(held):
            best = at
    return best


def _holds_units(header: list[str], first: list[str], second: list[str]) -> bool:
    """Whether the first row under the header has no id and no time, and words above numbers."""
    keys = [f for name, f in zip(header, first, strict=False) if not name or names.is_key(name)]
    return (
        all(re.fullmatch(r"-?|[(\[].*[)\]]", field) for field in keys or first[:1])
        and not any(map(numerals.is_number, first))
        and any(map(numerals.is_number, second))
    )


def _names_columns(fields: list[str], options: Options) -> bool:
    """Whether an edge list's first row is a header."""
    ends = names.TIERS["source"][0] | {names.plain(options.columns.get("source", "source"))}
    worded = any(field and not numerals.is_number(field) for field in fields[2:])
    return worded or any(names.plain(field) in ends for field in fields)


def _read(source: Any, separator: str, width: int, above: int, **how: Any) -> pd.DataFrame:
    """Every column is parsed, because pandas checks the width of rows only then."""
    offset = above - how.get("skiprows", 0)  # pandas counts the lines that it skipped itself
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such columns are reread
            warnings.simplefilter("error", pd.errors.ParserWarning)  # it would drop fields
            frame = pd.read_csv(
                source,
                sep=separator,
                header=None,
                names=range(width),
                index_col=False,
                skip_blank_lines=False,  # keeps the row numbers true
                keep_default_na=False,  # NA is an id in Namibia
                na_values=[""],
                low_memory=width < 100,
                **how,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        if wide := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
            raise _too_wide(offset + int(wide[2]), int(wide[3]), int(wide[1])) from None
        if quote := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            row = offset + 1 + int(quote[1])
            raise InputError(f"row {row}: a quote is never closed; is the file cut off?") from None
        raise InputError(f"is not a valid table: {str(error).strip()}") from None
    frame.index = pd.RangeIndex(above + 1, above + 1 + len(frame))
    return frame


def _too_wide(row: object, fields: int, expected: int) -> InputError:
    return InputError(
        f"row {row} has {fields} fields, but the header has {expected}; "
        "a value that holds the separator, such as 1,234, needs quotes"
    )
