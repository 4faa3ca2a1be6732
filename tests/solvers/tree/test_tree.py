"""The search usually has the optimum already, which would hide a node that is pruned in error.
So here presolve and the tree start from a cutoff alone. ``SDU_OPT_INSTANCES`` sets the length of a
longer run."""

import math
import os

import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.root_bound import RootBound
from sdu_opt.solvers.lagrangian.splitting import SplitRelaxation
from sdu_opt.solvers.tree.compact import CompactTree
from sdu_opt.solvers.tree.knapsacks.parameters import KnapsackParameters
from sdu_opt.solvers.tree.lp.bounding import process_node
from sdu_opt.solvers.tree.parameters import TreeParameters
from sdu_opt.solvers.tree.presolve import presolve
from sdu_opt.solvers.tree.tree import Tree

from extremes import crowded, exact_fit, extreme, least_expense, nearly_full, with_any_k
from machinery import advanced, relaxed
from support import awkward
from towns import fixed_charge, milp_optimum

SEEDS = range(int(os.environ.get("SDU_OPT_INSTANCES", "150")) // 10)


def city(seed):
    return sdu_opt.generate(7, 5, 3, 5, kappa=0.7, gamma=0.9, lambda_=0.85 * (seed % 2), seed=seed)


def least_found(problem, best, above, splits, **parameters):
    """Grow a tree to its end, from a cutoff this share above the optimum."""
    root = RootBound(relaxed(problem, 6))
    if splits and problem.workload.size:
        root.split = advanced(SplitRelaxation.after(root.lp), splits)
    cutoff = min(best, problem.worst_expense) * (1 + above) + 1e-100
    left, rng = presolve(root, cutoff, math.inf), np.random.default_rng(0)
    tree = CompactTree(root.lp, left, cutoff, 2, rng, TreeParameters(**parameters))
    least = math.inf
    while not tree.finished:
        assert min(tree.bound, least) <= best * (1 + 1e-12)
        for job in tree.distribute(2):
            job(2e5)
        least = min([least, *map(problem.expense, tree.take_plans())])
        tree.lower_cutoff(least * (1 - 1e-9))
    return least


@pytest.mark.parametrize("make", [crowded, awkward, city])
@pytest.mark.parametrize("seed", range(24))
def test_presolve_and_the_tree_keep_the_optimum(make, seed):
    depth_first = {} if seed % 4 else {"memory": 0}
    problem = Problem(make(seed), "saa")
    best = least_expense(problem)
    found = least_found(
        problem, best, above=(1e-6, 0.02, 1)[seed % 3], splits=8 * (seed >= 12), **depth_first
    )
    assert found == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("make", [crowded, city])
@pytest.mark.parametrize("seed", SEEDS)
def test_and_with_any_number_of_sites_or_any_up_to_a_limit(make, seed):
    problem = Problem(with_any_k(make(seed), seed), "saa", most=None if seed % 4 else 2)
    best = least_expense(problem)
    found = least_found(problem, best, above=(1e-6, 0.02, 1)[seed % 3], splits=8 * (seed % 2))
    assert found == pytest.approx(best, rel=1e-8)


# With hardly any annealing, the plans must come from the nodes themselves.
NO_ANNEALING = KnapsackParameters(annealing=1e-9, idle_annealing=1e-9, sweeps=1)


# With seed 90, the first plan leaves a cell out of reach, and its multiplier starts out huge.
@pytest.mark.parametrize("seed", sorted({*range(2 * len(SEEDS)), 90}))
def test_the_covering_bound_keeps_the_optimum(seed):
    problem = Problem(fixed_charge(seed), "saa")
    if seed % 5 == 0 and problem.k is None:
        problem = Problem(problem.instance, "saa", most=3)
    best, above = milp_optimum(problem), (1e-6, 0.02, 1)[seed % 3]
    found = least_found(problem, best + 1e-5, above, splits=0, knapsacks=NO_ANNEALING)
    assert found == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("make", [extreme, awkward, nearly_full, exact_fit])
@pytest.mark.parametrize("seed", SEEDS)
def test_and_at_extreme_magnitudes(make, seed):
    instance = make(seed).select([0]).replace(no_overflow=True)
    problem = Problem(with_any_k(instance, seed) if seed % 2 else instance, "saa")
    best = least_expense(problem)
    found = least_found(problem, best, (1e-6, 1)[seed % 3 > 0], splits=0, knapsacks=NO_ANNEALING)
    assert found == pytest.approx(best, rel=1e-8, abs=0)


def test_multipliers_that_are_not_numbers_prune_nothing(monkeypatch):
    def spoilt(node, *rest):
        if rest[-1]:
            node.multipliers.cell[:] = np.nan
            rest[2].mean_cell[:] = np.nan
        return process_node(node, *rest)

    monkeypatch.setattr("sdu_opt.solvers.tree.lp.solver.process_node", spoilt)
    problem = Problem(sdu_opt.generate(4, 4, 2, 3, lambda_=0.8), "saa")
    best = least_expense(problem)
    assert least_found(problem, best, above=0.5, splits=0) == pytest.approx(best)


def test_of_two_paused_nodes_the_one_of_least_bound_goes_on():
    class Slow:
        """The root has two children, whose bounds then rise by 1 with each step."""

        plunges, work, plans = False, 0, ()

        def solve(self, node, bound):
            if node.nbytes == 0:
                self.work += 1
                return [(0, np.zeros(1)), (5, np.zeros(1))]
            while True:
                self.work, bound = self.work + 1, bound + 1
                yield bound

    tree = Tree(np.zeros(0), 0, 100, [Slow(), Slow()], 1, ThreadPool(Clock()), TreeParameters())
    for count in (2, 2, *[1] * 21):
        for job in tree.distribute(count):
            job(1)
    assert tree.bound == 14  # the two children share 23 steps, and end level
