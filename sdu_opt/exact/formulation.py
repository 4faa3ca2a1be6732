"""The MILP, written once in PuLP."""

from typing import Any, NamedTuple

import numpy as np
import pulp

from sdu_opt.dual.scores import Problem
from sdu_opt.model.arrays import Mask, MaskMatrix
from sdu_opt.model.budget import Budget
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import site_loads


class OutOfTimeError(Exception):
    """The budget ran out while the model was being built."""


class Scope(NamedTuple):
    """The part of the problem that a model covers: its sites, and its (cell, site) pairs."""

    required: Mask
    allowed: Mask
    pairs: MaskMatrix


def whole_scope(problem: Problem) -> Scope:
    pairs = np.broadcast_to(problem.allowed, problem.instance.cost.shape)
    return Scope(problem.required, problem.allowed, pairs)


class Formulation:
    """The deterministic equivalent of equations (1) to (5) of Tran, Truong and Le.

        maximise    sum_{s,t} f[s,t] / T  +  sum_{i,s} c[i,s] z[i,s]
        subject to  sum_s y[s] = k                        (1) k sites are open
                    sum_s z[i,s] = 1                      (2) each cell has one site
                    z[i,s] <= y[s]                        (3) which is open
                    f[s,t] <= K[s,t] y[s]                 (4) served workload fits the site
                    f[s,t] <= sum_i W[i,t] z[i,s]         (5) and was sent there
                    y, z binary, f >= 0

    W, K and c carry the weights. With ``clip``, (5) uses min(W[i,t], K[s,t]), which changes no
    deployment's value and tightens the relaxation. Without, it is clipped at 10,000 K[s,t] only,
    beyond which a solver's integrality tolerance would earn capacity for nothing.

    Names are made of positions, never of ids, so they cannot collide. The model's objective is
    ``scale`` times the problem's.
    """

    def __init__(
        self, problem: Problem, scope: Scope, scale: float, clip: bool, budget: Budget | None = None
    ) -> None:
        self.problem, self.scale = problem, scale
        self.lp = lp = pulp.LpProblem("sdu", pulp.LpMaximize)
        self.y: dict[int, Any] = {}
        self.z: dict[tuple[int, int], Any] = {}
        self.f: dict[tuple[int, int], Any] = {}
        periods, objective = problem.periods, []
        options: list[list[Any]] = [[] for _ in scope.pairs]
        for s in np.flatnonzero(scope.allowed).tolist():
            y = self.y[s] = lp.add_variable(f"y_{s}", int(scope.required[s]), 1, pulp.LpInteger)
            cells = np.flatnonzero(scope.pairs[:, s]).tolist()
            for i in cells:
                _check_time(budget)
                z = self.z[i, s] = lp.add_variable(f"z_{i}_{s}", 0, 1, pulp.LpInteger)
                options[i].append((z, 1))
                objective.append((z, scale * problem.score[i, s]))
                if not scope.required[s]:
                    lp += linear([(z, 1), (y, -1)]) <= 0, f"open_{i}_{s}"  # (3)
            column = [self.z[i, s] for i in cells]
            for t in np.flatnonzero(problem.capacity[s]).tolist():
                _check_time(budget)
                capacity, workload = (
                    periods * problem.capacity[s, t],
                    periods * problem.workload[cells, t],
                )
                sent = zip(
                    column, -np.minimum(workload, capacity * (1 if clip else 1e4)), strict=True
                )
                f = self.f[s, t] = lp.add_variable(f"f_{s}_{t}", 0)
                objective.append((f, scale / periods))
                lp += linear([(f, 1), (y, -capacity)]) <= 0, f"capacity_{s}_{t}"  # (4)
                lp += (
                    linear([(f, 1), *(term for term in sent if term[1])]) <= 0,
                    f"load_{s}_{t}",
                )  # (5)
        lp += linear([(y, 1) for y in self.y.values()]) == problem.k, "sites"  # (1)
        for i, terms in enumerate(options):
            lp += linear(terms) == 1, f"cell_{i}"  # (2)
        lp.setObjective(linear(objective))

    def start_from(self, deployment: Deployment) -> None:
        """Give every variable its value in a deployment that lies within the scope."""
        problem, (sites, assignment) = self.problem, deployment
        loads = site_loads(problem.workload, assignment, len(problem.capacity))
        for s, y in self.y.items():
            y.varValue = float(s in sites)
        for (i, s), z in self.z.items():
            z.varValue = float(assignment[i] == s)
        for (s, t), f in self.f.items():
            f.varValue = float(problem.periods * min(loads[s, t], problem.capacity[s, t]))

    def deployment(self) -> Deployment | None:
        """The deployment that the variables' values describe, if they describe one."""
        sites = np.array([s for s, y in self.y.items() if (y.varValue or 0) > 0.5], np.int64)
        assignment = np.full(len(self.problem.score), -1)
        for (i, s), z in self.z.items():
            if (z.varValue or 0) > 0.5:
                assignment[i] = s
        valid = len(sites) == self.problem.k and np.isin(assignment, sites).all()
        return Deployment(sites, assignment) if valid else None


def linear(terms: list[tuple[Any, Any]]) -> Any:
    """A sum of (variable, coefficient) terms, by the fast route that this PuLP has."""
    make = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    return make([(variable, float(coefficient)) for variable, coefficient in terms])


def _check_time(budget: Budget | None) -> None:
    if budget and budget.stopped:
        raise OutOfTimeError
