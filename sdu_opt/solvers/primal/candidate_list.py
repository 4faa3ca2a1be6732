"""The pairs that an annealing of one patch may use. Cells and sites are numbered within it."""

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.objective import site_loads
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.scaling import PROHIBITIVE, Tables
from sdu_opt.solvers.primal.annealing_state import Neighbourhood, State
from sdu_opt.solvers.primal.neighbourhoods import Patch
from sdu_opt.solvers.primal.parameters import TUNING


def neighbourhood(guide: Relaxation, patch: Patch, at: Indices) -> Neighbourhood:
    """``at`` is each cell's present site."""
    tables, cells, sites = guide.tables, patch.cells, patch.every_site
    cell, site, cost, offer = _near_pairs(guide, patch, at)
    order = np.argsort(site.astype(np.min_scalar_type(len(sites))), kind="stable")
    by_cell = np.empty(len(order), np.uint32)
    by_cell[order] = np.arange(len(order))
    rent = (guide.average.load[sites] * tables.capacity[sites]).sum(axis=1)
    return Neighbourhood(
        site_start=np.searchsorted(site[order], np.arange(len(sites) + 1)),
        cell=cell[order].astype(np.uint32),
        site=site[order].astype(np.uint32),
        cost=cost[order],
        offer=offer[order],
        cell_start=np.searchsorted(cell, np.arange(len(cells) + 1)),
        by_cell=by_cell,
        scale=guide.scales.cell[cells],
        workload=tables.workload32[cells],
        size=tables.size[cells],
        opening=tables.opening[sites],
        rent=rent - tables.opening[sites],
        movable=np.flatnonzero(~guide.required[sites]),
    )


def _near_pairs(
    guide: Relaxation, patch: Patch, at: Indices
) -> tuple[Indices, Indices, Vector, Vector]:
    """The cell, site, cost and offer of each cell's present pair, and of those whose offer is near
    its price or no worse than that of the second best open site."""
    cells, sites = patch.cells, patch.every_site
    limit = guide.average.cell[cells] + TUNING.site_reach * guide.scales.cell[cells]
    second = min(1, len(patch.sites) - 1)
    parts = []
    for block, cost, offer in guide.tables.offers(cells, sites, guide.average.load[sites]):
        guide.pool.check()
        runner_up = np.partition(offer[:, : len(patch.sites)], second, axis=1)[:, second]
        near = offer <= np.maximum(limit[block], runner_up)[:, None]
        near &= cost < PROHIBITIVE
        near[np.arange(len(block)), at[block]] = True
        rows, columns = np.nonzero(near)
        parts.append((block[rows], columns, cost[rows, columns], offer[rows, columns]))
    cell, site, costs, offers = map(np.concatenate, zip(*parts, strict=True))
    return cell, site, costs, offers


def first_state(tables: Tables, hood: Neighbourhood, patch: Patch, at: Indices, seed: int) -> State:
    sites = patch.every_site
    is_open = np.arange(len(sites)) < len(patch.sites)
    closable = hood.movable[is_open[hood.movable]]
    slot = np.full(len(sites), -1)
    slot[closable] = np.arange(len(closable))
    pairs = np.flatnonzero(at[hood.cell] == hood.site)
    held = np.empty(len(pairs), np.uint32)
    held[hood.cell[pairs]] = pairs
    loads = site_loads(tables.workload[patch.cells], at, len(sites))
    room = (tables.capacity[sites] - loads).astype(np.float32)
    return State(
        held=held,
        at=at.astype(np.uint32),
        is_open=is_open,
        closable=closable,
        slot=slot,
        room=room,
        overflow=np.maximum(-room, 0).sum(axis=1),
        missed=np.zeros(len(sites)),
        undo=np.empty(2 * len(held), np.uint32),
        random=np.array([seed]),
    )
