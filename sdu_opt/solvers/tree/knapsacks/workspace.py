"""The arrays in which one thread processes nodes."""

import math
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.solvers.tree.knapsacks.expanding_core import Items, blank_items

WIDEST_TABLE = 1024  # steps of capacity in the table of ``fixing.py``
_LARGEST_TABLE = 400_000  # entries, so that it stays in the cache


class Workspace(NamedTuple):
    """The problem, in the units of ``ScaledProblem``, and the figures of one node.

    Attributes:
        grain: A common divisor of the weights.
        room, demand: The capacity that the placed cells leave, and the others' total weight.
        u: The multipliers at which the bound was last taken.
        value, q, solved: Each site's subproblem value, and its last price of capacity. A site that
            is not solved has the value of its LP at that price.
        taken, taken_count: The pairs of each solved site's best set, from the site's first pair on.
        chosen, charge: The sites that the bound opens, and the multiplier of their number.
        shortage: 1, less the number of chosen sites that take the cell. It is the subgradient.
        direction, mean, step: Running means of the subgradients and of u, and the step's length.
        opened, rounded: The sites of the last round's best bound, and each cell's site or -1.
        reduced_cost, site_reduced_cost: As in ``lp/node.py``.
        leaving: For each cell, what the open sites would lose if none of them had it.
        operations: The count of those that are not yet booked as work.
    """

    weight: Vector
    capacity: Vector
    opening: Vector
    grain: float
    room: Vector
    demand: Vector
    u: Vector
    value: Vector
    q: Vector
    solved: Mask
    taken: Indices
    taken_count: Indices
    chosen: Mask
    charge: Vector
    shortage: Vector
    direction: Vector
    mean: Vector
    step: Vector
    opened: Mask
    rounded: Indices
    reduced_cost: Vector
    site_reduced_cost: Vector
    leaving: Vector
    options: Indices
    table: Vector
    items: Items
    operations: Indices


def workspace_for(weight: Vector, capacity: Vector, opening: Vector, pairs: int) -> Workspace:
    cells, sites = len(weight), len(capacity)
    u, shortage, direction, mean, leaving = np.zeros((5, cells))
    room, value, q, site_reduced_cost = np.zeros((4, sites))
    solved, chosen, opened = np.zeros((3, sites), bool)
    rounded, options = np.zeros((2, cells), np.int64)
    demand, charge, step = np.zeros((3, 1))
    return Workspace(
        weight, capacity, opening, _common_divisor(weight), room, demand, u, value, q, solved,
        np.zeros(pairs, np.int64), np.zeros(sites, np.int64), chosen, charge, shortage, direction,
        mean, step, opened, rounded, np.zeros(pairs), site_reduced_cost, leaving, options,
        np.empty(min(WIDEST_TABLE * (cells + 2), _LARGEST_TABLE)), blank_items(max(cells, sites)),
        np.zeros(1, np.int64),
    )  # fmt: skip


def _common_divisor(weight: Vector) -> float:
    """It is next to nothing, unless the workloads were whole numbers before scaling."""
    last_digit = math.ldexp(1, max(math.frexp(weight.max())[1] - 53, -1000))
    return float(np.gcd.reduce(np.rint(weight / last_digit).astype(np.int64)) or 1) * last_digit
