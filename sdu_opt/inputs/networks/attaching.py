"""The node of a network at which each cell or site sits."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from sdu_opt.inputs.maps.places import Places, check_same_map
from sdu_opt.inputs.maps.plausibility import ATTACHED, check_near
from sdu_opt.inputs.networks.network import Network
from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.options import log, some
from sdu_opt.inputs.tables.pivot import positions_in
from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.errors import InputError
from sdu_opt.model.geography import along_ground


class Attached(NamedTuple):
    """Each place's node and the distance to it, and the places whose node is merely the nearest."""

    nodes: Indices
    legs: Vector
    movable: Indices = np.empty(0, int)


def attached(network: Network, places: Places, role: str) -> Attached:
    """Each place's node, and the distance to it: by a ``node`` column, by id, or the nearest."""
    nodes = network.nodes
    column = places.table.find("node") if places.table and places.origin != nodes.origin else None
    wanted = places.table.ids(column).rows() if places.table and column is not None else places.ids
    spellings = [nodes.ids, *_aliases(nodes)]
    known = max(spellings, key=lambda texts: len(set(texts).intersection(wanted)))
    by_name = column is not None or places.origin == nodes.origin
    if by_name or not (nodes.located.any() and places.located.any()):
        noun = role if column is None else f"{role}s' node"
        return Attached(positions_in(known, wanted, noun, "the network"), np.zeros(len(wanted)))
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
        return Attached(own, np.zeros(len(wanted)))
    check_near(places, nodes, ATTACHED)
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
    return Attached(nearest, legs, np.flatnonzero(~is_node))


def _aliases(nodes: Places) -> list[list[str]]:
    """The nodes' other names, blanked where two nodes share one."""
    table, aliases = nodes.table, []
    for column, name in table.header.items() if table else ():
        if table and names.plain(name) in ("label", "name", "id"):
            codes, labels = table.texts(column)
            counts = np.bincount(codes)
            aliases.append([labels[code] if counts[code] == 1 else "" for code in codes])
    return aliases


def in_main_part(
    network: Network, links: sparse.csr_array, places: Places, first: Attached
) -> Attached:
    """If most nodes can reach each other, a place moves to the nearest of those from a one-way dead
    end, and from a fragment that is nearer by less than a usual link. An island keeps its own."""
    strong = connected_components(links, network.directed, "strong")[1]
    weak = connected_components(links, directed=False)[1]
    main = np.flatnonzero((strong == np.bincount(strong).argmax()) & network.nodes.located)
    stranded = first.movable[~np.isin(first.nodes[first.movable], main)]
    if 2 * len(main) <= len(strong) or not len(stranded):
        return first
    points, here, old = network.nodes.in_space, places.in_space[stranded], first.nodes[stranded]
    gaps, nearest = KDTree(points[main]).query(here)
    usual = np.nanmedian(np.linalg.norm(np.subtract(*points[network.ends.T]), axis=1))
    detours = gaps - np.linalg.norm(here - points[old], axis=1)
    moves = (weak[old] == weak[main[0]]) | (detours < usual)
    nodes, legs = first.nodes.copy(), first.legs.copy()
    nodes[stranded[moves]] = main[nearest[moves]]
    legs[stranded[moves]] = along_ground(gaps[moves], places.geographic)
    if moved := [places.ids[at] for at in stranded[moves]]:
        log.warning(
            f"{places.origin}: the node nearest to {some(moved)} is a dead end or cut off, "
            "so the nearest in the network's main part is taken"
        )
    return Attached(nodes, legs)
