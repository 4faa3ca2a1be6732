"""Rows that fall on one id and period: whether they may be merged, and what tells them apart."""

import re
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import coded
from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

if TYPE_CHECKING:
    from sdu_opt.inputs.tables.pivot import Axis

_ROWS_TRIED = 50_000  # roughly, for the columns in which repeated rows differ
_SHARED = 1.5  # ids for each value of a column that they share, as they do an hour, but no session
_AUTUMN_NIGHT = re.compile(r"\d{4}-(04|10|11)-\d\dT0[123]:\d\d:\d\d")


def explained(table: Table, when: "Axis", keys: Indices, first: str) -> str:
    """Words on why rows repeat. ``keys`` has each row's place in the matrix.

    A column that tells rows of workload apart may be a part of their time, and to add them up would
    then multiply a period's workload. So that is an error, unless the user has asked for it.
    """
    differing, shared = _differing(table, when, keys)
    doubtful = [c for c in shared if not names.is_share(table.header[c])]
    if doubtful and table.options.input == "workload" and not _is_asked_for(table, when):
        parts = [c for c in doubtful if c not in when.columns]
        in_time = f"if that is part of the time, give {table.hint('time', *when.columns, *parts)}; "
        raise InputError(
            f"the rows of {first} differ in the column {table.listing(doubtful)}: "
            f"{in_time * bool(parts and when.columns)}{option('repeats', 'sum')} adds them up"
        )
    if columns := shared if table.options.merges_rows else shared or differing:
        return f", in rows that differ in {table.listing(columns)}"
    if not table.options.merges_rows and _AUTUMN_NIGHT.search(first) and "+" not in first:
        return f"; if clocks went back then, {option('timezone')} keeps the two hours apart"
    return ""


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
        is_value = column in table.taken or names.is_measure(name, "workload")
        is_time = column in when.columns or names.is_calendar(name)
        if is_value or names.is_position(name) or (is_time and table.options.merges_rows):
            continue
        values = coded(table.body[column].iloc[rows])
        if _count(keys * len(values.labels) + values.codes) > _count(keys):
            differing.append(column)
            pairs = _count(ids * len(values.labels) + values.codes)
            if pairs >= min(_SHARED, _count(ids)) * len(values.labels):
                shared.append(column)
    return differing, shared


def _count(codes: Indices) -> int:
    return len(np.unique(codes))
