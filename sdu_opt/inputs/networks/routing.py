"""Cost as the shortest path through a network."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from sdu_opt.inputs.maps.places import Places, check_same_map
from sdu_opt.inputs.networks.network import Network, with_positions
from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.options import log, some
from sdu_opt.inputs.tables.pivot import positions_in
from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.geography import along_ground
from sdu_opt.model.spelling import option

_BATCH_VALUES = 20_000_000  # distances held at once


class Routes(NamedTuple):
    """Cells x sites in the network's own unit, and a phrase that says how they were measured."""

    costs: Matrix
    unit: str
    measure: str


def route(network: Network, cells: Places, sites: Places, edge_cost: str | None) -> Routes:
    network = _with_positions_of(network, cells, sites)
    weights, unit, measure = _link_costs(network, edge_cost)
    cell_nodes, cell_legs = _attached(network, cells, "cell")
    site_nodes, site_legs = _attached(network, sites, "site")
    # A sparse matrix would add parallel links up, so only the cheapest of each is kept.
    order = np.argsort(weights, kind="stable")
    ends, first = np.unique(network.ends[order], axis=0, return_index=True)
    count = len(network.nodes.ids)
    tails, heads = ends.T.astype(np.int32)
    backwards = sparse.csr_array((weights[order][first], (heads, tails)), shape=(count, count))
    costs = np.empty((len(cells.ids), len(sites.ids)))
    step = max(_BATCH_VALUES // max(count, len(cells.ids)), 1)
    for start in range(0, len(site_nodes), step):
        paths = dijkstra(backwards, network.directed, site_nodes[start : start + step])
        costs[:, start : start + step] = paths[:, cell_nodes].T
    if measure == "length":
        costs += cell_legs[:, None]
        costs += site_legs
        if cells.origin == sites.origin:  # a server at the cell itself needs no backhaul
            own = {text: at for at, text in enumerate(sites.ids)}
            for at, text in enumerate(cells.ids):
                if text in own:
                    costs[at, own[text]] = 0
    return Routes(costs, unit, measure)


def _with_positions_of(network: Network, *groups: Places) -> Network:
    """A network without coordinates takes those of the cells and sites that are its nodes."""
    nodes, placed = network.nodes, [group for group in groups if group.located.any()]
    if nodes.located.any() or not placed:
        return network
    check_same_map(placed[0], placed[-1])
    given = {text: at for g in placed for text, at in zip(g.ids, g.positions, strict=True)}
    positions = np.array([given.get(text, (np.nan, np.nan)) for text in nodes.ids])
    nodes = replace(nodes, positions=positions, geographic=placed[0].geographic)
    return with_positions(network, nodes)


def _link_costs(network: Network, wanted: str | None) -> tuple[Vector, str, str]:
    links, nodes = network.links, network.nodes
    numeric = [
        c for c in links.header if links.header[c] not in ("id", "key") and links.is_numeric(c)
    ]
    column = None if wanted is None else links.named(wanted)
    if wanted is None:
        usual = [c for c in numeric if names.is_measure(links.header[c], "cost")]
        if len(usual) > 1:
            raise InputError(
                f"a link's cost could be any of {links.listing(usual)}; "
                f"choose one with {option('edge_cost')}"
            )
        column, wanted = next(iter(usual), None), "length" if nodes.located.any() else "hops"
        if column is None and numeric:
            links.notice(
                f"cost is by {wanted}; {option('edge_cost')} can choose {links.listing(numeric)}"
            )
    if column is not None:
        values, name = links.numbers([column])[:, 0], links.header[column]
        if len(empty := np.flatnonzero(np.isnan(values))):
            a, b = (nodes.ids[at] for at in network.ends[empty[0]])
            raise InputError(
                f"the link from {a!r} to {b!r} has no {name!r} "
                f"({counted(len(empty), 'link')} in all)"
            )
        return values, names.unit_of_cost(name), repr(name)
    if wanted == "hops":
        return np.ones(len(network.ends)), "hops", "hops"
    if wanted != "length":
        choices = f", or one of {links.listing(numeric)}" if numeric else ""
        raise InputError(
            f"no link has {wanted!r}; {option('edge_cost')} can be length or hops{choices}"
        )
    if not nodes.located.any():
        raise InputError(
            f"no node has coordinates and no link a length; try {option('edge_cost', 'hops')}"
        )
    points = nodes.in_space
    straight = np.linalg.norm(points[network.ends[:, 0]] - points[network.ends[:, 1]], axis=1)
    if np.isnan(straight).any():
        lost = nodes.ids[network.ends[np.isnan(straight).argmax(), 0]]
        raise InputError(f"node {lost!r} has no coordinates and no path to a node that has")
    return along_ground(straight, nodes.geographic), "km" if nodes.geographic else "", "length"


def _attached(network: Network, places: Places, role: str) -> tuple[Indices, Vector]:
    """Each place's node, and the distance to it: by a ``node`` column, by id, or the nearest."""
    nodes = network.nodes
    column = places.table.find("node") if places.table and places.origin != nodes.origin else None
    wanted = places.table.ids(column).rows() if places.table and column is not None else places.ids
    spellings = [nodes.ids, *_aliases(nodes)]
    known = max(spellings, key=lambda texts: len(set(texts).intersection(wanted)))
    by_name = column is not None or places.origin == nodes.origin
    if by_name or not (nodes.located.any() and places.located.any()):
        noun = role if column is None else f"{role}s' node"
        return positions_in(known, wanted, noun, "the network"), np.zeros(len(wanted))
    check_same_map(nodes, places)
    anchors, points, index = (
        nodes.in_space.copy(),
        places.in_space,
        {t: i for i, t in enumerate(known)},
    )
    anchors[list(network.estimated)] = np.nan  # nothing attaches to a guessed position
    located, nearest = np.flatnonzero(~np.isnan(anchors).any(axis=1)), np.full(len(wanted), -1)
    gaps = np.zeros(len(wanted))
    gaps[places.located], found = KDTree(anchors[located]).query(points[places.located])
    nearest[places.located] = located[found]
    own = np.array([index.get(text, -1) for text in wanted])
    # Cells 1, 2, 3 need not be nodes 1, 2, 3: an id counts only if the map does not deny it.
    apart = np.linalg.norm(points - anchors[own], axis=1)
    slack = 0.01 * np.linalg.norm(np.ptp(anchors[located], axis=0))
    agrees = (own >= 0) & ~(apart > gaps + slack)
    if agrees.all():
        return own, np.zeros(len(wanted))
    is_node = agrees & (~places.located | (apart <= gaps))
    nearest[is_node] = own[is_node]
    if (nearest < 0).any():
        lost = [wanted[at] for at in np.flatnonzero(nearest < 0)]
        raise InputError(f"{role} {some(lost)} is not a node, and has no position")
    legs = along_ground(gaps, nodes.geographic)
    log.warning(
        f"{nodes.origin}: each {role} is attached to its nearest node, up to {legs.max():.3g}"
        f"{' km' if nodes.geographic else ''} away (a column 'node' chooses instead)"
    )
    return nearest, legs


def _aliases(nodes: Places) -> list[list[str]]:
    """The nodes' other names, blanked where two nodes share one."""
    table, aliases = nodes.table, []
    for column, name in table.header.items() if table else ():
        if table and names.plain(name) in ("label", "name", "id"):
            codes, labels = table.texts(column)
            counts = np.bincount(codes)
            aliases.append([labels[code] if counts[code] == 1 else "" for code in codes])
    return aliases
