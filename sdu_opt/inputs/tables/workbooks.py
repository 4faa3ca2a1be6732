"""Excel and Parquet files, whose libraries are optional."""

import csv
import io
import re
import warnings
import zipfile
from datetime import datetime, timedelta
from importlib import import_module
from itertools import islice
from typing import Any

import pandas as pd

from sdu_opt.inputs.tables import options
from sdu_opt.inputs.tables.options import check_limit, check_shape, log, some
from sdu_opt.model.errors import InputError


def sheet_as_csv(data: bytes, sheet: str | None, role: str) -> bytes:
    """One sheet as CSV, so that titles, units and totals are handled where they are for text."""
    openpyxl = extra("openpyxl", "excel", "an Excel workbook")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_limit(size, options.MAX_MARKUP_BYTES, "bytes when unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _as_csv(_choose(book.worksheets, sheet, role))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of every layer below it through
        raise InputError(
            f"is a damaged or truncated xlsx workbook or zip archive ({error})"
        ) from None


def parquet_frame(data: bytes) -> pd.DataFrame:
    parquet = extra("pyarrow.parquet", "parquet", "a Parquet table")
    try:
        meta = parquet.read_metadata(io.BytesIO(data))
        check_shape(meta.num_rows, meta.num_columns)
        size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        check_limit(size, 2 * options.MAX_BYTES, "bytes when unpacked")
        # As dictionaries, so that one long text repeated in every row is held once.
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=meta.schema.names)
        return file.read().to_pandas()
    except (InputError, MemoryError):
        raise
    except (OSError, ValueError, TypeError, KeyError, NotImplementedError) as error:
        raise InputError(f"is a damaged or truncated Parquet file ({error})") from None


def extra(module: str, name: str, kind: str) -> Any:
    """A library that is installed only with the extra of this name."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"is {kind}, which needs the extra {name}: pip install 'sdu-opt[{name}]'"
        ) from None


def _choose(sheets: list[Any], wanted: str | None, role: str) -> Any:
    titles = [sheet.title for sheet in sheets]
    for sheet in sheets:
        sheet.reset_dimensions()  # the stated size is often wrong
    for sheet in sheets:
        if sheet.title.strip().casefold() == (wanted or role).casefold():
            return sheet
    if wanted:
        raise InputError(f"has no sheet {wanted!r}, only {some(titles, 10)}")
    used = [s for s in sheets if s.sheet_state == "visible" and _holds_a_table(s)]
    if len(used) > 1:
        raise InputError(
            f"has tables in the sheets {some([sheet.title for sheet in used], 10)}; "
            f"choose one as in FILE.xlsx#{used[0].title}"
        )
    chosen = (used or sheets)[0]
    if len(sheets) > 1:
        log.warning(f"{role}: read the sheet {chosen.title!r} (FILE.xlsx#NAME chooses another)")
    return chosen


def _holds_a_table(sheet: Any) -> bool:
    """Two rows of two values or more, unlike a sheet of notes."""
    rows = islice(sheet.values, 100)
    return sum(sum(value is not None for value in row) > 1 for row in rows) > 1


def _as_csv(sheet: Any) -> bytes:
    rows, fields, characters, width = [], 0, 0, 0
    for cells in sheet.iter_rows():
        row = [_shown(cell) for cell in cells]
        fields, characters = fields + len(row) + 1, characters + sum(map(len, row))
        check_limit(fields, options.MAX_SHEET_FIELDS, "fields or more in a sheet")
        check_limit(characters, options.MAX_MARKUP_BYTES, "characters or more in a sheet")
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
    check_limit(len(rows) * width, options.MAX_SHEET_FIELDS, "fields in a sheet")
    text = io.StringIO()
    csv.writer(text).writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode()


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):  # stored as a fraction of a day, so a hair off the second
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # the id that the user sees is 007
    return "" if value is None else str(value)
