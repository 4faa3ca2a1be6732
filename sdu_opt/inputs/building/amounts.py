"""Workload and capacity without a table of their own: beside the positions, or the costs."""

import numpy as np

from sdu_opt.inputs.maps.places import Places
from sdu_opt.inputs.tables import names, pivot
from sdu_opt.inputs.tables.costs import Costs
from sdu_opt.inputs.tables.options import log
from sdu_opt.inputs.tables.series import OWNERS, Series
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError, counted, located
from sdu_opt.model.spelling import option

# Beside a cost, a looser name such as "count" or "value" more likely belongs to the pair.
_BESIDE_COSTS = {"workload": ("workload", "demand"), "capacity": ("capacity",)}


def from_columns(kind: str, owners: Places, prices: Costs | None) -> Series | None:
    tables = [table for table in (owners.table, prices and prices.table) if table]
    series = _beside_places(kind, owners) or (prices and beside_costs(kind, owners, prices))
    if series:
        return series
    if kind == "workload" and tables and (choice := tables[0].options.choice(kind)):
        listings = "; ".join(f"{table.name} has {table.listing()}" for table in tables)
        raise InputError(f"no table has a column {choice.name!r} for {option('value')}: {listings}")
    return None


def _beside_places(kind: str, owners: Places) -> Series | None:
    table = owners.table
    if table is None:
        return None
    with located(table.name):
        if table.chosen(kind) is None and _is_chosen_elsewhere(table, kind):
            return None
        # In a list of places, a column that is merely called "value" is no capacity.
        header = table.header
        among = [c for c in header if kind == "workload" or names.plain(header[c]) != "value"]
        if (column := pivot.named_values(table, kind, among)) is None:
            return None
        return _series(table, kind, column, owners.ids, table.numbers([column]))


def _is_chosen_elsewhere(table: Table, kind: str) -> bool:
    return any(key.rpartition(".")[2] == kind for key in table.options.columns)


def beside_costs(kind: str, owners: Places, prices: Costs) -> Series | None:
    """A long cost table repeats a cell's demand in each of its rows, and it counts once."""
    table = prices.table
    owner = next((axis for axis in prices.rows if axis.role == OWNERS[kind]), None)
    if table is None or owner is None:
        return None
    with located(table.name):
        column = table.chosen(kind)
        if column is None and not _is_chosen_elsewhere(table, kind):
            unused = (c for c in table.header if c not in table.taken)
            named = (c for c in unused if names.plain(table.header[c]) in _BESIDE_COSTS[kind])
            column = next(named, None)
        if column is None:
            return None
        given = dict(zip(owner.labels, pivot.one_each(table, column, owner, kind), strict=True))
    values = np.array([[given.get(text, np.nan)] for text in owners.ids])
    return _series(table, kind, column, owners.ids, values)


def _series(table: Table, kind: str, column: int, ids: list[str], values: Matrix) -> Series:
    if kind == "workload" and (empty := int(np.isnan(values).sum())):
        table.notice(f"{counted(empty, 'empty value')} read as no workload")
    layout = f"column {table.title(column)!r}"
    unit = table.unit or names.unit(table.header[column])
    return Series(table.name, ids, None, values, layout, unit, table)


def one_each(cells: Places) -> Series:
    hint = ""
    if (table := cells.table) and (numbers := pivot.free_numbers(table, table.header)):
        hint = (
            f"; choose among {table.listing(numbers)}, as in {table.hint('workload', numbers[0])}"
        )
    log.warning(f"no workload is given, so every cell has a workload of 1{hint}")
    return equal(cells, 1)


def equal(places: Places, amount: float) -> Series:
    values = np.full((len(places.ids), 1), float(amount))
    return Series(f"{amount:,.10g} each", places.ids, None, values, "")
