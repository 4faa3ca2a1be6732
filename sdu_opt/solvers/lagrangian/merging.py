"""The split-site bound on merged sites, for heavy cells and hundreds of equal servers.

There, splitting a site gains nothing until all its neighbours are split too. So the sites are
merged into some dozens of groups, and each group starts with a case for each of the heaviest cells:
the case in which that cell is the heaviest that a server has.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.solvers.lagrangian.bound import Multipliers, best_sites
from sdu_opt.solvers.lagrangian.cases import REFUSED, TAKEN, Cases
from sdu_opt.solvers.lagrangian.merged_sites import MergedSites, has_equal_sites
from sdu_opt.solvers.lagrangian.pairs import blank_pairs
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.splitting import CaseRelaxation, size_of

_NO_CELL = -1


@dataclass(eq=False, repr=False, kw_only=True)
class MergedRelaxation(CaseRelaxation):
    """Its multipliers say nothing of the true sites, so it gives a bound and no more.

    Attributes:
        leader: A cell that each case takes, if it takes any. Of the cases with one leader, at most
            one can open. One without may open as often as its group has sites.
    """

    scaled: MergedSites
    leader: Indices

    @classmethod
    def after(cls, lp: Relaxation, groups: int) -> "MergedRelaxation":
        """Start from the LP's u, and from the mean of its q. Where a case's cell leaves no room,
        q starts at the price of overflow."""
        scaled, parameters = MergedSites(lp.scaled, groups), lp.parameters.for_merged_sites()
        heavy = np.argsort(-scaled.norm, kind="stable")[: _heavy_cells(lp)]
        cases, leader = _cases_by_heaviest_cell(scaled, heavy)
        mean_q = np.average(lp.average.load, axis=0, weights=lp.y)
        load = np.where(cases.room > 0, mean_q, scaled.price).astype(np.float32)
        nearest = scaled.costs.distance[leader].argmin(axis=1)
        y = 1.0 * (np.isin(leader, heavy[: lp.opened]) & (cases.site == nearest))
        every = np.ones(len(y), bool)
        merged = replace(
            cls(**{field.name: getattr(lp, field.name) for field in fields(lp)}, leader=leader),
            scaled=scaled, parameters=parameters, cases=cases, y=y, coarse=False,
            required=~every, allowed=every, working_set=every,
            multipliers=Multipliers(load, lp.average.cell),
            pairs=blank_pairs(np.zeros(len(y), np.int64)),
            response=np.tile(np.average(lp.response, axis=0, weights=lp.y), (len(y), 1)),
            bound=-math.inf, history=(),
        )  # fmt: skip
        merged._price_all(merged.multipliers.copy())
        return merged

    def _iterate(self, steps: int | None = None) -> Multipliers:
        self.multipliers = self.multipliers.copy()
        steps = steps or self.parameters.split_steps
        return self._take_steps(self.primal_dual_data(), self.multipliers, steps)

    def _split(self, parents: Indices, pairs: Indices) -> Indices:
        inherited = self.leader[parents]
        taken = np.where(inherited == _NO_CELL, self.pairs.cell[pairs], inherited)
        self.leader = np.append(self.leader, taken)
        return super()._split(parents, pairs)

    def _chosen_values(self) -> tuple[Vector, Indices]:
        """The best case of each leader, and for each site its group's best case without one."""
        cells, led = len(self.scaled.size), self.leader != _NO_CELL
        best = np.full(cells + len(self.scaled.opening), -np.inf)
        np.maximum.at(best, np.where(led, self.leader, cells + self.cases.site), self.value)
        value = np.append(best[:cells], best[cells + self.scaled.group])
        none = np.zeros(len(value), bool)
        return value, best_sites(value, self.scaled.counts, none, value > -np.inf)


def group_count(lp: Relaxation) -> int:
    """How many groups to merge the sites into, or 0 where that would not pay."""
    parameters, sites, heavy = lp.parameters, int(lp.allowed.sum()), _heavy_cells(lp)
    groups = min(parameters.merged_cases // heavy, sites // parameters.least_group)
    is_large = size_of(sites * heavy, lp.scaled) >= parameters.merging_multipliers
    pays = is_large and groups >= parameters.least_groups and not lp.scales.hard
    return groups if pays and has_equal_sites(lp.scaled) else 0


def _heavy_cells(lp: Relaxation) -> int:
    return min(math.ceil(lp.parameters.heavy_per_site * lp.opened), len(lp.scaled.size))


def _cases_by_heaviest_cell(scaled: MergedSites, heavy: Indices) -> tuple[Cases, Indices]:
    """For each group, a case for each of these cells that takes it and refuses those before it, and
    a last case that refuses them all. Also returns the cell that each case takes."""
    count, groups = len(heavy), len(scaled.opening)
    marks = REFUSED * np.tri(count + 1, count, -1) + TAKEN * np.eye(count + 1, count)
    rows, columns = np.nonzero(marks)
    shape = count + 1, len(scaled.size)
    chain = sparse.csr_array((marks[rows, columns].astype(np.int8), (rows, heavy[columns])), shape)
    site = np.repeat(np.arange(groups), count + 1)
    leader = np.tile(np.append(heavy, _NO_CELL), groups)
    takes = leader != _NO_CELL
    left = scaled.capacity[site] - scaled.workload[leader] * takes[:, None]
    spent = scaled.opening[site] + scaled.pair_cost(leader, site) * takes
    spent += scaled.price * np.maximum(-left, 0).sum(axis=1)
    decided = sparse.vstack([chain] * groups, format="csr")
    return Cases(site, np.maximum(left, 0), spent, decided), leader
