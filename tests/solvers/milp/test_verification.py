"""The ways in which PuLP and HiGHS can give a wrong answer quietly."""

import math
import signal
import threading
from pathlib import Path

import numpy as np
import pulp
import pytest

import sdu_opt
from sdu_opt import Instance
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock, StoppingRule
from sdu_opt.solvers.milp import highs, pulp_highs
from sdu_opt.solvers.milp.formulation import Scope, whole_scope
from sdu_opt.solvers.milp.job import Job
from sdu_opt.solvers.milp.verification import Verdict, solve_milp

from extremes import exact_fit, extreme, least_expense, nearly_full

pytestmark = pytest.mark.slow

SMALL = sdu_opt.generate(9, 5, 3, 5, kappa=0.7, gamma=0.5, lambda_=0.7, seed=5)
HARD = sdu_opt.generate(150, 25, 7, 48, kappa=1.3, gamma=0.1, lambda_=0.9, seed=1)
every_strategy = pytest.mark.parametrize("strategy", ["branch", "milp", "textbook"])


def assert_proves_the_optimum(instance, **options):
    result, best = sdu_opt.solve(instance, "exact", **options), sdu_opt.solve(instance, "enumerate")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best.objective, rel=1e-6, abs=0)
    assert result.bound >= best.objective * (1 - 1e-9)
    assert len(set(result.sites)) == instance.k
    return result


def verdict_of(instance, clock=None, **options):
    problem = Problem(instance, "saa")
    return solve_milp(problem, whole_scope(problem), clock=clock or Clock(), **options)


@pytest.mark.parametrize("textbook", [False, True])
def test_every_term_and_extreme_magnitudes_agree_with_enumeration(textbook):
    for seed in range(30 * textbook, 30 * textbook + 30):
        problem = Problem(extreme(seed), "saa")
        least = least_expense(problem)
        verdict = verdict_of(problem.instance, textbook=textbook)
        assert verdict.bound <= least * (1 + 1e-12), seed
        found = problem.expense(verdict.deployment) if verdict.deployment else math.inf
        assert verdict.bound >= (1 - 1e-5) * found - 1e-5 * problem.offset, seed


@pytest.mark.parametrize("marker", [1e7, 2.0**63])
@pytest.mark.parametrize("ceiling", [math.inf, 1e7, 9])
def test_a_huge_cost_does_not_hide_the_small_ones(marker, ceiling):
    cost = np.array([[1, 2, marker], [marker, 5, 3], [4, marker, 2], [2, 1, 9]])
    instance = Instance(np.zeros(4), np.zeros(3), cost / marker, 2, 0, cost_scale=marker)
    verdict = verdict_of(instance, ceiling=ceiling)
    assert Problem(instance, "saa").expense(verdict.deployment) == pytest.approx(8)
    assert 8 - 1e-5 < verdict.bound <= 8


def test_a_load_that_fits_only_within_the_tolerance_does_not_pass():
    cost = [[0, 1], [0, 0.5], [0, 0.25]]
    instance = Instance([0.6, 0.4 + 1e-11, 0.9], [1, 10], cost, 2, no_overflow=True)
    verdict = verdict_of(instance)
    assert verdict.deployment.assignment.tolist() == [0, 1, 1]
    assert verdict.bound == pytest.approx(0.75)


@pytest.mark.parametrize("seed", [36, 48, 118])
def test_cells_that_overfill_a_site_by_a_hair_do_not_hide_the_feasible_plans(seed):
    """With its presolve, HiGHS 1.12 says that these have no plan."""
    instance = nearly_full(seed)
    assert verdict_of(instance).bound == pytest.approx(least_expense(Problem(instance, "saa")))


@pytest.mark.parametrize("seed", [0, 2, 4, 6, 10, 13])
def test_a_plan_that_fills_every_site_to_the_last_digit_is_not_called_impossible(seed):
    """On the rows as they stand, HiGHS finds no plan for these."""
    instance = exact_fit(seed)
    best = sdu_opt.solve(instance, "enumerate").expense
    textbook = sdu_opt.solve(instance, "exact", strategy="textbook")
    for result in (textbook, sdu_opt.Milp(instance).solve()):
        assert (result.status, result.expense) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize(
    ("cells", "sites", "bound"),
    [([0, 1, 1], [1, 0, 1], 0.75), ([0, 1], [0, 1], math.inf), ([0], [0], math.inf)],
)
def test_the_bound_is_for_the_scope_alone(cells, sites, bound):
    problem = Problem(Instance([0, 0], [0, 0], [[0, 0.5], [0, 0.25]], 1, 0), "saa")
    scope = Scope(problem.required, problem.allowed, np.array(cells), np.array(sites))
    assert solve_milp(problem, scope, clock=Clock()).bound == pytest.approx(bound)


@every_strategy
@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_the_unit_of_workload_does_not_matter(strategy, factor):
    scaled = SMALL.replace(workload=SMALL.workload * factor, capacity=SMALL.capacity * factor)
    normalised = assert_proves_the_optimum(scaled.replace(scale=None), strategy=strategy)
    assert normalised.objective == pytest.approx(sdu_opt.solve(SMALL, "enumerate").objective)
    assert_proves_the_optimum(scaled.replace(scale=(1, 1), lambda_=1), strategy=strategy)


@every_strategy
def test_near_ties_on_a_large_constant_are_told_apart(strategy):
    cost = 1e-4 * np.random.default_rng(1).random((9, 5))
    instance = SMALL.replace(cost=cost, lambda_=2e-4)
    result = assert_proves_the_optimum(instance, strategy=strategy)
    assert 1e-6 < 1 - sdu_opt.solve(instance, "sdu").objective / result.objective < 1e-4


@every_strategy
def test_workloads_that_span_seven_orders_do_not_exploit_the_integrality_tolerance(strategy):
    workload = SMALL.workload * np.array([1e7, 1, 1, 1, 1, 1, 1, 1, 1])[:, None]
    assert_proves_the_optimum(SMALL.replace(workload=workload, scale=None), strategy=strategy)


@every_strategy
def test_a_limit_near_zero_still_gives_a_deployment_as_good_as_sdu(strategy):
    result = sdu_opt.solve(HARD, "exact", strategy=strategy, time_limit=1e-4)
    assert result.status == "time_limit"
    assert sdu_opt.evaluate(HARD, result).objective >= sdu_opt.solve(HARD, "sdu").objective


@every_strategy
def test_a_time_out_is_not_called_optimal(strategy):
    result = sdu_opt.solve(HARD, "exact", strategy=strategy, time_limit=1.5)
    assert result.status == "time_limit"
    assert result.gap > 1e-4
    assert result.bound <= sdu_opt.solve(HARD, time_limit=0).bound


def test_the_time_limit_covers_model_building():
    assert verdict_of(HARD, Clock(StoppingRule(0))) == Verdict(None, -math.inf)


def test_a_solver_that_overruns_is_not_waited_for(monkeypatch):
    release, returned = threading.Event(), threading.Event()
    monkeypatch.setattr(highs._Solver, "run", lambda _: (release.wait(60), returned.set()))
    result = sdu_opt.solve(SMALL, "exact", strategy="textbook", time_limit=0.2)
    assert (result.status, returned.is_set()) == ("time_limit", False)
    release.set()


def test_the_thread_count_can_change_within_a_process():
    for threads in (1, 2, 1):
        assert_proves_the_optimum(SMALL, strategy="textbook", threads=threads)


def test_study_workers_do_not_hang_after_a_solve_on_two_threads(tmp_path):
    best = assert_proves_the_optimum(SMALL, strategy="textbook", threads=2).objective
    method = {"method": "exact", "strategy": "textbook", "threads": 2}
    study = sdu_opt.run_study({"instances": [SMALL], "methods": [method]}, tmp_path)
    assert study.rows[0]["objective"] == pytest.approx(best)


@pytest.mark.parametrize("strategy", ["branch", "textbook"])
def test_ctrl_c_in_mid_solve_returns_the_incumbent(strategy):
    pressed = []

    def press(state):
        if state.seconds > 1 and not pressed:
            pressed.append(state)
            signal.raise_signal(signal.SIGINT)

    result = sdu_opt.solve(HARD, "exact", strategy=strategy, progress=press)
    assert result.status == "interrupted"
    assert pressed[0].objective * (1 - 1e-12) <= result.objective < result.bound


def test_the_start_reaches_highs_under_either_pulp():
    """HiGHS is stopped at its first incumbent, which must be the start."""
    lp = pulp.LpProblem()
    x, y = (lp.add_variable(name, 0, 9, pulp.LpInteger) for name in "xy")
    lp += 3 * x + 5 * y >= 17
    lp.setObjective(2 * x + 3 * y)
    x.varValue, y.varValue = 7, 8
    job = Job(lp, Clock(), 1, careful=True, warm=True, enough=lambda *_: True)
    assert pulp_highs.run_pulp_highs(job, print).values == [7, 8]


def test_highs_knows_every_option_that_is_set():
    import highspy

    for option, value in (pulp_highs._FROM_A_START | pulp_highs._CAREFUL | highs._NO_GAP).items():
        assert highspy.Highs().setOptionValue(option, value) == highspy.HighsStatus.kOk


@every_strategy
def test_ids_that_would_collide_as_names_stay_apart(strategy):
    ids = ["a-b", "a_b", "a b", "a+b", "a/b"]
    instance = SMALL.replace(sites=ids, cells=[*ids, "1", "01", "x[0]", "x_0_"])
    assert_proves_the_optimum(instance, strategy=strategy)


@every_strategy
def test_pairs_of_zero_cost_or_zero_score_are_kept(strategy):
    cost = (SMALL.cost * 2).round() / 2
    cost[range(5), range(5)] = 0
    assert_proves_the_optimum(SMALL.replace(cost=cost), strategy=strategy)
    assert_proves_the_optimum(SMALL.replace(cost=np.ones((9, 5))), strategy=strategy)


@every_strategy
def test_sites_at_one_position_stay_distinct(strategy):
    twins = Instance(SMALL.workload, SMALL.capacity[[0] * 5], SMALL.cost[:, [0] * 5], 3)
    assert_proves_the_optimum(twins, strategy=strategy)


@every_strategy
def test_required_sites_are_kept_even_when_useless(strategy):
    capacity = SMALL.capacity * np.array([0, 1, 1, 1, 1])[:, None]
    instance = SMALL.replace(capacity=capacity, lambda_=1, required=["s0"], forbidden=["s1"])
    sites = assert_proves_the_optimum(instance, strategy=strategy).sites
    assert "s0" in sites and "s1" not in sites


def test_a_tree_that_stalls_on_symmetry_is_rescued_by_the_solver():
    """Thirty cells of 3 on four sites of 23: at best two sites take 8 cells and two take 7."""
    instance = Instance(np.full((30, 2), 3), np.full((8, 2), 23), np.zeros((30, 8)), 4, 1)
    result = sdu_opt.solve(instance, "exact", time_limit=120)
    assert (result.status, result.computing) == ("optimal", 23 + 23 + 21 + 21)


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_coefficients_near_the_tolerances_do_not_lose_the_optimum(number):
    """Synthetic instances on which HiGHS, unguarded, calls a worse plan optimal."""
    instance = sdu_opt.read(Path(__file__).with_name("wide") / f"wide-{number}.json")
    best = sdu_opt.solve(instance, "exact", strategy="branch").objective
    assert sdu_opt.solve(instance, "exact", strategy="textbook").bound >= best * (1 - 1e-9)
    assert sdu_opt.Milp(instance).solve().objective == pytest.approx(best, rel=1e-6)
