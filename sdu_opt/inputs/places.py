"""Cells and sites: their ids and, where given, their positions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdu_opt.inputs.geography import on_sphere
from sdu_opt.inputs.geojson import read_geojson
from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.options import Options, some
from sdu_opt.inputs.tables.reader import name_of, read_table, suffix_of
from sdu_opt.inputs.tables.table import Table, as_text
from sdu_opt.model.arrays import Indices, Mask, Matrix
from sdu_opt.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Places:
    """``positions`` is NaN where unknown. ``table``, if any, has a row for each place."""

    origin: str
    ids: list[str]
    positions: Matrix
    geographic: bool = False
    table: Table | None = None

    @property
    def located(self) -> Mask:
        return ~np.isnan(self.positions.sum(axis=1))

    @property
    def in_space(self) -> Matrix:
        """Points between which a shorter straight line is a shorter way on the ground."""
        return on_sphere(self.positions) if self.geographic else self.positions

    def take(self, at: Indices) -> "Places":
        table = self.table and replace(self.table, body=self.table.body.iloc[at])
        return replace(
            self, ids=[self.ids[i] for i in at], positions=self.positions[at], table=table
        )

    def all_positions(self, role: str) -> Matrix:
        """The positions, where nothing can be done without them."""
        if self.located.all():
            return self.positions
        if self.located.any():
            lost = [self.ids[at] for at in np.flatnonzero(~self.located)]
            raise InputError(f"{self.origin}: {role} {some(lost)} has no position")
        columns = f" among {self.table.listing()}" if self.table else ""
        raise InputError(
            f"{self.origin}: found no positions (lon and lat, or x and y){columns}; name them "
            "with --columns lon=NAME --columns lat=NAME"
        )


def unplaced(origin: str, ids: list[str]) -> Places:
    return Places(origin, ids, np.full((len(ids), 2), np.nan))


def check_same_map(first: Places, second: Places) -> None:
    if first.geographic != second.geographic:
        degrees, plane = (first, second) if first.geographic else (second, first)
        raise InputError(
            f"{degrees.origin} has lon/lat, but {plane.origin} has planar x/y; if those are "
            "degrees, add --columns lon=x --columns lat=y"
        )


def read_places(source: Any, role: str, options: Options) -> Places:
    """Cells or sites from a table or from GeoJSON."""
    name = name_of(source, f"{role}s")
    if (
        suffix_of(source) in (".geojson", ".json")
        or hasattr(type(source), "__geo_interface__")
        or (isinstance(source, Mapping) and "type" in source)
    ):
        table, positions, geographic = read_geojson(source, name, role, options)
    else:
        table = read_table(source, f"{role}s", options)
        positions, geographic = read_positions(table)
    places = Places(name, _ids(table, role), positions, geographic, table)
    check_positions(places)
    return _without_repeats(places, table, role)


def read_positions(table: Table) -> tuple[Matrix, bool]:
    """Rows of (lon, lat) or else of (x, y), and which of the two. NaN if there are neither."""
    pairs = [("lon", "lat"), ("x", "y")]
    if table.chosen("x") is not None and table.chosen("lon") is None:
        pairs.reverse()
    found = {pair: [table.find(role) for role in pair] for pair in pairs}
    for pair, (first, second) in found.items():
        if first is not None and second is not None:
            degrees = pair[0] == "lon"
            return table.numbers([first, second], signed=True, small=degrees), degrees
    return np.full((len(table.body), 2), np.nan), False


def check_positions(places: Places) -> None:
    outside = (np.abs(places.positions) > ((360, 90) if places.geographic else 1e100)).any(axis=1)
    if outside.any():
        at = int(outside.argmax())
        x, y = places.positions[at]
        hint = "are the two swapped?" if abs(x) <= 90 and abs(y) <= 180 else "is it planar x/y?"
        raise InputError(f"{places.ids[at]!r} cannot be at longitude {x:g}, latitude {y:g}; {hint}")


def _ids(table: Table, role: str) -> list[str]:
    column = table.find(role)
    if column is None:
        column = next((c for c, text in table.header.items() if not text), None)
    if column is None and len(table.header) == 1 and table.reread:
        raise InputError(f"needs the header '{role}' above its ids, but has {table.listing()}")
    if column is None:
        free = [c for c, text in table.header.items() if not names.is_known(text)]
        distinct = (c for c in free[:1] if len(table.texts(c).labels) == len(table.body))
        column = next((c for c in distinct if c == min(table.header)), None)
        if column is not None:
            table.notice(f"the column {table.listing([column])} is read as the {role} ids")
    if column is not None:
        return table.ids(column).rows()
    table.notice(
        f"no column of ids, so the {role}s are called {role[0]}0, {role[0]}1, ... in row order "
        f"(--columns {role}=NAME names one)"
    )
    return [f"{role[0]}{row}" for row in range(len(table.body))]


def _without_repeats(places: Places, table: Table, role: str) -> Places:
    """A row that is repeated in full counts once; an id with two different rows is an error."""
    first: dict[str, int] = {}
    repeats = [at for at, text in enumerate(places.ids) if first.setdefault(text, at) != at]
    if not repeats:
        return places
    rows = table.body.to_numpy(object)
    for at in repeats:
        was = first[places.ids[at]]
        same = np.array_equal(places.positions[at], places.positions[was], equal_nan=True)
        if not same or [*map(as_text, rows[at])] != [*map(as_text, rows[was])]:
            raise InputError(
                f"{role} id {places.ids[at]!r} is repeated, in rows "
                f"{table.body.index[was]} and {table.body.index[at]} "
                f"(if the ids are in another column, give --columns {role}=NAME)"
            )
    table.notice(
        f"the row of {role} {some([places.ids[at] for at in repeats])} is repeated, and counts once"
    )
    return places.take(np.array(list(first.values())))
