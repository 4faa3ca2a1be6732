"""The HiGHS driver. HiGHS runs on a thread of its own, so that the caller stays free to notice
Ctrl-C and the time limit, and can leave with the best so far if the solver is slow to stop."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from sdu_opt.runtime.stopping import Clock
from sdu_opt.solvers.milp.job import GRACE, POLL, Answer

# The caller decides when to stop, so that no bound rests on the solver's idea of close enough.
_NO_GAP = {"mip_rel_gap": 0, "mip_abs_gap": 0}


def run_highs(
    load: Callable[[], highspy.Highs],
    clock: Clock,
    enough: Callable[[float, float], bool],
    watch: Callable[[Answer], object] = lambda _: None,
) -> Answer:
    """Minimise the model that ``load`` makes, within the clock's limits.

    Args:
        load: Called on the solver's thread, since loading a large model takes long too.
        enough: Whether to stop, given the objectives of the best solution and of the bound.
        watch: Called now and then with the answer so far, whose values are in HiGHS's order.
    """
    solver = _Solver(load, clock, enough)
    worker = threading.Thread(target=solver.run, name="sdu-opt solver")
    worker.start()
    try:
        while worker.is_alive() and not clock.stopped:
            worker.join(min(POLL, clock.remaining))
            watch(replace(solver.answer))
    finally:
        solver.cancelled.set()
    worker.join(GRACE)
    if solver.failure and not clock.stopped:
        raise solver.failure
    return replace(solver.answer)


class _Solver:
    def __init__(
        self,
        load: Callable[[], highspy.Highs],
        clock: Clock,
        enough: Callable[[float, float], bool],
    ) -> None:
        self.answer = Answer()
        self.cancelled = threading.Event()
        self.failure: Exception | None = None
        self._load = load
        self._clock = clock
        self._enough = enough

    def run(self) -> None:
        try:
            self._solve(self._load())
        except Exception as error:
            self.failure = error

    def _solve(self, highs: highspy.Highs) -> None:
        for option, value in (_NO_GAP | {"time_limit": self._clock.remaining}).items():
            highs.setOptionValue(option, value)
        highs.cbMipInterrupt.subscribe(self._poll)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: self._take(event.data_out.mip_solution)
        )
        if not self.cancelled.is_set():
            highs.run()
            self._conclude(highs)
        highspy.Highs.resetGlobalScheduler(True)  # or the next thread count would be refused

    def _take(self, values: Any) -> None:
        self.answer.values = np.asarray(values).tolist()

    def _poll(self, event: Any) -> None:
        best, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        if math.isfinite(bound):
            self.answer.bound = bound
        if self.cancelled.is_set() or self._enough(best, self.answer.bound):
            event.interrupt()

    def _conclude(self, highs: highspy.Highs) -> None:
        status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._take(highs.getSolution().col_value)
        if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
            self.answer.bound = math.inf
        elif status == known.kOptimal:
            self.answer.bound = info.mip_dual_bound
        elif status not in (known.kTimeLimit, known.kInterrupt):
            self.answer.bound = -math.inf
