"""Cost as the shortest path through a network."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from sdu_opt.inputs.maps.places import Places, check_same_map
from sdu_opt.inputs.networks.attaching import attached, in_main_part
from sdu_opt.inputs.networks.network import Network, with_positions
from sdu_opt.inputs.tables import names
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
    # A sparse matrix would add parallel links up, so only the cheapest of each is kept.
    order = np.argsort(weights, kind="stable")
    ends, first = np.unique(network.ends[order], axis=0, return_index=True)
    count = len(network.nodes.ids)
    tails, heads = ends.T.astype(np.int32)
    backwards = sparse.csr_array((weights[order][first], (heads, tails)), shape=(count, count))
    starts, goals = attached(network, cells, "cell"), attached(network, sites, "site")
    costs = _paths(backwards, network.directed, starts.nodes, goals.nodes)
    if costs.max() == np.inf and len(starts.movable) + len(goals.movable):
        nearest = np.concatenate([starts.nodes, goals.nodes])
        starts = in_main_part(network, backwards, cells, starts)
        goals = in_main_part(network, backwards, sites, goals)
        if (np.concatenate([starts.nodes, goals.nodes]) != nearest).any():
            costs = _paths(backwards, network.directed, starts.nodes, goals.nodes)
    if measure == "length":
        costs += starts.legs[:, None]
        costs += goals.legs
        if cells.origin == sites.origin:  # a server at the cell itself needs no backhaul
            own = {text: at for at, text in enumerate(sites.ids)}
            for at, text in enumerate(cells.ids):
                if text in own:
                    costs[at, own[text]] = 0
    return Routes(costs, unit, measure)


def _paths(backwards: sparse.csr_array, directed: bool, cells: Indices, sites: Indices) -> Matrix:
    costs = np.empty((len(cells), len(sites)))
    step = max(_BATCH_VALUES // max(backwards.shape[0], len(cells)), 1)
    for start in range(0, len(sites), step):
        paths = dijkstra(backwards, directed, sites[start : start + step])
        costs[:, start : start + step] = paths[:, cells].T
    return costs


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
        c for c in links.header if links.header[c] not in ("id", "key") and links.is_amount(c)
    ]
    column = None if wanted is None else links.named(wanted)
    if wanted is None:
        usual = [c for c in numeric if names.is_measure(links.header[c], "cost")]
        drawn = [c for c in numeric if "shape" in names.plain(links.header[c])]  # a GIS's length
        if len(usual) > 1 or (drawn and not usual):
            raise InputError(
                f"a link's cost could be any of {links.listing(usual or numeric)}; "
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
        return values, links.unit or names.unit_of_cost(name), repr(name)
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
