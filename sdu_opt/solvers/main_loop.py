"""The main loop of ``search`` and ``exact``: rounds of work on the bound, the plan and the tree.

A round has a task for each worker. The tasks run side by side on what was known when the round
began, and their plans and bounds are taken in afterwards, in a fixed order. Their length is counted
in work (``runtime/work.py``), never in seconds, so a seed always takes the same path, and a limit
only cuts that path short.
"""

import copy
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import solver_log
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.root_bound import RootBound
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.method import Run
from sdu_opt.solvers.monitor import Task
from sdu_opt.solvers.primal.crossover import crossover
from sdu_opt.solvers.primal.heuristic import PrimalHeuristic
from sdu_opt.solvers.tree.columns.schedule import ColumnSchedule, columns_apply
from sdu_opt.solvers.tree.compact import CompactTree
from sdu_opt.solvers.tree.knapsacks.solver import knapsacks_apply
from sdu_opt.solvers.tree.presolve import presolve
from sdu_opt.solvers.tree.tree import Job


class MainLoop:
    """Improves an incumbent and its bound.

    Attributes:
        work: The length of the rounds so far.
        root: The relaxations of the whole problem.
        tree, columns: The compact tree, and branch-and-price. Both are None until presolve has left
            a model that is small enough.
    """

    def __init__(self, incumbent: Incumbent, run: Run, pool: ThreadPool, proving: bool) -> None:
        """When ``proving``, finishing the tree matters more than the gap on the way there."""
        self.work = 0.0
        self.tree: CompactTree | None = None
        self.columns: ColumnSchedule | None = None
        self._incumbent = incumbent
        self._parameters = run.parameters
        self._clock = run.clock
        self._monitor = run.monitor
        self._pool = pool
        self._proving = proving
        self._workers = max(pool.size, 2)  # so that one thread takes the same path as two
        self._rng = np.random.default_rng(run.seed)
        self._tree_rounds = 0  # those in which the compact tree could have had a part
        self._fine_tolerance: float | None = None
        self._gap_at_presolve = math.inf
        self._limit_at_presolve = math.inf
        self._improved_at = 0.0  # the work at which the plan last improved,
        self._narrowed_at = 0.0  # that at which the gap last narrowed much,
        self._narrowed_to = math.inf  # and that gap
        self._scaled, self.root, self._heuristics = self._set_up()

    def run(self, until: Callable[[], bool]) -> None:
        """Take rounds until the stopping rule is met, or one ends with ``until()`` true."""
        while not self._finished:
            self._take_round()
            if until():
                return

    @property
    def stalled(self) -> bool:
        """Whether the work has doubled since the gap last narrowed much."""
        if self.work < 2 * self._narrowed_at + self._parameters.stall_work:
            return False
        return self._heuristics_have_run and self.root.ready(self._narrowed_to)

    def start_tree(self) -> None:
        """Presolve, and start a new tree if little enough is left."""
        parameters, cutoff = self._parameters, self._incumbent.cutoff(self._fine_tolerance)
        limit = self._limit_at_presolve = self._size_limit
        if self.tree and not self._fine_tolerance:
            limit = parameters.restart_size * self.tree.presolved.size
        self._gap_at_presolve = self._incumbent.gap or math.inf
        with self._monitor.timing("presolve"):
            if presolved := presolve(self.root, cutoff, limit):
                self.tree = CompactTree(
                    self.root.lp, presolved, cutoff, self._workers, self._rng, parameters.tree
                )
                self._monitor.presolved(len(presolved.sites), len(presolved.node.pairs.cell))
        if self.tree and not self.columns:
            self.columns = ColumnSchedule(
                self._incumbent, self.root, parameters, self._workers, self.work
            )

    def refine(self, tolerance: float, work: float) -> None:
        """Once the target is met, branch for this much more work, to a finer absolute gap."""
        solver_log.say(f"A big-M cost hides the others; refining to a gap of {tolerance:.3g}")
        self._fine_tolerance = tolerance
        self.start_tree()
        self.columns = None
        end = self.work + work
        self.run(until=lambda: self.work >= end)

    def close(self) -> None:
        """Wait for the threads, which an exception may have left running, and free the arrays."""
        self._pool.shut_down()
        for heuristic in self._heuristics:
            heuristic.close()

    @property
    def _finished(self) -> bool:
        if self._fine_tolerance is None:
            return self._incumbent.finished
        return self._pool.stopped or not self.tree or self.tree.finished

    def _set_up(self) -> tuple[ScaledProblem, RootBound, list[PrimalHeuristic]]:
        """The relaxation and a heuristic for each worker, on the scale of the best plan."""
        plan, parameters = self._incumbent.plan, self._parameters
        with self._monitor.timing("relaxation"):
            scaled = ScaledProblem(self._incumbent.problem, self._incumbent.finite_expense)
            self._pool.check()
            lp = Relaxation.starting_at(plan.sites, scaled, self._pool, parameters.relaxation)
        heuristics = [
            PrimalHeuristic(copy.copy(lp), plan, rng, parameters.heuristic)
            for rng in self._rng.spawn(self._workers)
        ]
        return scaled, RootBound(lp, may_merge=not self._proving), heuristics

    def _take_round(self) -> None:
        incumbent = self._incumbent
        if self._should_presolve():
            self.start_tree()
        column_jobs, free = self._column_jobs()
        tree_jobs = self._tree_jobs(free)
        free -= len(tree_jobs)
        heuristics = self._run_tasks(column_jobs + tree_jobs, free, bool(tree_jobs))
        for source in filter(None, (self.tree, self.columns, *heuristics)):
            for plan in source.take_plans():
                self._offer(plan, by_heuristic=source in heuristics)
        incumbent.prove(self.root.bound)
        out_of_scale = incumbent.expense < self._parameters.rescale * self._scaled.expense
        must_restart = out_of_scale and not incumbent.finished
        if self.columns:
            incumbent.prove(min(self.columns.bound, incumbent.expense))
        if self.tree and tree_jobs:
            incumbent.prove(min(self.tree.bound, incumbent.expense))
        incumbent.report()
        if must_restart:
            self._restart()
        self._note_narrowing()

    def _offer(self, plan: Deployment, by_heuristic: bool) -> None:
        """A better plan keeps a worker with the heuristics, unless it comes from the covering
        bound's nodes: they have an annealing of their own."""
        incumbent = self._incumbent
        mixed = crossover(self._scaled, incumbent.plan, plan)
        improved = incumbent.offer(mixed) | incumbent.offer(plan)
        if improved and (by_heuristic or not knapsacks_apply(incumbent.problem)):
            self._improved_at = self.work

    def _run_tasks(self, jobs: list[Job], free: int, has_tree: bool) -> list[PrimalHeuristic]:
        """Run the trees' jobs and the free workers', and return the heuristics that ran. In a round
        without the compact tree, half of those workers go to a relaxation, until all have
        converged. The heuristics get the rest."""
        effort = self._parameters.round_effort(self.work)
        tasks: list[Task] = []
        if free and not has_tree and (relaxation := self.root.unconverged(self._incumbent.gap)):
            workers = max(free // 2, 1)
            effort = max(effort, relaxation.next_work / workers)
            tasks.append(("relaxation", partial(relaxation.run, effort * workers)))
            free -= workers
        heuristics = self._next_heuristics(free)
        tasks += [("tree", partial(job, effort)) for job in jobs]
        tasks += [("heuristics", partial(heuristic.run, effort)) for heuristic in heuristics]
        self._monitor.run_round(self._pool, tasks)
        self.work += effort
        self._clock.work += effort
        return heuristics

    def _next_heuristics(self, count: int) -> list[PrimalHeuristic]:
        """The heuristics of this round, brought up to date. Until the multipliers are of use, one
        heuristic makes one run without them, and the idle threads help the relaxation."""
        lp, chosen = self.root.lp, self._heuristics[:count]
        parameters = self._parameters
        many_pairs = len(lp.pairs.cell) >= parameters.heuristic.many_pairs
        if lp.rounds < (
            parameters.large_warm_up_rounds if many_pairs else parameters.warm_up_rounds
        ):
            return [heuristic for heuristic in chosen[:1] if not heuristic.runs and not lp.coarse]
        for heuristic in self._heuristics:  # the idle ones too, so that they let old pairs go
            heuristic.relaxation = copy.copy(lp)
            heuristic.best = self._incumbent.plan
        return chosen

    @property
    def _heuristics_have_run(self) -> bool:
        runs = sum(heuristic.runs for heuristic in self._heuristics)
        return runs >= self._parameters.runs_before_tree

    @property
    def _size_limit(self) -> float:
        """The most coefficients on which a first tree is started now."""
        parameters = self._parameters
        if self._proving:
            return parameters.exact_coefficients
        if not columns_apply(self._incumbent.problem, parameters):
            return parameters.search_coefficients
        growth = max(self.work / parameters.short_work, 1)
        return min(growth * parameters.search_coefficients, parameters.exact_coefficients)

    def _should_presolve(self) -> bool:
        parameters, gap = self._parameters, self._incumbent.gap
        narrower = gap < parameters.presolve_again * self._gap_at_presolve
        roomier = not self.tree and self._size_limit >= 2 * self._limit_at_presolve
        if not (self._heuristics_have_run and (narrower or roomier)):
            return False
        if self.tree:
            return self.tree.bound < self.root.bound
        tiny = self._incumbent.problem.distance.size <= parameters.tiny_pairs
        return tiny or self.root.ready(gap)

    def _column_jobs(self) -> tuple[list[Job], int]:
        """The part of branch-and-price in this round, and how many workers it leaves free."""
        if not (self.columns and self.tree):
            return [], self._workers
        with self._monitor.timing("presolve"):
            self.columns.start_if_due(self.work)
        jobs = self.columns.jobs(max(self.tree.bound, self.root.bound))
        return jobs, 0 if jobs and self.columns.leads else self._workers - len(jobs)

    def _tree_jobs(self, free: int) -> list[Job]:
        """The part of the compact tree. It gets most rounds, unless its bound is below the root's
        and it need not finish. One worker stays with a heuristic while the plan still improves."""
        self._tree_rounds += bool(free)
        if not (self.tree and free):
            return []
        favoured = self._proving or self.tree.bound >= self.root.bound
        ends_cycle = self._tree_rounds % self._parameters.cycle == 0
        has_round = not ends_cycle if favoured else ends_cycle
        if not has_round:
            return []
        incumbent = self._incumbent
        self.tree.lower_cutoff(incumbent.cutoff(self._fine_tolerance))
        improving = self.work < self._parameters.heuristic_patience * self._improved_at
        if knapsacks_apply(incumbent.problem):
            improving |= incumbent.gap > self._parameters.closable_gap * incumbent.expense
        return self.tree.distribute(max(free - improving, 1))

    def _restart(self) -> None:
        """Start again on the scale of the best plan, which keeps its bound."""
        solver_log.say("Restarting on the scale of the new plan")
        for heuristic in self._heuristics:
            heuristic.close()
        self.tree = self.columns = None
        self._gap_at_presolve = math.inf
        self._scaled, self.root, self._heuristics = self._set_up()

    def _note_narrowing(self) -> None:
        """Until there is a plan within the hard limits, breaking them less is the progress."""
        if self._incumbent.expense == math.inf:
            self._narrowed_at = self._improved_at
        elif self._incumbent.gap < self._parameters.narrowed * self._narrowed_to:
            self._narrowed_to = self._incumbent.gap
            self._narrowed_at = self.work
