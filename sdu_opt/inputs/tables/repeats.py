"""Rows that fall on one id and period: whether they may be merged, and what tells them apart."""

import re
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables import dates, names
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.spelling import option

if TYPE_CHECKING:
    from sdu_opt.inputs.tables.pivot import Axis

_ROWS_TRIED = 50_000  # roughly, for the columns in which repeated rows differ
_SHARED = 1.5  # ids for each value of a column that they share, as they do an hour, but no session
_FULL = 0.9  # of the pairs of an id and a time, which a trace has rows for
_AUTUMN_NIGHT = re.compile(r"\d{4}-(04|10|11)-\d\dT0[123]:\d\d:\d\d")


def explained(table: Table, when: "Axis", keys: Indices, first: str) -> str:
    """Words on why rows repeat. ``keys`` has each row's place in the matrix.

    A column that tells rows of workload apart may be a part of their time, and to add them up would
    then multiply a period's workload. So that is an error, unless the user has asked for it.
    """
    differing, shared = _differing(table, when, keys)
    doubtful = [c for c in shared if not names.is_share(table.header[c]) or _has_total(table, c)]
    if doubtful and table.options.input == "workload" and not _is_asked_for(table, when):
        raise InputError(
            f"the rows of {first} differ in the column {table.listing(doubtful)}: "
            + _ways_out(table, when, doubtful)
        )
    if columns := shared if when.coarse else shared or differing:
        return f", in rows that differ in {table.listing(columns)}"
    return "" if when.coarse else _if_clocks_went_back(first)


def _has_total(table: Table, column: int) -> bool:
    return any(
        names.is_total(text) or text.casefold() == "all" for text in table.texts(column).labels
    )


def _ways_out(table: Table, when: "Axis", doubtful: list[int]) -> str:
    summing = f"{option('repeats', 'sum')} adds them up"
    if any(_has_total(table, c) for c in doubtful):
        return "keep either the rows of totals or those of their parts"
    if any(names.names_a_metric(table.header[c]) for c in doubtful):
        return f"keep the rows of one; only if they share a unit, {summing}"
    if not when.columns or not (parts := [c for c in doubtful if c not in when.columns]):
        return summing
    columns = [*when.columns, *parts]
    if not dates.is_date(when.labels[0]):  # the longest part changes least often
        columns.sort(key=lambda c: np.count_nonzero(np.diff(table.texts(c).codes)))
    return f"if that is part of the time, give {table.hint('time', *columns)}; {summing}"


def _if_clocks_went_back(time: str) -> str:
    if _AUTUMN_NIGHT.search(time) and "+" not in time:
        return f"; if clocks went back then, {option('timezone')} keeps the two hours apart"
    return ""


def notice_before_merging(table: Table, ids: Indices, when: Indices, labels: list[str]) -> None:
    """A trace has a row for nearly every id and time, unlike a log. If a few of them have two,
    as where two exports overlap, ``period`` would hide that."""
    pairs = (int(ids.max()) + 1) * len(labels)
    if table.options.count or not _FULL * pairs <= len(when) < 2 * pairs:
        return
    counts = np.bincount(ids * len(labels) + when)
    twice = np.flatnonzero(counts > 1)
    if np.count_nonzero(counts) >= _FULL * pairs and 0 < len(twice) <= pairs / 2:
        first = labels[twice[0] % len(labels)]
        table.notice(
            f"a cell has several rows for one time ({counted(len(twice), 'case')}, the first at "
            f"{first}), and all are merged{_if_clocks_went_back(first)}"
        )


def _is_asked_for(table: Table, when: "Axis") -> bool:
    """``period`` asks for it, unless dates were read without their hours. Without a header, no name
    can vouch for a column, and so a time of day is taken to be the whole time."""
    options, length = table.options, table.options.period
    if options.repeats or options.count or (isinstance(length, timedelta) and length.days):
        return True
    has_hours = any(re.search(r"\dT(?!00:00:00)", label) for label in when.labels)
    return has_hours and (length is not None or table.headerless)


def _differing(table: Table, when: "Axis", keys: Indices) -> tuple[list[int], list[int]]:
    """The unused columns in which repeated rows differ, and those of them that the ids share."""
    repeated = np.flatnonzero(np.bincount(keys) > 1)
    rows = np.flatnonzero(np.isin(keys, repeated[:: len(keys) // _ROWS_TRIED + 1]))
    keys, ids = keys[rows], keys[rows] // len(when.labels)
    differing, shared = [], []
    for column, name in table.header.items() if len(rows) else ():
        is_measure = names.is_measure(name, "workload") and not names.ends_in_time(name)
        is_value = column in table.taken or is_measure
        is_time = column in when.columns or names.is_calendar(name)
        if is_value or names.is_position(name) or (is_time and when.coarse):
            continue
        fields = table.body[column].iloc[rows]
        fields = fields.map(str) if fields.dtype == object else fields  # which may hold lists
        codes, values = pd.factorize(fields, use_na_sentinel=False)
        if _count(keys * len(values) + codes) > _count(keys):
            differing.append(column)
            if _count(ids * len(values) + codes) >= min(_SHARED, _count(ids)) * len(values):
                shared.append(column)
    return differing, shared


def _count(codes: Indices) -> int:
    return len(pd.unique(codes))
