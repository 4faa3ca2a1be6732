"""Attempts at a better deployment, one after another, each a little longer than the last."""

from collections.abc import Iterator

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.relaxation import Relaxation
from sdu_opt.model.arrays import Indices
from sdu_opt.model.deployment import Deployment
from sdu_opt.search.annealing import Annealer
from sdu_opt.search.crossover import crossover
from sdu_opt.search.patches import anchors, patch_around, site_losses, whole_plan
from sdu_opt.search.rounding import rounded
from sdu_opt.search.tuning import TUNING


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
        self._work = 0.0
        self._visits = np.zeros(len(best.assignment))
        self._steps = self._attempt_for_ever()

    def run(self, effort: float) -> None:
        """Work for about this long, or to the end of an attempt."""
        end, attempts = self._work + effort, self.attempts
        while self._work < end and self.attempts == attempts:
            self.guide.team.check()
            self._work += next(self._steps)

    def findings(self) -> list[Deployment]:
        """The plans since the last call; once time is up, also the one that is being annealed."""
        found, self._found = self._found, []
        if self._annealer and self.guide.team.stopped:
            found.append(self._annealer.plan)
        return found

    def _attempt_for_ever(self) -> Iterator[float]:
        """Until there are prices, take the moves that plainly gain. Then anneal a rounding of the
        relaxation, and go on with noisy roundings and with the best plan, whole or in patches."""
        while not self.guide.rounds:
            yield from self._anneal_whole(self.best, 0.0, 0)
        large = self.guide.tables.problem.k >= 2 * TUNING.patch
        sweeps, noise = TUNING.sweeps, 0.0
        while True:
            began, plan = self._work, self.best
            if large or not noise or self._rng.random() < TUNING.fresh:
                plan = yield from rounded(self.guide, noise, self._rng)
            yield from self._anneal_whole(plan, self._heat(), sweeps)
            if large:
                yield from self._anneal_patches(TUNING.patch_share * (self._work - began))
            sweeps *= TUNING.growth
            noise = TUNING.noise

    def _heat(self) -> float:
        return TUNING.heat * TUNING.heat_spread ** self._rng.uniform(-1, 1)

    def _anneal_whole(self, plan: Deployment, heat: float, sweeps: float) -> Iterator[float]:
        guide = self.guide
        self._annealer = Annealer(guide, plan, whole_plan(guide, plan, self._rng), self._rng)
        yield self._annealer.work
        yield from self._annealer.cool(heat, sweeps)
        self._found.append(self._annealer.plan)
        self._annealer = None
        self.attempts += 1
        yield work.calls(20)

    def _anneal_patches(self, effort: float) -> Iterator[float]:
        """Anneal patches of the best plan, most often where most of the gap lies."""
        end, guide = self._work + effort, self.guide
        anchor = anchors(guide)
        yield work.pairs(6 * len(guide.pairs.cell))
        while self._work < end:
            sites = self.best.sites
            loss = site_losses(guide, self.best) + 1e-30
            yield work.calls(30) + work.products(4 * guide.tables.workload.size)
            for centre in self._rng.choice(sites, len(sites) // TUNING.patch, p=loss / loss.sum()):
                if centre in self.best.sites:
                    yield from self._anneal_patch(guide, centre, anchor)

    def _anneal_patch(self, guide: Relaxation, centre: int, anchor: Indices) -> Iterator[float]:
        """The more often its cells have been annealed, the longer a patch gets."""
        plan, rng = self.best, self._rng
        size = int(TUNING.patch * 2 ** rng.uniform(-1, 1))
        patch = patch_around(guide, plan, centre, size, anchor, rng)
        if not len(patch.cells):
            return
        self._visits[patch.cells] += 1
        sweeps = TUNING.patch_sweeps * self._visits[patch.cells].mean() ** TUNING.pw
        annealer = Annealer(guide, plan, patch, rng)
        yield annealer.work
        yield from annealer.cool(self._heat(), sweeps)
        if annealer.saving() > 0:
            better = annealer.plan
            self.best = better if self.best is plan else crossover(guide.tables, self.best, better)
            self._found[-1:] = [self.best]
