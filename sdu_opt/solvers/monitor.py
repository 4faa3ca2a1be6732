"""What a run records of itself: its statistics and its trace. It also feeds the caller's
``progress`` and the log."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from sdu_opt.model.expense import tidy
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.model.progress import Improvement, Progress
from sdu_opt.model.proofs import expense_of
from sdu_opt.model.result import Result, shortfall
from sdu_opt.runtime import solver_log
from sdu_opt.runtime.stopping import Clock
from sdu_opt.runtime.threads import Stopped, ThreadPool
from sdu_opt.runtime.work import SECOND
from sdu_opt.solvers.pace import Pace

_PARTS = ("checks", "first_plan", "relaxation", "heuristics", "presolve", "tree", "milp")
_COUNTED = {"relaxation": "pricing_rounds", "heuristics": "heuristic_runs", "tree": "nodes"}
_QUIET = 0.5  # seconds, after which `progress` is called though nothing has improved
_LOG_EVERY = 1.0  # seconds between the log's rows, apart from those of better plans

# A part of the solver, and a call that returns how much it did of what is counted for that part.
Task = tuple[str, Callable[[], int]]


class Monitor:
    """Only the thread that started the run may use it."""

    def __init__(
        self, problem: Problem, clock: Clock, progress: Callable[[Progress], object] | None = None
    ) -> None:
        self._counts = dict.fromkeys(("rounds", *_COUNTED.values()), 0)
        self._problem = problem
        self._clock = clock
        self._progress = progress
        self._seconds = dict.fromkeys(_PARTS, 0.0)
        self._presolve: dict[str, int] | None = None
        self._pace: Pace | None = None
        self._trace: list[Improvement] = []
        self._told_at = self._logged_at = -math.inf

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self._seconds[part] += time.perf_counter() - began

    def run_round(self, pool: ThreadPool, tasks: list[Task]) -> None:
        """Run the tasks side by side. They share the round's time, in proportion to their own."""
        began = time.perf_counter()
        done = pool.map(_timed, [run for _, run in tasks])
        share = (time.perf_counter() - began) / (sum(seconds for seconds, _ in done) or 1.0)
        self._counts["rounds"] += 1
        for (part, _), (seconds, count) in zip(tasks, done, strict=True):
            self._seconds[part] += share * seconds
            self._counts[_COUNTED[part]] += count

    def tell_pace(self) -> None:
        """From now on, give a notice now and then of whether the run is likely to finish."""
        self._pace = Pace()

    def presolved(self, sites: int, pairs: int) -> None:
        """Take note of what is left for a new tree."""
        all_sites = int(self._problem.allowed.sum())
        all_pairs = all_sites * len(self._problem.distance)
        removed = {"sites_removed": all_sites - sites, "pairs_removed": all_pairs - pairs}
        self._presolve = removed | {"sites_left": sites, "pairs_left": pairs}
        solver_log.say(
            f"Presolve leaves {sites} of {all_sites} sites, and {pairs} of {all_pairs} pairs"
        )

    def report(self, expense: float, bound: float | None) -> None:
        """Take note of the best ``Problem.expense`` and the best bound so far."""
        offset = self._problem.offset
        bound = None if bound is None else tidy(min(bound, expense) + offset)
        now = Improvement(self._clock.elapsed, tidy(expense + offset), bound)
        self._note(now)
        if self._pace:
            self._pace.note(now.seconds, now.expense, bound or 0.0)

    def report_plan(self, seconds: float, expense: float) -> None:
        """Take note of a better plan from a method that is timed elsewhere and proves nothing.
        The expense is in the user's terms."""
        self._note(Improvement(seconds, expense, None))

    def finished(self, result: Result) -> Result:
        """The result with its statistics and its trace, which ends at the result's own figures."""
        final = Improvement(result.seconds, expense_of(result), result.expense_bound)
        self._note(final, is_last=True)
        trace = [final]
        for step in reversed(self._trace):  # a MILP solver may have taken back a bound
            bound = trace[-1].expense_bound
            bound = None if bound is None else min(step.expense_bound or 0.0, bound)
            step = Improvement(step.seconds, max(step.expense, final.expense), bound)
            if step[1:] == trace[-1][1:]:
                trace.pop()
            trace.append(step)
        seconds = self._seconds | {"other": max(result.seconds - sum(self._seconds.values()), 0.0)}
        work = float(self._clock.work / SECOND)
        statistics = self._counts | {"work": work, "presolve": self._presolve, "seconds": seconds}
        result = replace(result, statistics=statistics, trace=tuple(reversed(trace)))
        solver_log.say_summary(result)
        return result

    def _note(self, now: Improvement, is_last: bool = False) -> None:
        last = self._trace[-1] if self._trace else Improvement(0.0, math.inf, None)
        is_new_plan = now.expense < last.expense * (1 - ROUNDING)
        is_new_bound = (now.expense_bound or 0.0) > (last.expense_bound or 0.0)
        if is_new_plan or is_last or now.seconds >= self._logged_at + _LOG_EVERY:
            self._logged_at = now.seconds
            counts = self._counts["rounds"], self._counts["nodes"]
            solver_log.say_row(is_new_plan, now.seconds, *counts, now.expense, now.expense_bound)
        if now.expense == math.inf:  # no plan is within the hard limits yet
            return
        improved = now.expense < last.expense or is_new_bound
        if improved:
            self._trace.append(now)
        if self._progress and (improved or now.seconds >= self._told_at + _QUIET):
            self._told_at = now.seconds
            self._progress(self._as_progress(now))

    def _as_progress(self, now: Improvement) -> Progress:
        """No expense is below 0, which stands in for the bound of a method that proves nothing."""
        problem, expense, bound = self._problem, now.expense, now.expense_bound or 0.0
        objectives = [problem.objective(value - problem.offset) for value in (expense, bound)]
        state = Progress(now.seconds, objectives[0], objectives[1], shortfall(*objectives))
        state.expense, state.expense_bound = expense, bound
        state.expense_gap = shortfall(bound, expense)
        return state


def _timed(run: Callable[[], int]) -> tuple[float, int]:
    began, count = time.perf_counter(), 0
    with suppress(Stopped):
        count = run()
    return time.perf_counter() - began, count
