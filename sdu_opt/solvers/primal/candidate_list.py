"""The pairs that one neighbourhood's annealing may use. Cells and sites are numbered within it."""

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.objective import site_loads
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.scaling import PROHIBITIVE, ScaledProblem
from sdu_opt.solvers.primal.annealing_state import AnnealingState, CandidateList
from sdu_opt.solvers.primal.neighbourhoods import Neighbourhood

_REACH = 0.6  # the largest reduced cost of a candidate pair, in the cell's scales


def candidate_list(
    relaxation: Relaxation, neighbourhood: Neighbourhood, at: Indices
) -> CandidateList:
    """``at`` is each cell's present site."""
    scaled, cells, sites = relaxation.scaled, neighbourhood.cells, neighbourhood.every_site
    cell, site, cost, lagrangian_cost = _near_pairs(relaxation, neighbourhood, at)
    order = np.argsort(site.astype(np.min_scalar_type(len(sites))), kind="stable")
    by_cell = np.empty(len(order), np.uint32)
    by_cell[order] = np.arange(len(order))
    capacity_value = (relaxation.average.load[sites] * scaled.capacity[sites]).sum(axis=1)
    return CandidateList(
        site_start=np.searchsorted(site[order], np.arange(len(sites) + 1)),
        cell=cell[order].astype(np.uint32),
        site=site[order].astype(np.uint32),
        cost=cost[order],
        lagrangian_cost=lagrangian_cost[order],
        cell_start=np.searchsorted(cell, np.arange(len(cells) + 1)),
        by_cell=by_cell,
        scale=relaxation.scales.cell[cells],
        workload=scaled.workload32[cells],
        size=scaled.size[cells],
        opening=scaled.opening[sites],
        capacity_value=capacity_value - scaled.opening[sites],
        movable=np.flatnonzero(~relaxation.required[sites]),
    )


def _near_pairs(
    relaxation: Relaxation, neighbourhood: Neighbourhood, at: Indices
) -> tuple[Indices, Indices, Vector, Vector]:
    """The cell, site, cost and Lagrangian cost of the candidate pairs: each cell's present one,
    those of small reduced cost, and those no worse than the second best open site."""
    cells, sites = neighbourhood.cells, neighbourhood.every_site
    limit = relaxation.average.cell[cells] + _REACH * relaxation.scales.cell[cells]
    second = min(1, len(neighbourhood.sites) - 1)
    parts = []
    for block, cost, lagrangian_cost in relaxation.scaled.lagrangian_costs(
        cells, sites, relaxation.average.load[sites]
    ):
        relaxation.pool.check()
        runner_up = np.partition(lagrangian_cost[:, : len(neighbourhood.sites)], second, axis=1)[
            :, second
        ]
        near = lagrangian_cost <= np.maximum(limit[block], runner_up)[:, None]
        near &= cost < PROHIBITIVE
        near[np.arange(len(block)), at[block]] = True
        rows, columns = np.nonzero(near)
        parts.append((block[rows], columns, cost[rows, columns], lagrangian_cost[rows, columns]))
    cell, site, cost, lagrangian_cost = map(np.concatenate, zip(*parts, strict=True))
    return cell, site, cost, lagrangian_cost


def first_state(
    scaled: ScaledProblem,
    candidates: CandidateList,
    neighbourhood: Neighbourhood,
    at: Indices,
    seed: int,
) -> AnnealingState:
    sites = neighbourhood.every_site
    is_open = np.arange(len(sites)) < len(neighbourhood.sites)
    closable = candidates.movable[is_open[candidates.movable]]
    slot = np.full(len(sites), -1)
    slot[closable] = np.arange(len(closable))
    pairs = np.flatnonzero(at[candidates.cell] == candidates.site)
    held = np.empty(len(pairs), np.uint32)
    held[candidates.cell[pairs]] = pairs
    loads = site_loads(scaled.workload[neighbourhood.cells], at, len(sites))
    room = (scaled.capacity[sites] - loads).astype(np.float32)
    return AnnealingState(
        held=held,
        at=at.astype(np.uint32),
        is_open=is_open,
        closable=np.resize(closable, len(sites)),
        listed=np.array([len(closable)]),
        slot=slot,
        room=room,
        overflow=np.maximum(-room, 0).sum(axis=1),
        closing_cost=np.zeros(len(sites)),
        undo=np.empty(2 * len(held), np.uint32),
        random=np.array([seed]),
    )
