"""From a fractional assignment on k fixed sites to a whole one, and on to a good one."""

import numpy as np

from sdu_opt.dual.iteration import Pairs, f4, iterate, openings_within
from sdu_opt.dual.relaxation import CALL, Relaxation, copied
from sdu_opt.dual.start import coarseness
from sdu_opt.model.arrays import Indices
from sdu_opt.model.budget import Budget
from sdu_opt.model.objective import site_loads
from sdu_opt.search.annealing import Landscape, anneal


class Assigner:
    """Finds assignments for the sites of a relaxation that has exactly k allowed."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self.sites, self.work = relaxation, relaxation.columns, 0.0
        problem = relaxation.problem
        self._size = problem.workload32.sum(axis=1, dtype=float)
        self._order = order = np.argsort(-self._size, kind="stable")
        advantage = relaxation.advantage[order]
        regret = advantage.max(axis=1, keepdims=True) - advantage
        # The fewer cells a site has, the less the relaxation knows about where each belongs.
        doubt = coarseness(problem)
        warmth = relaxation.steps.stiffness[order] * f4(1.5 * doubt)
        reach = warmth * f4(max(doubt**2 / 4, 1))
        near = regret <= reach[:, None]
        cell, site = np.nonzero(near & (near.sum(axis=1, keepdims=True) > 1))
        self._landscape = Landscape(
            problem.workload32[order],
            problem.capacity32[self.sites],
            problem.score[np.ix_(order, self.sites)].astype(f4),
            regret,
            reach,
            warmth,
            cell.copy(),
            site.copy(),
        )

    def rounded(self, stages: int, budget: Budget, keep: Indices | None = None) -> Indices:
        """Fix cells from the heaviest down. After each stage the lighter ones adjust, and so make
        up for the rounding so far. Cells with a site of 0 or more in ``keep`` go there."""
        relaxation, problem = self._relaxation, self._relaxation.problem
        pairs, prices = copied(relaxation.pairs), copied(relaxation.prices)
        steps, scratch = copied(relaxation.steps), copied(prices)
        opened = relaxation.allowed
        openings = openings_within(opened.astype(float), opened, opened, problem.k)
        weight = np.cumsum(self._size[self._order] ** 1.2 + 1e-30)
        stage_of = np.empty(len(weight), np.int64)
        stage_of[self._order] = np.minimum(stages * weight / weight[-1], stages - 1)
        assignment = self.sites[relaxation.advantage.argmax(axis=1)]
        if keep is not None:
            stage_of[keep >= 0] = -1
        room = problem.capacity32.copy()
        for stage in np.unique(stage_of):
            cells, now = np.flatnonzero(stage_of == stage), stage_of[pairs.cell] == stage
            by_share = np.flatnonzero(now)[np.argsort(pairs.share[now], kind="stable")]
            assignment[pairs.cell[by_share]] = pairs.site[by_share]
            if keep is not None and stage < 0:
                assignment[cells] = keep[cells]
            pairs = Pairs(*(column[~now] for column in pairs))
            if len(pairs.cell) and not budget.stopped:
                room -= site_loads(problem.workload[cells], assignment[cells], len(room))
                count = 60 if stage < 0 else 15
                iterate(
                    problem.workload32, room, False, pairs, openings, prices, steps, count, scratch
                )
                self.work += count * len(pairs.cell) * (room.shape[1] + 24) + CALL
        return assignment

    def kicked(self, assignment: Indices, rng: np.random.Generator) -> Indices:
        """A start for ``rounded``: the heaviest cells kept, but one or two of them moved."""
        weight, land = np.cumsum(self._size[self._order]), self._landscape
        count = int(np.searchsorted(weight, rng.uniform(0, 0.8) * weight[-1])) + 1
        keep = np.full(len(assignment), -1)
        keep[self._order[:count]] = assignment[self._order[:count]]
        if options := int(np.searchsorted(land.cell, count)):
            pair = rng.integers(options)
            cell, site = self._order[land.cell[pair]], self.sites[land.site[pair]]
            if rng.random() < 0.5 and len(there := np.flatnonzero(keep == site)):
                keep[rng.choice(there)] = keep[cell]
            keep[cell] = site
        return keep

    def annealed(
        self, assignment: Indices, heat: float, sweeps: int, seed: int, budget: Budget
    ) -> Indices:
        """Cool from ``heat`` to a tenth of it, then take every move or swap that gains."""
        land = self._landscape
        local = np.searchsorted(self.sites, assignment[self._order])
        sweep = len(land.cell) * (3 * land.workload.shape[1] + 300)
        parts = int(np.clip(sweeps * sweep // 5e8, 1, sweeps)) if sweeps else 0
        for part in range(parts):
            if not budget.stopped:
                hot, cold = heat * 0.1 ** (part / parts), heat * 0.1 ** ((part + 1) / parts)
                anneal(land, local, sweeps // parts, hot, cold, seed + part)
        self.work += sweeps * sweep + CALL
        for part in range(8):
            self.work += 3 * sweep
            if not anneal(land, local, 4, 0.0, 0.0, seed + part) or budget.stopped:
                break
        improved = np.empty_like(local)
        improved[self._order] = self.sites[local]
        return improved
