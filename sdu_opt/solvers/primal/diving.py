"""Diving (Berthold, 2006): fix fractional variables a few at a time, and let the others adjust.
First y is fixed to k sites, and then x to a site for each cell.

The generators yield the work of each step.
"""

from collections.abc import Generator

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.model.counts import Counts
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import site_loads
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.fixed_sites import FixedSites
from sdu_opt.solvers.lagrangian.primal_dual import iterate
from sdu_opt.solvers.lagrangian.primal_dual_data import site_variables
from sdu_opt.solvers.lagrangian.relaxation import Relaxation

_OPEN = 0.9  # a y from which a site counts as open
_STRIDE = 0.2  # the share of the sites still missing that a dive fixes at a time
_LEAST_STRIDE = 0.01  # of k, so that the last few sites of a large k do not take a stage each
_STAGES = 20  # of fixing cells, each with the same share of the workload
_STEPS = 20  # primal-dual steps in which the others adjust, after each fixing
_MARGINS = 3.0  # u may rise this many further margins, since no pricing lifts its ceiling
_MOST_PAIRS = 4e5  # a dive takes many steps, so it works on fewer pairs than a round does

# A relaxation with fixed sites takes this many rounds each time that it is used, up to a limit.
_FIXED_ROUNDS = 3
_MOST_FIXED_ROUNDS = 20
_KEPT = 3  # of those relaxations, so that the best plan's sites outlast a few failed dives


class FixedSiteRelaxations:
    """The last few relaxations with given sites are kept, and improve with each use."""

    def __init__(self) -> None:
        self._kept: dict[bytes, FixedSites] = {}

    def fit(self, relaxation: Relaxation, sites: Indices) -> Generator[float, None, FixedSites]:
        fixed = self._kept.get(np.sort(sites).tobytes())
        if fixed is None:
            fixed = FixedSites.after(relaxation, np.sort(sites))
            yield fixed.work
        return (yield from self.improve(fixed))

    def improve(
        self, fixed: FixedSites, rounds: int = _FIXED_ROUNDS
    ) -> Generator[float, None, FixedSites]:
        """Advance it, and keep it."""
        for _ in range(rounds if len(fixed.history) < _MOST_FIXED_ROUNDS else 0):
            began = fixed.work
            fixed.advance()
            yield fixed.work - began
        self._kept.pop(key := np.sort(fixed.sites).tobytes(), None)
        self._kept[key] = fixed
        if len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return fixed


def dive(relaxation: Relaxation, bias: Vector, k: int) -> Generator[float, None, Indices]:
    """Fix the k sites of largest y, a few at a time. Each y is read times its ``bias``, and a site
    with a bias of 0 stays closed if it can."""
    data, multipliers = relaxation.primal_dual_data(), relaxation.multipliers.copy()
    data.ceiling[:] += _MARGINS * relaxation.margin
    allowed = _candidates(relaxation, bias, k)
    pairs = relaxation.pairs.kept(allowed[relaxation.pairs.sites()])
    y, fixed = relaxation.y * allowed, relaxation.required
    count = int(fixed.sum())
    while count < k:
        y = np.clip(y, fixed, allowed)
        site_vars = site_variables(y, fixed, allowed, Counts(k, k))
        yield iterate(data, pairs, multipliers, site_vars, _STEPS, relaxation.pool)[1]
        settled = int((y > _OPEN).sum())
        stride = max(int((k - settled) * _STRIDE), 1 + int(k * _LEAST_STRIDE))
        count = min(settled + stride, k)
        order = np.lexsort((-relaxation.value, -y * bias, ~fixed, ~allowed))
        fixed = np.isin(np.arange(len(y)), order[:count])
    return np.flatnonzero(fixed)


def _candidates(relaxation: Relaxation, bias: Vector, k: int) -> Mask:
    """The working set, or its sites of largest y if it has too many pairs."""
    wanted = relaxation.required | (relaxation.working_set & (bias != 0))
    order = np.lexsort(
        (-relaxation.y, ~relaxation.working_set, ~wanted, ~relaxation.required, ~relaxation.allowed)
    )
    fitting = np.searchsorted(np.diff(relaxation.pairs.start)[order].cumsum(), _MOST_PAIRS)
    count = max(min(max(fitting, 2 * k), wanted.sum()), k)
    return np.isin(np.arange(len(order)), order[:count])


def cheapest_assignment(relaxation: Relaxation, sites: Indices) -> Indices:
    """Each cell at the site of least Lagrangian cost."""
    blocks = relaxation.scaled.lagrangian_costs(None, sites, relaxation.average.load[sites])
    return sites[np.concatenate([costs.argmin(axis=1) for _, _, costs in blocks])]


def round_cells(fixed: FixedSites) -> Generator[float, None, Deployment]:
    """Fix cells from the heaviest down. After each stage the lighter ones adjust, and so make up
    for the rounding so far."""
    scaled, sites = fixed.scaled, fixed.sites
    data, multipliers = fixed.primal_dual_data(), fixed.multipliers.copy()
    pairs = fixed.pairs.with_own_x()
    data = data._replace(room=data.room.copy())
    site_vars = site_variables(fixed.y.copy(), fixed.allowed, fixed.allowed, scaled.counts)
    weight = np.cumsum(scaled.size[scaled.by_size] + 1e-30)
    stage_of = np.empty(len(weight), np.int64)
    stage_of[scaled.by_size] = np.minimum(_STAGES * weight / weight[-1], _STAGES - 1)
    row = np.full(len(weight), -1)
    if len(unlisted := np.flatnonzero(np.bincount(pairs.cell, minlength=len(row)) == 0)):
        blocks = scaled.lagrangian_costs(unlisted, sites, fixed.average.load)
        row[unlisted] = np.concatenate([costs.argmin(axis=1) for _, _, costs in blocks])
    yield work.pairs(2 * len(unlisted) * len(sites))
    for stage in np.unique(stage_of):
        now = stage_of[pairs.cell] == stage
        by_x = np.flatnonzero(now)[np.argsort(pairs.x[now], kind="stable")]
        row[pairs.cell[by_x]] = pairs.sites()[by_x]  # the last and largest stays
        pairs = pairs.kept(~now)
        if len(pairs.cell):
            cells = np.flatnonzero(stage_of == stage)
            loads = site_loads(scaled.workload[cells], row[cells], len(sites))
            data.room[:] -= np.minimum(loads, 2 * data.fit)  # finite, even in float32
            _, effort = iterate(data, pairs, multipliers, site_vars, _STEPS, fixed.pool)
            yield effort + work.calls(30)
    return Deployment(sites, sites[row])
