"""G. Reinelt's TSPLIB maps as p-median problems, in which every node is a cell and a site."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from sdu_opt.inputs.benchmarks.medians import median_instance, node_count
from sdu_opt.model.arrays import Matrix, Vector
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.model.spelling import option

_KEYWORD = re.compile(r"\s*([A-Z][A-Z_0-9]+)\b\s*:?(.*)")
_ROWS_AT_ONCE = 64  # so that no temporary is as large as the table of distances

Section = list[tuple[int, str]]  # numbered lines


def _degrees(points: Matrix) -> Matrix:
    """GEO writes degrees and minutes as DDD.MM."""
    return np.trunc(points) + (points - np.trunc(points)) * 5 / 3


def _geographical(origins: Matrix, targets: Matrix) -> Matrix:
    """TSPLIB's own formula, with its values of pi and of the Earth's radius."""
    lat, lon = (3.141592 / 180 * _degrees(origins)).T[:, :, None]
    to_lat, to_lon = (3.141592 / 180 * _degrees(targets)).T
    across = np.cos(lon - to_lon)
    cosine = ((1 + across) * np.cos(lat - to_lat) - (1 - across) * np.cos(lat + to_lat)) / 2
    return np.floor(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1)


class _Metric(NamedTuple):
    measure: Callable[[Matrix, Matrix], Matrix]
    convention: str


_EUCLIDEAN = _Metric(
    lambda a, b: np.floor(cdist(a, b)),
    "the Euclidean distance rounded down, as in the p-median literature",
)
_MANHATTAN = _Metric(
    lambda a, b: np.floor(cdist(a, b, "cityblock") + 0.5), "the Manhattan distance, rounded"
)
_MAXIMUM = _Metric(
    lambda a, b: np.floor(cdist(a, b, "chebyshev") + 0.5),
    "the largest difference of a coordinate, rounded",
)
_METRICS = {
    "EUC_2D": _EUCLIDEAN,
    "EUC_3D": _EUCLIDEAN,
    "MAN_2D": _MANHATTAN,
    "MAN_3D": _MANHATTAN,
    "MAX_2D": _MAXIMUM,
    "MAX_3D": _MAXIMUM,
    "CEIL_2D": _Metric(lambda a, b: np.ceil(cdist(a, b)), "the Euclidean distance rounded up"),
    "ATT": _Metric(
        lambda a, b: np.ceil(np.sqrt(cdist(a, b, "sqeuclidean") / 10)),
        "the pseudo-Euclidean distance rounded up",
    ),
    "GEO": _Metric(_geographical, "the distance on the ground in whole kilometres, rounded up"),
}

# Whether a triangle's values come as the rows of the lower one, and whether it has the diagonal.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}


def parse_tsplib(text: str, name: str, k: int | str | None) -> Instance:
    header, sections = _parts(text)
    kind = header.get("TYPE", "TSP")
    if kind not in ("TSP", "ATSP"):
        raise InputError(f"is a TSPLIB file of TYPE {kind:.40}; only TSP and ATSP are supported")
    rule = _required(header, "EDGE_WEIGHT_TYPE")
    if rule not in (*_METRICS, "EXPLICIT"):
        raise InputError(
            f"TSPLIB's EDGE_WEIGHT_TYPE {rule:.40} is not supported; "
            f"these are: {', '.join(_METRICS)}, EXPLICIT"
        )
    dimension = _required(header, "DIMENSION")
    if not dimension.isdecimal():
        raise InputError(f"DIMENSION must be a whole number, not {dimension!r:.40}")
    nodes = node_count(float(dimension))
    if k is None:
        raise InputError(
            f"a TSPLIB file does not say how many sites to open; give {option('k')}, "
            f"as in {option('k', 2)}"
        )
    more: dict[str, Any] = {}
    if rule == "EXPLICIT":
        values = _values(_required(sections, "EDGE_WEIGHT_SECTION"))
        lengths = _explicit(values, nodes, _required(header, "EDGE_WEIGHT_FORMAT"))
        convention = "the file's own table"
    else:
        ids, points = _nodes(_required(sections, "NODE_COORD_SECTION"), nodes, rule)
        lengths = _measured(points, _METRICS[rule])
        convention = _METRICS[rule].convention
        more = {"cells": ids, **_map_of(points, rule)}
    np.fill_diagonal(lengths, 0)
    return median_instance(name, lengths, k, f"TSPLIB {rule}: cost is {convention}.", **more)


def _parts(text: str) -> tuple[dict[str, str], dict[str, Section]]:
    """The first word after each keyword, and the lines of each section."""
    header: dict[str, str] = {}
    sections: dict[str, Section] = {}
    section: Section = []
    for number, line in enumerate(text.splitlines(), 1):
        if not (keyword := _KEYWORD.match(line)):
            section += [(number, line)] * bool(line.strip())
        elif keyword[1] == "EOF":
            break
        elif keyword[1].endswith("_SECTION"):
            section = sections.setdefault(keyword[1], [])
        else:
            header[keyword[1]] = next(iter(keyword[2].split()), "")
    return header, sections


def _required(parts: dict[str, Any], keyword: str) -> Any:
    if keyword not in parts:
        raise InputError(f"is a TSPLIB file without {keyword}, or is truncated")
    return parts[keyword]


def _values(section: Section) -> Vector:
    return np.array([value for number, line in section for value in _numbers(number, line)])


def _numbers(number: int, line: str) -> list[float]:
    try:
        values = [float(word) for word in line.split()]
    except ValueError:
        values = [np.nan]
    if not np.isfinite(values).all():
        raise InputError(f"line {number}: expected numbers, found {line.strip()!r:.60}")
    return values


def _nodes(section: Section, nodes: int, rule: str) -> tuple[list[str], Matrix]:
    layout = "node x y z" if rule.endswith("3D") else "node x y"
    for number, line in section:
        if len(line.split()) != len(layout.split()):
            raise InputError(f"line {number}: expected '{layout}', found {line.strip()!r:.60}")
    _check_count("NODE_COORD_SECTION", len(section), nodes, "nodes")
    table = _values(section).reshape(nodes, -1)
    return [f"{node:.15g}" for node in table[:, 0]], table[:, 1:]


def _check_count(keyword: str, found: int, expected: int, things: str) -> None:
    if found != expected:
        cut = "is truncated: " * (found < expected)
        raise InputError(
            f"{cut}{keyword} has {found:,} {things}, but DIMENSION calls for {expected:,}"
        )


def _measured(points: Matrix, metric: _Metric) -> Matrix:
    lengths = np.empty((len(points), len(points)))
    for first in range(0, len(points), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        lengths[rows] = metric.measure(points[rows], points)
    return lengths


def _map_of(points: Matrix, rule: str) -> dict[str, Any]:
    if rule == "GEO":
        return {"cell_positions": _degrees(points)[:, ::-1], "geographic": True, "cost_unit": "km"}
    return {"cell_positions": points[:, :2]}


def _explicit(values: Vector, nodes: int, layout: str) -> Matrix:
    if layout == "FULL_MATRIX":
        _check_count("EDGE_WEIGHT_SECTION", len(values), nodes * nodes, "values")
        return values.reshape(nodes, nodes).copy()
    if layout not in _TRIANGLES:
        raise InputError(f"TSPLIB's EDGE_WEIGHT_FORMAT {layout:.40} is not supported")
    lower, diagonal = _TRIANGLES[layout]
    expected = nodes * (nodes + 1 if diagonal else nodes - 1) // 2
    _check_count("EDGE_WEIGHT_SECTION", len(values), expected, "values")
    skip = 0 if diagonal else 1
    rows, columns = np.tril_indices(nodes, -skip) if lower else np.triu_indices(nodes, skip)
    lengths = np.zeros((nodes, nodes))
    lengths[rows, columns] = values
    lengths[columns, rows] = values
    return lengths
