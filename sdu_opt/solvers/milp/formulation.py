"""The MILP, written once in PuLP."""

import math
from typing import Any, NamedTuple

import numpy as np
import pulp

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import FIT, loads_in_use, overflow_of
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock

# Solvers' tolerances are absolute, so each capacity row is scaled to have about this capacity.
ROW_SIZE = 32.0
# A step of several times what a solver's usual tolerances can hide in such a row.
GRID = 2.0**-12
# A load below this share of a capacity is left out, since solvers mishandle it. That only relaxes.
NEGLIGIBLE_LOAD = 1e-9
# Even the textbook model is clipped at this many times the capacity. Beyond it, a cell's excess
# would use up the digits of the objective.
TEXTBOOK_CLIP = 100.0
# The most that a site or a pair, and an overflow of one whole capacity, may cost in the objective,
# as a multiple of the ceiling. A lower price only relaxes, and these still rule the choice out.
PRICE_CAP = 2.0
OVERFLOW_CAP = 1e4

LinearTerms = list[tuple[Any, float]]


class OutOfTimeError(Exception):
    """The time ran out while the model was being built."""


class Scope(NamedTuple):
    """The part of the problem that a model covers: the sites that must and may open, and the
    pairs ``(cells[j], sites[j])`` that may be used."""

    required: Mask
    allowed: Mask
    cells: Indices
    sites: Indices


def whole_scope(problem: Problem) -> Scope:
    cells, sites = np.nonzero(problem.usable_pairs())
    return Scope(problem.required, problem.allowed, cells, sites)


class Formulation:
    """The deterministic equivalent of equations (1) to (5) of Tran, Truong and Le, as an expense.

        minimise    sum_{i,s} c[i,s] z[i,s]  +  sum_s opening[s] y[s]  +  sum_{s,t} p[t] o[s,t]
        subject to  sum_s y[s] = k                                (1) k sites are open
                    sum_s z[i,s] = 1                              (2) each cell has one site
                    z[i,s] <= y[s]                                (3) which is open
                    sum_i W[i,t] z[i,s] - o[s,t] <= K[s,t] y[s]   (4) what does not fit overflows
                    y, z binary, o >= 0                           (5)

    The paper's served workload is the load less o. Under hard capacity there is no o, and with
    any number of sites no (1). With ``clip``, (4) uses min(W[i,t], K[s,t]) and the rest is charged
    in c, which changes no deployment's expense and tightens the relaxation. Names are made of
    positions, never of ids, so they cannot collide. The caller sets the objective, from ``prices``.

    Attributes:
        floor: What every plan pays: each cell's cheapest pair, and the cheapest opening.
        prices: What each variable adds to that, by its name. None is negative.
        lightest: The least share of a capacity that a cell takes up.
        hard_rows: The positions of the rows (4) that have no o.
        on_grid: Whether those hold only multiples of ``GRID``, as with small whole numbers, so
            that no load exceeds a capacity by a mere tolerance.
    """

    def __init__(
        self, problem: Problem, scope: Scope, clip: bool = True, clock: Clock | None = None
    ) -> None:
        self.problem = problem
        self.lp: Any = pulp.LpProblem("sdu", pulp.LpMinimize)
        self.y: dict[int, Any] = {}
        self.z: dict[tuple[int, int], Any] = {}
        self.o: dict[tuple[int, int], Any] = {}
        self.prices: dict[str, float] = {}
        self.hard_rows: list[int] = []
        self.on_grid = True
        self.floor = 0.0
        self.lightest = 1.0
        self._clip = 1.0 if clip else TEXTBOOK_CLIP
        self._chances = _chances(problem)
        self._add_sites(scope)
        choices: list[LinearTerms] = [[] for _ in problem.distance]
        for s, cells in _cells_by_site(scope).items():
            for i, cost in zip(cells.tolist(), self._pair_costs(cells, s).tolist(), strict=True):
                _check_time(clock)
                choices[i].append((self._add_pair(i, s, cost, scope.required[s]), cost))
            for t in range(problem.shape[2]):
                _check_time(clock)
                self._add_capacity(cells, s, t)
        for i, choice in enumerate(choices):
            self.lp += linear([(z, 1) for z, _ in choice]) == 1, f"cell_{i}"  # (2)
            self._price_choice(choice, 1)

    def _add_sites(self, scope: Scope) -> None:
        free: LinearTerms = []
        for s in np.flatnonzero(scope.allowed).tolist():
            self.y[s] = self.lp.add_variable(f"y_{s}", int(scope.required[s]), 1, pulp.LpInteger)
            if scope.required[s]:
                self._price_choice([(self.y[s], self.problem.opening[s])], 1)
            else:
                free.append((self.y[s], self.problem.opening[s]))
        opened, k = linear([(y, 1) for y in self.y.values()]), self.problem.k
        if k is not None:
            self.lp += opened == k, "sites"  # (1)
            self._price_choice(free, k - int(scope.required.sum()))
            return
        self.prices |= {y.name: float(price) for y, price in free}
        if self.problem.counts.most < len(self.y):
            self.lp += opened <= self.problem.counts.most, "sites"

    def _price_choice(self, choice: LinearTerms, count: int) -> None:
        """Price variables of which ``count`` are 1, by their excess over the cheapest."""
        costs = [cost for _, cost in choice if cost < math.inf]
        least = float(min(costs, default=0))
        self.floor += count * least if 0 <= count <= len(costs) else math.inf
        for variable, cost in choice:
            self.prices[variable.name] = cost - least if cost < math.inf else 0.0

    def _pair_costs(self, cells: Indices, s: int) -> Vector:
        """c[i,s], with the overflow that clipping takes out of (4); infinite if ruled out."""
        problem = self.problem
        costs = problem.pair_cost(cells, s)
        if not problem.shape[2]:
            return costs
        workload = problem.scenarios.workload[cells]
        capacity = problem.scenarios.capacity[s]
        if problem.hard:
            return np.where(overflow_of(workload, capacity).any(axis=1), np.inf, costs)
        charged = problem.workload[cells]
        excess = charged - np.minimum(workload, self._clip * capacity) * self._chances
        excess[np.abs(excess) <= 2 * FIT * charged] = 0
        return costs + problem.overflow_price * excess.sum(axis=1)

    def _add_pair(self, i: int, s: int, cost: float, required: bool) -> Any:
        z = self.lp.add_variable(f"z_{i}_{s}", 0, int(cost < math.inf), pulp.LpInteger)
        self.z[i, s] = z
        if not required:
            self.lp += linear([(z, 1), (self.y[s], -1)]) <= 0, f"open_{i}_{s}"  # (3)
        return z

    def _add_capacity(self, cells: Indices, s: int, t: int) -> None:
        capacity = self.problem.scenarios.capacity[s, t]
        loads = self._loads(cells, s, t)
        if loads.sum() <= capacity:
            return
        unit = _row_unit(capacity)
        kept = loads >= NEGLIGIBLE_LOAD * capacity
        self.lightest = min(self.lightest, loads[kept].min(initial=capacity) / capacity)
        row = [(self.z[i, s], w) for i, w in zip(cells[kept], loads[kept] / unit, strict=True)]
        row.append((self.y[s], -capacity / unit))
        if self.problem.hard:
            self.hard_rows.append(self.lp.numConstraints())
            self.on_grid &= all(weight % GRID == 0 for _, weight in row)
        else:
            o = self.o[s, t] = self.lp.add_variable(f"o_{s}_{t}", 0)  # (5)
            self.prices[o.name] = float(self.problem.overflow_price * self._chances[t] * unit)
            row.append((o, -1))
        self.lp += linear(row) <= 0, f"capacity_{s}_{t}"  # (4)

    def _loads(self, cells: Indices, s: int, t: int) -> Vector:
        workload, capacity, _ = self.problem.scenarios
        return np.minimum(workload[cells, t], self._clip * capacity[s, t])

    def served(self, s: int, t: int) -> Any:
        """An expression that is at most the workload served, for a site paired with every cell."""
        cells = np.arange(len(self.problem.distance))
        terms = [(self.z[i, s], load) for i, load in enumerate(self._loads(cells, s, t))]
        if (s, t) in self.o:
            terms.append((self.o[s, t], -_row_unit(self.problem.scenarios.capacity[s, t])))
        return linear(terms)

    def capped_objective(self, span: float, size: float) -> Any:
        """The expense above the floor, scaled so that ``span`` is ``size``, with no huge price."""
        choices = [*self.y.values(), *self.z.values()]
        caps = ((choices, PRICE_CAP), (self.o.values(), OVERFLOW_CAP / ROW_SIZE))
        return linear(
            [
                (variable, size * min(self.prices[variable.name] / span, cap))
                for variables, cap in caps
                for variable in variables
            ]
        )

    def start_from(self, deployment: Deployment) -> None:
        """Give every variable its value in a deployment that lies within the scope."""
        sites, assignment = deployment
        for s, y in self.y.items():
            y.varValue = float(s in sites)
        for (i, s), z in self.z.items():
            z.varValue = float(assignment[i] == s)
        members = {s: np.flatnonzero(assignment == s) for s in self.y}
        for (s, t), o in self.o.items():
            capacity = self.problem.scenarios.capacity[s, t]
            excess = self._loads(members[s], s, t).sum() - capacity
            o.varValue = float(max(excess, 0) / _row_unit(capacity))

    def deployment(self) -> Deployment | None:
        """The deployment that the variables' values describe, if they describe one."""
        sites = np.array([s for s, y in self.y.items() if (y.varValue or 0) > 0.5], np.int64)
        assignment = np.full(len(self.problem.distance), -1)
        for (i, s), z in self.z.items():
            if (z.varValue or 0) > 0.5:
                assignment[i] = s
        valid = len(sites) in self.problem.counts.every() and np.isin(assignment, sites).all()
        return Deployment(sites, assignment) if valid else None

    def forbid_overloads(self, deployment: Deployment) -> None:
        """For each site that is over a hard capacity, however slightly, forbid its heaviest cells
        that are too much together. No tolerance can blur a row that only counts cells."""
        workload, capacity = self.problem.workload, self.problem.capacity
        sites, loads = loads_in_use(workload, deployment.assignment)
        for s, overflow in zip(sites.tolist(), overflow_of(loads, capacity[sites]), strict=True):
            if overflow.any():
                t = overflow.argmax()
                cells = np.flatnonzero(deployment.assignment == s)
                cells = cells[np.argsort(-workload[cells, t])]
                fitting = int((overflow_of(workload[cells, t].cumsum(), capacity[s, t]) == 0).sum())
                cover = cells[: fitting + 1]
                self.lp += linear([(self.z[i, s], 1) for i in cover]) <= len(cover) - 1

    def __getstate__(self) -> dict[str, Any]:
        """PuLP's own objects hold solvers, or live in Rust, so the model travels as plain data."""
        names = {
            part: {key: variable.name for key, variable in getattr(self, part).items()}
            for part in "yzo"
        }
        return vars(self) | names | {"lp": self.lp.toDict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        variables, self.lp = pulp.LpProblem.fromDict(state["lp"])
        for part in "yzo":
            setattr(self, part, {key: variables[name] for key, name in state[part].items()})


def rounded_down(coefficients: Any, grid: float) -> Any:
    """Those of a hard capacity row, as every solver is given them. That only relaxes the row.
    Without it, a load within the tolerance of a capacity can make a solver discard feasible plans,
    or call the model infeasible."""
    return np.floor(coefficients / grid) * grid


def linear(terms: LinearTerms) -> Any:
    """A sum of (variable, coefficient) terms, by the fast route that this PuLP has."""
    make = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    return make([(variable, float(coefficient)) for variable, coefficient in terms])


def _cells_by_site(scope: Scope) -> dict[int, Indices]:
    order = np.lexsort((scope.cells, scope.sites))
    ends = np.searchsorted(scope.sites[order], np.arange(1, len(scope.allowed)))
    groups = np.split(scope.cells[order], ends)
    return {s: groups[s] for s in np.flatnonzero(scope.allowed).tolist()}


def _chances(problem: Problem) -> Vector:
    workload, _, probability = problem.scenarios
    periods = workload.shape[1]
    return np.full(periods, 1 / periods) if probability is None else probability


def _row_unit(capacity: float) -> float:
    """A power of two, so that scaling loses no digit and whole numbers keep a common divisor."""
    return math.ldexp(1 / ROW_SIZE, math.frexp(capacity)[1])


def _check_time(clock: Clock | None) -> None:
    if clock and clock.stopped:
        raise OutOfTimeError
