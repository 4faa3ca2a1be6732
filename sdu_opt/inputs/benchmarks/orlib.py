"""J. E. Beasley's OR-Library p-median and capacitated p-median problems, as instances."""

from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from sdu_opt.inputs.benchmarks import medians
from sdu_opt.inputs.benchmarks.medians import Lines, median_instance, node_count, whole
from sdu_opt.inputs.tables.decoding import unpacked
from sdu_opt.model.errors import InputError, located
from sdu_opt.model.instance import Instance
from sdu_opt.runtime.atomic import PathLike

# On the raw scale, this lambda makes a unit of overflow outweigh the longest link.
_CAPACITY_FIRST = 0.6


def read_orlib(path: PathLike) -> list[Instance]:
    """Every problem in the ``pmed`` or ``pmedcap`` file at ``path``. ``Result.total_cost`` is in
    its units."""
    with located(path):
        text = medians.read_text(unpacked(Path(path), medians.MAX_BYTES))
        return parse_orlib(text, Path(path).stem)


def parse_orlib(text: str, name: str) -> list[Instance]:
    lines = Lines(text, "OR-Library's")
    header = len(text.lstrip().partition("\n")[0].split())
    if header == 1:
        count = whole("the number of problems", lines.numbers("problems")[0])
        instances = [_capacitated(lines, name) for _ in range(count)]
    elif header == 2:  # one problem of a pmedcap file
        instances = [_capacitated(lines, name)]
    else:
        instances = [_p_median(lines, name)]
    lines.check_end()
    return instances


def _p_median(lines: Lines, name: str) -> Instance:
    """Cost is the shortest path, and lambda is 0. Where an edge repeats, its last length counts."""
    size, edges, p = lines.numbers("nodes edges p")
    nodes = node_count(size)
    lengths = {}
    for _ in range(whole("the number of edges", edges, 0)):
        i, j, length = lines.numbers("i j length")
        if not all(end.is_integer() and 1 <= end <= nodes for end in (i, j)) or length < 0:
            raise InputError(f"edge {i:g} {j:g} needs nodes from 1 to {nodes} and a length >= 0")
        lengths[min(i, j), max(i, j)] = length
    # SciPy before 1.15 takes only 32-bit indices.
    tails, heads = np.array(list(lengths), np.int32).reshape(-1, 2).T - 1
    graph = sparse.csr_array((np.array(list(lengths.values())), (tails, heads)), (nodes, nodes))
    paths = dijkstra(graph, directed=False)
    if np.isinf(paths[0]).any():
        raise InputError(f"node {paths[0].argmax() + 1} cannot be reached from node 1")
    note = "OR-Library p-median: cost is the shortest path, by the last length of each edge."
    return median_instance(name, paths, whole("p", p), note)


def _capacitated(lines: Lines, name: str) -> Instance:
    number = int(lines.numbers("id best")[0])
    size, p, capacity = lines.numbers("n p capacity")
    table = np.array([lines.numbers("id x y demand") for _ in range(node_count(size))])
    points = table[:, 1:3]
    return median_instance(
        f"{name}-{number:02}",
        np.floor(cdist(points, points)),
        whole("p", p),
        "OR-Library capacitated p-median: cost is the Euclidean distance rounded down, "
        "not weighted by demand.",
        workload=table[:, 3],
        capacity=np.full(len(table), capacity),
        lambda_=_CAPACITY_FIRST,
        cell_positions=points,
    )
