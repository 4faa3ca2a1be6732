"""Workload and capacity tables: long, wide either way round, or one value for each id."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from sdu_opt.inputs.tables import clocks, coarsening, counters, dates, headers, names, times
from sdu_opt.inputs.tables.options import some
from sdu_opt.inputs.tables.pivot import Axis, free_numbers, named_values, pivot, value_column
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

OWNERS = {"workload": "cell", "capacity": "site"}
_SERIES_TRIED = 10  # of the cells', for whether they only rise
_WIDEST_LONG = 20  # a table with a time and more columns than this has one for each id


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

    def without(self, ids: Collection[str]) -> "Series":
        kept = [at for at, text in enumerate(self.ids) if text not in ids]
        return self._replace(ids=[self.ids[at] for at in kept], values=self.values[kept])


def read_series(table: Table, kind: str, known: Sequence[str]) -> Series:
    """A workload or a capacity, in the periods of ``period``."""
    series = _in_any_layout(table, kind, known)
    merged = kind == "workload" and table.options.merges_rows and series.layout.startswith("long")
    if kind == "workload" and table.options.cumulative:
        values, periods = counters.increases(series.ids, series.values, series.periods, table)
        series = series._replace(values=values, periods=periods)
    elif kind == "workload" and not merged:
        counters.notice_rising(series.values[:: len(series.ids) // _SERIES_TRIED + 1], table)
    return series if merged else _coarsened(series, kind, table)


def _in_any_layout(table: Table, kind: str, known: Sequence[str]) -> Series:
    """Tell the layout from the names of the columns, and from where the ``known`` ids stand."""
    role, named = OWNERS[kind], set(known)
    table = table.headed_by(named)
    headers.check_series(table, role, named)
    clock = clocks.time_columns(table, _across(table, named))
    if clock and dates.is_date(table.header[clock[0]]):
        raise headers.missing_header(table)
    table = _with_settled_ids(table, role, known, clock)
    across = _across(table, named)
    key = _id_column(table, role, named, across, clock)
    rest = table.without_terms([c for c in table.header if c != key and c not in clock], named)
    if key is None:
        return _column_for_each_id(table, kind, clock, rest, across)
    if key >= 0 and table.header[key] in named:
        raise headers.missing_header(table)
    if clock:
        return _long(table, kind, key, clock, rest)
    return _row_for_each_id(table, kind, key, rest)


def _across(table: Table, known: set[str]) -> list[int]:
    return [c for c, text in table.header.items() if text in known and c >= 0]


def _with_settled_ids(table: Table, role: str, known: Sequence[str], clock: list[int]) -> Table:
    """Where no name can tell the ids, their order or their values do."""
    if table.first_row_number(role) is not None:
        return headers.in_order_of(table, role, known)
    if not table.headerless or table.chosen(role) is not None:
        return table
    if clock:
        return headers.with_timed_ids(table, role, known, clock)
    if table.first_row_number("time") is not None:
        return headers.headed_by_ids(table, role, list(table.header), known)
    return headers.with_ids(table, role, known)


def _id_column(
    table: Table, role: str, known: set[str], across: list[int], clock: list[int]
) -> int | None:
    """The column of ids, or None if they stand in the header."""

    def fitting(columns: list[int]) -> list[int]:
        return [c for c in columns if table.share_known(c, known) > 0.5]

    if tiers := table.candidates(role, {*across, *clock}):
        if sum(map(len, tiers)) > 1:
            tiers = [tier for tier in map(fitting, tiers) if tier] or tiers
        return table.only(role, tiers[0])
    others = [c for c in table.header if c not in clock]
    if not clock:
        return _corner_or_header(table, role, known, across)
    if across or not 1 < len(others) + table.options.count <= _WIDEST_LONG:
        return None
    fits = fitting([c for c in others if not names.is_known(table.header[c])])
    return table.only(role, [c for c in fits if table.header[c]] or fits) if fits else None


def _corner_or_header(table: Table, role: str, known: set[str], across: list[int]) -> int | None:
    """In a table that names neither ids nor times: the first column if it has the ids."""
    columns = list(table.header)
    if len(across) == len(columns):
        return None
    corner = next((c for c in columns if not table.header[c]), columns[0])
    down = table.share_known(corner, known)
    along = len({*across} - {corner}) / max(len(columns) - 1, 1)
    if down < 1 or along < 1 or corner in across:
        return corner if down >= along else None
    all_down, all_along = len(table.texts(corner).labels) == len(known), len(across) == len(known)
    if all_down == all_along:
        raise InputError(
            f"both the rows and the columns could be {role}s; say what the first column holds "
            f"with {table.hint(role, corner)} or {table.hint('time', corner)}"
        )
    table.notice(f"the {'rows' if all_down else 'columns'} are read as the {role}s")
    return corner if all_down else None


def _long(table: Table, kind: str, key: int, clock: list[int], rest: list[int]) -> Series:
    """A row for each id and time, or a log. Its rows go straight into the periods of ``period``,
    since a matrix by the second would not fit."""
    others = [c for c in rest if not names.is_calendar(table.header[c])]
    coarse, ids = kind == "workload" and table.options.merges_rows, table.ids(key)
    if hours := clocks.hours_across(table, others):
        periods, when = clocks.row_periods(table, clock, ids.codes, coarse, [*hours.values()])
        rows = Axis(OWNERS[kind], ids.labels, ids.codes[:, None])
        axis = Axis("period", periods.labels, when.reshape(-1, len(hours)), clock, coarse)
        values = pivot(table, kind, rows, axis, table.numbers([*hours]))
        layout = "long, a column for each time of day"
        return Series(table.name, ids.labels, periods, values, layout, table.unit, table, (rows,))
    counted = kind == "workload" and _is_counted(table, key, clock, others)
    column = None if counted else value_column(table, kind, others)
    periods, when = clocks.row_periods(table, clock, ids.codes, coarse)
    series = _by_row(table, kind, key, column, Axis("period", periods.labels, when, clock, coarse))
    return series._replace(periods=periods, layout=f"long, {series.layout}")


def _is_counted(table: Table, key: int, clock: list[int], rest: list[int]) -> bool:
    """With ``period``, a log that names no amount is counted without being asked."""
    if table.options.period is None or table.options.count:
        return table.options.count
    numbers = free_numbers(table, rest)
    named = any(names.is_measure(table.header[c], "workload") for c in numbers)
    if named or table.chosen("workload") is not None:
        return False
    summing = f"{table.hint('workload', numbers[0])} sums a column" if numbers else ""
    if numbers and not any(names.is_person(table.header[c]) for c in rest):
        # The cells of a trace share their times, and those of a log do not.
        moments = table.body[clock[-1]].nunique()
        if 2 * moments > len(table.body) and len(table.ids(key).labels) > 1:
            raise InputError(
                f"is a log that names no amount: {summing}, and {option('count', True)} counts rows"
            )
        return False
    other = f" ({summing} instead)" if numbers else ""
    table.notice(f"no column is known to hold the workload, so the rows are counted{other}")
    return True


def _by_row(table: Table, kind: str, key: int, column: int | None, when: Axis | None) -> Series:
    """Each row adds the value in ``column``, or else 1, to its id in its period."""
    ids = table.ids(key)
    owners = Axis(OWNERS[kind], ids.labels, ids.codes)
    given = np.ones((len(table.body), 1)) if column is None else table.numbers([column])
    timeless = Axis("period", [""], np.zeros(1, np.int64), coarse=column is None)
    values = pivot(table, kind, owners, when or timeless, given)
    if when and when.coarse and column is not None:  # merged periods may hide that they rise
        tried = range(0, len(ids.labels), len(ids.labels) // _SERIES_TRIED + 1)
        counters.notice_rising((given[ids.codes == code, 0] for code in tried), table)
    layout = "rows counted" if column is None else f"column {table.title(column)!r}"
    unit = "" if column is None else table.unit or names.unit(table.header[column])
    rows = (owners, when) if when else (owners,)
    return Series(table.name, ids.labels, None, values, layout, unit, table, rows)


def _column_for_each_id(
    table: Table, kind: str, clock: list[int], rest: list[int], across: list[int]
) -> Series:
    role = OWNERS[kind]
    if not across:
        words = [c for c in rest if table.is_worded(c)]
        hint = table.hint(role, words[0]) if words else table.options.hint(role, "NAME")
        raise InputError(
            f"has no column of {role} ids, and none of its columns ({table.listing()}) is named "
            f"after a known {role}; if there is a column of ids, name it as in {hint}"
        )
    _refuse_value(table, kind)
    first_number = table.first_row_number("time")
    if not clock and first_number is None:  # an unknown name is the time only in the corner
        clock = [c for c in rest if not table.header[c] or (c == rest[0] and c not in across)][:1]
    known = {table.header[c] for c in across}
    rest = [c for c in rest if c in across or not names.is_calendar(table.header[c])]
    columns = table.without_remarks([c for c in rest if c not in clock], known)
    if clock:
        periods, when = clocks.row_periods(table, clock)
        if table.is_free(clock[0]) and not table.headerless:
            table.notice(f"the time is read from {table.listing(clock)}")
    else:
        when = np.arange(len(table.body))
        numbers = (when + (first_number or 0)).tolist()
        periods = Periods(numbers, [str(number) for number in numbers], "numbers")
        if first_number is None:
            table.notice("no column holds the time, so each row is a period, counted from 0")
    ids = table.labels(columns)
    axes = Axis(role, ids.labels, ids.codes), Axis("period", periods.labels, when[:, None], clock)
    values = pivot(table, kind, *axes, table.numbers(columns))
    layout = f"wide, a column for each {role}"
    return Series(table.name, ids.labels, periods, values, layout, table.unit, table, axes[1:])


def _row_for_each_id(table: Table, kind: str, key: int, rest: list[int]) -> Series:
    """One value for each id, or a column for each period."""
    if kind == "workload" and table.options.count:
        return _by_row(table, kind, key, None, None)
    header = table.header
    dated = [c for c in rest if dates.is_date(header[c])]
    free = [c for c in rest if table.is_free(c)]
    # traffic_1, traffic_2, ... are periods, though each is named like a column of values.
    plain = [c for c in free if not (names.is_total(header[c]) or names.is_attribute(header[c]))]
    shapes = {names.shape(header[c]) for c in plain}
    alike = len(plain) > 1 and len(shapes) == 1 and "0" in min(shapes)
    if dated or (alike and table.chosen(kind) is None):
        return _column_for_each_period(table, kind, key, rest)
    column = named_values(table, kind, rest)
    if column is None and len(plain) < 2:
        column = value_column(table, kind, rest)
    _check_no_repeats(table, kind, key, rest)
    if column is not None:
        return _by_row(table, kind, key, column, None)
    series = _column_for_each_period(table, kind, key, rest)
    assert series.periods is not None
    if table.headerless or series.periods.kind == "labels":
        which = table.listing(free) if table.headerless else some(series.periods.labels)
        hint = table.hint(kind, plain[0])
        table.notice(f"the columns {which} are read as periods ({hint} reads only one)")
    return series


def _check_no_repeats(table: Table, kind: str, key: int, rest: list[int]) -> None:
    ids = table.ids(key)
    unexplained = len(rest) > 1 or table.terms.difference(rest)
    if len(ids.labels) < len(ids.codes) and unexplained and not table.options.repeats:
        repeated = ids.labels[int(np.bincount(ids.codes).argmax())]
        others = [
            c for c in rest if table.is_free(c) and not names.is_measure(table.header[c], kind)
        ]
        others = [c for c in others if not names.is_share(table.header[c])]
        likely = [c for c in others if names.part_of_time(table.header[c])] or others[:1]
        hint = f"name one of {table.listing(rest)}, as in {table.hint('time', *likely)}"
        raise InputError(
            f"{OWNERS[kind]} {repeated!r} is repeated, but no column is known to hold the time; "
            + (hint if likely else f"{option('repeats', 'sum')} adds up a workload's rows")
        )


def _column_for_each_period(table: Table, kind: str, key: int, rest: list[int]) -> Series:
    role, ids = OWNERS[kind], table.ids(key)
    _refuse_value(table, kind)
    free = [c for c in rest if table.is_free(c)]
    if table.headerless:
        table = headers.headed(table, free, [str(number) for number in range(len(free))])
    elif any(not table.header[c] and table.is_numeric(c) for c in rest if c > key >= 0):
        raise InputError("a column of values has no name, so its period is unknown")
    columns = table.without_remarks(free, {t for t in table.header.values() if dates.is_date(t)})
    found = table.labels(columns)
    periods, when = times.read_periods(found, table, lambda _: "the header")
    rows = Axis(role, ids.labels, ids.codes[:, None])
    axis = Axis("period", periods.labels, when)
    values = pivot(table, kind, rows, axis, table.numbers(columns))
    layout = f"wide, a row for each {role}"
    return Series(table.name, ids.labels, periods, values, layout, table.unit, table, (rows,))


def _refuse_value(table: Table, kind: str) -> None:
    if kind == "workload" and table.options.count:
        raise InputError(f"is a wide table, so {option('count')} has no rows to count")
    if kind == "workload" and table.options.choice(kind):
        raise InputError(f"is a wide table, so {option('value')} has no column of values to choose")


def _coarsened(series: Series, kind: str, table: Table) -> Series:
    if table.options.period is None:
        return series
    if series.periods is None:
        if kind == "workload":
            hint = table.options.hint("time", "NAME")
            raise InputError(
                f"has no times for {option('period')} to merge; name their column with {hint}"
            )
        return series
    periods, merged = coarsening.coarsened(series.periods, table)
    rule = "sum" if kind == "workload" and table.options.cumulative else table.options.repeats
    values = coarsening.merged_values(series.values, merged, rule or "sum", kind == "workload")
    return series._replace(periods=periods, values=values)
