"""The MILP, open to researchers: add constraints to it, solve it, or write it to a file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from sdu_opt.model.errors import InfeasibleError, InputError, check_count
from sdu_opt.model.instance import Instance
from sdu_opt.model.problem import Problem
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result
from sdu_opt.runtime.atomic import PathLike, replacing
from sdu_opt.runtime.stopping import GapTarget, StoppingRule
from sdu_opt.solve import run_method
from sdu_opt.solvers.method import Outcome, Run
from sdu_opt.solvers.milp.formulation import Formulation, Scope, linear
from sdu_opt.solvers.milp.verification import HIGHS, VerifiedSolve, solver_name
from sdu_opt.solvers.model_size import check_size

# Solvers' tolerances are absolute, so they quietly drop a row whose magnitude is outside these.
_SMALLEST_ROW = 1e-4
_LARGEST_ROW = 1e12


class Milp:
    """The whole MILP of an instance, with nothing removed, so that any constraint can be added.

    Args:
        instance: What to model, with all its terms and limits.
        model: ``saa`` for the average over scenarios, ``mean`` for the mean-value model.

    Attributes:
        problem: The ``pulp.LpProblem``. It maximises the objective on the instance's own scale.
        open: The binary variable of each site id. Forbidden sites have none.
        assign: The binary variable of each pair (cell id, site id). It is fixed at 0 where a hard
            limit rules the pair out.
    """

    def __init__(self, instance: Instance, model: str = "saa") -> None:
        problem = Problem(instance, model)
        check_size(problem)
        cells, sites = np.nonzero(np.broadcast_to(problem.allowed, instance.cost.shape))
        self._model = Formulation(problem, Scope(problem.required, problem.allowed, cells, sites))
        self._expose()
        self.problem.sense = pulp.LpMaximize
        self.problem.setObjective(self._paper_objective())
        self._objective = self._objective_terms()
        self._own_rows = self.problem.numConstraints()

    def _expose(self) -> None:
        instance = self._model.problem.instance
        self.problem: Any = self._model.lp
        self.open: dict[str, Any] = {instance.sites[s]: y for s, y in self._model.y.items()}
        self.assign: dict[tuple[str, str], Any] = {
            (instance.cells[i], instance.sites[s]): z for (i, s), z in self._model.z.items()
        }

    @cached_property
    def served(self) -> dict[tuple[str, int], Any]:
        """For each pair (site id, scenario number), an expression that can be at most the workload
        served there. It is missing where capacity or the price of overflow is zero."""
        problem = self._model.problem
        return {
            (problem.instance.sites[s], t): self._model.served(s, t)
            for s in (self._model.y if problem.overflow_price else ())
            for t in np.flatnonzero(problem.scenarios.capacity[s]).tolist()
        }

    def solve(
        self,
        *,
        time_limit: float | None = None,
        target_gap: float = TOLERANCE,
        target_expense_gap: float = EXPENSE_TOLERANCE,
        solver: str = HIGHS,
        threads: int = 1,
    ) -> Result:
        """The best deployment that meets every constraint. The bound is for this model too.

        No start and no reduction is used, since both come from the problem without your
        constraints. Raises ``InfeasibleError`` if there is no such deployment, or none is found in
        time. Afterwards every variable, your own too, holds its value.

        Args:
            time_limit: Seconds.
            target_gap: Stop once the result is proven within this share of the optimum.
            target_expense_gap: Stop once no plan can save more than this share of the expense.
            solver: Any MILP solver that PuLP finds.
            threads: How many cores the solver may use.
        """
        if self._objective_terms() != self._objective:
            raise InputError("the objective was changed; solve Milp.problem with PuLP directly")
        self._check_added_rows()
        return run_method(
            self._model.problem,
            "exact",
            StoppingRule(time_limit, GapTarget(target_gap, target_expense_gap)),
            function=partial(self._run_solver, solver_name(solver)),
            threads=check_count("threads", threads),
        )

    def _run_solver(self, solver: str, _: Problem, run: Run) -> Outcome:
        with self._minimising(), run.monitor.timing("milp"):
            verdict = VerifiedSolve(self._model, solver, run.clock, run.threads).run()
        if verdict.deployment is None:
            raise self._refusal(verdict.bound == math.inf, solver)
        # An upper limit on `served` lowers the model's objective but not the true one. The plan
        # then refutes the bound, and there is none.
        bound = None if verdict.bound == -math.inf else verdict.bound
        return Outcome(verdict.deployment, bound, run.clock.stopped)

    def write(self, path: PathLike) -> None:
        """Write the model to ``path``, which ends in ``.lp`` or ``.mps``.

        Variables are named by position, as z_i_s. An MPS file minimises the negated objective,
        because solvers do not agree on how that format says "maximise".
        """
        suffix = Path(path).suffix.lower()
        if suffix not in (".lp", ".mps"):
            raise InputError(f"{path}: the name must end in .lp or .mps")
        with replacing(path) as scratch:
            if suffix == ".lp":
                self.problem.writeLP(str(scratch))
            else:
                with self._minimising():
                    self.problem.writeMPS(str(scratch))

    def __getstate__(self) -> dict[str, Any]:
        views = ("problem", "open", "assign", "served")
        return {name: value for name, value in vars(self).items() if name not in views}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._expose()

    def _paper_objective(self) -> Any:
        """File formats lose a constant, so the open sites share it, or the cells if k is free."""
        model, problem = self._model, self._model.problem
        best = problem.objective(model.floor) if model.floor < math.inf else 0.0
        by_site, by_cell = (best / problem.k, 0.0) if problem.k else (0.0, best / problem.shape[0])
        shares = ((model.y, by_site), (model.z, by_cell), (model.o, 0.0))
        return linear(
            [
                (variable, constant - problem.rates.objective * model.prices[variable.name])
                for variables, constant in shares
                for variable in variables.values()
            ]
        )

    @contextmanager
    def _minimising(self) -> Iterator[None]:
        """The same model as a minimisation, whose objective the block may replace."""
        sense = self.problem.sense
        objective = self.problem.objective.copy()
        self.problem.sense = pulp.LpMinimize
        self.problem.setObjective(objective * (-1 if sense == pulp.LpMaximize else 1))
        try:
            yield
        finally:
            self.problem.sense = sense
            self.problem.setObjective(objective)

    def _refusal(self, proven: bool, solver: str) -> InfeasibleError:
        if not proven:
            return InfeasibleError(f"{solver} stopped before it found a deployment")
        problem = self._model.problem
        limits = "the hard limits and " * (problem.hard or problem.has_unusable_pairs)
        return InfeasibleError(f"no deployment meets {limits}the added constraints", proven=True)

    def _check_added_rows(self) -> None:
        for number, row in enumerate(list(self.problem.constraints())[self._own_rows :], 1):
            largest = max((abs(weight) for _, weight in row.items() if weight), default=1)
            if not _SMALLEST_ROW <= largest <= _LARGEST_ROW:
                raise InputError(
                    f"the largest coefficient of added constraint {number} is {largest:.3g}, which "
                    "a solver cannot be trusted with; divide both sides by that"
                )

    def _objective_terms(self) -> tuple[Any, ...]:
        objective = self.problem.objective
        terms = {variable.name: weight for variable, weight in objective.items() if weight}
        return self.problem.sense == pulp.LpMaximize, objective.constant, terms
