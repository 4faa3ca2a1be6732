"""From rows of (key, key, value) to a matrix, and the choice of the column of values."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from sdu_opt.inputs.tables import names, options
from sdu_opt.inputs.tables.options import check_limit, counted, some
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.errors import InputError


class Axis(NamedTuple):
    """One side of the matrix, and where each value lies on it (broadcast against the values)."""

    role: str
    labels: Sequence[str]
    codes: Indices


def pivot(table: Table, kind: str, rows: Axis, columns: Axis, values: Matrix) -> Matrix:
    """The matrix, NaN where no value is given.

    Repeats of a workload follow ``--repeats``; those of a capacity or a cost must agree.
    """
    height, width = len(rows.labels), len(columns.labels)
    sides = f"{counted(height, rows.role)} x {counted(width, columns.role)}"
    check_limit(height * width, options.MAX_FIELDS, f"values as a matrix ({sides})")
    at, values = (rows.codes * width + columns.codes).ravel(), values.ravel()
    if (empty := np.isnan(values)).any():
        if kind == "workload":
            row = int(empty.argmax()) // (len(values) // len(table.body))
            table.notice(
                f"{counted(int(empty.sum()), 'empty value')} read as no workload "
                f"(the first in row {table.body.index[row]})"
            )
        at, values = at[~empty], values[~empty]
    grid = np.full((height, width), np.nan)
    matrix = grid.ravel()  # a view
    matrix[at] = values  # numpy keeps the last of repeated positions
    if extra := len(at) - (matrix.size - int(np.isnan(matrix).sum())):
        distinct, group, counts = np.unique(at, return_inverse=True, return_counts=True)

        def pair(position: int) -> str:
            row, column = divmod(int(position), width)
            when = f", {columns.role} {columns.labels[column]!r}" if columns.labels[column] else ""
            return f"{rows.role} {rows.labels[row]!r}{when}"

        first = pair(distinct[np.argmax(counts > 1)])
        found = f"{counted(extra, 'repeated value')} (the first for {first})"
        if kind == "workload":
            rule = table.options.repeats
            if rule != "last":
                matrix[distinct] = np.bincount(group, values) / (counts if rule == "mean" else 1)
            table.notice(f"{found}: took the {rule} (--repeats sum, mean or last)")
        elif len(clash := np.flatnonzero(matrix[at] != values)):
            raise InputError(
                f"{pair(at[clash[0]])} is repeated, with {kind} "
                f"{values[clash[0]]:g} and {matrix[at[clash[0]]]:g}"
            )
        else:
            table.notice(f"{found}: they agree, and count once")
    return grid


def named_values(table: Table, kind: str, among: Collection[int]) -> int | None:
    """The column of workload, capacity or cost, if a flag or its name tells."""
    if kind != "workload":
        if (column := table.chosen(kind)) is not None:
            return column
    elif table.options.value is not None:
        if (column := table.named(table.options.value)) is None:
            raise InputError(
                f"has no column {table.options.value!r} for --value, only {table.listing()}"
            )
        return column
    exact = [c for c in among if names.plain(table.header[c]) == kind]
    usual = [c for c in among if names.is_measure(table.header[c], kind) and table.is_numeric(c)]
    return table.only(kind, exact or usual) if exact or usual else None


def value_column(table: Table, kind: str, among: Collection[int]) -> int:
    """As ``named_values``, or else the only column of numbers."""
    if (column := named_values(table, kind, among)) is not None:
        return column
    free = [c for c in among if table.header[c] and not names.has_role(table.header[c])]
    if not free:
        raise InputError(f"has no column for the {kind}, only {table.listing()}")
    return table.only(kind, [c for c in free if table.is_numeric(c)] or free)


def positions_in(known: Sequence[str], ids: Sequence[str], role: str, home: str) -> Indices:
    """Where each id stands among the known ones. An unknown id is an error that names it."""
    index = {text: at for at, text in enumerate(known)}
    if unknown := [text for text in ids if text not in index]:

        def loose(text: str) -> str:
            return text.casefold().removesuffix(".0").lstrip("0")

        near = [text for text in known if loose(text) == loose(unknown[0])]
        raise InputError(
            f"{role} {some(unknown)} {'is' if len(unknown) == 1 else 'are'} not in {home}"
            + (f" (it has {near[0]!r}, but ids are text and must match exactly)" if near else "")
        )
    return np.array([index[text] for text in ids], dtype=np.int64)
