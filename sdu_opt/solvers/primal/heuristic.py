"""The primal heuristic: dive, anneal, and anneal large neighbourhoods, again and again, each time
for a little longer."""

import itertools
from collections.abc import Generator, Iterator

import numpy as np

from sdu_opt.model.arrays import Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.primal.annealing import Annealer
from sdu_opt.solvers.primal.crossover import crossover
from sdu_opt.solvers.primal.diving import (
    FixedSiteRelaxations,
    cheapest_assignment,
    dive,
    round_cells,
)
from sdu_opt.solvers.primal.neighbourhoods import neighbourhood_around, site_losses, whole_plan
from sdu_opt.solvers.primal.parameters import TUNING


class PrimalHeuristic:
    """Works in steps, so that it can run for a while on any thread and go on later. The generators
    below yield the work of each step.

    Attributes:
        relaxation, best: What the next run starts from. The main loop keeps them up to date.
        runs: How many annealings of the whole plan are finished.
    """

    def __init__(self, relaxation: Relaxation, best: Deployment, rng: np.random.Generator) -> None:
        self.relaxation = relaxation
        self.best = best
        self.runs = 0
        self._rng = rng
        self._found: list[Deployment] = []
        self._annealer: Annealer | None = None
        self._fixed_sites = FixedSiteRelaxations()
        self._work = 0.0
        self._visits = np.zeros(len(best.assignment))
        self._steps = self._run_for_ever()

    def run(self, effort: float) -> None:
        """Work for about this long, or to the end of a run."""
        end, runs = self._work + effort, self.runs
        while self._work < end and self.runs == runs:
            self.relaxation.pool.check()
            self._work += next(self._steps)

    def take_plans(self) -> list[Deployment]:
        """The plans since the last call; once time is up, also the one that is being annealed."""
        found, self._found = self._found, []
        if self._annealer and self.relaxation.pool.stopped:
            found.append(self._annealer.plan)
        return found

    def close(self) -> None:
        """The generator refers back to this object, which would keep the instance in memory."""
        self._steps.close()

    def _run_for_ever(self) -> Generator[float, None, None]:
        """Until there are multipliers, take only the moves that gain. Then anneal the result of a
        dive, and go on with noisy dives and with the best plan, whole or in neighbourhoods."""
        while not self.relaxation.rounds:
            yield from self._anneal_whole(self.relaxation, self.best, 0.0, 0)
        large = self.relaxation.scaled.problem.k >= 2 * TUNING.patch
        for number in itertools.count():
            began, plan = self._work, None
            if large or not number or self._rng.random() < TUNING.fresh:
                plan = yield from self._round(plainly=not number)
            plan = plan or self.best
            relaxation = yield from self._relaxation_for(plan)
            sweeps = TUNING.sweeps * TUNING.growth**number
            yield from self._anneal_whole(relaxation, plan, self._temperature(), sweeps)
            if large:
                yield from self._anneal_neighbourhoods(TUNING.patch_share * (self._work - began))

    def _round(self, plainly: bool) -> Generator[float, None, Deployment | None]:
        """Dive until a choice of sites is not ruled out, and round the cells to those."""
        for _ in range(TUNING.dives):
            relaxation, scaled = self.relaxation, self.relaxation.scaled
            sites = yield from dive(
                relaxation, np.ones(len(relaxation.y)) if plainly else self._bias()
            )
            if not scaled.periods:
                yield work.pairs(len(scaled.size) * len(sites))
                return Deployment(sites, cheapest_assignment(relaxation, sites))
            fixed = yield from self._fixed_sites.fit(relaxation, sites)
            if fixed.bound * scaled.unit < scaled.problem.expense(self.best):
                return (yield from round_cells(fixed))
        return None

    def _bias(self) -> Vector:
        """Random factors on y, often with a 0 that bans one site of the best plan."""
        bias = np.exp(TUNING.noise * self._rng.standard_normal(len(self.relaxation.y)))
        if self._rng.random() < TUNING.ban:
            bias[self._rng.choice(self.best.sites)] = 0
        return bias

    def _relaxation_for(self, plan: Deployment) -> Generator[float, None, Relaxation]:
        """The LP's multipliers let sites move. Those with the plan's own sites fixed are a sharper
        guide to the cells, which matters more the more cells a site has."""
        cells, _, periods = self.relaxation.scaled.problem.shape
        chance = min(cells / len(plan.sites) / TUNING.fitting_crowd, TUNING.most_fitting)
        if not periods or self._rng.random() > chance:
            return self.relaxation
        return (yield from self._fixed_sites.fit(self.relaxation, plan.sites))

    def _temperature(self) -> float:
        return TUNING.heat * TUNING.heat_spread ** self._rng.uniform(-1, 1)

    def _anneal_whole(
        self, relaxation: Relaxation, plan: Deployment, temperature: float, sweeps: float
    ) -> Iterator[float]:
        self._annealer = Annealer(
            relaxation, plan, whole_plan(relaxation, plan, self._rng), self._rng
        )
        yield self._annealer.work
        yield from self._annealer.cool(temperature, sweeps)
        self._found.append(self._annealer.plan)
        self._annealer = None
        self.runs += 1
        yield work.calls(20)

    def _anneal_neighbourhoods(self, effort: float) -> Iterator[float]:
        """Anneal neighbourhoods of the best plan, most often where most of the gap lies."""
        end = self._work + effort
        while self._work < end:
            relaxation = yield from self._relaxation_for(self.best)
            sites = self.best.sites
            loss = site_losses(relaxation, self.best) + 1e-30
            yield work.calls(30) + work.products(4 * relaxation.scaled.workload.size)
            for centre in self._rng.choice(sites, len(sites) // TUNING.patch, p=loss / loss.sum()):
                if centre in self.best.sites:
                    yield from self._anneal_neighbourhood(relaxation, centre)

    def _anneal_neighbourhood(self, relaxation: Relaxation, centre: int) -> Iterator[float]:
        """The more often its cells have been annealed, the longer a neighbourhood gets."""
        plan, rng = self.best, self._rng
        size = int(TUNING.patch * 2 ** rng.uniform(-1, 1))
        neighbourhood = neighbourhood_around(relaxation, plan, centre, size, rng)
        if not len(neighbourhood.cells):
            return
        self._visits[neighbourhood.cells] += 1
        sweeps = TUNING.patch_sweeps * np.sqrt(self._visits[neighbourhood.cells].mean())
        annealer = Annealer(relaxation, plan, neighbourhood, rng)
        yield annealer.work
        yield from annealer.cool(self._temperature(), sweeps)
        if annealer.saving() > 0:
            better = annealer.plan
            self.best = (
                better if self.best is plan else crossover(relaxation.scaled, self.best, better)
            )
            self._found[-1:] = [self.best]
