"""The MILP, open to researchers: add constraints to it, solve it, or write it to a file."""

from pathlib import Path
from typing import Any

import pulp

from sdu_opt.dual.scores import Problem, outcome_of
from sdu_opt.exact.formulation import Formulation, whole_scope
from sdu_opt.exact.size import check_size
from sdu_opt.exact.solvers import HIGHS, OBJECTIVE_SIZE, run_solver, solver_name
from sdu_opt.model import problem as real
from sdu_opt.model.atomic import PathLike, replacing
from sdu_opt.model.budget import Budget, catching_interrupt
from sdu_opt.model.errors import InputError, check_count
from sdu_opt.model.instance import Instance
from sdu_opt.model.problem import result_of
from sdu_opt.model.result import TOLERANCE, Result


class Milp:
    """The whole MILP of an instance, with nothing removed, so that any constraint can be added.

    Attributes:
        problem: The ``pulp.LpProblem``. Its objective has the instance's own scale.
        open: The binary variable of each site id. Forbidden sites have none.
        assign: The binary variable of each pair (cell id, site id).
        served: For each pair (site id, scenario number), an expression that can be at most the
            workload served there. It is missing where capacity or lambda is zero.
    """

    def __init__(self, instance: Instance, model: str = "saa") -> None:
        problem = Problem(instance, model)
        check_size(real.Problem(instance, model))
        self._model = built = Formulation(problem, whole_scope(problem), problem.unit, clip=True)
        cells, sites = instance.cells, instance.sites
        self.problem: Any = built.lp
        self.open: dict[str, Any] = {sites[s]: y for s, y in built.y.items()}
        self.assign: dict[tuple[str, str], Any] = {
            (cells[i], sites[s]): z for (i, s), z in built.z.items()
        }
        self.served: dict[tuple[str, int], Any] = {
            (sites[s], t): f * (problem.unit / instance.weights[0]) for (s, t), f in built.f.items()
        }
        self._objective, self._own_rows = self._objective_terms(), self.problem.numConstraints()

    def solve(
        self,
        *,
        time_limit: float | None = None,
        target_gap: float = TOLERANCE,
        solver: str = HIGHS,
        threads: int = 1,
    ) -> Result:
        """The best deployment that meets every constraint. The bound is for this model too.

        No start and no reduction is used, since both come from the problem without your
        constraints. Raises ``InputError`` if the model is infeasible or nothing is found in time.
        Afterwards every variable, your own too, holds its value.
        """
        if self._objective_terms() != self._objective:
            raise InputError("the objective was changed; solve Milp.problem with PuLP directly")
        self._check_added_rows()
        model, problem = self._model, self._model.problem
        name, threads = solver_name(solver), check_count("threads", threads)
        with catching_interrupt():
            budget, original = Budget(time_limit, target_gap), self.problem.objective.copy()
            model.scale = OBJECTIVE_SIZE / len(problem.score)
            self.problem.setObjective(original * (model.scale / problem.unit))
            try:
                verdict = run_solver(model, name, budget, threads)
            finally:
                self.problem.setObjective(original)
            if verdict.infeasible:
                raise InputError("no deployment meets the added constraints")
            if verdict.deployment is None:
                raise InputError(f"{name} stopped before it found a deployment")
            # An upper limit on `served` lowers the model's objective but not the true one.
            bound = verdict.bound_given(problem.value(verdict.deployment.assignment))
            outcome = outcome_of(problem, verdict.deployment, bound, budget.stopped)
            return result_of(
                real.Problem(problem.instance, problem.model), outcome, "exact", budget
            )

    def write(self, path: PathLike) -> None:
        """Write the model as ``.lp`` or ``.mps``. Variables are named by position, as z_i_s."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".lp", ".mps"):
            raise InputError(f"{path}: the name must end in .lp or .mps")
        with replacing(path) as scratch:
            if suffix == ".lp":
                self.problem.writeLP(str(scratch))
            else:
                self.problem.writeMPS(str(scratch), with_objsense=True)

    def _check_added_rows(self) -> None:
        """Solvers' tolerances are absolute, so they quietly drop a row of extreme magnitude."""
        for number, row in enumerate(list(self.problem.constraints())[self._own_rows :], 1):
            largest = max((abs(weight) for _, weight in row.items() if weight), default=1)
            if not 1e-4 <= largest <= 1e12:
                raise InputError(
                    f"the largest coefficient of added constraint {number} is {largest:.3g}, which "
                    "a solver cannot be trusted with; divide both sides by that"
                )

    def _objective_terms(self) -> tuple[Any, ...]:
        objective = self.problem.objective
        terms = {variable.name: weight for variable, weight in objective.items() if weight}
        return self.problem.sense == pulp.LpMaximize, objective.constant, terms
