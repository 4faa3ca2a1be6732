"""The schedule of the search: who works on the bound and who on the plan, turn by turn.

A turn has two lanes, or one for each thread. They run side by side on what was known when the turn
began, and their findings are taken in afterwards, in order. Effort is counted in work, never in
seconds, so a seed always takes the same path and a time limit only cuts it short.
"""

import contextlib
import copy
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.threads import Stopped, ThreadPool
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.root_bound import RootBound, tighten
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.method import Run
from sdu_opt.solvers.primal.crossover import crossover
from sdu_opt.solvers.primal.heuristic import PrimalHeuristic
from sdu_opt.solvers.primal.parameters import TUNING
from sdu_opt.solvers.primal.start import initial_incumbent


class Worker(Protocol):
    """Something that fills a lane, and may find plans."""

    def run(self, effort: float) -> None: ...

    def take_plans(self) -> list[Deployment]: ...


class Crew(NamedTuple):
    """The relaxations and the explorers, which work in the units of a plan of this ``expense``."""

    expense: float
    scaled: ScaledProblem
    bounds: RootBound
    explorers: list[PrimalHeuristic]


class Search:
    """Improves an ``incumbent``, with relaxations that guide and bound it.

    Attributes:
        work: The length of the turns so far.
        improved_at: The ``work`` at which the plan last improved.
    """

    def __init__(self, problem: Problem, run: Run, pool: ThreadPool) -> None:
        self.problem = problem
        self.pool = pool
        self.lanes = max(pool.size, 2)
        self.work = self.improved_at = 0.0
        self._rng = np.random.default_rng(run.seed)
        self.incumbent = initial_incumbent(problem, run)
        self.incumbent.report()

    @cached_property
    def crew(self) -> Crew:
        """Made when it is first needed, since the first plan may be proven without it."""
        plan, expense = self.incumbent.plan, self.incumbent.finite_expense
        scaled = ScaledProblem(self.problem, expense)
        self.pool.check()
        lp = Relaxation(scaled, self.pool, plan.sites)
        explorers = [
            PrimalHeuristic(copy.copy(lp), plan, rng) for rng in self._rng.spawn(self.lanes)
        ]
        return Crew(expense, scaled, RootBound(lp), explorers)

    @property
    def runs(self) -> int:
        return sum(explorer.runs for explorer in self.crew.explorers)

    def advance(self, workers: Sequence[Worker] = ()) -> None:
        """One turn, with a lane for each of ``workers``. Without any, half of the threads go to a
        relaxation, until all have settled. The explorers get the lanes that are left."""
        effort = np.clip(self.work * TUNING.turn_share, TUNING.shortest_turn, TUNING.longest_turn)
        lanes: list[Callable[[], None]] = []
        free = self.lanes - len(workers)
        if not workers and (relaxation := self.crew.bounds.unsettled(self.incumbent.gap)):
            threads = self.lanes // 2
            effort = max(effort, relaxation.round_work / threads)
            lanes.append(partial(tighten, relaxation, effort * threads))
            free -= threads
        workers = [*workers, *self._briefed_explorers(free)]
        self.pool.map(_until_stopped, lanes + [partial(worker.run, effort) for worker in workers])
        self.work += effort
        self._take_in([plan for worker in workers for plan in worker.take_plans()])

    def close(self) -> None:
        """Wait for the threads, which an exception may have left running, and let the crew go."""
        self.pool.shut_down()
        self._release_crew()

    def _release_crew(self) -> None:
        if crew := vars(self).pop("crew", None):
            for explorer in crew.explorers:
                explorer.close()

    def _briefed_explorers(self, count: int) -> list[PrimalHeuristic]:
        """Until the prices are worth following, one explorer makes one attempt without them, and
        the idle threads help to find them."""
        lp, explorers = self.crew.bounds.lp, self.crew.explorers[:count]
        if lp.rounds < TUNING.first_rounds:
            return [explorer for explorer in explorers[:1] if not explorer.runs]
        for explorer in self.crew.explorers:  # the idle ones too, so that they let old pairs go
            explorer.relaxation = copy.copy(lp)
            explorer.best = self.incumbent.plan
        return explorers

    def _take_in(self, plans: list[Deployment]) -> None:
        incumbent = self.incumbent
        for plan in plans:
            mixed = crossover(self.crew.scaled, incumbent.plan, plan)
            if incumbent.offer(mixed) | incumbent.offer(plan):
                self.improved_at = self.work
        incumbent.prove(self.crew.bounds.bound)
        incumbent.report()
        if incumbent.expense < TUNING.rescale * self.crew.expense and not incumbent.over:
            self._release_crew()


def _until_stopped(lane: Callable[[], None]) -> None:
    with contextlib.suppress(Stopped):
        lane()
