"""Workload and capacity tables: long, wide either way round, or one value for each id."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables import names, times
from sdu_opt.inputs.tables.options import some
from sdu_opt.inputs.tables.pivot import Axis, named_values, pivot, value_column
from sdu_opt.inputs.tables.table import Coded, Table
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.errors import InputError

_OWNERS = {"workload": "cell", "capacity": "site"}


class Series(NamedTuple):
    """Ids x periods, NaN where nothing is given. Without periods there is one column.

    ``rows`` says to which id or period each row of ``table`` belongs.
    """

    origin: str
    ids: list[str]
    periods: Periods | None
    values: Matrix
    layout: str
    unit: str = ""
    table: Table | None = None
    rows: tuple[Axis, ...] = ()


def read_series(table: Table, kind: str, known: Collection[str]) -> Series:
    """Tell the layout from the names of the columns, and from where the ``known`` ids stand."""
    role, named = _OWNERS[kind], set(known)
    table = table.headed_by(named)
    across = [c for c, text in table.header.items() if text in named]
    clock = _time_columns(table, across)
    if clock and times.is_date(table.header[clock[0]]):
        raise InputError(f"has no header: its first row holds the date {table.listing(clock)}")
    key = _id_column(table, role, named, across, clock)
    rest = table.without_terms([c for c in table.header if c != key and c not in clock], named)
    if key is None:
        return _column_for_each_id(table, kind, clock, rest, across)
    if table.header[key] in named:
        raise InputError(
            f"has no header: its first row starts with the {role} {table.header[key]!r}"
        )
    if clock:
        column = value_column(table, kind, rest)
        ids, (periods, when) = table.ids(key), _row_periods(table, clock)
        axes = Axis(role, ids.labels, ids.codes), Axis("period", periods.labels, when)
        values = pivot(table, kind, *axes, table.numbers([column]))
        name = table.header[column]
        layout = f"long, column {name!r}"
        return Series(
            table.name, ids.labels, periods, values, layout, names.unit(name), table, axes
        )
    return _row_for_each_id(table, kind, key, rest)


def _time_columns(table: Table, across: list[int]) -> list[int]:
    """No column, one, or a date and a time of day."""

    def holds_dates(column: int) -> bool:
        if table.body[column].dtype.kind in "iuf":
            return False
        texts = table.first_texts(column)
        return sum(map(times.is_date, texts)) > len(texts) / 2

    tiers = table.candidates("time", set(across))
    if "time" in table.options.columns and table.chosen("time") is not None:
        return tiers[0]
    named, edge = tiers[0] if tiers else [], [*table.header][:20] + [*table.header][20:][-1:]
    dated = [c for c in dict.fromkeys([*named, *edge]) if holds_dates(c)]
    if len(dated) == 1 and len(others := [c for c in named if c != dated[0]]) == 1:
        day_only = not any(re.search(r":(?!00)|[1-9]0?:", t) for t in table.texts(dated[0]).labels)
        hours = table.first_texts(others[0])
        if day_only and all(re.fullmatch(r"(?i)\d\d?(:\d\d){0,2}( ?[ap]m)?", t) for t in hours):
            return [dated[0], others[0]]
    parts = {names.plain(table.header[c]): c for c in named}
    if not dated and len(named) == 2 and parts.keys() == {"day", "hour"}:
        return [parts["day"], parts["hour"]]
    return [table.only("time", named or dated)] if named or dated else []


def _id_column(
    table: Table, role: str, known: set[str], across: list[int], clock: list[int]
) -> int | None:
    """The column of ids, or None if they stand in the header."""

    def share(column: int) -> float:
        labels = table.texts(column).labels
        return sum(label in known for label in labels) / len(labels)

    if tiers := table.candidates(role, {*across, *clock}):
        named = [c for tier in tiers for c in tier]
        if len(named) > 1:
            fitting = ([c for c in tier if share(c) > 0.5] for tier in tiers)
            tiers = [tier for tier in fitting if tier] or tiers
        return table.only(role, tiers[0])
    others = [c for c in table.header if c not in clock]
    if clock:
        if across or len(others) > 20:
            return None
        free = [c for c in others if not names.is_known(table.header[c])]
        fits = [c for c in free if share(c) > 0.5 and len(others) > 1]
        return table.only(role, [c for c in fits if table.header[c]] or fits) if fits else None
    if len(across) == len(others):
        return None
    corner = next((c for c in others if not table.header[c]), others[0])
    down, along = share(corner), len({*across} - {corner}) / max(len(others) - 1, 1)
    if down == along == 1 and corner not in across:
        whole = [len(table.texts(corner).labels) == len(known), len(across) == len(known)]
        if whole[0] == whole[1]:
            raise InputError(
                f"both the rows and the columns could be {role}s; "
                f"call the first column '{role}' or 'time'"
            )
        table.notice(f"the {'rows' if whole[0] else 'columns'} are read as the {role}s")
        return corner if whole[0] else None
    return corner if down >= along else None


def _row_periods(table: Table, clock: list[int]) -> tuple[Periods, Indices]:
    found = table.ids(clock[0])
    if len(clock) == 2:
        hours = table.ids(clock[1])
        codes, pairs = pd.factorize(found.codes * len(hours.labels) + hours.codes)
        days = [re.sub(r"[T ]0?0:00(:00)?$", "", day) for day in found.labels]
        places = (divmod(int(pair), len(hours.labels)) for pair in pairs)
        found = Coded(codes, [f"{days[day]} {hours.labels[hour]}" for day, hour in places])
    periods, positions = times.read_periods(
        found.labels, table, lambda at: table.place(int(np.argmax(found.codes == at)), clock[0])
    )
    return periods, positions[found.codes]


def _column_for_each_id(
    table: Table, kind: str, clock: list[int], rest: list[int], across: list[int]
) -> Series:
    role = _OWNERS[kind]
    if not across:
        raise InputError(
            f"has no column of {role} ids, and none of its columns ({table.listing()}) is named "
            f"after a known {role}; name the column of ids with --columns {role}=NAME"
        )
    _refuse_value(table, kind)
    if not clock:  # an unknown name is the time only if it stands in the corner
        clock = [c for c in rest if not table.header[c] or (c == rest[0] and c not in across)][:1]
    known = {table.header[c] for c in across}
    columns = table.without_remarks([c for c in rest if c not in clock], known)
    if clock:
        periods, when = _row_periods(table, clock)
        if table.header[clock[0]] and not names.has_role(table.header[clock[0]]):
            table.notice(f"the column {table.listing(clock)} is read as the time")
    else:
        when = np.arange(len(table.body))
        periods = Periods(when.tolist(), [str(row) for row in when], "numbers")
        table.notice("no column holds the time, so each row is a period, counted from 0")
    ids = table.labels(columns)
    axes = Axis(role, ids.labels, ids.codes), Axis("period", periods.labels, when[:, None])
    values = pivot(table, kind, *axes, table.numbers(columns))
    layout = f"wide, a column for each {role}"
    return Series(table.name, ids.labels, periods, values, layout, "", table, axes[1:])


def _row_for_each_id(table: Table, kind: str, key: int, rest: list[int]) -> Series:
    role, ids, header = _OWNERS[kind], table.ids(key), table.header
    dated = [c for c in rest if times.is_date(header[c])]
    free = [c for c in rest if header[c] and not names.has_role(header[c])]
    # traffic_1, traffic_2, ... are periods, though each is named like a column of values.
    shapes = {re.sub(r"\d+", "0", header[c]) for c in free if not names.is_total(header[c])}
    chosen = table.options.value if kind == "workload" else table.chosen(kind)
    alike = len(free) > 1 and len(shapes) == 1 and "0" in min(shapes) and chosen is None
    column = None if dated or alike else named_values(table, kind, rest)
    if column is None and not dated and len(free) < 2:
        column = value_column(table, kind, rest)
    if len(ids.labels) < len(ids.codes) and len(rest) > 1 and not (dated or alike):
        repeated = ids.labels[int(np.bincount(ids.codes).argmax())]
        raise InputError(
            f"{role} {repeated!r} is repeated, but no column is known to hold the time; "
            f"name one of {table.listing(rest)} with --columns time=NAME"
        )
    if column is not None:
        axes = Axis(role, ids.labels, ids.codes), Axis("period", [""], np.zeros(1, np.int64))
        values, name = pivot(table, kind, *axes, table.numbers([column])), header[column]
        layout = f"column {name!r}"
        return Series(
            table.name, ids.labels, None, values, layout, names.unit(name), table, axes[:1]
        )
    _refuse_value(table, kind)
    if any(not header[c] and table.is_numeric(c) for c in rest if c > key):
        raise InputError("a column of values has no name, so its period is unknown")
    columns = table.without_remarks(free, {header[c] for c in dated})
    found = table.labels(columns)
    periods, when = times.read_periods(found.labels, table, lambda _: "the header")
    if periods.kind == "labels" and not alike:
        table.notice(f"the columns {some(periods.labels)} are read as periods")
    rows = Axis(role, ids.labels, ids.codes[:, None])
    axis = Axis("period", periods.labels, when[found.codes])
    values = pivot(table, kind, rows, axis, table.numbers(columns))
    layout = f"wide, a row for each {role}"
    return Series(table.name, ids.labels, periods, values, layout, "", table, (rows,))


def _refuse_value(table: Table, kind: str) -> None:
    if kind == "workload" and table.options.value is not None:
        raise InputError("is a wide table, so --value has no column of values to choose")
