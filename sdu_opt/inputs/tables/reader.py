"""The one way in for tables: files of every format, and data frames."""

import io
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.inputs import recognition
from sdu_opt.inputs.tables import columns, dates, decoding, delimited, names, workbooks
from sdu_opt.inputs.tables import options as limits
from sdu_opt.inputs.tables.delimited import Text
from sdu_opt.inputs.tables.options import Options, check_shape
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import Coded, as_text
from sdu_opt.model.errors import InputError

_WITH_PART = re.compile(r"(.*\.(?:xlsx|gpkg|zip|km[lz]))#(.*)", re.IGNORECASE)
_LARGE = 1_000_000  # bytes, from which it pays to let pandas open the file itself


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def is_same(first: object, second: object) -> bool:
    """Whether one file or frame is given twice."""
    both_paths = is_path(first) and is_path(second)
    return first is second or (both_paths and name_of(first, "") == name_of(second, ""))


def name_of(source: object, role: str) -> str:
    """What messages call a source."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else role


def suffix_of(source: object) -> str:
    return Path(name_of(source, "").lower().removesuffix(".gz")).suffix


def read_table(source: Any, role: str, options: Options, *, headerless: bool = False) -> Table:
    """Read a path, a data frame, a series or a dict as the input that ``role`` names.

    An edge list may be ``headerless`` without the user's saying so.
    """
    name, options = name_of(source, role), options.of_input(role)
    if is_path(source):
        table = _from_file(name, options, headerless)
    else:
        table = from_frame(_as_frame(source, options), name, options)
    return with_joined_columns(_trimmed(table))


def path_and_part(name: str) -> tuple[Path, str | None]:
    """``book.xlsx#May`` is a file, and a sheet or layer of it."""
    path = Path(name).expanduser()
    if (match := _WITH_PART.fullmatch(name)) and not path.exists():
        return Path(match[1]).expanduser(), match[2]
    return path, None


def _from_file(name: str, options: Options, may_lack_header: bool) -> Table:
    """The format is told by the content."""
    path, sheet = path_and_part(name)
    raw = decoding.unpacked(path, limits.MAX_BYTES)
    zipped = raw.startswith(b"PK\x03\x04")
    found = recognition.identify_archive(io.BytesIO(raw)) if zipped else recognition.identify(raw)
    if found == recognition.PARQUET:
        return from_frame(workbooks.parquet_frame(raw), name, options)
    if found is not None and found != recognition.WORKBOOK:
        raise found.refusal("a table")
    if zipped:
        text = Text(workbooks.sheet_as_csv(raw, sheet, options.input))
    else:
        data, doubt = decoding.as_utf8(raw, name, options.encoding)
        same = data is raw and _LARGE < path.stat().st_size == len(data)
        text = Text(data, doubt, path if same else None)
    return delimited.parse(text, name, options, may_lack_header)


def with_joined_columns(table: Table) -> Table:
    """Ids that ``columns`` makes of several columns become one column."""
    for role, inputs in columns.KEYS.items():
        choice = table.options.choice(role)
        if choice is None or table.options.input not in inputs:
            continue
        if len(parts := choice.parts_in(table.header)) > 1:
            table.options.used.add(choice.key)
            if role == "time":  # whose parts are put together as they are read
                table = table.with_role(role, parts[0])
            else:
                table = table.with_column(role, f"({choice.name})", _joined(table, parts))
    return table


def _joined(table: Table, parts: list[int]) -> Coded:
    found = table.joined_ids(parts, "-")
    text, count = Counter(found.labels).most_common(1)[0]
    if count > 1:
        raise InputError(f"different values of {table.listing(parts)} join into one id, {text!r}")
    return found


def from_frame(frame: pd.DataFrame, name: str, options: Options) -> Table:
    """An index that says more than the row's number becomes a column."""
    check_shape(*frame.shape)
    if isinstance(frame.columns, pd.MultiIndex):
        varying = [n for n in range(frame.columns.nlevels) if len(frame.columns.unique(n)) > 1]
        if len(varying) > 1:
            raise InputError("has several levels of column names; keep one")
        frame = frame.set_axis(frame.columns.get_level_values((varying or [-1])[0]), axis=1)
    header, index = [as_text(label) for label in frame.columns], frame.index
    numbered = index.names == [None] and index.equals(pd.RangeIndex(len(index)))
    if options.input in options.headerless:
        header = [""] * len(header)
    else:
        numbered &= not frame.columns.equals(pd.RangeIndex(len(header)))  # either could be the ids
    if not numbered and not set(index.names) <= set(frame.columns):
        header = [*map(as_text, index.names), *header]
        frame = frame.reset_index(allow_duplicates=True)
    header = ["" if text.startswith("Unnamed: ") else text for text in header]
    body = frame.set_axis(range(len(header)), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(name, dict(enumerate(header)), body, options)


def _as_frame(source: Any, options: Options) -> pd.DataFrame:
    role = options.input
    if role in options.headerless and isinstance(source, np.ndarray) and source.ndim in (1, 2):
        return pd.DataFrame(source)
    if isinstance(source, Mapping) and all(map(np.isscalar, source.values())):
        source = pd.Series(source)
    if isinstance(source, pd.Series):
        if source.index.names == [None]:
            source = source.rename_axis("id")
        return source.to_frame(role if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"must be a path or a pandas data frame, not {type(source).__name__} "
            f"(an array needs no_header={role!r})"
        )
    return source


def _blank(column: pd.Series) -> np.ndarray:
    empty = column.isna().to_numpy()
    if column.dtype.kind != "O":
        return empty
    coded = isinstance(column.dtype, pd.CategoricalDtype)
    texts = (column.cat.categories if coded else column).tolist()
    spaces = {text for text in texts if isinstance(text, str) and not text.strip()}
    return empty | column.isin(spaces).to_numpy() if spaces else empty


def _without_blank_columns(table: Table) -> dict[int, str]:
    """Without a header, a blank column amid the others is still a period or a site."""
    header = dict(table.header)
    for column in reversed(table.header):
        if not header[column] and _blank(table.body[column]).all():
            del header[column]
        elif table.headerless:
            break
    return header


def _ends_in_a_note(body: pd.DataFrame) -> bool:
    """Whether the last row is a lone phrase in a wider table, unlike the first row's id or time."""
    first, last = ([*map(as_text, body.iloc[row])] for row in (0, -1))
    is_lone = not any(last[1:]) and any(first[1:])
    is_phrase = " " in last[0] and (" " not in first[0] or re.search(r"[:(]|^\d+ |\d \w", last[0]))
    is_alike = names.shape(last[0]) == names.shape(first[0]) or dates.is_date(last[0])
    return is_lone and bool(is_phrase) and not is_alike


def _last_label_of_totals(body: pd.DataFrame) -> str:
    """The last row's label if it sums up the others. "Max" may be a scenario, but not a time."""
    last = ((c, as_text(value)) for c, value in body.iloc[-1].items())
    column, label = next(((c, text) for c, text in last if text), (0, ""))
    below_figures = re.fullmatch(r"\d[-\d:./ TZ+]*", as_text(body[column].iloc[0]))
    is_total = names.is_total(label) or (below_figures and names.is_statistic(label))
    return label if is_total and body[column].isin([label]).sum() <= 1 else ""


def _trimmed(table: Table) -> Table:
    """Without empty rows, empty unnamed columns, a footer and a last row of totals."""
    body = table.body
    header = _without_blank_columns(table)
    empty = np.arange(len(body))
    for column in header:
        if len(empty):
            values = body[column] if len(empty) == len(body) else body[column].iloc[empty]
            empty = empty[_blank(values)]
    if len(empty) == len(body):
        raise InputError("has no rows of data")
    if len(empty):
        body = body.drop(index=body.index[empty])
    while len(body) > 1 and _ends_in_a_note(body):
        table.notice(f"skipped row {body.index[-1]} as a footer")
        body = body.iloc[:-1]
    while len(body) > 1 and (label := _last_label_of_totals(body)):
        table.notice(f"skipped row {body.index[-1]}, {label!r}, as a row of totals")
        body = body.iloc[:-1]
    return replace(table, header=header, body=body)
