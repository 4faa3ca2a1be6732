"""Backhaul networks from GraphML, GML, SNDlib, edge lists and networkx graphs."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import splu

from sdu_opt.inputs.maps.places import Places, check_positions, unplaced
from sdu_opt.inputs.maps.positions import position_columns, read_positions
from sdu_opt.inputs.networks.formats import parser_for
from sdu_opt.inputs.networks.graph import Graph, from_networkx
from sdu_opt.inputs.tables import decoding
from sdu_opt.inputs.tables import options as limits
from sdu_opt.inputs.tables.names import plain
from sdu_opt.inputs.tables.options import Options, check_shape, log, some
from sdu_opt.inputs.tables.reader import is_path, name_of, read_table, suffix_of
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.arrays import IndexMatrix
from sdu_opt.model.errors import InputError, counted

_ONE_WAY = dict.fromkeys(("oneway", "directed"), ("true", "yes", "1")) | {"type": ("directed",)}


@dataclass(frozen=True, eq=False)
class Network:
    """``ends`` holds each link's two nodes by position, and ``links`` its attributes."""

    nodes: Places
    ends: IndexMatrix
    links: Table
    directed: bool = False
    estimated: tuple[int, ...] = ()  # the nodes whose positions are guesses

    @property
    def xy_are_degrees(self) -> bool:
        table = self.nodes.table
        return self.nodes.geographic and table is not None and "x" in position_columns(table)


def read_network(source: Any, options: Options) -> Network:
    name = name_of(source, "network")
    if hasattr(type(source), "is_multigraph"):
        return _from_graph(from_networkx(source), name, options, "")
    file = Path(source).expanduser() if is_path(source) else None
    if file and (parse := parser_for(file, suffix_of(source))):
        data = decoding.unpacked(file, limits.MAX_MARKUP_BYTES)
        data, doubt = decoding.as_utf8(data, name, options.encoding or _declared_encoding(data))
        if graph := parse(data.decode()):
            return _from_graph(graph, name, options, doubt)
    return _from_edge_list(read_table(source, "network", options, headerless=is_path(source)))


def _declared_encoding(data: bytes) -> str | None:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data)
    if not declared:
        return None
    try:
        "".encode(declared[1].decode())
    except LookupError:
        return None
    return declared[1].decode()


def with_positions(network: Network, nodes: Places) -> Network:
    """The network on these positions, with each node that lacks one amid its neighbours."""
    known, count = nodes.located, len(nodes.ids)
    links = sparse.csr_array((np.ones(len(network.ends)), tuple(network.ends.T)), (count, count))
    links = ((links + links.T) > 0).astype(float)
    part = connected_components(links)[1]
    free = np.flatnonzero(~known & np.isin(part, part[known]))
    if not len(free):
        return replace(network, nodes=nodes)
    rows = sparse.csr_array(laplacian(links))[free]
    pull = -rows[:, np.flatnonzero(known)] @ nodes.in_space[known]
    points = splu(sparse.csc_array(rows[:, free])).solve(pull)
    if nodes.geographic:
        x, y, z = points.T
        points = np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
    positions = nodes.positions.copy()
    positions[free] = points
    log.warning(
        f"{nodes.origin}: {counted(len(free), 'node')} without coordinates "
        f"({some([nodes.ids[at] for at in free])}) placed at the mean of their neighbours"
    )
    return replace(network, nodes=replace(nodes, positions=positions), estimated=tuple(free))


def _attributes(rows: list[dict[Any, Any]], name: str, options: Options, doubt: str) -> Table:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_shape(len(rows), len(keys))
    columns = {at: [row.get(key) for row in rows] for at, key in enumerate(keys)}
    body = pd.DataFrame(columns, range(1, len(rows) + 1), dtype=object)
    return Table(name, dict(enumerate(map(as_text, keys))), body, options, doubt=doubt)


def _from_graph(graph: Graph, name: str, options: Options, doubt: str) -> Network:
    ids = list(graph.nodes)
    if not ids:
        raise InputError("has no nodes")
    table = _attributes([*map(_with_xy, graph.nodes.values())], name, options, doubt)
    table.check_legible(ids)
    for notice in graph.notices:
        table.notice(notice)
    nodes = Places(name, ids, *read_positions(table, graph.crs), table)
    check_positions(nodes)
    links = graph.links
    directed = any(link.directed for link in links)
    if directed:
        two_way = [link for link in links if not link.directed]
        links = links + [link._replace(source=link.target, target=link.source) for link in two_way]
    index = {node: at for at, node in enumerate(ids)}
    ends = np.array([(index[link.source], index[link.target]) for link in links], np.int64)
    attributes = _attributes([link.attributes for link in links], name, options, doubt)
    return with_positions(Network(nodes, ends.reshape(-1, 2), attributes, directed), nodes)


def _with_xy(attributes: dict[Any, Any]) -> dict[Any, Any]:
    """networkx keeps a planar position as the pair ``pos``."""
    pair = attributes.get("pos")
    if isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2:
        return {"x": pair[0], "y": pair[1]} | attributes
    return attributes


def _from_edge_list(table: Table) -> Network:
    source, target = table.find("source"), table.find("target")
    if source is None or target is None:
        columns = [c for c, text in table.header.items() if text] or list(table.header)
        if len(columns) < 2:
            raise InputError("an edge list needs two columns of nodes, source and target")
        source, target, *others = columns
        if any(table.header.values()):
            table.notice(f"{table.listing([source, target])} are read as the ends of each link")
        else:
            named = {c: "weight" if len(others) == 1 else f"column{c + 1}" for c in others}
            table = replace(table, header=table.header | named)
    pairs = np.array([table.ids(source).rows(), table.ids(target).rows()], dtype=object).T
    codes, ids = pd.factorize(pairs.ravel())
    header = {c: text for c, text in table.header.items() if c not in (source, target)}
    nodes = unplaced(table.name, ids.tolist())
    return _with_directions(Network(nodes, codes.reshape(-1, 2), replace(table, header=header)))


def _with_directions(network: Network) -> Network:
    """Links run both ways, except where a column marks them as OSMnx or Gephi does."""
    links, ends = network.links, network.ends
    one_way = np.zeros(len(ends), bool)
    for column, name in links.header.items():
        if marks := _ONE_WAY.get(plain(name)):
            one_way |= [text.casefold() in marks for text in links.texts(column).rows()]
    if one_way.any():
        rows = np.concatenate([np.arange(len(ends)), np.flatnonzero(~one_way)])
        ends = np.vstack([ends, ends[~one_way, ::-1]])
        return Network(network.nodes, ends, links.with_rows(rows), directed=True)
    is_listed_twice = len(np.unique(np.sort(ends), axis=0)) < len(np.unique(ends, axis=0))
    if is_listed_twice or any("reverse" in plain(name) for name in links.header.values()):
        links.notice(
            "each link runs both ways, at its lower cost, unless a column 'oneway' says true"
        )
    return network
