"""Each part of an instance, from whichever source the user has for it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sdu_opt.inputs.geography import distances, grid_sites
from sdu_opt.inputs.places import Places, check_same_map, read_places
from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.costs import Costs
from sdu_opt.inputs.tables.options import Options, counted, log, some
from sdu_opt.inputs.tables.pivot import named_values, positions_in
from sdu_opt.inputs.tables.reader import name_of, read_table, suffix_of
from sdu_opt.inputs.tables.series import Series, read_series
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError, located

if TYPE_CHECKING:
    from sdu_opt.inputs.networks import Network

Source = Any  # a path or a pandas data frame; for places also GeoJSON; for networks also a graph


def network_from(source: Source, options: Options) -> "Network":
    from sdu_opt.inputs.networks import read_network  # networkx is slow to import

    with located(name_of(source, "network")):
        return read_network(source, options)


def places_from(source: Source, role: str, options: Options) -> Places:
    if suffix_of(source) in (".graphml", ".gml") or hasattr(type(source), "is_multigraph"):
        return network_from(source, options).nodes
    with located(name_of(source, f"{role}s")):
        return read_places(source, role, options)


def series_from(
    source: Source, kind: str, owners: Places, options: Options
) -> tuple[Series | None, str]:
    """Workload or capacity from its own table, or else from a column beside the positions."""
    if source is not None:
        with located(name := name_of(source, kind)):
            return read_series(read_table(source, kind, options), kind, owners.ids), name
    table = owners.table
    with located(owners.origin):
        # In a list of places, a column that is merely called "value" is no capacity.
        header = table.header if table else {}
        among = [c for c in header if kind == "workload" or names.plain(header[c]) != "value"]
        if table is None or (column := named_values(table, kind, among)) is None:
            if kind == "workload" and options.value is not None:
                raise InputError(f"has no column {options.value!r} for --value")
            return None, ""
        values, title = table.numbers([column]), table.header[column]
        if kind == "workload" and (empty := int(np.isnan(values).sum())):
            table.notice(f"{counted(empty, 'empty value')} read as no workload")
        return Series(owners.ids, None, values, f"column {title!r}", names.unit(title)), table.name


def candidates(sites: Places | None, grid: int | None, cells: Places, listed: Places) -> Places:
    """The sites. Those that are given by id alone stand at the ``listed`` cells of those ids."""
    if grid is not None:
        points = grid_sites(cells.all_positions("cell"), grid, cells.geographic)
        ids = [f"s{at}" for at in range(len(points))]
        return Places(f"a {grid} x {grid} grid", ids, points, cells.geographic)
    if sites is None:
        return cells
    if sites.table is None or sites.located.any() or not listed.located.any():
        return sites
    # A column that was not recognised may be a position, so only a bare list is looked up.
    others = [text for text in sites.table.header.values() if not names.is_known(text)]
    if len(others) > 1 or not set(sites.ids) <= set(listed.ids):
        return sites
    sites.table.notice("no positions, so each site stands at the cell of the same id")
    at = positions_in(listed.ids, sites.ids, "site", listed.origin)
    return replace(sites, positions=listed.positions[at], geographic=listed.geographic)


def costs_between(
    cells: Places,
    sites: Places,
    table: Costs | None,
    network: "Network | None",
    edge_cost: str | None,
) -> tuple[Matrix, str, str]:
    """Cells x sites in the user's unit, that unit, and a phrase for the summary."""
    if network is not None:
        from sdu_opt.inputs.routing import route

        with located(network.nodes.origin):
            costs, unit, measure = route(network, cells, sites, edge_cost)
        return costs, unit, f"shortest path by {measure} in {network.nodes.origin}"
    if table is None:
        origins, targets = cells.all_positions("cell"), sites.all_positions("site")
        check_same_map(cells, sites)
        words = ("km", "ground distance") if cells.geographic else ("", "distance in the x/y plane")
        return distances(origins, targets, cells.geographic), *words
    with located(table.origin):
        rows = positions_in(table.cells, cells.ids, "cell", "this table")
        costs = table.values[
            np.ix_(rows, positions_in(table.sites, sites.ids, "site", "this table"))
        ]
        if len(missing := np.argwhere(np.isnan(costs))):
            raise InputError(
                f"has no cost for cell {cells.ids[missing[0, 0]]!r} at site "
                f"{sites.ids[missing[0, 1]]!r} ({counted(len(missing), 'pair')} in all)"
            )
    if unused := sorted(set(table.sites) - set(sites.ids)):
        log.warning(f"{table.origin}: site {some(unused)} is not in {sites.origin}, and not used")
    return costs, table.unit, f"from {table.origin}"
