"""HiGHS, on a thread of its own. The caller stays free to notice Ctrl-C and the time limit, and
leaves with the best so far if the solver is slow to stop."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import pulp

from sdu_opt.solvers.milp.job import FINE_TOLERANCE, GRACE, POLL, Answer, Job

_CAREFUL = {"presolve": "off", "mip_feasibility_tolerance": FINE_TOLERANCE}

# With a near-optimal start, HiGHS's own heuristics only cost time.
_FROM_A_START = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def run_highs(job: Job, watch: Callable[[Answer], None]) -> Answer:
    """Solve within the job's limits, showing ``watch`` the state now and then."""
    solver = _Highs(job)
    failures = []

    def work() -> None:
        try:
            solver.run()
        except Exception as error:
            failures.append(error)

    worker = threading.Thread(target=work, name="sdu-opt solver")
    worker.start()
    try:
        while worker.is_alive() and not job.clock.stopped:
            worker.join(min(POLL, job.clock.remaining))
            watch(replace(solver.answer))
    finally:
        solver.cancelled.set()
    worker.join(GRACE)
    if failures and not job.clock.stopped:
        raise failures[0]
    return replace(solver.answer)


class _Finished(Exception):
    """Skips PuLP's own reading of the solution, which is slow and not to be trusted."""


class _Highs(pulp.HiGHS):
    """PuLP loads the model. Status, bound and values are read from HiGHS itself, because PuLP 3
    calls a time-out optimal and ignores warm starts. The gap is zero, and ``job.enough`` stops the
    run, so that the bound never rests on a solver's idea of close enough."""

    def __init__(self, job: Job) -> None:
        super().__init__(msg=False, threads=job.threads, gapRel=0, gapAbs=0)
        self.answer = Answer()
        self.cancelled = threading.Event()
        self._job = job
        self._columns = np.empty(0, np.int32)

    def run(self) -> None:
        try:
            self._job.lp.solve(self)
        except _Finished:
            highspy.Highs.resetGlobalScheduler(True)  # or the next thread count would be refused

    def callSolver(self, lp: Any, **_: Any) -> None:
        highs, job = lp.solverModel, self._job
        column = "id" if hasattr(pulp.LpVariable, "id") else "index"
        variables = lp.variables()
        self._columns = np.array([getattr(variable, column) for variable in variables], np.int32)
        options = (_CAREFUL if job.careful else {}) | (_FROM_A_START if job.warm else {})
        for option, value in (options | {"time_limit": job.clock.remaining}).items():
            highs.setOptionValue(option, value)
        if job.warm:
            start = np.array([variable.varValue or 0.0 for variable in variables])
            highs.setSolution(len(start), self._columns, start)
        highs.cbMipInterrupt.subscribe(self._poll)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: self._take(event.data_out.mip_solution)
        )
        if not self.cancelled.is_set():
            highs.run()
            self._conclude(highs)
        raise _Finished

    def _take(self, values: Any) -> None:
        self.answer.values = np.asarray(values)[self._columns].tolist()

    def _poll(self, event: Any) -> None:
        best, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        if math.isfinite(bound):
            self.answer.bound = bound
        if self.cancelled.is_set() or self._job.enough(best, self.answer.bound):
            event.interrupt()

    def _conclude(self, highs: Any) -> None:
        status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._take(highs.getSolution().col_value)
        if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
            self.answer.bound = math.inf
        elif status == known.kOptimal:
            self.answer.bound = info.mip_dual_bound
        elif status not in (known.kTimeLimit, known.kInterrupt):
            self.answer.bound = -math.inf
