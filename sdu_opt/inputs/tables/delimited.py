"""Delimited text as a table, in one pass of pandas' C parser."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables import columns, names, numerals
from sdu_opt.inputs.tables.layout import Layout, layout_of, too_wide
from sdu_opt.inputs.tables.options import Options, check_shape
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError

_IN_CACHE = 1 << 18  # bytes that are searched at once
_NUMBERS_TRIED = 200  # of each sampled row, for the decimal mark


class Text(NamedTuple):
    """UTF-8, the error for using ids whose code page is in doubt, and any file of these bytes."""

    data: bytes
    doubt: str = ""
    file: Path | None = None


@dataclass(frozen=True)
class _Body:
    """The rows of data, which can be parsed more than once."""

    text: Text
    layout: Layout

    def read(self, **how: Any) -> pd.DataFrame:
        data, _, file = self.text
        layout = self.layout
        how["skipinitialspace"] = b'"' in data  # slow, and needed only before a quote
        lone_return = b"\r" in data[: layout.start].removesuffix(b"\r\n")
        if file and layout.above.end <= 1 and not lone_return:  # pandas reads a path on all cores
            skipped = layout.above.end
            how |= {"skiprows": skipped, "compression": None}
            return _read(file, layout.separator, layout.width, skipped, **how)
        stream = io.BytesIO(data)
        stream.seek(layout.start)
        return _read(stream, layout.separator, layout.width, layout.above.number, **how)

    def as_written(self, wanted: list[int]) -> pd.DataFrame:
        return self.read(dtype=dict.fromkeys(wanted, object))[wanted]


def parse(text: Text, name: str, options: Options, may_lack_header: bool) -> Table:
    """A table from text. Without a header, its columns come unnamed."""
    if (data := _tidied(text.data)) is not text.data:
        text = Text(data, text.doubt)
    layout = layout_of(data, name, options, may_lack_header)
    check_shape(_line_count(data), layout.width)
    titles = layout.header + [""] * (layout.width - len(layout.header))
    header = dict(enumerate(map(as_text, titles)))

    keys = _key_columns(header, options)
    marks = _decimal_marks(layout, keys)
    mark = min(marks) if len(marks) == 1 else None
    integers = _plain_integers(data, layout, header, options)
    rows = _Body(text, layout)
    body = rows.read(dtype=dict.fromkeys(keys - integers, object), decimal=mark or ".")
    for column in keys - integers:
        body[column] = _categorical(body[column])
    _check_no_overhang(body, len(layout.header))
    points = layout.separator == "," and len(marks) < 2
    return Table(name, header, body, options, rows.as_written, integers, mark, points, text.doubt)


def _chosen(header: dict[int, str], options: Options, role: str) -> set[int]:
    choice = options.choice(role)
    return set(choice.parts_in(header)) if choice else set()


def _key_columns(header: dict[int, str], options: Options) -> set[int]:
    """Those that may hold ids or times, and so are read as text."""
    by_name = {c for c, text in header.items() if names.is_key(text)}
    return by_name.union({0}, *(_chosen(header, options, role) for role in columns.KEYS))


def _decimal_marks(layout: Layout, keys: set[int]) -> set[str]:
    rows = (enumerate(row.fields[:_NUMBERS_TRIED]) for row in layout.sample)
    return numerals.evidence(text for row in rows for c, text in row if c not in keys).keys() - {
        "?"
    }


def _plain_integers(
    data: bytes, layout: Layout, header: dict[int, str], options: Options
) -> set[int]:
    """Key columns that lose nothing as integers, which parse faster than text."""
    clocks = _chosen(header, options, "time")
    if len(clocks) != 1:
        clocks = {c for c, text in header.items() if names.plain(text) in names.TIERS["time"][0]}
    sample = layout.sample
    found = {c for c in clocks if all("".join(row.fields[c : c + 1]).isdigit() for row in sample)}
    return found | {0} if _lines_start_plainly(data, layout.start) else found


def _lines_start_plainly(data: bytes, start: int) -> bool:
    """Whether every line from ``start`` begins with a digit that is not a leading zero."""
    if not re.compile(rb"(?!0\d)\d+[,;|\t ]").match(data, start):
        return False
    text = np.frombuffer(data, np.uint8, offset=start)
    starts = _places_of("\n", text[:-1]) + 1
    if b"\r" in data:
        after_returns = _places_of("\r", text[:-1]) + 1
        starts = np.append(starts, after_returns[text[after_returns] != ord("\n")])
    first = text[starts]
    second = text.take(starts[first == ord("0")] + 1, mode="clip")
    return first.tobytes().isdigit() and not re.search(rb"\d", second.tobytes())


def _places_of(character: str, text: np.ndarray) -> Indices:
    found = [
        at + np.flatnonzero(text[at : at + _IN_CACHE] == ord(character))
        for at in range(0, len(text) + 1, _IN_CACHE)
    ]
    return np.concatenate(found)


def _categorical(column: pd.Series) -> pd.Categorical:
    """Not by dtype="category", which from pandas 3.1 turns 007 into 7."""
    codes, texts = pd.factorize(column.to_numpy())
    return pd.Categorical.from_codes(codes, pd.Index(texts, object), validate=False)


def _check_no_overhang(body: pd.DataFrame, width: int) -> None:
    """Trailing separators may make rows wider than the header, but nothing may stand there."""
    for column in body.columns[width:]:
        if stray := [row for row, value in body[column].dropna().items() if as_text(value)]:
            raise too_wide(stray[0], column + 1, width)


def _tidied(data: bytes) -> bytes:
    if b"\0" in data:
        data = re.sub(rb'(?<!\0)\0+(?=[,;\t"\r\n]|\Z)', b"", data)  # padding of fixed-width fields
        if b"\0" in data:
            raise InputError(
                "holds NUL bytes, so it is not text, or not whole; a table is CSV, xlsx or Parquet"
            )
    if fence := re.search(rb"[\r\n]```\s*\Z", data[-50:]):
        data = data[: -len(fence[0])]
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def _line_count(data: bytes) -> int:
    text = np.frombuffer(data, np.uint8)
    pieces = [text[at : at + _IN_CACHE] for at in range(0, len(text), _IN_CACHE)]
    ends = (end for end in b"\n\r" if end in data)
    counts = [sum(int(np.count_nonzero(piece == end)) for piece in pieces) for end in ends]
    return max(counts, default=0)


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
            raise too_wide(offset + int(wide[2]), int(wide[3]), int(wide[1])) from None
        if quote := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            row = offset + 1 + int(quote[1])
            raise InputError(f"row {row}: a quote is never closed; is the file cut off?") from None
        raise InputError(f"is not a valid table: {str(error).strip()}") from None
    frame.index = pd.RangeIndex(above + 1, above + 1 + len(frame))
    return frame
