"""A PuLP model on the HiGHS driver. PuLP only loads the model, because PuLP 3 calls a time-out
optimal, ignores a start, and is slow to read the solution."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pulp

from sdu_opt.solvers.milp.formulation import rounded_down
from sdu_opt.solvers.milp.highs import run_highs
from sdu_opt.solvers.milp.job import FINE_TOLERANCE, Answer, Job

_CAREFUL = {"presolve": "off", "mip_feasibility_tolerance": FINE_TOLERANCE}
# For hard capacity rows: a thousand times that tolerance. On a coarser one, sites with hundreds of
# cells would come back overloaded run after run.
_FINE_GRID = 2.0**-20

# With a near-optimal start, HiGHS's own heuristics only cost time.
_FROM_A_START = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def run_pulp_highs(job: Job, watch: Callable[[Answer], object]) -> Answer:
    """Solve within the job's limits, showing ``watch`` the state now and then."""
    loader = _Loader(job)
    return loader.in_pulps_order(
        run_highs(loader.load, job.clock, job.enough, lambda now: watch(loader.in_pulps_order(now)))
    )


class _Loaded(Exception):
    """Leaves PuLP at the point where it would call the solver."""


class _Loader(pulp.HiGHS):
    def __init__(self, job: Job) -> None:
        super().__init__(msg=False, threads=job.threads)
        self._job = job
        self._highs: Any = None
        self._columns: list[int] = []
        self._seen: list[float] | None = None
        self._reordered: list[float] | None = None

    def load(self) -> Any:
        job = self._job
        with suppress(_Loaded):
            job.lp.solve(self)
        if job.hard_rows:
            self._round_hard_rows()
        options = (_CAREFUL if job.careful else {}) | (_FROM_A_START if job.warm else {})
        for option, value in options.items():
            self._highs.setOptionValue(option, value)
        if job.warm:
            start = np.array([variable.varValue or 0.0 for variable in job.lp.variables()])
            self._highs.setSolution(len(start), np.array(self._columns, np.int32), start)
        return self._highs

    def _round_hard_rows(self) -> None:
        self._highs.ensureColwise()
        model = self._highs.getLp()
        matrix = model.a_matrix_
        values, is_hard = np.array(matrix.value_), np.isin(matrix.index_, self._job.hard_rows)
        matrix.value_ = np.where(is_hard, rounded_down(values, _FINE_GRID), values)
        self._highs.passModel(model)

    def callSolver(self, lp: Any, **_: Any) -> None:
        column = "id" if hasattr(pulp.LpVariable, "id") else "index"  # PuLP 4, or 3
        self._columns = [getattr(variable, column) for variable in lp.variables()]
        self._highs = lp.solverModel
        raise _Loaded

    def in_pulps_order(self, answer: Answer) -> Answer:
        """A solution is reordered once, however often it is looked at."""
        if answer.values and answer.values is not self._seen:
            self._seen = answer.values
            self._reordered = [answer.values[column] for column in self._columns]
        return Answer(self._reordered, answer.bound)
