"""A table of best known values."""

import math
from pathlib import Path
from typing import NamedTuple

from sdu_opt.inputs.tables.options import Options
from sdu_opt.inputs.tables.reader import read_table
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Vector
from sdu_opt.model.counts import ANY
from sdu_opt.model.errors import InputError, check_choice, located
from sdu_opt.model.objective import MODELS

_VALUE_NAMES = ("value", "best_known", "best", "optimum")


class KnownValue(NamedTuple):
    """An expense, and what it is listed for. A field that is None does not narrow that down."""

    value: float
    file: Path | None
    instance: str | None
    k: str | None
    model: str | None
    place: str


def read_known_values(path: Path) -> list[KnownValue]:
    """A row without a value is left out. A ``file`` is relative to the table."""
    with located(path):
        table = read_table(path, "best_known", Options())
        column = _column(table, *_VALUE_NAMES)
        if column is None or _column(table, "file", "instance", "name") is None:
            raise InputError(f"needs the columns 'file' and 'value', but has {table.listing()}")
        names = (("file",), ("instance", "name"), ("k", "p"), ("model",))
        rows = zip(_values(table, column), *(_texts(table, *n) for n in names), strict=True)
        known = []
        for row, (value, file, instance, k, model) in zip(table.body.index, rows, strict=True):
            if math.isnan(value):
                continue
            with located(f"row {row}"):
                _check(file or instance, k, model)
            file = file and (path.parent / file.replace("\\", "/")).resolve()
            known.append(KnownValue(float(value), file, instance, k, model, f"{path}, row {row}"))
        return known


def _values(table: Table, column: int) -> Vector:
    try:
        return table.numbers([column])[:, 0]
    except InputError as error:  # a definition has no key for the decimal mark
        fault, has_hint, _ = str(error).partition("give the decimal mark")
        raise InputError(
            fault + "write it without a thousands separator" * bool(has_hint)
        ) from None


def _check(name: str | None, k: str | None, model: str | None) -> None:
    if name is None or "\0" in name:
        raise InputError("names no file and no instance")
    if k is not None and k != ANY and not k.isdecimal():
        raise InputError(f"k must be a whole number or {ANY}, not {k!r:.40}")
    if model is not None:
        check_choice("model", model, MODELS)


def _column(table: Table, *names: str) -> int | None:
    """The first of these names that the table has."""
    columns = {text.casefold().replace(" ", "_"): c for c, text in table.header.items()}
    return next((columns[name] for name in names if name in columns), None)


def _texts(table: Table, *names: str) -> list[str | None]:
    if (column := _column(table, *names)) is None:
        return [None] * len(table.body)
    return [text or None for text in table.texts(column).rows()]
