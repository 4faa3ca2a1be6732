"""From rows of (key, key, value) to a matrix, and the choice of the column of values."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from sdu_opt.inputs.tables import names, options, repeats, resets
from sdu_opt.inputs.tables.options import check_limit, some
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.spelling import option


class Axis(NamedTuple):
    """One side of the matrix, and where each value lies on it (broadcast against the values)."""

    role: str
    labels: Sequence[str]
    codes: Indices
    columns: Sequence[int] = ()  # of a time: those that it was read from
    coarse: bool = False  # whether rows are meant to fall on one id and period, as a log's are


def pivot(table: Table, kind: str, rows: Axis, columns: Axis, values: Matrix) -> Matrix:
    """The matrix, NaN where no value is given. Repeats follow a rule, or else must agree."""
    height, width = len(rows.labels), len(columns.labels)
    sides = f"{counted(height, rows.role)} x {counted(width, columns.role)}"
    check_limit(height * width, options.MAX_FIELDS, f"values as a matrix ({sides})")
    places = (rows.codes * width + columns.codes).reshape(len(values), -1)
    at, given = _filled(table, kind, places.ravel(), values.ravel())
    matrix = np.full((height, width), np.nan)
    flat = matrix.ravel()  # a view
    flat[at] = given  # numpy keeps the last of repeated positions
    extra = len(at) - (flat.size - int(np.isnan(flat).sum()))
    if not extra:
        return matrix

    counts = np.bincount(at)
    first = _pair(rows, columns, int(np.argmax(counts > 1)))
    found = f"{counted(extra, 'repeated value')} (the first for {first})"
    why = repeats.explained(table, columns, places[:, 0], first)
    if rule := table.options.rule_for(kind):
        if rule == "sum" and table.options.cumulative:
            order = np.argsort(at // width, kind="stable")
            for own in np.split(order, np.flatnonzero(np.diff(at[order] // width)) + 1):
                matrix[at[own[0]] // width] = resets.added(at[own] % width, given[own], width)
        elif rule != "last":
            flat[at] = np.bincount(at, given)[at] / (counts[at] if rule == "mean" else 1)
        if why or not columns.coarse:
            rules = f" ({option('repeats', 'sum')}, mean or last)" * (kind == "workload")
            table.notice(f"{found}: took the {rule}{rules}{why}")
    elif len(clash := np.flatnonzero(flat[at] != given)):
        hint = {
            "cost": f"; {option('repeats', 'mean')} averages them",
            "workload": f"; {option('repeats', 'sum')} is for separate counters, and last for one",
        }.get(kind, "")
        raise InputError(
            f"{_pair(rows, columns, at[clash[0]])} is repeated, with {kind} "
            f"{given[clash[0]]:g} and {flat[at[clash[0]]]:g}{why}{hint}"
        )
    else:
        table.notice(f"{found}: they agree, and count once")
    return matrix


def _filled(table: Table, kind: str, at: Indices, values: Vector) -> tuple[Indices, Vector]:
    empty = np.isnan(values)
    if not empty.any():
        return at, values
    if kind == "workload" and not table.options.cumulative:
        row = int(empty.argmax()) // (len(values) // len(table.body))
        table.notice(
            f"{counted(int(empty.sum()), 'empty value')} read as no workload "
            f"(the first in row {table.body.index[row]})"
        )
    return at[~empty], values[~empty]


def _pair(rows: Axis, columns: Axis, position: int) -> str:
    row, column = divmod(int(position), len(columns.labels))
    when = f", {columns.role} {columns.labels[column]!r}" if columns.labels[column] else ""
    return f"{rows.role} {rows.labels[row]!r}{when}"


def one_each(table: Table, column: int, owner: Axis, noun: str) -> Vector:
    """The number of each of the axis' labels, on which its rows must agree. NaN if it has none."""
    numbers = table.numbers([column])[:, 0]
    rows = np.flatnonzero(~np.isnan(numbers))
    codes = owner.codes.ravel()
    first = np.full(len(owner.labels), -1)
    first[codes[rows[::-1]]] = rows[::-1]  # numpy keeps the last of repeated positions
    if len(clash := rows[numbers[rows] != numbers[first[codes[rows]]]]):
        row = clash[0]
        other = first[codes[row]]
        raise InputError(
            f"{table.place(row, column)}: the {noun} of {owner.role} {owner.labels[codes[row]]!r} "
            f"is {numbers[row]:g}, but {numbers[other]:g} in row {table.body.index[other]}"
        )
    return np.where(first < 0, np.nan, numbers[first])


def named_values(table: Table, kind: str, among: Collection[int]) -> int | None:
    """The column of workload, capacity or cost, if a flag or its name tells."""
    if (column := table.chosen(kind)) is not None:
        return column
    if exact := [c for c in among if names.plain(table.header[c]) == kind]:
        return table.only(kind, exact)
    usual = [c for c in among if names.is_measure(table.header[c], kind) and table.is_amount(c)]
    if not usual:
        return None
    column = table.only(kind, usual)
    rivals = [c for c in free_numbers(table, among) if c != column and c not in table.terms]
    if names.is_vague(table.header[column]):
        table.only(kind, [*(c for c in rivals if not names.is_attribute(table.header[c])), column])
    if rivals:
        table.notice(
            f"the {kind} is read from {table.listing([column])}, and not from "
            f"{table.listing(rivals)}; choose another as in {table.hint(kind, rivals[0])}"
        )
    return column


def free_numbers(table: Table, among: Collection[int]) -> list[int]:
    """The columns of numbers that no role has taken, and that could be amounts."""
    free = (c for c in among if table.is_free(c) and not names.is_calendar(table.header[c]))
    return [c for c in free if table.is_numeric(c) and not names.is_bookkeeping(table.header[c])]


def value_column(table: Table, kind: str, among: Collection[int]) -> int:
    """As ``named_values``, or else the only column of numbers."""
    if (column := named_values(table, kind, among)) is not None:
        return column
    free = [c for c in among if table.is_free(c)]
    if not free:
        counting = (
            f"; {option('count', True)} counts the rows of a log, "
            f"and {option('period', '1h')} does so by the hour"
        )
        raise InputError(
            f"has no column for the {kind}, only {table.listing()}"
            + counting * (kind == "workload")
        )
    numbers = free_numbers(table, free) or [c for c in free if table.is_amount(c)] or free
    if names.is_bookkeeping(table.header[column := table.only(kind, numbers)]):
        raise InputError(f"has no column for the {kind}, unless by {table.hint(kind, column)}")
    return column


def positions_in(
    known: Sequence[str], ids: Sequence[str], role: str, home: str, hint: str = ""
) -> Indices:
    """Where each id stands among the known ones. An unknown id is an error that names it."""
    index = {text: at for at, text in enumerate(known)}
    if unknown := [text for text in ids if text not in index]:

        def loose(text: str) -> str:
            return text.casefold().removesuffix(".0").lstrip("0")

        near = [text for text in known if loose(text) == loose(unknown[0])]
        raise InputError(
            f"{role} {some(unknown)} {'is' if len(unknown) == 1 else 'are'} not in {home}"
            + (f" (it has {near[0]!r}, but ids are text and must match exactly)" if near else hint)
        )
    return np.array([index[text] for text in ids], dtype=np.int64)
