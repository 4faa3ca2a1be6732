"""A node of the tree, and the arrays in which one is processed."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import SiteVariables

_OBJECT_BYTES = 3000  # of a node, besides the contents of its arrays


class Node(NamedTuple):
    """A set of deployments: the bounds on y, the placed cells, and the other cells' pairs.

    Attributes:
        placed, paid: Each cell's site or -1, and its cost there.
        pairs: With their plain costs. The arrays may be longer than ``start[-1]``.
        multipliers: With y and x, the state that the primal-dual steps go on from.
    """

    site_vars: SiteVariables
    placed: Indices
    paid: Vector
    pairs: Pairs
    multipliers: Multipliers


class Child(NamedTuple):
    """A parent node with one more decision.

    ``pair`` is used, if it is not -1. Otherwise ``site`` is opened or closed, if that is not -1.
    """

    parent: Node
    pair: int = -1
    site: int = -1
    opened: bool = True

    @property
    def nbytes(self) -> int:
        node = self.parent
        arrays = *node.site_vars[:3], node.placed, node.paid, *node.pairs, *node.multipliers
        return _OBJECT_BYTES + sum(array.nbytes for array in arrays)

    def node(self) -> Node:
        (y, low, high, *counts), placed, paid, (start, cell, cost, x), multipliers = self.parent
        end = start[-1]
        pairs = Pairs(start.copy(), cell[:end].copy(), cost[:end].copy(), x[:end].copy())
        site_vars = SiteVariables(y.copy(), low.copy(), high.copy(), *counts)
        node = Node(site_vars, placed.copy(), paid.copy(), pairs, multipliers.copy())
        if self.pair >= 0:
            node.placed[pairs.cell[self.pair]] = self.site
            node.paid[pairs.cell[self.pair]] = pairs.cost[self.pair]
        elif self.site >= 0:
            site_vars.low[self.site] = site_vars.high[self.site] = self.opened
        return node


def children_by_cell(
    node: Node, cell: int, bound: float, reduced_cost: Vector
) -> list[tuple[float, Child]]:
    """A child for each of the cell's pairs, by rising x, each with its bound."""
    pairs = node.pairs
    options = np.flatnonzero(pairs.cell[: pairs.start[-1]] == cell)
    options = options[np.argsort(pairs.x[options])]
    sites = np.searchsorted(pairs.start, options, "right") - 1
    return [
        (bound + reduced_cost[j], Child(node, int(j), s))
        for j, s in zip(options, sites, strict=True)
    ]


class Workspace(NamedTuple):
    """The problem in float64, and room for the figures of one node.

    Attributes:
        room: The capacity that the placed cells leave.
        charged: Each pair's cost with the overflow that it would cause there by itself.
        reduced_cost, site_reduced_cost: How far the bound rises if a pair is used, or if a site is
            opened (positive) or closed (negative) against the bound's own choice.
        weight: Each cell's priority in branching.
    """

    workload: Matrix
    capacity: Matrix
    room: Matrix
    charged: Vector
    reduced_cost: Vector
    site_reduced_cost: Vector
    value: Vector
    sites: Indices
    options: Indices
    u: Vector
    least: Vector
    weight: Vector
