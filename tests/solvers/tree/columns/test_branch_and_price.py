"""The search usually has the optimum already, which would hide a node that is pruned in error. So
here the trees start from a cutoff alone. ``SDU_OPT_INSTANCES`` sets the length of a longer run."""

import math
import os
from dataclasses import replace

import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.work import SECOND
from sdu_opt.solvers.lagrangian.root_bound import RootBound
from sdu_opt.solvers.parameters import Parameters
from sdu_opt.solvers.tree.columns import simplex
from sdu_opt.solvers.tree.columns.districts import ColumnTrees
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters
from sdu_opt.solvers.tree.parameters import TreeParameters
from sdu_opt.solvers.tree.presolve import presolve

from extremes import crowded, exact_fit, extreme, least_expense, nearly_full, with_any_k
from machinery import poor_plan, relaxed, solved
from support import awkward
from towns import best_share_out, bursty, milp_optimum, towns

SEEDS = range(int(os.environ.get("SDU_OPT_INSTANCES", "150")) // 10)
# Without cuts and dives, even a tiny instance has to branch. Without memory, it goes depth first.
BRANCHING = Parameters(
    columns=ColumnParameters(most_cuts=0, diving=1e-9, idle_diving=1e-9),
    tree=TreeParameters(memory=0),
)


def grown(problem, best, above, parameters):
    """Grow the trees from a cutoff this share above the optimum, checking the bound all the way.
    Returns the least expense found, and whether that is proven."""
    root = RootBound(relaxed(problem, 6))
    cutoff = min(best, problem.worst_expense) * (1 + above) + 1e-100
    trees = ColumnTrees(
        root, presolve(root, cutoff, math.inf), poor_plan(problem), cutoff, 2, parameters
    )
    least = math.inf
    while jobs := trees.distribute(2):
        for job in jobs:
            job(3e6)
        least = min([least, *map(problem.expense, trees.take_plans())])
        assert trees.bound <= best * (1 + 1e-12)
        trees.lower_cutoff(least * (1 - 1e-7), least)
    return least, trees.finished


@pytest.mark.parametrize("make", [crowded, pytest.param(bursty, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_found_and_proven_with_every_term(make, seed):
    problem = Problem(make(seed), "mean" if seed % 5 == 0 else "saa")
    best = least_expense(problem) if make is crowded else milp_optimum(problem) + 1e-5
    parameters = BRANCHING if seed % 2 else Parameters()
    least, proven = grown(problem, best, (1e-6, 0.02, 1)[seed % 3], parameters)
    assert proven
    assert least == pytest.approx(best, rel=1e-6, abs=2e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_and_with_any_number_of_sites_or_any_up_to_a_limit(seed):
    problem = Problem(with_any_k(crowded(seed), seed), "saa", most=None if seed % 4 else 2)
    best, parameters = least_expense(problem), BRANCHING if seed % 2 else Parameters()
    least, proven = grown(problem, best, (1e-6, 0.02, 1)[seed % 3], parameters)
    assert (least, proven) == (pytest.approx(best, rel=1e-6), True)


@pytest.mark.parametrize("most", [None, 7, 5])
def test_districts_choose_their_own_numbers_of_sites_within_a_limit(most):
    whole, parts = towns(0, count=3, k=None, overflow_cost=20, opening_cost=0.3)
    problem = Problem(whole, "saa", most)
    best = min(optimum_of_towns(parts, k) for k in range(3, 1 + (most or 12))) - problem.offset
    assert grown(problem, best, 0.5, Parameters()) == (pytest.approx(best, rel=1e-6), True)


@pytest.mark.parametrize("make", [extreme, awkward, nearly_full, exact_fit])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_is_false_at_extreme_magnitudes(make, seed):
    """Rounding may keep these from a proof, which the LP's tree then gives."""
    problem = Problem(make(seed), "saa")
    best = least_expense(problem)
    least, proven = grown(
        problem, best, (1e-6, 1)[seed % 2], BRANCHING if seed % 3 else Parameters()
    )
    assert least == pytest.approx(best, rel=1e-6, abs=0) if proven else least >= best * (1 - 1e-12)


@pytest.mark.parametrize("make", [extreme, crowded, nearly_full])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_main_loop_claims_only_what_is_true_when_it_starts_columns_at_once(make, seed):
    instance = make(1000 + seed)
    at_once = Parameters(columns=ColumnParameters(head_start=0), runs_before_tree=0)
    if least_expense(Problem(instance, "saa")) == math.inf:
        with pytest.raises(sdu_opt.InfeasibleError):
            solved(instance, "exact", at_once)
        return
    best, result = sdu_opt.solve(instance, "enumerate").expense, solved(instance, "exact", at_once)
    assert result.expense_bound <= best * (1 + 1e-10)
    assert (result.status, result.expense) == ("optimal", pytest.approx(best, rel=1e-5, abs=0))


def optimum_of_towns(parts, k):
    counts = range(1, 5)
    alone = [[least_expense(Problem(one.replace(k=n), "saa")) for n in counts] for one in parts]
    offset = sum(Problem(one, "saa").offset for one in parts)
    return best_share_out(alone, k) + offset


@pytest.mark.slow
@pytest.mark.parametrize(
    ("apart", "terms"),
    [(math.inf, {"overflow_cost": 20}), (1e4, {"no_overflow": True}), (300, {"overflow_cost": 20})],
)
def test_separate_towns_are_proven_even_if_a_big_m_cost_joins_them(apart, terms):
    whole, parts = towns(1, count=8, k=27 if "no_overflow" in terms else 20, apart=apart, **terms)
    result = sdu_opt.solve(whole, "exact", work_limit=20)
    assert result.status == "optimal"
    assert result.expense == pytest.approx(optimum_of_towns(parts, whole.k), rel=1e-6)


@pytest.mark.parametrize("share", [0.9, 0.99, 0.999])
def test_districts_with_no_plan_below_the_cutoff_end_at_it_despite_rounding(share):
    whole, parts = towns(0, count=3, k=7, overflow_cost=20)
    problem = Problem(whole, "saa")
    best = optimum_of_towns(parts, 7) - problem.offset
    assert grown(problem, best, share - 1, Parameters()) == (math.inf, True)


def test_search_finds_the_best_plan_for_tight_towns():
    whole, parts = towns(2, count=6, k=19, no_overflow=True)
    assert sdu_opt.solve(whole).expense == pytest.approx(optimum_of_towns(parts, 19), rel=1e-6)


@pytest.mark.slow
def test_it_proves_what_the_lps_tree_does_not_on_one_thread_as_on_two():
    instance = bursty(0, cells=40, sites=15, k=8, periods=12)
    one, two = (sdu_opt.solve(instance, "exact", work_limit=5, threads=n) for n in (1, 2))
    assert one.status == "optimal"
    assert (one.assignment, one.statistics["nodes"]) == (two.assignment, two.statistics["nodes"])
    without = Parameters(columns=ColumnParameters(most_rows=0))
    assert solved(instance, "exact", without, work_limit=one.statistics["work"]).status != "optimal"


def test_a_longer_search_takes_up_a_model_that_was_too_large_at_first():
    instance = bursty(0, cells=40, sites=15, k=8, periods=12)
    growing = Parameters(search_coefficients=1000, short_work=0.01 * SECOND)
    result = solved(instance, "search", growing, work_limit=5)
    assert result.status == "optimal"
    fixed = replace(growing, short_work=math.inf)
    assert (
        solved(instance, "search", fixed, work_limit=result.statistics["work"]).status != "optimal"
    )


def test_a_simplex_method_that_goes_wrong_proves_nothing_false(monkeypatch):
    primal, rng = simplex.primal_simplex, np.random.default_rng(0)

    def spoilt(lp, *rest):
        operations = primal(lp, *rest)
        lp.dual[:] += rng.choice([0, 0, 1, np.nan]) * rng.standard_normal(len(lp.dual))
        return operations

    monkeypatch.setattr(simplex, "primal_simplex", spoilt)
    short = replace(BRANCHING, columns=replace(BRANCHING.columns, most_solves=20))
    for seed in range(6):
        problem = Problem(crowded(seed), "saa")
        best = least_expense(problem)
        least, proven = grown(problem, best, 0.5, short)
        assert not proven or least == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["counts-40-1.0", "milan-60-1.3", "helsinki-60-1.3"])
def test_real_small_instances_are_proven_at_their_best_known_values(shared, name):
    values = dict(line.split(",")[:2] for line in (shared / "small/values.csv").read_text().split())
    result = sdu_opt.solve(sdu_opt.read(shared / "small" / f"{name}.npz"), "exact", work_limit=20)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(float(values[name]), 1e-9),
    )
