"""A node of the tree, and the arrays in which one is processed."""

from typing import NamedTuple

from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import SiteVariables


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
