"""Telling whoever watches a run how far it has come."""

import math
from collections.abc import Callable

from sdu_opt.model.problem import Problem
from sdu_opt.model.progress import Progress
from sdu_opt.model.result import shortfall
from sdu_opt.runtime.stopping import Clock

_REPORT_EVERY = 0.5  # seconds


class Monitor:
    def __init__(
        self, problem: Problem, clock: Clock, progress: Callable[[Progress], object] | None = None
    ) -> None:
        self._problem = problem
        self._clock = clock
        self._progress = progress
        self._reported = -math.inf

    def report(self, expense: float, bound: float) -> None:
        """Take note of the best ``Problem.expense`` and the best bound so far."""
        problem, now = self._problem, self._clock.elapsed
        if self._progress and now > self._reported + _REPORT_EVERY and math.isfinite(expense):
            self._reported = now
            bound = float(min(bound, expense))
            objectives = problem.objective(expense), problem.objective(bound)
            state = Progress(now, *objectives, shortfall(*objectives))
            state.expense = expense + problem.offset
            state.expense_bound = bound + problem.offset
            state.expense_gap = shortfall(state.expense_bound, state.expense)
            self._progress(state)
