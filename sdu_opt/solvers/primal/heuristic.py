"""The primal heuristic: construct a plan, anneal it, and improve large neighbourhoods, again and
again, each time for a little longer."""

import itertools
from collections.abc import Generator, Iterator

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.primal.annealing import Annealer
from sdu_opt.solvers.primal.construction import Constructor, Start
from sdu_opt.solvers.primal.crossover import crossover
from sdu_opt.solvers.primal.diving import FixedSiteRelaxations
from sdu_opt.solvers.primal.neighbourhoods import neighbourhood_around, site_losses, whole_plan
from sdu_opt.solvers.primal.parameters import HeuristicParameters
from sdu_opt.solvers.primal.relocation import Relocator
from sdu_opt.solvers.primal.resolving import Resolver


class PrimalHeuristic:
    """Works in steps, so that it can run for a while on any thread and go on later. The generators
    below yield the work of each step.

    Attributes:
        relaxation, best: What the next run starts from. The main loop keeps them up to date.
        runs: How many annealings of the whole plan are finished.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        best: Deployment,
        rng: np.random.Generator,
        parameters: HeuristicParameters,
    ) -> None:
        self.relaxation = relaxation
        self.best = best
        self.runs = 0
        self._rng = rng
        self._parameters = parameters
        self._found: list[Deployment] = []
        self._annealer: Annealer | None = None
        self._fixed_sites = FixedSiteRelaxations()
        self._relocator = Relocator(relaxation.scaled)
        self._constructor = Constructor(self._fixed_sites, self._relocator, rng, parameters)
        self._work = 0.0
        self._resolver = Resolver(rng, parameters)
        self._visits = np.zeros(len(best.assignment))
        self._steps = self._run_for_ever()

    def run(self, effort: float) -> int:
        """Work for about this long, or to the end of a run. Returns the runs that it finished."""
        end, runs = self._work + effort, self.runs
        while self._work < end and self.runs == runs:
            self.relaxation.pool.check()
            self._work += next(self._steps)
        return self.runs - runs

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
        """Until there are multipliers, take only the moves that gain. Then anneal new plans, and
        the best one, whole or in neighbourhoods."""
        while not self.relaxation.rounds:
            yield from self._anneal_whole(self.relaxation, self.best, 0.0, 0)
        parameters, relocates = self._parameters, self._should_relocate()
        began = self._work
        for run in itertools.count():
            large = len(self.best.sites) >= 2 * parameters.neighbourhood_sites
            length = min(run / parameters.quick_runs, 1) if relocates else 1
            start = None
            untried = self._constructor.has_untried_count(self.relaxation, self.best)
            if large or untried or length < 1 or self._rng.random() < parameters.dive_chance:
                constructing = self.relaxation, self.best, run, relocates
                start = yield from self._constructor.construct(*constructing)
            plan, fixed = start or Start(self.best)
            guide = fixed.within(self.relaxation) if fixed else (yield from self._guide_for(plan))
            sweeps = length * parameters.sweeps * parameters.sweep_growth**run
            yield from self._anneal_whole(guide, plan, self._temperature(), sweeps)
            if relocates and run + 1 < parameters.quick_runs:
                continue
            yield from self._improve_neighbourhoods(self._work - began, large, is_first=not run)
            if relocates:
                yield from self._relocate()
            began = self._work

    def _should_relocate(self) -> bool:
        """Where overflow is most of the expense, a server's load matters more than its place."""
        lp, assignment, parameters = self.relaxation, self.best.assignment, self._parameters
        problem = lp.scaled.problem
        costs = problem.pair_cost(np.arange(len(assignment)), assignment).sum()
        matters = lp.coarse or costs >= parameters.relocated_share * problem.expense(self.best)
        return bool(matters and len(lp.pairs.cell) >= parameters.many_pairs)

    def _improve_neighbourhoods(self, spent: float, large: bool, is_first: bool) -> Iterator[float]:
        """For a multiple of the work just spent on the whole plan. Annealing seldom gets from one
        nearly full set of sites to another, so with a free k it gives way to the resolver. That
        skips the first run, which the tree waits for."""
        resolves = self._resolver.applies(self.relaxation, self.best)
        if large and (self.relaxation.scaled.problem.k or not resolves):
            yield from self._anneal_neighbourhoods(self._parameters.neighbourhood_work * spent)
        if resolves and not is_first:
            yield from self._resolve_neighbourhoods(self._parameters.resolving_work * spent)

    def _guide_for(self, plan: Deployment) -> Generator[float, None, Relaxation]:
        """The LP's multipliers let sites move. Those with the plan's own sites fixed are a sharper
        guide to the cells, which matters more the more cells a site has."""
        cells, _, periods = self.relaxation.scaled.problem.shape
        chance = cells / len(plan.sites) / self._parameters.cells_for_fixed_sites
        chance = min(chance, self._parameters.fixed_sites_chance)
        if not periods or self._rng.random() > chance:
            return self.relaxation
        fixed = yield from self._fixed_sites.fit(self.relaxation, plan.sites)
        return fixed.within(self.relaxation)

    def _temperature(self) -> float:
        factor = self._parameters.temperature_spread ** self._rng.uniform(-1, 1)
        return self._parameters.temperature * factor

    def _anneal_whole(
        self, relaxation: Relaxation, plan: Deployment, temperature: float, sweeps: float
    ) -> Iterator[float]:
        whole = whole_plan(relaxation, plan, self._rng)
        self._annealer = Annealer(relaxation, plan, whole, self._rng, self._parameters)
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
            relaxation = yield from self._guide_for(self.best)
            sites = self.best.sites
            loss = site_losses(relaxation, self.best) + 1e-30
            yield work.calls(30) + work.products(4 * relaxation.scaled.workload.size)
            count = len(sites) // self._parameters.neighbourhood_sites
            for centre in self._rng.choice(sites, count, p=loss / loss.sum()):
                if centre in self.best.sites:
                    yield from self._anneal_neighbourhood(relaxation, centre)

    def _anneal_neighbourhood(self, relaxation: Relaxation, centre: int) -> Iterator[float]:
        """The more often its cells have been annealed, the longer a neighbourhood gets."""
        plan, rng = self.best, self._rng
        size = int(self._parameters.neighbourhood_sites * 2 ** rng.uniform(-1, 1))
        neighbourhood = neighbourhood_around(relaxation, plan, centre, size, rng)
        if not len(neighbourhood.cells):
            return
        self._visits[neighbourhood.cells] += 1
        visits = self._visits[neighbourhood.cells].mean()
        sweeps = self._parameters.neighbourhood_sweeps * np.sqrt(visits)
        annealer = Annealer(relaxation, plan, neighbourhood, rng, self._parameters)
        yield annealer.work
        yield from annealer.cool(self._temperature(), sweeps)
        if annealer.saving() > 0:
            self._improve(plan, annealer.plan)

    def _resolve_neighbourhoods(self, effort: float) -> Iterator[float]:
        end = self._work + effort
        while self._work < end:
            plan = self.best
            if better := (yield from self._resolver.improve(self.relaxation, plan)):
                self._improve(plan, better)

    def _relocate(self) -> Iterator[float]:
        began = self._relocator.work
        self._found.append(self._relocator.relocated(self.best))
        yield self._relocator.work - began

    def _improve(self, plan: Deployment, better: Deployment) -> None:
        if self.best is not plan:  # the main loop has handed in a better one meanwhile
            better = crossover(self.relaxation.scaled, self.best, better)
        self.best = better
        self._found[-1:] = [self.best]
