"""Cost tables: long, or a matrix either way round."""

from collections.abc import Collection
from typing import NamedTuple

from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.pivot import Axis, pivot, value_column
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError


class Costs(NamedTuple):
    """Cells x sites in the user's units, NaN where no cost is given.

    ``rows`` says to which cell or site each row of ``table`` belongs.
    """

    origin: str
    cells: list[str]
    sites: list[str]
    values: Matrix
    unit: str = ""
    table: Table | None = None
    rows: tuple[Axis, ...] = ()


def read_costs(table: Table, cells: Collection[str], sites: Collection[str]) -> Costs:
    """``cells`` and ``sites`` are the ids known so far, which show a matrix's orientation."""
    cell, site = _own_column(table, "cell", "source"), _own_column(table, "site", "target")
    if cell is not None and site is not None:
        others = [c for c in table.header if c not in (cell, site)]
        # A long table's cost may well be called "weight", as a link's is.
        kept = table.without_terms(others)
        rivals = [c for c in kept if names.is_measure(table.header[c], "cost")]
        if not rivals and "weights" not in table.options.terms:
            kept = [c for c in others if c in kept or names.plain(table.header[c]) == "weight"]
        column = value_column(table, "cost", kept)
        down, along = table.ids(cell), table.ids(site)
        axes = Axis("cell", down.labels, down.codes), Axis("site", along.labels, along.codes)
        values = pivot(table, "cost", *axes, table.numbers([column], finite=False))
        unit = names.unit(table.header[column])
        return Costs(table.name, down.labels, along.labels, values, unit, table, axes)
    unnamed = [c for c, text in table.header.items() if not text]
    key = next(c for c in (cell, site, *unnamed, *table.header) if c is not None)
    known = {*cells, *sites}
    table = table.headed_by(known)
    columns = table.without_terms([c for c in table.header if c != key], known)
    if len(table.ids(key).labels) == len(table.body):
        columns = table.without_remarks(columns, known)
    if not columns:
        raise InputError(f"has no costs, only the column {table.listing()}")
    down, along = table.ids(key), table.labels(columns)
    if len(down.labels) < len(down.codes) and len(columns) < 5:
        raise InputError(
            f"looks like a long table, but {table.listing()} do not name both a cell and a site; "
            "name them with --columns cell=NAME --columns site=NAME"
        )
    rows, heads = set(down.labels), set(along.labels)
    corner = table.header[key]
    if corner in known or (
        corner and not names.has_role(corner) and table.is_numeric(key) and not rows & known
    ):
        raise InputError(
            f"the first column, {corner!r}, seems to hold costs; a matrix starts with a column "
            "of ids, called 'cell' or 'site'"
        )
    upright = len(rows.intersection(cells)) + len(heads.intersection(sites))
    turned = len(heads.intersection(cells)) + len(rows.intersection(sites))
    if cell is None and site is None and upright == turned:
        table.notice("the rows are read as cells (call the first column 'site' if they are sites)")
    first, second = (down.labels, down.codes[:, None]), (along.labels, along.codes)
    if turned > upright or (site is not None and turned == upright):
        first, second = second, first
    axes = Axis("cell", *first), Axis("site", *second)
    values = pivot(table, "cost", *axes, table.numbers(columns, finite=False))
    by_row = tuple(axis for axis in axes if axis.labels is down.labels)
    return Costs(table.name, first[0], second[0], values, "", table, by_row)


def _own_column(table: Table, role: str, end: str) -> int | None:
    """A column named for this very role: a mere ``id`` could be either."""
    if (column := table.chosen(role)) is not None:
        return column
    usual = names.TIERS[role][0] | names.TIERS[end][0] - {"u", "v"}
    found = [c for c, text in table.header.items() if names.plain(text) in usual]
    return table.only(role, found) if found else None
