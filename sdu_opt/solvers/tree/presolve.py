"""Presolve by reduced-cost fixing (Crowder, Johnson and Padberg, 1983): remove the sites and pairs
that cannot be part of a better deployment."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.solvers.lagrangian.bound import SAFETY, Multipliers, entry_value
from sdu_opt.solvers.lagrangian.cases import TAKEN
from sdu_opt.solvers.lagrangian.pairs import Pairs, carry_over_x
from sdu_opt.solvers.lagrangian.pricing import Pricing
from sdu_opt.solvers.lagrangian.primal_dual_data import (
    PrimalDualData,
    Scratch,
    scratch_for,
    site_variables,
)
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.root_bound import RootBound
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem, single
from sdu_opt.solvers.model_size import coefficients
from sdu_opt.solvers.tree.lp.node import Node, Workspace

_SAMPLE = 32  # cases that are priced first, to see whether there is any hope
_THINNING = 4  # the cases' reduced costs seldom rule out more than three pairs in four
_MOST_LISTED = 3e6  # pairs of all cases together, which take about a second
_FLOAT32_SLACK = 1e-6  # reduced costs are listed in float32
_STEP_FACTOR = 8.0  # with several scenarios a placed cell moves u far, so it needs longer steps
_SIZE_POWER = 1.6  # a cell's priority in branching is its workload to this power


class Presolved(NamedTuple):
    """The root ``node``, which holds every deployment below a cutoff, in terms of the ``sites``
    that are left, with the ``data`` for its primal-dual steps."""

    sites: Indices
    node: Node
    data: PrimalDualData

    @property
    def size(self) -> int:
        """The coefficients of a MILP of what is left."""
        return coefficients(len(self.node.pairs.cell), 1, self.data.workload.shape[1])


def presolve(root: RootBound, cutoff: float, limit: float) -> Presolved | None:
    """What the best multipliers leave below ``cutoff``; None if that is over ``limit``
    coefficients."""
    scaled = root.lp.scaled
    most = _THINNING * limit / coefficients(1, 1, scaled.periods)
    left = _pairs_left(root.strongest, cutoff / scaled.unit, most)
    if left is None or coefficients(len(left[0]), 1, scaled.periods) > limit:
        return None
    return restricted_to(root.lp, *left)


def restricted_to(lp: Relaxation, site: Indices, cell: Indices, sites: Indices) -> Presolved:
    """The problem with only these pairs, which are in the order of their sites, and these sites."""
    scaled, problem = lp.scaled, lp.scaled.problem
    start = np.searchsorted(site, np.arange(len(lp.y) + 1))
    cost = scaled.pair_cost(cell, site)
    pairs = Pairs(start, cell.astype(np.uint32), cost, np.zeros(len(cell), np.float32))
    carry_over_x(lp.pairs, pairs, len(scaled.size))
    node = Node(
        site_variables(lp.y[sites], problem.required[sites], problem.allowed[sites], scaled.counts),
        placed=np.full(len(scaled.size), -1),
        paid=np.zeros(len(scaled.size)),
        pairs=pairs._replace(start=np.append(start[sites], len(cell))),
        multipliers=Multipliers(lp.best.multipliers.load[sites], lp.best.multipliers.cell.copy()),
    )
    data = lp.primal_dual_data()
    longer = _STEP_FACTOR if scaled.periods > 1 else 1.0
    data = data._replace(
        opening=data.opening[sites],
        step_size=data.step_size * longer,
        response=data.response[sites] / longer,
        radius=np.inf,  # a node has all its pairs, and few steps in which to move
        closed_radius=np.inf,
    )
    return Presolved(sites, node, data)


def _pairs_left(
    relaxation: Relaxation, cutoff: float, most: float
) -> tuple[Indices, Indices, Indices] | None:
    """The site and the cell of each pair that is left, and the sites that are.

    Using a case raises the bound by its shortfall in value: from its site's best case if the bound
    chose that site, and else from the ``entry_value``. Using a pair raises it by the
    pair's reduced cost too.
    """
    scaled, (cases, multipliers, value) = relaxation.scaled, relaxation.best
    problem, cells = scaled.problem, len(multipliers.cell)
    slack = max(cutoff - relaxation.bound, 0) + SAFETY * np.abs(multipliers.cell).sum()
    site_value = cases.site_values(value)
    entry = entry_value(site_value, scaled.counts, problem.required, problem.allowed)
    standard = np.where(problem.required, site_value, np.maximum(site_value, entry))
    reduced_cost = standard[cases.site] - value
    left = problem.allowed[cases.site] & (reduced_cost <= slack)
    sample = np.zeros_like(left)
    sample[np.flatnonzero(left)[:: 1 + left.sum() // _SAMPLE]] = True
    margin = np.full(cells, slack)
    sampled = Pricing(scaled, cases, multipliers, sample, margin, relaxation.pool)
    count = sampled.count[sample].mean()
    if count * len(np.unique(cases.site[left])) > most or count * left.sum() > _MOST_LISTED:
        return None
    pairs = Pricing(scaled, cases, multipliers, left, margin, relaxation.pool).pairs(left)
    case = pairs.sites()
    kept = np.maximum(pairs.x, 0) * (1 - _FLOAT32_SLACK) + reduced_cost[case] <= slack
    taker, taken = (cases.decided == TAKEN).nonzero()
    case = np.append(case[kept], taker[left[taker]])
    cell = np.append(pairs.cell[kept], taken[left[taker]])
    site, cell = np.divmod(np.unique(cases.site[case] * cells + cell), cells)
    return site, cell, np.unique(cases.site[left])


def workspace_for(
    scaled: ScaledProblem, presolved: Presolved
) -> tuple[Workspace, PrimalDualData, Scratch]:
    """The arrays that one thread needs to process nodes."""
    sites, node, data = presolved
    listed, cells = len(node.pairs.cell), len(node.placed)
    room = single(scaled.capacity[sites])
    space = Workspace(
        workload=scaled.workload,
        capacity=scaled.capacity[sites],
        room=scaled.capacity[sites],
        charged=np.zeros(listed),
        reduced_cost=np.zeros(listed),
        site_reduced_cost=np.zeros(len(sites)),
        value=np.zeros(len(sites)),
        sites=np.zeros(len(sites) + 1, np.int64),
        options=np.zeros(cells, np.int64),
        u=np.zeros(cells),
        least=np.zeros(cells),
        weight=scaled.size**_SIZE_POWER + 1e-9,
    )
    data = data._replace(
        room=room, fit=room, ceiling=np.zeros(cells), response=data.response.copy()
    )
    return space, data, scratch_for(listed, node.multipliers)
