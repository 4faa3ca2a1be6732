import itertools
import os

import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.lagrangian.merging import MergedRelaxation, group_count
from sdu_opt.solvers.lagrangian.parameters import RelaxationParameters
from sdu_opt.solvers.lagrangian.root_bound import RootBound
from sdu_opt.solvers.lagrangian.splitting import SplitRelaxation
from sdu_opt.solvers.parameters import Parameters

from extremes import crowded, extreme, least_expense, with_any_k
from machinery import advanced, relaxed, site_at_every_cell, solved, split

INSTANCES = int(os.environ.get("SDU_OPT_INSTANCES", "60"))


def with_equal_sites(make, seed):
    """The first of these in which load matters."""
    for again in itertools.count():
        instance = make(seed + 10**6 * again)
        instance = instance.replace(capacity=instance.capacity[[0] * len(instance.sites)])
        problem = Problem(with_any_k(instance, seed) if seed % 3 == 0 else instance, "saa")
        if problem.workload.size:
            return problem


@pytest.mark.parametrize("seed", range(INSTANCES))
def test_the_bound_is_true_with_every_term_and_at_any_multipliers(seed):
    problem, rng = with_equal_sites((crowded, extreme)[seed % 2], seed), np.random.default_rng(seed)
    merged = advanced(MergedRelaxation.after(relaxed(problem, 6), rng.integers(1, 5)), 25)
    for _ in range(5):
        multipliers = merged.best.multipliers._replace(load=merged.average.load.copy())
        cell = multipliers.cell * rng.uniform(0.5, 2, len(multipliers.cell))
        merged._price_all(multipliers._replace(cell=cell))
    assert merged.bound * merged.scaled.unit <= least_expense(problem) * (1 + 1e-12)


def test_five_cells_of_2_do_not_fit_four_of_fifty_sites_of_3():
    """The LP sees no overflow, and a few splits move it on to the next site. Whole cells overflow
    by 1."""
    instance = sdu_opt.Instance([2] * 5, [3] * 50, np.full((5, 50), 0.1), 4, overflow_cost=1)
    problem = Problem(instance, "saa")
    apart, merged = split(problem, 3), advanced(MergedRelaxation.after(relaxed(problem, 6), 1), 60)
    assert apart.bound * apart.scaled.unit < 0.6
    assert 1.4 < merged.bound * merged.scaled.unit <= 1.5


def test_a_group_without_heavy_cells_opens_as_often_as_it_has_sites():
    """Each of four equal cells needs a server, and only one of them counts as heavy."""
    instance = sdu_opt.Instance([1] * 4, [1] * 4, np.full((4, 4), 0.1), 4, overflow_cost=1)
    lp = relaxed(Problem(instance, "saa"), 6, heavy_per_site=0.25)
    merged = advanced(MergedRelaxation.after(lp, 1), 30)
    assert merged.bound * merged.scaled.unit <= 0.4


@pytest.mark.parametrize(("cells", "gamma", "groups"), [(200, 0, 0), (800, 0, 60), (800, 0.1, 0)])
def test_only_many_equal_sites_are_merged(cells, gamma, groups):
    problem = Problem(site_at_every_cell(cells, cells // 10, gamma), "saa")
    assert group_count(relaxed(problem)) == groups


def heavy_cells(cells):
    """With a site at each, and ten to a server."""
    workload = sdu_opt.generate(cells, 1, 1, 24).workload
    capacity = np.full(cells, 13 * workload.mean())
    return sdu_opt.Instance(
        workload, capacity, site_at_every_cell(cells, 1, 0).cost, cells // 10, 0.9
    )


@pytest.mark.slow
def test_search_gets_a_better_bound_from_merged_sites():
    def bound(**parameters):
        merging = Parameters(RelaxationParameters(**parameters))
        return solved(heavy_cells(600), "search", merging, work_limit=1.2).expense_bound

    assert bound() > 1.02 * bound(merging_gap=np.inf)


@pytest.mark.parametrize("may_merge", [False, True])
def test_splitting_follows_and_only_its_multipliers_are_built_on(may_merge):
    lp = relaxed(Problem(heavy_cells(60), "saa"), 15, merging_multipliers=0, least_group=6)
    root, seen = RootBound(lp, may_merge), set()
    gap = root.bound
    for _ in range(100):
        before = root.bound
        seen.add(type(advanced(root.unconverged(gap), 1)))
        assert root.strongest.scaled is lp.scaled
        assert root.bound >= before
        if root.split and not root.merged:
            break
    assert seen - {SplitRelaxation} == ({MergedRelaxation} if may_merge else set())
    assert root.strongest is root.split or not may_merge
    assert root.merged is None
