"""Hand a model to a solver, and believe only what it has proven. Works with PuLP 3.3 and 4.

The solver runs on a thread of its own. The caller stays free to notice Ctrl-C and the time limit,
and leaves with the best so far if the solver is slow to stop.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp

from sdu_opt.exact.formulation import Formulation
from sdu_opt.model.budget import Budget
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.errors import InputError

HIGHS = "HiGHS"
OBJECTIVE_SIZE = 1e4  # large enough that no solver's absolute tolerance matters
_GRACE = 0.7  # seconds that a solver gets to stop by itself

# With a near-optimal start, HiGHS's own heuristics only cost time.
_FROM_A_START = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@dataclass
class Verdict:
    """What a solver has so far. The bound is in the problem's units."""

    deployment: Deployment | None = None
    bound: float = math.inf
    infeasible: bool = False

    def bound_given(self, value: float) -> float:
        """The bound, or infinity if a deployment worth ``value`` shows that it cannot be true."""
        return max(self.bound, value) if self.bound >= value * (1 - 1e-7) else math.inf


def solver_name(name: str) -> str:
    """PuLP's spelling of an installed solver, from any letter case or ``cbc`` or ``scip``."""
    if str(name).upper() == HIGHS.upper():
        return HIGHS
    installed = {known.upper(): known for known in pulp.listSolvers(onlyAvailable=True)}
    short = {"CBC": ("PULP_CBC_CMD", "COIN_CMD"), "SCIP": ("SCIP_PY", "SCIP_CMD")}
    for candidate in short.get(str(name).upper(), (str(name).upper(),)):
        if candidate in installed:
            return installed[candidate]
    raise InputError(
        f"solver {name!r} is not installed; PuLP finds {', '.join(installed.values())}"
    )


def run_solver(
    model: Formulation,
    solver: str,
    budget: Budget,
    threads: int,
    start: Deployment | None = None,
    watch: Callable[[Verdict], None] = lambda _: None,
) -> Verdict:
    """Solve ``model`` within ``budget``, showing ``watch`` the state now and then."""
    verdict, failures = Verdict(), []
    cancelled = threading.Event()

    def work() -> None:
        try:
            if solver == HIGHS:
                _Highs(model, verdict, budget, cancelled, threads, start).run()
            else:
                _run_other(model, verdict, budget, solver, threads)
        except Exception as error:
            failures.append(error)

    worker = threading.Thread(target=work, name="sdu-opt solver")
    worker.start()
    try:
        while worker.is_alive() and not budget.stopped:
            worker.join(min(0.2, budget.remaining))
            watch(verdict)
    finally:
        cancelled.set()
    worker.join(_GRACE)
    if failures and not budget.stopped:
        if isinstance(failures[0], pulp.PulpSolverError):
            raise InputError(f"solver {solver} failed: {failures[0]}")
        raise failures[0]
    return Verdict(**vars(verdict))


class _Highs(pulp.HiGHS):
    """PuLP loads the model. Status, bound and values are read from HiGHS itself, because PuLP 3
    calls a time-out optimal, ignores warm starts, and negates a maximisation."""

    def __init__(
        self,
        model: Formulation,
        verdict: Verdict,
        budget: Budget,
        cancelled: threading.Event,
        threads: int,
        start: Deployment | None,
    ) -> None:
        # HiGHS's default gap of 1e-4 is wider than many of the gaps being measured.
        options: dict[str, Any] = {"gapRel": budget.target_gap / 2, "gapAbs": 0}
        workload, capacity = model.problem.workload, model.problem.capacity
        least = min(part.min(where=part > 0, initial=1) for part in (workload, capacity))
        if model.problem.periods * least < 3e-6:
            # Its presolve can cut off the optimum when coefficients come near its tolerances.
            options |= {"presolve": "off", "mip_feasibility_tolerance": 1e-9}
        super().__init__(msg=False, threads=threads, **options)
        self._model, self._verdict, self._budget = model, verdict, budget
        self._cancelled, self._start = cancelled, start

    def run(self) -> None:
        try:
            self._model.lp.solve(self)
        except _Finished:
            highspy.Highs.resetGlobalScheduler(True)  # or the next thread count would be refused

    def callSolver(self, lp: Any, **_: Any) -> None:
        highs, model, verdict = lp.solverModel, self._model, self._verdict
        column = "id" if hasattr(pulp.LpVariable, "id") else "index"
        variables = lp.variables()
        columns = np.array([getattr(variable, column) for variable in variables], np.int32)
        maximising = highs.getObjectiveSense()[1] == highspy.ObjSense.kMaximize

        def take_bound(bound: float) -> None:
            if math.isfinite(bound):
                verdict.bound = (bound if maximising else -bound) / model.scale

        def take_values(values: Any) -> None:
            for variable, at in zip(variables, columns, strict=True):
                variable.varValue = float(values[at])
            found = model.deployment()
            verdict.deployment = found or verdict.deployment

        def poll(event: Any) -> None:
            take_bound(event.data_out.mip_dual_bound)
            if self._cancelled.is_set():
                event.interrupt()

        if self._start:
            model.start_from(self._start)
            start = np.array([variable.varValue for variable in variables])
            highs.setSolution(len(columns), columns, start)
            for option, value in _FROM_A_START.items():
                highs.setOptionValue(option, value)
        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: take_values(event.data_out.mip_solution)
        )
        highs.setOptionValue("time_limit", self._budget.remaining)
        if not self._cancelled.is_set():
            highs.run()
            status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
            if info.primal_solution_status == highspy.kSolutionStatusFeasible:
                take_values(highs.getSolution().col_value)
            verdict.infeasible = status in (known.kInfeasible, known.kUnboundedOrInfeasible)
            if status == known.kOptimal:
                take_bound(info.mip_dual_bound)
            elif status not in (known.kTimeLimit, known.kInterrupt):
                verdict.bound = math.inf
        raise _Finished


class _Finished(Exception):
    """Skips PuLP's own reading of the solution, which is slow and not to be trusted."""


def _run_other(
    model: Formulation, verdict: Verdict, budget: Budget, name: str, threads: int
) -> None:
    """PuLP gives no bound for most solvers, and some report a time-out as optimal. So they run to
    a gap of zero, and count as proof only if they say optimal well before their limit."""
    limit, began = budget.share(1.0), budget.elapsed
    options = {"msg": False, "timeLimit": None if limit is None else max(limit, 0.01)}
    try:
        solver, exact = pulp.getSolver(name, gapRel=0, threads=threads, **options), True
    except TypeError:  # it has no such options, so its idea of optimal is unknown
        solver, exact = pulp.getSolver(name, **options), False
    answer = model.lp.solve(solver)
    if isinstance(answer, int):
        found = model.lp.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        optimal = model.lp.sol_status == pulp.LpSolutionOptimal
        verdict.infeasible = answer == pulp.LpStatusInfeasible
    else:
        found, optimal = answer.has_solution, answer.status == pulp.LpSolveStatus.Optimal
        verdict.infeasible = answer.status == pulp.LpSolveStatus.Infeasible
    if found:
        verdict.deployment = model.deployment()
    in_time = not budget.stopped and (limit is None or budget.elapsed - began < 0.9 * limit)
    if verdict.deployment and optimal and exact and in_time:
        verdict.bound = model.lp.objective.value() / model.scale
