"""A workload table that says where each row was, as a log of visits or requests does."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sdu_opt.inputs.maps.places import (
    Places,
    check_positions,
    no_positions,
    on_one_map,
)
from sdu_opt.inputs.maps.plausibility import ATTACHED, check_near
from sdu_opt.inputs.maps.positions import has_positions, position_columns, read_positions
from sdu_opt.inputs.tables import headers, names
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import Coded, as_text
from sdu_opt.model.arrays import Mask
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.geography import along_ground
from sdu_opt.model.spelling import option


def with_cells(table: Table, listed: Places | None) -> tuple[Table, Places]:
    """The table with a cell for each row, and the cells: those ``listed``, or else its own."""
    if listed is None:
        headers.check_places(table)
        if not has_positions(table):
            raise InputError(f"no {option('cells')} are given, and here {no_positions(table)}")
    elif table.options.period is None and not table.options.count:
        return table, listed
    column = _cell_column(table, listed)
    if column is not None:
        named = table.texts(column)
        table = _only(table, np.array([bool(text) for text in named.labels])[named.codes], "cell")
        table = table.with_role("cell", column)
        return table, listed or _placed_by_rows(table, column)
    if listed is not None and not (listed.located.any() and has_positions(table)):
        return table, listed
    table, spots = _by_position(table)
    return (table, spots) if listed is None else (_at_nearest(table, spots, listed), listed)


def _cell_column(table: Table, listed: Places | None) -> int | None:
    """A user who moves about is no cell, nor is a row's own id, unless the cells say so."""
    if (column := table.chosen("cell")) is not None:
        return column
    known = set(listed.ids) if listed else set()
    candidates = table.candidates("cell", [c for c, text in table.header.items() if text in known])
    if listed is not None:
        tiers = [[c for c in tier if table.share_known(c, known) > 0.5] for tier in candidates]
    else:
        tiers = [[c for c in tier if _names_a_place(table, c)] for tier in candidates]
    if listed is not None and has_positions(table):  # user 7 need not be cell 7
        tiers = [[c for c in tier if _names_a_place(table, c)] for tier in tiers]
    hexagons = None if listed else position_columns(table).get("h3")
    return next((table.only("cell", tier) for tier in tiers if tier), hexagons)


def _names_a_place(table: Table, column: int) -> bool:
    name = table.header[column]
    if not table.candidates("time") and not table.options.count:
        return True  # a row for each place
    is_row_id = names.plain(name) == "id" and len(table.texts(column).labels) == len(table.body)
    return not (names.is_person(name) or is_row_id)


def _only(table: Table, kept: Mask, what: str) -> Table:
    if kept.all():
        return table
    if not kept.any():
        raise InputError(f"no row has a {what}")
    table.notice(
        f"left out {counted(int((~kept).sum()), 'row')} with no {what} "
        f"(the first is row {table.body.index[kept.argmin()]})"
    )
    return table.with_rows(np.flatnonzero(kept))


def _placed_by_rows(table: Table, column: int) -> Places:
    """Each cell stands at the median of its rows' positions."""
    points, geographic, crs = read_positions(table)
    cells = table.ids(column)
    if geographic:  # a cell on the date line has all its rows on the side of its first
        first = pd.Series(points[:, 0]).groupby(cells.codes).transform("first").to_numpy()
        points = points - np.outer(np.round((points[:, 0] - first) / 360), (360, 0))
    medians = pd.DataFrame(points).groupby(cells.codes).median().to_numpy()
    places = Places(table.name, cells.labels, medians, geographic, crs)
    check_positions(places, table)
    return places


def _by_position(table: Table) -> tuple[Table, Places]:
    """Each distinct position is a cell, which is named after it."""
    points, geographic, crs = read_positions(table)
    known = ~np.isnan(points.sum(axis=1))
    table = _only(table, known, "position")
    codes, distinct = pd.factorize(points[known, 0] + 1j * points[known, 1])
    positions = np.column_stack([distinct.real, distinct.imag])
    ids = [f"{as_text(x)}_{as_text(y)}" for x, y in positions.tolist()]
    spots = Places(f"the positions in {table.name}", ids, positions, geographic, crs)
    check_positions(spots, table)
    return table.with_column("cell", "position", Coded(codes, ids)), spots


def _at_nearest(table: Table, spots: Places, listed: Places) -> Table:
    here, cells = on_one_map(spots, listed)
    assert here is not None and cells is not None
    check_near(replace(here, table=table), cells, ATTACHED)
    placed = np.flatnonzero(cells.located)
    gaps, nearest = KDTree(cells.in_space[placed]).query(here.in_space)
    farthest = along_ground(gaps, cells.geographic).max()
    table.notice(
        f"each row counts for the nearest cell of {listed.origin}, up to {farthest:,.4g}"
        f"{' km' if cells.geographic else ''} away"
    )
    ids = [cells.ids[at] for at in placed[nearest]]
    return table.with_column("cell", "position", table.ids(table.roles["cell"]).relabelled(ids))
