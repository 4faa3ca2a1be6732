"""Hand the MILP to a solver, and believe only what it has proven.

A solver sees the expense above the floor that every plan pays, scaled so that the best known plan
has a fixed size, with larger prices capped. Its tolerances are then a known share of that plan's
expense, however large the largest cost is, and its bound is lowered by that share.
"""

import logging
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pulp

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.errors import InputError
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solvers.method import gap_tolerance
from sdu_opt.solvers.milp.external import CHECKED, run_external
from sdu_opt.solvers.milp.formulation import Formulation, OutOfTimeError, Scope
from sdu_opt.solvers.milp.job import Answer, Job
from sdu_opt.solvers.milp.pulp_highs import run_pulp_highs

HIGHS = "HiGHS"
_SHORT_NAMES = {"CBC": ("PULP_CBC_CMD", "COIN_CMD"), "SCIP": ("SCIP_PY", "SCIP_CMD")}
_PACKAGES = {"CBC": "pulp[cbc]", "SCIP": "pyscipopt", "GUROBI": "gurobipy"}

_OBJECTIVE_SIZE = 1e5  # of the best known plan, beside absolute tolerances of 1e-5 and less
_MARGIN = 1e-9  # the share of that size which those tolerances could hide, ten times over
_REFUTED = 1e-7  # a bound above a real plan by this share of that size is not a rounding error
_FAR_CHEAPER = 1e-3  # a plan below this share of that size needs a new scale before any proof
_DELICATE_LOAD = 1e-5  # a load below this share of a capacity is too near presolve's tolerances
_MOST_RUNS = 50  # each new scale gains three digits, and each cut rules a set of cells out


@dataclass(frozen=True)
class Verdict:
    """What a solver has so far.

    Attributes:
        deployment: The best plan within the scope and the hard limits.
        bound: No plan within the scope has a lower ``Problem.expense``. It is infinite if there
            is no such plan, and minus infinity if nothing is known.
    """

    deployment: Deployment | None = None
    bound: float = -math.inf


Watch = Callable[[Verdict], object]


def solver_name(name: str) -> str:
    """PuLP's spelling of an installed solver, from any letter case or ``cbc`` or ``scip``."""
    wanted = str(name).upper()
    if wanted == HIGHS.upper():
        return HIGHS
    known = {spelling.upper(): spelling for spelling in pulp.listSolvers()}
    for candidate in _SHORT_NAMES.get(wanted, (wanted,)):
        if candidate in known and _installed(known[candidate]):
            return known[candidate]
    installed = ", ".join(filter(_installed, known.values()))
    remedy = f"; pip install '{_PACKAGES[wanted]}' adds it" if wanted in _PACKAGES else ""
    raise InputError(f"solver {name!r} is not installed; PuLP finds {installed}{remedy}")


def _installed(name: str) -> bool:
    with warnings.catch_warnings(action="ignore"):
        try:
            return bool(pulp.getSolver(name, msg=False).available())
        except pulp.PulpSolverError:
            return False


def solve_milp(
    problem: Problem,
    scope: Scope,
    *,
    solver: str = HIGHS,
    clock: Clock,
    threads: int = 1,
    ceiling: float = math.inf,
    start: Deployment | None = None,
    textbook: bool = False,
    watch: Watch | None = None,
) -> Verdict:
    """Solve until the clock's target is met, its time is up, or floating point can tell no more.

    Args:
        solver: A name from ``solver_name``.
        ceiling: The expense of a known plan, which need not lie within the scope.
        start: A plan within the scope.
        textbook: Use the unclipped model, and give the solver no help.
        watch: Called now and then with the verdict so far.
    """
    try:
        model = Formulation(problem, scope, clip=not textbook, clock=clock)
    except OutOfTimeError:
        return Verdict()
    if textbook:
        return VerifiedSolve(model, solver, clock, threads, ceiling, watch=watch).run()
    return VerifiedSolve(model, solver, clock, threads, ceiling, start, watch, helped=True).run()


class _Claim(NamedTuple):
    """A solver's bound on the expense, and the expense that had ``_OBJECTIVE_SIZE`` in that run."""

    bound: float
    span: float


class VerifiedSolve:
    """Runs a solver on a model, and again while a new scale, a cut or more care can help.

    If it is ``helped``, the solver starts from the best plan and may stop at the ceiling. If not,
    the ceiling only sets the scale, and is taken to be a plan of the model.
    """

    def __init__(
        self,
        model: Formulation,
        solver: str,
        clock: Clock,
        threads: int,
        ceiling: float = math.inf,
        start: Deployment | None = None,
        watch: Watch | None = None,
        helped: bool = False,
    ) -> None:
        self._model = model
        self._problem = model.problem
        self._solver = solver
        self._clock = clock
        self._threads = threads
        self._ceiling = ceiling
        self._watch = watch
        self._helped = helped
        self._careful = model.lightest < _DELICATE_LOAD or not model.on_grid
        self._claims: list[_Claim] = []
        self._expense = math.inf if start is None else self._problem.expense(start)
        self._best = start if self._expense < math.inf else None
        self._best_values: list[float] | None = None
        self._last_values: list[float] | None = None
        self._overloaded: Deployment | None = None

    def run(self) -> Verdict:
        """The final verdict. The variables are left with the values of its deployment."""
        if self._model.floor == math.inf:
            return Verdict(None, math.inf)
        if self._solver not in (HIGHS, *CHECKED):
            logging.getLogger("sdu_opt").warning(
                f"the proofs of {self._solver} have not been checked, so only its plan is used"
            )
        for _ in range(_MOST_RUNS):
            if self._clock.stopped or self._closed():
                break
            span = self._span()
            self._run_solver(span)
            if not self._prepare_another_run(span):
                break
        if self._best_values:
            self._assign(self._best_values)
        return Verdict(self._best, self._bound())

    def _span(self) -> float:
        """How far above the floor the best known plan is."""
        known = min(self._ceiling, self._expense, self._problem.worst_expense)
        return known - self._model.floor if known > self._model.floor else 1.0

    def _closed(self) -> bool:
        bound = self._bound()
        return bound == math.inf or self._meets_target(min(self._expense, self._ceiling), bound)

    def _meets_target(self, expense: float, bound: float) -> bool:
        return expense < math.inf and (
            expense - bound <= gap_tolerance(self._problem, expense, self._clock)
        )

    def _bound(self) -> float:
        """The best claim that no plan refutes and that was made on a fitting scale."""
        floor = self._model.floor
        plan = self._expense if self._helped else min(self._expense, self._ceiling)
        standing = [claim for claim in self._claims if claim.bound <= plan + _REFUTED * claim.span]
        if self._claims and not standing:
            return -math.inf
        fitting = [claim for claim in standing if plan - floor >= _FAR_CHEAPER * claim.span]
        return max([floor, *(min(bound, plan) - _MARGIN * span for bound, span in fitting)])

    def _run_solver(self, span: float) -> None:
        model = self._model
        model.lp.setObjective(model.capped_objective(span, _OBJECTIVE_SIZE))
        start = self._best if self._helped else None
        if start is not None:
            model.start_from(start)
        self._claims.append(_Claim(-math.inf, span))

        def expense_of(objective: float) -> float:
            return model.floor + span * (objective / _OBJECTIVE_SIZE)

        def enough(best: float, bound: float) -> bool:
            known = min(expense_of(best), self._ceiling if self._helped else math.inf)
            proven = expense_of(bound) - 2 * _MARGIN * span
            return best < _FAR_CHEAPER * _OBJECTIVE_SIZE or self._meets_target(known, proven)

        def take(answer: Answer) -> None:
            self._consider(answer.values)
            self._claims[-1] = _Claim(expense_of(answer.bound), span)
            if self._watch:
                self._watch(Verdict(self._best, self._bound()))

        warm = start is not None
        job = Job(
            model.lp, self._clock, self._threads, self._careful, warm, enough, model.hard_rows
        )
        take(
            run_pulp_highs(job, take) if self._solver == HIGHS else run_external(job, self._solver)
        )

    def _consider(self, values: list[float] | None) -> None:
        """Round a solution and value it afresh, so that no tolerance of the solver's counts."""
        if values is None or values is self._last_values:
            return
        self._last_values = values
        self._assign(values)
        if (plan := self._model.deployment()) is None:
            return
        expense = self._problem.expense(plan)
        self._overloaded = plan if expense == math.inf else None
        if self._overloaded is None and expense <= self._expense:
            self._best = plan
            self._best_values = values
            self._expense = expense

    def _assign(self, values: list[float]) -> None:
        for variable, value in zip(self._model.lp.variables(), values, strict=False):
            variable.varValue = value

    def _prepare_another_run(self, span: float) -> bool:
        if self._clock.stopped or self._closed():
            return False
        if self._overloaded is not None:
            self._model.forbid_overloads(self._overloaded)
            self._overloaded = None
            return True
        if self._span() < span / 2:
            return True
        proves = self._claims[-1].bound > -math.inf or self._solver == HIGHS
        if proves and not self._careful:
            self._careful = True
            return True
        return False
