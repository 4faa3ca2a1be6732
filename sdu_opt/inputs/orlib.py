"""J. E. Beasley's OR-Library p-median and capacitated p-median problems, as instances."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sdu_opt.inputs.geography import distances, normalised
from sdu_opt.inputs.synthetic import check_size
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.atomic import PathLike
from sdu_opt.model.errors import InputError, check_count, located
from sdu_opt.model.instance import Instance

Lines = Iterator[tuple[int, list[str]]]


def read_orlib(path: PathLike) -> list[Instance]:
    """Every problem in a ``pmed`` or ``pmedcap`` file. ``Result.total_cost`` is in its units."""
    with located(path):
        text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
        rows = [(n, line.split()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
        lines, name = iter(rows), Path(path).stem
        if rows and len(rows[0][1]) == 1:
            count = int(_numbers(lines, "problems")[0])
            check_count("the number of problems", count)
            instances = [_capacitated(lines, name) for _ in range(count)]
        else:
            instances = [_p_median(lines, name)]
        if extra := next(lines, None):
            raise InputError(f"line {extra[0]}: more lines than the header announces")
        return instances


def _numbers(lines: Lines, layout: str) -> list[float]:
    number, words = next(lines, (0, []))
    if not words:
        raise InputError(f"is truncated: a line of OR-Library's '{layout}' is missing")
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) != len(layout.split()) or not np.isfinite(values).all():
        raise InputError(
            f"line {number}: expected OR-Library's '{layout}', found {' '.join(words)!r:.60}"
        )
    return values


def _p_median(lines: Lines, name: str) -> Instance:
    """Cost is the shortest path, and lambda is 0. Where an edge repeats, its last length counts."""
    import networkx as nx
    from scipy.sparse.csgraph import dijkstra

    nodes, edges, p = map(int, _numbers(lines, "nodes edges p"))
    check_size(check_count("the number of nodes", nodes), nodes, 1)
    graph = nx.empty_graph(range(1, nodes + 1))
    for _ in range(edges):
        i, j, length = _numbers(lines, "i j length")
        if i not in graph or j not in graph or length < 0:
            raise InputError(f"edge {i:g} {j:g} needs nodes from 1 to {nodes} and a length >= 0")
        graph.add_edge(int(i), int(j), weight=length)
    paths = dijkstra(nx.to_scipy_sparse_array(graph))
    if np.isinf(paths[0]).any():
        raise InputError(f"node {paths[0].argmax() + 1} cannot be reached from node 1")
    return _instance(name, paths, p, np.zeros(nodes), np.zeros(nodes), lambda_=0, scale=(1, 1))


def _capacitated(lines: Lines, name: str) -> Instance:
    """Cost is the distance rounded down. A unit of overflow outweighs the longest link."""
    number = int(_numbers(lines, "id best")[0])
    nodes, p, capacity = _numbers(lines, "n p capacity")
    check_size(check_count("the number of nodes", int(nodes)), int(nodes), 1)
    table = np.array([_numbers(lines, "id x y demand") for _ in range(int(nodes))])
    points = table[:, 1:3]
    return _instance(
        f"{name}-{number:02}",
        np.floor(distances(points, points, geographic=False)),
        int(p),
        table[:, 3],
        np.full(len(table), capacity),
        lambda_=0.6,
        scale=(1, 1),
        cell_positions=points,
        site_positions=points,
    )


def _instance(
    name: str, lengths: Matrix, p: int, demand: Matrix, capacity: Matrix, **more: Any
) -> Instance:
    ids = [str(node) for node in range(1, len(lengths) + 1)]
    cost, longest = normalised(lengths)
    return Instance(
        demand, capacity, cost, p, name=name, cells=ids, sites=ids, cost_scale=longest, **more
    )
