"""Backhaul networks from GraphML, GML, edge lists and networkx graphs."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import splu

from sdu_opt.inputs.places import Places, check_positions, read_positions, unplaced
from sdu_opt.inputs.tables import decoding
from sdu_opt.inputs.tables import options as limits
from sdu_opt.inputs.tables.options import Options, check_shape, counted, log, some
from sdu_opt.inputs.tables.reader import is_path, name_of, read_table, suffix_of
from sdu_opt.inputs.tables.table import Table, as_text
from sdu_opt.model.arrays import IndexMatrix
from sdu_opt.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Network:
    """``ends`` holds each link's two nodes by position, and ``links`` its attributes."""

    nodes: Places
    ends: IndexMatrix
    links: Table
    directed: bool = False
    estimated: tuple[int, ...] = ()  # the nodes whose positions are guesses


def read_network(source: Any, options: Options) -> Network:
    name, suffix = name_of(source, "network"), suffix_of(source)
    if isinstance(source, nx.Graph):
        return _from_graph(source, name, options, "")
    if suffix not in (".graphml", ".xml", ".gml", ".edgelist"):
        return _from_edge_list(read_table(source, "network", options, headerless=is_path(source)))
    data = decoding.unpacked(Path(source).expanduser(), limits.MAX_MARKUP_BYTES)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data)
    try:
        encoding = options.encoding or (declared[1].decode() if declared else None)
        data, doubt = decoding.as_utf8(data, name, encoding)
        graph = _parsed(data.decode(), suffix)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # networkx reports a bad file with errors of many types
        kind = {".gml": "GML", ".edgelist": "an edge list"}.get(suffix, "GraphML")
        raise InputError(f"is not valid as {kind}, or is truncated: {error!s:.200}") from None
    if graph is None:
        return _from_edge_list(read_table(source, "network", options, headerless=True))
    return _from_graph(graph, name, options, doubt)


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


def _parsed(text: str, suffix: str) -> Any:
    if suffix == ".edgelist":  # networkx writes attributes as dicts; anything else is a table
        lines = text.splitlines()
        return nx.parse_edgelist(lines, create_using=nx.MultiGraph) if "{" in text else None
    if suffix != ".gml":
        if "<!ENTITY" in text:
            raise InputError("defines XML entities, which can unpack without limit")
        return nx.parse_graphml(text.lstrip(), force_multigraph=True)
    # Files often have parallel links, or labels that repeat, without saying so.
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    labels = {node: as_text(label) for node, label in graph.nodes(data="label")}
    if len(set(labels.values()) - {""}) < len(graph):
        return graph
    nx.set_node_attributes(graph, {node: node for node in graph}, "id")
    return nx.relabel_nodes(graph, labels)


def _attributes(
    rows: list[dict[Any, Any]], defaults: dict[Any, Any], name: str, options: Options, doubt: str
) -> Table:
    keys = list(dict.fromkeys(key for row in (defaults, *rows) for key in row))
    check_shape(len(rows), len(keys))
    columns = {at: [row.get(key, defaults.get(key)) for row in rows] for at, key in enumerate(keys)}
    body = pd.DataFrame(columns, range(1, len(rows) + 1), dtype=object)
    return Table(name, dict(enumerate(map(as_text, keys))), body, options, doubt=doubt)


def _from_graph(graph: Any, name: str, options: Options, doubt: str) -> Network:
    ids = [as_text(node) for node in graph]
    if not ids:
        raise InputError("has no nodes")
    if len(set(ids)) < len(ids):
        raise InputError(f"two nodes are both called {pd.Series(ids).mode()[0]!r}")
    rows = [_with_xy(attributes) for _, attributes in graph.nodes(data=True)]
    table = _attributes(rows, graph.graph.get("node_default", {}), name, options, doubt)
    table.check_legible(ids)
    nodes = Places(name, ids, *read_positions(table), table)
    check_positions(nodes)
    index, edges = {node: at for at, node in enumerate(graph)}, list(graph.edges(data=True))
    ends = np.array([(index[a], index[b]) for a, b, _ in edges], dtype=np.int64).reshape(-1, 2)
    defaults = graph.graph.get("edge_default", {})
    links = _attributes([attributes for *_, attributes in edges], defaults, name, options, doubt)
    return with_positions(Network(nodes, ends, links, graph.is_directed()), nodes)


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
    return Network(nodes, codes.reshape(-1, 2), replace(table, header=header))
