"""The ways in which PuLP and HiGHS can give a wrong answer quietly."""

import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import sdu_opt
from sdu_opt import Instance
from sdu_opt.dual.scores import Problem
from sdu_opt.exact import solvers
from sdu_opt.exact.formulation import Formulation, OutOfTimeError, whole_scope
from sdu_opt.model.budget import Budget
from sdu_opt.model.deployment import checked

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


def model_of(instance, budget=None):
    problem = Problem(instance, "saa")
    return Formulation(problem, whole_scope(problem), 10.0, clip=False, budget=budget)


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
    with pytest.raises(OutOfTimeError):
        model_of(HARD, Budget(0))


def test_a_solver_that_overruns_is_not_waited_for(monkeypatch):
    release, returned = threading.Event(), threading.Event()
    monkeypatch.setattr(solvers._Highs, "run", lambda _: (release.wait(60), returned.set()))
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
    """With a gap of 100% allowed, HiGHS stops at its first incumbent, which must be the start."""
    city = sdu_opt.generate(30, 8, 3, 12, lambda_=0.8)
    start = checked(city, sdu_opt.solve(city, "exact"))
    verdict = solvers.run_solver(model_of(city), "HiGHS", Budget(target_gap=1), 1, start)
    assert verdict.deployment.assignment.tolist() == start.assignment.tolist()


def test_the_bound_of_highs_has_the_right_sign_and_scale_under_either_pulp():
    model = model_of(SMALL)
    bound = solvers.run_solver(model, "HiGHS", Budget(), 1).bound * model.problem.unit
    assert bound == pytest.approx(sdu_opt.solve(SMALL, "enumerate").objective, rel=1e-6)


def test_highs_knows_every_option_that_is_set():
    import highspy

    for option, value in solvers._FROM_A_START.items():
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


def test_scip_agrees_with_highs_on_the_corpus():
    pytest.importorskip("pyscipopt")
    for case in sdu_opt.corpus():
        strategy = "textbook" if case.model == "mean" else "milp"
        scip, highs = (case.check("exact", strategy=strategy, solver=s) for s in ("scip", "highs"))
        assert scip.status == highs.status == "optimal"


def test_a_time_out_of_another_solver_is_not_called_optimal():
    pytest.importorskip("pyscipopt")
    result = sdu_opt.solve(HARD, "exact", solver="scip", strategy="textbook", time_limit=2)
    assert result.status == "time_limit"
    assert result.gap > 1e-4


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
