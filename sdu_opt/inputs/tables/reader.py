"""The one way in for tables: files of every format, and data frames."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables import decoding, delimited, names, workbooks
from sdu_opt.inputs.tables import options as limits
from sdu_opt.inputs.tables.options import Options, check_shape
from sdu_opt.inputs.tables.table import Table, as_text
from sdu_opt.model.errors import InputError

_LARGE = 1_000_000  # bytes, from which it pays to let pandas open the file itself


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def name_of(source: object, role: str) -> str:
    """What messages call a source."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else role


def suffix_of(source: object) -> str:
    return Path(name_of(source, "").lower().removesuffix(".gz")).suffix


def read_table(source: Any, role: str, options: Options, *, headerless: bool = False) -> Table:
    """Read a path, a data frame, a series or a dict. A file's format is told by its content."""
    name = name_of(source, role)
    if not is_path(source):
        return from_frame(_as_frame(source, role), name, options)
    path, sheet = Path(source).expanduser(), None
    if ".xlsx#" in name.lower() and not path.exists():
        cut = name.lower().rindex(".xlsx#") + len(".xlsx")
        path, sheet = Path(name[:cut]).expanduser(), name[cut + 1 :]
    data, doubt, file = decoding.unpacked(path, limits.MAX_BYTES), "", None
    if data.startswith(b"PAR1") and b"\0" in data:
        return from_frame(workbooks.parquet_frame(data), name, options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or encrypted Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        data = workbooks.sheet_as_csv(data, sheet, role)
    else:
        raw, size = data, path.stat().st_size
        data, doubt = decoding.as_utf8(raw, name, options.encoding)
        file = path if data is raw and _LARGE < size == len(data) else None
    return _trimmed(delimited.parse(data, name, options, doubt, headerless, file))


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
    numbered &= not frame.columns.equals(pd.RangeIndex(len(header)))  # either could be the ids
    if not numbered and not set(index.names) <= set(frame.columns):
        header = [*map(as_text, index.names), *header]
        frame = frame.reset_index(allow_duplicates=True)
    header = ["" if text.startswith("Unnamed: ") else text for text in header]
    body = frame.set_axis(range(len(header)), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return _trimmed(Table(name, dict(enumerate(header)), body, options))


def _as_frame(source: Any, role: str) -> pd.DataFrame:
    if isinstance(source, Mapping) and all(map(np.isscalar, source.values())):
        source = pd.Series(source)
    if isinstance(source, pd.Series):
        if source.index.names == [None]:
            source = source.rename_axis("id")
        return source.to_frame(role if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"must be a path or a pandas data frame, not {type(source).__name__} "
            "(sdu_opt.Instance takes plain arrays)"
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


def _trimmed(table: Table) -> Table:
    """Without empty rows, empty unnamed columns, and a last row of totals."""
    body = table.body
    header = {c: text for c, text in table.header.items() if text or not _blank(body[c]).all()}
    empty = np.arange(len(body))
    for column in header:
        if len(empty):
            values = body[column] if len(empty) == len(body) else body[column].iloc[empty]
            empty = empty[_blank(values)]
    if len(empty) == len(body):
        raise InputError("has no rows of data")
    if len(empty):
        body = body.drop(index=body.index[empty])
    last = ((c, as_text(value)) for c, value in body.iloc[-1].items())
    column, label = next(((c, text) for c, text in last if text), (0, ""))
    if len(body) > 1 and names.is_total(label) and body[column].isin([label]).sum() <= 1:
        table.notice(f"skipped row {body.index[-1]}, {label!r}, as a row of totals")
        body = body.iloc[:-1]
    return replace(table, header=header, body=body)
