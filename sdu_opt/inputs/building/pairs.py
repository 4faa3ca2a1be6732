"""The cost of every pair of a cell and a site: from a table, through a network, or as distance."""

import numpy as np

from sdu_opt.inputs.building.sources import Parts, Sources
from sdu_opt.inputs.maps.places import Places
from sdu_opt.inputs.maps.plausibility import check_near
from sdu_opt.inputs.maps.projections import unit_of
from sdu_opt.inputs.tables.costs import Costs
from sdu_opt.inputs.tables.options import log, some
from sdu_opt.inputs.tables.pivot import positions_in
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError, counted, located
from sdu_opt.model.geography import distances
from sdu_opt.model.spelling import option

_SAME_POSITION = 1e-3  # in any unit: of a degree, that is 100 m
_FAR_SITES = 100  # times the span of cells or sites, which may well be remote data centres


def costs_between(parts: Parts, given: Sources) -> Costs:
    """Cells x sites in the user's unit, infinite where unreachable. ``origin`` says how."""
    costs = _measured(parts, given)
    if given.allows_missing_cost and len(costs.sites) > 1:
        _notice_forced_sites(costs)
    return costs


def _measured(parts: Parts, given: Sources) -> Costs:
    cells, sites = parts.cells, parts.sites
    if parts.network is not None:
        from sdu_opt.inputs.networks.routing import route

        with located(home := parts.network.nodes.origin):
            values, unit, measure = route(parts.network, cells, sites, given.edge_cost)
            if not given.allows_missing_cost:
                _check_connected(values, cells, sites, parts.network.directed)
        return Costs(f"shortest path by {measure} in {home}", cells.ids, sites.ids, values, unit)
    if (table := parts.prices) is not None:
        with located(table.origin):
            values = _looked_up(table, cells, sites, given.allows_missing_cost)
        return Costs(f"from {table.origin}", cells.ids, sites.ids, values, table.unit)
    origins, targets = cells.all_positions("cell"), sites.all_positions("site")
    check_near(cells, sites, _FAR_SITES)
    values = distances(origins, targets, cells.geographic)
    if cells.geographic:
        return Costs("ground distance", cells.ids, sites.ids, values, "km")
    if (crs := cells.crs) is not None:
        return Costs(f"distance in {crs.name}", cells.ids, sites.ids, values, unit_of(crs))
    return Costs("distance in the x/y plane", cells.ids, sites.ids, values)


def _check_connected(costs: Matrix, cells: Places, sites: Places, directed: bool) -> None:
    if costs.max() < np.inf:
        return
    cut = np.isinf(costs)
    counts = cut.sum(axis=1)
    lost = np.flatnonzero(counts == counts.max())
    missed = [sites.ids[at] for at in np.flatnonzero(cut[lost[0]])]
    raise InputError(
        f"cell {some([cells.ids[at] for at in lost])} cannot reach site {some(missed)}: "
        f"no {'directed ' if directed else ''}path joins them; {_if_unreachable()}"
    )


def _looked_up(table: Costs, cells: Places, sites: Places, allow_missing: bool) -> Matrix:
    if (table.cells, table.sites) == (cells.ids, sites.ids):
        costs = table.values
    else:
        rows = _positions(table, table.cells, cells, "cell", allow_missing)
        columns = _positions(table, table.sites, sites, "site", allow_missing)
        costs = table.values[np.ix_(rows, columns)]
        costs[rows < 0] = np.nan
        costs[:, columns < 0] = np.nan
    _fill_own_costs(costs, cells, sites, table.origin, allow_missing)
    missing = np.isnan(costs)
    if missing.any() and not allow_missing:
        cell, site = np.unravel_index(missing.argmax(), missing.shape)
        raise InputError(
            f"has no cost for cell {cells.ids[cell]!r} at site {sites.ids[site]!r} "
            f"({counted(int(missing.sum()), 'pair')} in all); {_if_unreachable()}"
        )
    costs[missing] = np.inf
    if unused := sorted(set(table.sites) - set(sites.ids)):
        log.warning(f"{table.origin}: site {some(unused)} is not in {sites.origin}, and not used")
    return costs


def _fill_own_costs(costs: Matrix, cells: Places, sites: Places, origin: str, sparse: bool) -> None:
    """A missing cost from a place to itself is 0. So is a diagonal that alone is blank."""
    own = {text: at for at, text in enumerate(sites.ids)}
    pairs = [(row, own[text]) for row, text in enumerate(cells.ids) if text in own]
    if not (pairs or sparse) and 2 < len(costs) == len(own) == np.isnan(costs).sum():
        pairs = [(at, at) for at in range(len(own))]
    if not (blank := [pair for pair in pairs if np.isnan(costs[pair])]):
        return
    which = some([cells.ids[row] for row, _ in blank])
    if _are_one_place(pairs, costs, cells, sites):
        costs[tuple(np.transpose(blank))] = 0
        log.warning(f"{origin}: the missing cost from a place to itself is read as 0, for {which}")
    else:
        log.warning(f"{origin}: if cell {which} and the site of that id are one place, write a 0")


def _are_one_place(
    pairs: list[tuple[int, int]], costs: Matrix, cells: Places, sites: Places
) -> bool:
    """Not if their positions differ, or one is cheaper elsewhere. Since cell 1 and site 1 often
    merely share a number, numbers also need a sign that they are."""
    rows, columns = np.transpose(pairs)
    own, blank = costs[rows, columns], np.isnan(costs)
    apart = np.abs(cells.positions[rows] - sites.positions[columns]) > _SAME_POSITION
    if apart.any() or (costs[rows] < own[:, None]).any():
        return False
    if not cells.ids[rows[0]].isdecimal() or (own == 0).any():
        return True
    among = blank[np.ix_(rows, columns)]
    is_square = among.shape == costs.shape and (among == among.T).all()
    return bool(np.isnan(own).all() and (is_square or blank.sum() == len(own) > 2))


def _notice_forced_sites(costs: Costs) -> None:
    if len(lone := np.flatnonzero(np.isfinite(costs.values).sum(axis=1) == 1)):
        which = some([costs.cells[at] for at in lone])
        log.warning(f"cell {which} can reach only one site, which must therefore open")


def _positions(
    table: Costs, known: list[str], places: Places, role: str, allow_missing: bool
) -> np.ndarray:
    """Where each place stands in the table, or -1. A table that has none is the wrong table."""
    index = {text: at for at, text in enumerate(known)}
    absent = [text for text in places.ids if text not in index]
    if not allow_missing or len(absent) == len(places.ids):
        return positions_in(known, places.ids, role, "this table", places.other_ids(known, role))
    if absent:
        log.warning(f"{table.origin}: {role} {some(absent)} has no cost at all, so is unreachable")
    return np.array([index.get(text, -1) for text in places.ids])


def _if_unreachable() -> str:
    return f"if such pairs may not be used, give {option('missing_cost', 'unreachable')}"
