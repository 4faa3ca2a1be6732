"""Cells and sites: their ids and, where given, their positions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdu_opt.inputs import recognition
from sdu_opt.inputs.maps import projections
from sdu_opt.inputs.maps.positions import (
    Positions,
    position_columns,
    positions_of,
    read_positions,
    swapping_hint,
)
from sdu_opt.inputs.recognition import Format
from sdu_opt.inputs.tables import decoding, headers, names
from sdu_opt.inputs.tables.options import Options, log, some
from sdu_opt.inputs.tables.pivot import free_numbers
from sdu_opt.inputs.tables.reader import (
    is_path,
    name_of,
    path_and_part,
    read_table,
    suffix_of,
    with_joined_columns,
)
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.arrays import Indices, Mask, Matrix
from sdu_opt.model.errors import InputError, located
from sdu_opt.model.geography import on_sphere
from sdu_opt.model.spelling import option

_COLUMNS_TRIED = 20  # of the first, when other ids are looked for


@dataclass(frozen=True, eq=False)
class Places:
    """``positions`` is NaN where unknown. ``table``, if any, has a row for each place."""

    origin: str
    ids: list[str]
    positions: Matrix
    geographic: bool = False
    crs: Any = None  # the projection of planar positions, if it is known
    table: Table | None = None

    @property
    def located(self) -> Mask:
        return ~np.isnan(self.positions.sum(axis=1))

    @property
    def in_space(self) -> Matrix:
        """Points between which a shorter straight line is a shorter way on the ground."""
        return on_sphere(self.positions) if self.geographic else self.positions

    def take(self, at: Indices) -> "Places":
        ids = [self.ids[i] for i in at]
        table = self.table and self.table.with_rows(at)
        return replace(self, ids=ids, positions=self.positions[at], table=table)

    def in_degrees(self) -> "Places":
        """As longitude and latitude, if the projection is known."""
        if self.crs is None:
            return self
        with located(self.origin):
            degrees = projections.to_degrees(self.positions, self.crs)
        return replace(self, positions=degrees, geographic=True, crs=None)

    def with_xy_as_degrees(self) -> "Places":
        """For plain x and y beside a network that has its degrees under those names."""
        plain = self.located.any() and not self.geographic and self.crs is None
        if not plain or (np.abs(self.positions) > (180, 90)).any():
            return self
        log.warning(f"{self.origin}: x and y are read as lon/lat, like the network's")
        return replace(self, geographic=True)

    def other_ids(self, wanted: Collection[str], role: str) -> str:
        """The flag to give, if the ``wanted`` ids are not these but stand in another column."""
        table, ids = self.table, set(wanted)
        if table is None or not ids.isdisjoint(self.ids):
            return ""
        for column in list(table.header)[:_COLUMNS_TRIED]:
            if 2 * len(ids.intersection(table.texts(column).labels)) > min(len(ids), len(self.ids)):
                return f"; to join by {table.listing([column])}, give {table.hint(role, column)}"
        return ""

    def all_positions(self, role: str) -> Matrix:
        """The positions, where nothing can be done without them."""
        if self.located.all():
            return self.positions
        if self.located.any() or (self.table and self.geographic):
            lost = [self.ids[at] for at in np.flatnonzero(~self.located)]
            raise InputError(f"{self.origin}: {role} {some(lost)} has no position")
        raise InputError(f"{self.origin}: {no_positions(self.table)}")


def unplaced(origin: str, ids: list[str]) -> Places:
    return Places(origin, ids, np.full((len(ids), 2), np.nan))


def no_positions(table: Table | None) -> str:
    """The complaint, with the flags that would name the likeliest two columns."""
    text = "found no positions (lon and lat, or x and y)"
    if table is None:
        return text
    text += f" among {table.listing()}"
    if "h3" in position_columns(table):
        return f"{text}; its H3 ids need the extra h3: pip install 'sdu-opt[h3]'"
    numbers = free_numbers(table, table.header)
    if table.headerless and len(table.header) == 2:
        numbers = [c for c in table.header if table.is_numeric(c)]
    fractions = [c for c in numbers if _has_fractions(table, c)]
    likely = fractions[:2] if len(fractions) > 1 else numbers[-2:]
    if len(likely) < 2:
        return f"{text}; add them, or give a {option('cost')} or a {option('network')}"
    degrees, plane = (table.joint_hint(roles, likely) for roles in (("lon", "lat"), ("x", "y")))
    return (
        f"{text}; name them, as in {degrees} for degrees (mind their order), or {plane} for a plane"
    )


def on_one_map(*groups: Places | None) -> list[Places | None]:
    """The groups in one system. That is their own if they share a plane that is true to scale,
    and otherwise lon/lat. Plain x and y are taken to be in the projection that the others state."""
    placed = [group for group in groups if group and group.located.any()]
    stated = [group.crs for group in placed if group.crs is not None]
    if not stated:
        return list(groups)
    crs, shared = stated[0], all(other.equals(stated[0]) for other in stated)
    moved = {}
    for group in placed:
        if shared and group.crs is None and not group.geographic:
            log.warning(f"{group.origin}: x and y are read as {crs.name}, like the other input's")
            moved[group] = replace(group, crs=crs)
    planar = [moved.get(group, group) for group in placed]
    if shared and all(_is_true_to_scale(group) for group in planar):
        return [group and moved.get(group, group) for group in groups]
    return [group and moved.get(group, group).in_degrees() for group in groups]


def _is_true_to_scale(group: Places) -> bool:
    with located(group.origin):
        return group.crs is not None and projections.is_true_to_scale(group.positions, group.crs)


def check_same_map(first: Places, second: Places) -> None:
    if first.geographic == second.geographic:
        return
    degrees, plane = (first, second) if first.geographic else (second, first)
    hint = f"name their projection with {option('crs')}"
    if plane.table and (columns := position_columns(plane.table)).keys() == {"x", "y"}:
        named = plane.table.joint_hint(("lon", "lat"), (columns["x"], columns["y"]))
        hint = f"if those are degrees, give {named}, and otherwise {hint}"
    raise InputError(f"{degrees.origin} has lon/lat, but {plane.origin} has planar x/y; {hint}")


def format_of(source: Any) -> Format | None:
    """What a source of places is, unless it is a plain table."""
    if not is_path(source):
        is_dict = isinstance(source, Mapping) and "type" in source
        return (
            recognition.GEOJSON if is_dict or hasattr(type(source), "__geo_interface__") else None
        )
    path, _ = path_and_part(name_of(source, ""))
    head = decoding.head(path)
    if head.startswith(b"PK\x03\x04"):
        return recognition.identify_archive(path)
    found = recognition.identify(head)
    if found == recognition.JSON or (not found and suffix_of(source) in (".geojson", ".json")):
        return recognition.GEOJSON
    return found


def read_places(source: Any, role: str, options: Options) -> Places:
    """Cells or sites from a table or from a map."""
    name, found = name_of(source, f"{role}s"), format_of(source)
    if found is not None and found.advice == recognition.MAP:
        table, positions = _read_map(source, found, role, options.of_input(f"{role}s"))
    else:
        table = read_table(source, f"{role}s", options)
        headers.check_places(table)
        positions = read_positions(table)
    table, ids = _ids(table, role)
    places = Places(name, ids, *positions, table)
    check_positions(places)
    return _without_repeats(places, table, role)


def _read_map(source: Any, found: Format, role: str, options: Options) -> tuple[Table, Positions]:
    from sdu_opt.inputs.maps import geojson, gis  # shapely is imported only for a map

    if options.input in options.headerless:
        raise InputError(f"is {found.name}, so {option('no_header', options.input)} does not apply")
    name = name_of(source, options.input)
    if found == recognition.GEOJSON:
        layer = geojson.read_geojson(source, name, role, options)
    else:
        layer = gis.read_gis(name, found, options)
    return with_joined_columns(layer.table), positions_of(layer, found == recognition.GEOJSON)


def check_positions(places: Places, table: Table | None = None) -> None:
    """``table`` has their columns, if the places do not have it themselves."""
    outside = (np.abs(places.positions) > ((360, 90) if places.geographic else 1e100)).any(axis=1)
    if not outside.any():
        return
    at = int(outside.argmax())
    x, y = places.positions[at]
    table, hint = table or places.table, f"name its projection with {option('crs')}"
    if abs(x) <= 90 and abs(y) <= 180:
        hint = swapping_hint(table)
    elif table and (columns := position_columns(table)).keys() == {"lon", "lat"}:
        hint = f"if the two are planar, give {table.joint_hint('xy', columns.values())}"
    raise InputError(
        f"{places.ids[at]!r} cannot be at longitude {x:.10g}, latitude {y:.10g}; {hint}"
    )


def _ids(table: Table, role: str) -> tuple[Table, list[str]]:
    rows = range(len(table.body))
    if (first := table.first_row_number(role)) is not None:
        return table, [str(first + row) for row in rows]
    if (column := _id_column(table, role)) is not None:
        return table.with_role(role, column), table.ids(column).rows()
    table.notice(
        f"no column of ids, so the {role}s are called {role[0]}0, {role[0]}1, ... in row order "
        f"({table.options.hint(role, 'NAME')} names one)"
    )
    return table, [f"{role[0]}{row}" for row in rows]


def _id_column(table: Table, role: str) -> int | None:
    if (column := table.find(role)) is not None or not table.header:
        return column
    if not table.headerless:
        if (column := next((c for c, text in table.header.items() if not text), None)) is not None:
            return column
        if len(table.header) == 1 and table.reread and not position_columns(table):
            raise InputError(
                f"needs the header '{role}' above its ids, but has {table.listing()}; if that is "
                f"an id, give {option('no_header', role + 's')}"
            )
    first = min(table.header)
    amounts = table.amounts | table.terms
    if not table.is_free(first) or names.is_known(table.header[first]) or first in amounts:
        return None
    if not _is_distinct(table, first) or (table.headerless and _has_fractions(table, first)):
        return None
    table.notice(f"the column {table.listing([first])} is read as the {role} ids")
    return first


def _has_fractions(table: Table, column: int) -> bool:
    texts = table.first_texts(column)
    return table.is_numeric(column) and any("." in text or "," in text for text in texts)


def _is_distinct(table: Table, column: int) -> bool:
    return len(table.texts(column).labels) == len(table.body)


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
                f"{role} id {places.ids[at]!r} is repeated, in rows {table.body.index[was]} and "
                f"{table.body.index[at]}; {_other_ids(table, role)}"
            )
    table.notice(
        f"the row of {role} {some([places.ids[at] for at in repeats])} is repeated, and counts once"
    )
    return places.take(np.array(list(first.values())))


def _other_ids(table: Table, role: str) -> str:
    if role == "cell" and table.candidates("time") and position_columns(table):
        return f"if this is a log, give it as {option('workload')}, with {option('period', '1h')}"
    likely = [c for c, text in table.header.items() if not text or names.is_key(text)]
    if distinct := [c for c in likely[:_COLUMNS_TRIED] if _is_distinct(table, c)]:
        return f"choose other ids, as in {table.hint(role, distinct[0])}"
    return (
        f"remove one, or if each row is a {role} of its own, {table.options.hint(role, '@row')} "
        f"numbers them, and {table.options.hint(role, 'A+B')} makes ids of two columns"
    )
