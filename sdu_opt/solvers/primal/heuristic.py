"""Attempts at a better deployment, one after another, each a little longer than the last."""

import itertools
from collections.abc import Generator, Iterator

import numpy as np

from sdu_opt.model.arrays import Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.primal.annealing import Annealer
from sdu_opt.solvers.primal.crossover import crossover
from sdu_opt.solvers.primal.diving import Fitter, best_offers, dive, round_cells
from sdu_opt.solvers.primal.neighbourhoods import patch_around, site_losses, whole_plan
from sdu_opt.solvers.primal.parameters import TUNING


class Explorer:
    """Makes attempts in steps, so that it can run for a while on any thread and go on later. The
    generators below yield the work of each step.

    Attributes:
        guide, best: The relaxation and the plan that the next attempt starts from.
        attempts: How many attempts on the whole plan are finished.
    """

    def __init__(self, guide: Relaxation, best: Deployment, rng: np.random.Generator) -> None:
        self.guide = guide
        self.best = best
        self.attempts = 0
        self._rng = rng
        self._found: list[Deployment] = []
        self._annealer: Annealer | None = None
        self._fitter = Fitter()
        self._work = 0.0
        self._visits = np.zeros(len(best.assignment))
        self._steps = self._attempt_for_ever()

    def run(self, effort: float) -> None:
        """Work for about this long, or to the end of an attempt."""
        end, attempts = self._work + effort, self.attempts
        while self._work < end and self.attempts == attempts:
            self.guide.pool.check()
            self._work += next(self._steps)

    def findings(self) -> list[Deployment]:
        """The plans since the last call; once time is up, also the one that is being annealed."""
        found, self._found = self._found, []
        if self._annealer and self.guide.pool.stopped:
            found.append(self._annealer.plan)
        return found

    def close(self) -> None:
        """The generator refers back to its explorer, which would keep the instance in memory."""
        self._steps.close()

    def _attempt_for_ever(self) -> Generator[float, None, None]:
        """Until there are prices, take the moves that plainly gain. Then anneal a rounding of the
        relaxation, and go on with noisy roundings and with the best plan, whole or in patches."""
        while not self.guide.rounds:
            yield from self._anneal_whole(self.guide, self.best, 0.0, 0)
        large = self.guide.tables.problem.k >= 2 * TUNING.patch
        for number in itertools.count():
            began, plan = self._work, None
            if large or not number or self._rng.random() < TUNING.fresh:
                plan = yield from self._round(plainly=not number)
            plan = plan or self.best
            guide = yield from self._guide_for(plan)
            sweeps = TUNING.sweeps * TUNING.growth**number
            yield from self._anneal_whole(guide, plan, self._heat(), sweeps)
            if large:
                yield from self._anneal_patches(TUNING.patch_share * (self._work - began))

    def _round(self, plainly: bool) -> Generator[float, None, Deployment | None]:
        """Dive until a choice of sites is not ruled out, and round the cells to those."""
        for _ in range(TUNING.dives):
            guide, tables = self.guide, self.guide.tables
            sites = yield from dive(guide, np.ones(len(guide.level)) if plainly else self._bias())
            if not tables.periods:
                yield work.pairs(len(tables.size) * len(sites))
                return Deployment(sites, best_offers(guide, sites))
            fixed = yield from self._fitter.fit(guide, sites)
            if fixed.bound * tables.unit < tables.problem.expense(self.best):
                return (yield from round_cells(fixed))
        return None

    def _bias(self) -> Vector:
        """Misread the levels, and often do without one site of the best plan."""
        bias = np.exp(TUNING.noise * self._rng.standard_normal(len(self.guide.level)))
        if self._rng.random() < TUNING.ban:
            bias[self._rng.choice(self.best.sites)] = 0
        return bias

    def _guide_for(self, plan: Deployment) -> Generator[float, None, Relaxation]:
        """The LP's prices let sites move. Those for the plan's own sites are a sharper guide to the
        cells, which matters more the more cells a site has."""
        cells, _, periods = self.guide.tables.problem.shape
        chance = min(cells / len(plan.sites) / TUNING.fitting_crowd, TUNING.most_fitting)
        if not periods or self._rng.random() > chance:
            return self.guide
        return (yield from self._fitter.fit(self.guide, plan.sites))

    def _heat(self) -> float:
        return TUNING.heat * TUNING.heat_spread ** self._rng.uniform(-1, 1)

    def _anneal_whole(
        self, guide: Relaxation, plan: Deployment, heat: float, sweeps: float
    ) -> Iterator[float]:
        self._annealer = Annealer(guide, plan, whole_plan(guide, plan, self._rng), self._rng)
        yield self._annealer.work
        yield from self._annealer.cool(heat, sweeps)
        self._found.append(self._annealer.plan)
        self._annealer = None
        self.attempts += 1
        yield work.calls(20)

    def _anneal_patches(self, effort: float) -> Iterator[float]:
        """Anneal patches of the best plan, most often where most of the gap lies."""
        end = self._work + effort
        while self._work < end:
            guide = yield from self._guide_for(self.best)
            sites = self.best.sites
            loss = site_losses(guide, self.best) + 1e-30
            yield work.calls(30) + work.products(4 * guide.tables.workload.size)
            for centre in self._rng.choice(sites, len(sites) // TUNING.patch, p=loss / loss.sum()):
                if centre in self.best.sites:
                    yield from self._anneal_patch(guide, centre)

    def _anneal_patch(self, guide: Relaxation, centre: int) -> Iterator[float]:
        """The more often its cells have been annealed, the longer a patch gets."""
        plan, rng = self.best, self._rng
        size = int(TUNING.patch * 2 ** rng.uniform(-1, 1))
        patch = patch_around(guide, plan, centre, size, rng)
        if not len(patch.cells):
            return
        self._visits[patch.cells] += 1
        sweeps = TUNING.patch_sweeps * np.sqrt(self._visits[patch.cells].mean())
        annealer = Annealer(guide, plan, patch, rng)
        yield annealer.work
        yield from annealer.cool(self._heat(), sweeps)
        if annealer.saving() > 0:
            better = annealer.plan
            self.best = better if self.best is plan else crossover(guide.tables, self.best, better)
            self._found[-1:] = [self.best]
