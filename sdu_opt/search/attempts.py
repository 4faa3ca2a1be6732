"""Attempts at a better deployment, one after another, each a little longer than the last."""

from collections.abc import Iterator

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.relaxation import Relaxation
from sdu_opt.model.arrays import Mask
from sdu_opt.model.deployment import Deployment
from sdu_opt.search.annealing import Annealer, Steps, coarseness, neighbourhood
from sdu_opt.search.rounding import best_offers, dive, most_open, round_cells
from sdu_opt.search.tuning import TUNING


class Explorer:
    """Makes attempts in steps, so that it can run for a while on any thread and go on later.

    Attributes:
        guide, best: The relaxation and the plan that the next attempt starts from.
        attempts: How many are finished.
    """

    def __init__(self, guide: Relaxation, best: Deployment, rng: np.random.Generator) -> None:
        self.guide = guide
        self.best = best
        self.attempts = 0
        self._rng = rng
        self._found: list[Deployment] = []
        self._annealer: Annealer | None = None
        self._steps = self._attempt_for_ever()
        self._credit = 0.0
        self.log = []

    def run(self, effort: float) -> list[Deployment]:
        """Work for about this long, and return the plans that were finished."""
        self._credit += effort
        while self._credit > 0 and not self._found and not self.guide.team.stopped:
            self._credit -= next(self._steps)
        if self.guide.team.stopped and self._annealer:
            self._found.append(self._annealer.plan)
            self.log.append("cut")
        found, self._found = self._found, []
        self._credit = min(self._credit, 0.0)
        return found

    def _attempt_for_ever(self) -> Iterator[float]:
        """First take the moves that plainly gain. Then anneal a rounding of the relaxation, and
        from there on either another rounding or the best plan."""
        sweeps = TUNING.sweeps
        while True:
            guide, plan = self.guide, self.best
            heat = TUNING.heat * coarseness(guide) * 8 ** self._rng.uniform(-0.5, 0.5)
            kind = "again"
            if not guide.rounds:
                plan = yield from self._anneal(guide, plan, 0.0, 0)
            else:
                first = sweeps == TUNING.sweeps
                if first or self._rng.random() < TUNING.fresh:
                    kind = "fresh"
                    plan = yield from self._round(guide, 0.0 if first else TUNING.noise)
                plan = yield from self._anneal(guide, plan, heat, sweeps)
                sweeps *= TUNING.growth
            self.log.append(f"{kind} {heat / coarseness(guide):.3f} {sweeps:.0f}")
            self._found.append(plan)
            self.attempts += 1
            yield work.calls(20) + work.scenario_loops(len(plan.assignment), guide.tables.periods)

    def _round(self, guide: Relaxation, noise: float) -> Steps:
        sites = yield from dive(guide, noise * self._rng.standard_normal(len(guide.level)))
        if not guide.tables.periods:
            yield work.pairs(2 * len(guide.stiffness) * sites.sum())
            return Deployment(np.flatnonzero(sites), best_offers(guide, np.flatnonzero(sites)))
        fixed = guide.restricted(sites, sites, guide.team)
        counted = 0.0
        for _ in range(TUNING.fixed_rounds):
            fixed.advance()
            yield fixed.work - counted
            counted = fixed.work
        return (yield from round_cells(fixed, TUNING.stages))

    def _anneal(self, guide: Relaxation, plan: Deployment, heat: float, sweeps: float) -> Steps:
        hood, effort = neighbourhood(guide, self._core(guide, plan), plan, TUNING.site_reach)
        self._annealer = Annealer(guide, hood, plan, self._rng)
        yield effort
        return (yield from self._annealer.cool(heat, sweeps))

    def _core(self, guide: Relaxation, plan: Deployment) -> Mask:
        """The sites that an annealing may open: the plan's, and the relaxation's favourites. Those
        are drawn at random before its first round."""
        count = min(int(TUNING.core * len(plan.sites)) + 30, guide.allowed.sum())
        level = guide.level if guide.rounds else self._rng.random(len(guide.level))
        core = most_open(guide, level, count)
        core[plan.sites] = True
        return core
