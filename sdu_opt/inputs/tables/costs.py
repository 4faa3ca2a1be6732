"""Cost tables: long, or a matrix either way round."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sdu_opt.inputs.tables import headers, names
from sdu_opt.inputs.tables.options import log
from sdu_opt.inputs.tables.pivot import Axis, pivot, positions_in, value_column
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

_CODE = 3  # letters
_WIDEST_LONG = 50  # columns; a wider table is a matrix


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


def read_costs(table: Table, cells: Sequence[str], sites: Sequence[str]) -> Costs:
    """``cells`` and ``sites`` are the ids known so far, which show the layout."""
    known = {"cell": cells, "site": sites}
    headers.check_costs(table, {*cells, *sites})
    for role, ids in known.items():
        if table.first_row_number(role) is not None:
            table = headers.in_order_of(table, role, ids)
    cell, site = _own_column(table, "cell", "source"), _own_column(table, "site", "target")
    if (cell is None or site is None) and _is_long(table, cell, site, cells):
        cell, site = _ends(table, {"cell": cell, "site": site}, known)
    if cell is not None and site is not None:
        return _long(table, cell, site)
    if table.headerless:
        table = _headed(table, "cell" if site is None else "site", known)
        cell, site = table.chosen("cell"), table.chosen("site")
    in_rows = table.texts(next(iter(table.header))).labels  # beside cell a, A may be a site
    return _matrix(table.headed_by({*cells}.difference(in_rows) | {*sites}), cell, site, known)


def with_both_halves(costs: Costs, sparse: bool) -> Costs:
    """A table that gives each two of its places one way round only is the same both ways,
    unless the user has said that it is ``sparse``."""
    ids = list(dict.fromkeys(costs.cells + costs.sites))
    if not 2 < len(ids) <= min(costs.values.shape) + 1:
        return costs
    if np.count_nonzero(~np.isnan(costs.values)) > len(ids) * (len(ids) + 1) // 2:
        return costs  # more than a half and the diagonal, as most tables are, so it needs no copy
    values = np.full((len(ids), len(ids)), np.nan)
    values[: len(costs.cells), positions_in(ids, costs.sites, "site", costs.origin)] = costs.values
    blank = np.isnan(values)
    if (blank != blank.T).sum() < len(ids) * (len(ids) - 1):
        return costs
    if sparse:
        log.warning(
            f"{costs.origin}: gives each pair one way round, and the other is read as unreachable; "
            f"if costs are the same both ways, leave out {option('missing_cost')}"
        )
        return costs
    log.warning(f"{costs.origin}: gives each pair one way round, so costs are the same both ways")
    return costs._replace(cells=ids, sites=ids, values=np.where(blank, values.T, values))


def _own_column(table: Table, role: str, end: str) -> int | None:
    """A column named for this very role: a mere ``id`` could be either."""
    if (column := table.chosen(role)) is not None:
        return column
    usual = names.TIERS[role][0] | names.TIERS[end][0] - {"u", "v"}
    taken = table.chosen("site" if role == "cell" else "cell")
    found = [c for c, text in table.header.items() if names.plain(text) in usual and c != taken]
    return table.only(role, found) if found else None


def _is_long(table: Table, cell: int | None, site: int | None, cells: Sequence[str]) -> bool:
    """Whether ids repeat down the table, as they do not in a matrix."""
    columns = list(table.header)
    if table.chosen("cost") is not None:
        return True
    if not 3 <= len(columns) <= _WIDEST_LONG or min(columns) < 0:
        return False
    keys = [c for c in (cell, site) if c is not None]
    named = any(names.is_measure(text, "cost") for text in table.header.values())
    if not keys and (named or table.headerless):
        keys = [c for c in columns if table.is_worded(c)][:1]
    if table.headerless and not keys:  # all numbers: two columns of ids would give every pair once
        first, second = table.texts(0), table.texts(1)
        pairs = len(first.labels) * len(second.labels)
        whole = all(text.isdecimal() for text in first.labels + second.labels)
        dense = len(first.joined(second, " ").labels) == len(table.body) > pairs / 2
        return len(columns) == 3 and whole and dense and len(table.body) not in (1, len(cells))
    repeats = len(table.texts((keys or columns)[0]).labels) < len(table.body)
    return repeats and (named or len(columns) < 5 or table.headerless)


def _ends(
    table: Table, found: dict[str, int | None], known: Mapping[str, Sequence[str]]
) -> tuple[int | None, int | None]:
    """A long table's columns of cells and of sites: the only ones that hold just their ids."""
    free = [c for c, text in table.header.items() if not names.is_measure(text, "cost")]
    free = [c for c in free if c not in (*found.values(), table.chosen("cost"))]
    ends = dict(found)
    for role, ids in known.items():
        if ends[role] is None and ids:
            fitting = [c for c in free if set(table.texts(c).labels) >= set(ids)]
            ends[role] = fitting[0] if len(fitting) == 1 else None
    worded = [c for c in free if table.is_worded(c) and c not in ends.values()]
    missing = [role for role, column in ends.items() if column is None]
    if len(missing) == len(worded) == 1:
        ends[missing.pop()] = worded[0]
    if not missing and ends["cell"] != ends["site"]:
        roles = " and ".join(f"{table.title(c or 0)!r} as the {role}s" for role, c in ends.items())
        table.notice(f"read the column {roles}")
        return ends["cell"], ends["site"]
    unnamed = [role for role, column in found.items() if column is None]
    likely = [*dict.fromkeys([*worded, *free, *table.header])][: len(unnamed)]
    likely.sort(key=lambda c: -len(table.texts(c).labels))  # cells outnumber sites
    hints = " ".join(map(table.hint, unnamed, likely))
    raise InputError(
        f"looks like a long table, but {table.listing()} do not name both a cell and a site; "
        f"name them, as in {hints}"
        + f" (for a matrix, {table.options.hint('cell', '@row')})"
        * table.headerless
    )


def _long(table: Table, cell: int, site: int) -> Costs:
    others = [c for c in table.header if c not in (cell, site)]
    kept = table.without_terms(others)
    rivals = [c for c in kept if names.is_measure(table.header[c], "cost")]
    if not rivals and "weights" not in table.options.terms:  # a link's cost is called its weight
        kept = [c for c in others if c in kept or names.plain(table.header[c]) == "weight"]
    priced = [c for c in kept if c not in table.amounts and not names.is_attribute(table.header[c])]
    column = value_column(table, "cost", priced or kept)
    down, along = table.ids(cell), table.ids(site)
    axes = Axis("cell", down.labels, down.codes), Axis("site", along.labels, along.codes)
    values = pivot(table, "cost", *axes, table.numbers([column], finite=False))
    unit = table.unit or names.unit_of_cost(table.header[column])
    return Costs(table.name, down.labels, along.labels, values, unit, table, axes)


def _headed(table: Table, role: str, known: Mapping[str, Sequence[str]]) -> Table:
    """A headerless matrix with ids for its rows, which are of ``role``, and for its columns."""
    other = "site" if role == "cell" else "cell"
    if table.chosen(role) is None:
        if len(known[other]) == len(table.header) or _is_between_the_same_places(table):
            table = headers.in_order_of(table, role, known[role])
        else:
            table = headers.with_ids(table, role, known[role])
    columns = [c for c in table.header if table.is_free(c)]
    ids = known[other] or [f"{other[0]}{at}" for at in range(len(columns))]
    if not known[other]:
        return headers.headed(table, columns, ids)
    return headers.headed_by_ids(table, other, columns, ids)


def _is_between_the_same_places(table: Table) -> bool:
    """Whether the table is square with a zero or blank diagonal, and so has no column of ids."""
    diagonal = (as_text(table.body[c].iloc[row]) for row, c in enumerate(table.header))
    square = len(table.header) == len(table.body)
    return square and all(re.fullmatch(r"0([.,]0*)?|-?", text) for text in diagonal)


def _matrix(
    table: Table, cell: int | None, site: int | None, known: Mapping[str, Sequence[str]]
) -> Costs:
    ids = {*known["cell"], *known["site"]}
    unnamed = [c for c, text in table.header.items() if not text]
    key = next(c for c in (cell, site, *unnamed, *table.header) if c is not None)
    columns = _columns_of_costs(table, key, ids)
    if key not in (cell, site):
        _check_holds_ids(table, key, columns, ids)
    down, along = table.ids(key), table.labels(columns)

    def fit(cells: list[str], sites: list[str]) -> int:
        return len({*cells} & {*known["cell"]}) + len({*sites} & {*known["site"]})

    upright, turned = fit(down.labels, along.labels), fit(along.labels, down.labels)
    if cell is None and site is None and upright == turned:
        table.notice(f"the rows are read as cells ({table.hint('site', key)} makes them sites)")
    rows_are_sites = turned > upright or (site is not None and turned == upright)
    rows = Axis("site" if rows_are_sites else "cell", down.labels, down.codes[:, None])
    heads = Axis("cell" if rows_are_sites else "site", along.labels, along.codes)
    cells, sites = (heads, rows) if rows_are_sites else (rows, heads)
    values = pivot(table, "cost", cells, sites, table.numbers(columns, finite=False))
    return Costs(table.name, [*cells.labels], [*sites.labels], values, table.unit, table, (rows,))


def _columns_of_costs(table: Table, key: int, ids: set[str]) -> list[int]:
    """Without amounts, positions, terms and remarks."""
    header = table.header
    others = [c for c in header if c != key and c not in table.amounts]
    others = [c for c in others if header[c] or not table.headerless]
    titles = [header[c] for c in others]
    # Sites may well be called X, Y and Z, or by a short code such as ALT.
    letters = {text for text in titles if len(text) == 1}
    if len(letters) == len(titles) or {text.lower() for text in letters} - set("xy"):
        ids = ids | letters
    ids = ids | {text for text in titles if len(text) <= _CODE and names.is_attribute(text)}
    placing = [c for c in others if names.is_position(header[c]) and header[c] not in ids]
    columns = table.without_terms([c for c in others if c not in placing or len(placing) < 2], ids)
    columns = [c for c in columns if not _sums_up_others(table, c, columns, ids)]
    if not columns:
        raise InputError(f"has no costs, only the column {table.listing()}")
    if len(columns) < len(others):
        table.notice(f"the column {table.listing(sorted({*others} - {*columns}))} holds no costs")
    if len(table.ids(key).labels) < len(table.body):
        return columns
    return table.without_remarks(columns, ids)


def _sums_up_others(table: Table, column: int, columns: list[int], ids: set[str]) -> bool:
    """A site may be called Max, but then its costs do not all lie between those of the others."""
    name = table.header[column]
    if name in ids or not names.is_statistic(name):
        return False
    others = [c for c in columns if not names.is_statistic(table.header[c]) and table.is_numeric(c)]
    if len(others) < 2:
        return False
    own, rest = (table.numbers(part, finite=False) for part in ([column], others))
    return np.array_equal(own.T.clip(np.fmin.reduce(rest.T), np.fmax.reduce(rest.T)), own.T)


def _check_holds_ids(table: Table, key: int, columns: list[int], ids: set[str]) -> None:
    corner = table.header[key]
    if corner and corner not in ids and (names.has_role(corner) or not table.is_numeric(key)):
        return
    like_the_rest = {names.shape(table.header[c]) for c in columns} == {names.shape(corner)}
    lettered = all(len(table.header[c]) == 1 for c in (key, *columns))
    if corner and (corner in ids or like_the_rest or lettered or not table.share_known(key, ids)):
        raise InputError(
            f"the first column, {corner!r}, seems to hold costs; if it holds ids, give "
            f"{table.hint('cell', key)}, and if none does, {table.options.hint('cell', '@row')}"
        )
