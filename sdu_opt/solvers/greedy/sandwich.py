"""The paper's bounds on the objective, and the gains that its greedy sees in them."""

import math
from functools import cached_property

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.model.deployment import Deployment, broken_limit
from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.model.objective import communication, computing, site_loads
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.compiled import vector_kernel
from sdu_opt.solvers.greedy.lazy_greedy import greedy
from sdu_opt.solvers.greedy.scores import Scores

# Sums made a row at a time differ from those made by column by less than this share of the total.
_DRIFT = 1e-10


class Sandwich:
    """The bounds of Tran, Truong and Le, under the paper's names. Sites are positions.

    For every site set S and either model, ``pi_l(S) <= Pi(S) <= pi_u(S)``, where ``Pi(S)`` is the
    best objective with S open. For every assignment z, ``f_l1(z) <= f <= f_u1(z) <= f_u(S)`` and
    ``g <= g_u(S)``. The two ``pi`` carry the objective's weights and prices; the others do not.

    Args:
        instance: The instance whose objective is bounded.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._means = scenarios_of(instance, "mean")
        self._scores = Scores(Problem(instance, "saa"))

    def f_u1(self, assignment: Indices) -> float:
        """The sum over sites of min(mean capacity, mean load) under ``assignment``."""
        return computing(self._means, np.asarray(assignment))

    def f_l1(self, assignment: Indices) -> float:
        """``f_u1`` of ``assignment``, less sqrt(Var[capacity - load] / 2) for each site in use."""
        instance, used = self._instance, np.unique(assignment)
        loads = site_loads(instance.workload, np.asarray(assignment), len(instance.sites))
        spread = _deviation((instance.capacity - loads)[used], instance.probability).sum()
        return self.f_u1(assignment) - float(spread / np.sqrt(2))

    def f_u(self, sites: Indices) -> float:
        """min(total mean workload, total mean capacity of the ``sites``)."""
        workload, capacity, _ = self._means
        return float(min(workload.sum(), capacity[list(sites)].sum()))

    def g_u(self, sites: Indices) -> float:
        """The facility location objective: every cell at the nearest of the ``sites``."""
        nearest = self._instance.cost[:, list(sites)].min(axis=1, initial=1)
        return communication(nearest, self._instance.cell_weights)

    def pi_u(self, sites: Indices) -> float:
        """The weighted ``f_u`` and ``g_u`` of ``sites``, less the prices of opening and moving."""
        scores = self._scores
        best = scores.at(scores.nearest(np.array(list(sites)))).sum()
        value = scores.computing * self.f_u(sites) + scores.communication * best
        return float(value + scores.constant - scores.opening[list(sites)].sum())

    def pi_l(self, sites: Indices) -> float:
        """The largest h(s): what one of the ``sites`` is sure to earn if it takes every cell, less
        the price of opening them all. It is minus infinity if hard limits let none of them."""
        scores = self._scores
        h = (self._lower.h(site) for site in sites if self._can_take_all(site))
        best = max(h, default=-math.inf)
        return float(best + scores.constant - scores.opening[list(sites)].sum())

    def lower_sites(self) -> Indices:
        """GREEDY(``pi_l``). Every gain after the first is zero, so sites go by falling h(s)."""
        return greedy(self._scores.problem, self._lower)

    def upper_sites(self) -> Indices:
        """GREEDY(``pi_u``), in the order picked."""
        return greedy(self._scores.problem, UpperGains(self._scores))

    @cached_property
    def _lower(self) -> "LowerGains":
        return LowerGains(self._scores)

    def _can_take_all(self, site: int) -> bool:
        plan = Deployment(np.array([site]), np.full(len(self._instance.cells), site))
        return not broken_limit(self._instance, plan, "saa")


class LowerGains:
    """Sites ranked for Pi_l: by h(s), less the price of opening."""

    def __init__(self, scores: Scores) -> None:
        instance = scores.problem.instance
        workload, capacity, _ = scenarios_of(instance, "mean")
        nu = _deviation(instance.capacity - instance.workload.sum(axis=0), instance.probability)
        self._scores = scores
        self._alone = np.minimum(capacity[:, 0], workload.sum()) - nu / np.sqrt(2)

    def h(self, site: int) -> float:
        scores = self._scores
        return scores.computing * self._alone[site] + scores.communication * scores.at(site).sum()

    def ceilings(self) -> Vector:
        scores = self._scores
        closeness = scores.totals * (1 + _DRIFT)
        return scores.computing * self._alone + scores.communication * closeness - scores.opening

    def gain(self, site: int) -> float:
        return self.h(site) - self._scores.opening[site]

    def add(self, site: int) -> None:
        pass


class UpperGains:
    """What a site adds to Pi_u: the workload that it can take, and the cells that it is closer to.

    The costs are stored by cell, so reading a site's column is slow. Each site's total is instead
    kept up to date from the rows of the cells that a pick improves, and serves as its ceiling.
    """

    def __init__(self, scores: Scores) -> None:
        workload, capacity, _ = scenarios_of(scores.problem.instance, "mean")
        self._scores = scores
        self._kappa = capacity[:, 0]
        self._unserved = float(workload.sum())
        self._held = np.zeros(len(workload))  # max over open s of c[i,s]
        self._closer = scores.totals * (1 + _DRIFT)

    def ceilings(self) -> Vector:
        scores = self._scores
        served = np.minimum(self._kappa, self._unserved)
        return scores.computing * served + scores.communication * self._closer - scores.opening

    def gain(self, site: int) -> float:
        scores = self._scores
        served = min(self._kappa[site], self._unserved)
        closer = _improvement(scores.at(site), self._held)
        return scores.computing * served + scores.communication * closer - scores.opening[site]

    def add(self, site: int) -> None:
        offered = self._scores.at(site)
        improved = np.flatnonzero(offered > self._held)
        self._closer -= self._scores.between(improved, self._held, offered)
        self._held[improved] = offered[improved]
        self._unserved = max(self._unserved - self._kappa[site], 0.0)


def _deviation(series: Matrix, probability: Vector | None) -> Vector:
    """The standard deviation of each row."""
    mean = np.average(series, axis=1, weights=probability, keepdims=True)
    return np.sqrt(np.average((series - mean) ** 2, axis=1, weights=probability))


@vector_kernel
def _improvement(offered: Vector, held: Vector) -> float:
    total = 0.0
    for i in range(len(held)):
        total += max(offered[i] - held[i], 0.0)
    return total
