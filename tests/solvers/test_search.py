import gc
import multiprocessing
import os
import signal
import threading
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.main_loop import MainLoop
from sdu_opt.solvers.parameters import Parameters
from sdu_opt.solvers.primal.start import initial_incumbent

from extremes import plain_run
from machinery import STALLING, solved
from support import awkward


@pytest.mark.parametrize("seed", range(100, 130))
def test_search_finds_the_enumerated_optimum(seed):
    instance = awkward(seed)
    best = sdu_opt.solve(instance, "enumerate").objective
    assert sdu_opt.solve(instance).objective == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
def test_a_seed_repeats_exactly_whether_or_not_anyone_watches():
    city = sdu_opt.generate(25, 8, 3, 8, lambda_=0.8, seed=1)
    first, second = sdu_opt.solve(city, seed=4), sdu_opt.solve(city, seed=4, progress=lambda _: 0)
    assert (first.assignment, first.bound) == (second.assignment, second.bound)


def test_a_small_instance_does_not_sit_out_a_long_limit():
    assert sdu_opt.solve(sdu_opt.generate(12, 5, 2, 6), time_limit=3600).status != "time_limit"


def test_with_no_time_search_still_has_sdu_its_start_and_a_true_bound():
    city = sdu_opt.generate(30, 8, 3, 12, gamma=0.9, lambda_=0.8)
    sdu, best = sdu_opt.solve(city, "sdu"), sdu_opt.solve(city, "exact")
    hurried = sdu_opt.solve(city, time_limit=0)
    assert hurried.status == "time_limit"
    assert sdu.objective <= hurried.objective < best.objective <= hurried.bound
    assert sdu_opt.solve(city, time_limit=0, start=best).objective == best.objective


@pytest.mark.slow
def test_a_large_instance_is_proven_to_a_target_gap():
    city = sdu_opt.generate(3000, 40, 8, 24, gamma=0.5, lambda_=0.8)
    result = sdu_opt.solve(city, target_gap=0.002)
    assert result.gap <= 0.002
    assert result.objective > 1.01 * sdu_opt.solve(city, "sdu").objective


def test_ctrl_c_returns_the_best_so_far():
    city, seen = sdu_opt.generate(200, 20, 5, 24), []

    def press(state):
        if not seen:
            signal.raise_signal(signal.SIGINT)
        seen.append(state)

    result = sdu_opt.solve(city, progress=press)
    assert result.status == "interrupted"
    assert seen[0].objective <= result.objective * (1 + 1e-12) <= seen[0].bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.slow
def test_a_seed_gives_one_plan_on_one_thread_or_two_and_beside_another_solve():
    city = sdu_opt.generate(800, 100, 26, 12, lambda_=0.3, seed=2)

    def plan(threads):
        result = sdu_opt.solve(city, target_expense_gap=0.02, threads=threads)
        return result.assignment, result.expense_bound

    with ThreadPoolExecutor(2) as pool:
        one, two = pool.map(plan, [1, 2])
    assert one == two


def test_more_threads_than_two_prove_the_same_optimum():
    city = sdu_opt.generate(30, 8, 3, 12, gamma=0.9, lambda_=0.8)
    one, five = (sdu_opt.solve(city, "exact", threads=threads) for threads in (1, 5))
    assert five.status == "optimal"
    assert five.expense == pytest.approx(one.expense, rel=1e-5)


def _expense(seed):
    return sdu_opt.solve(sdu_opt.generate(20, 6, 2, 6, seed=seed), threads=2).expense


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_solve_leaves_no_thread_and_a_fork_can_solve_again():
    before = threading.active_count()
    expense = _expense(1)
    assert threading.active_count() == before
    context = multiprocessing.get_context("fork")
    answers = context.SimpleQueue()
    child = context.Process(target=lambda: answers.put(_expense(1)), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
    assert answers.get() == expense


def test_a_wide_gap_is_worked_on_until_the_time_limit():
    city = sdu_opt.generate(100, 100, 10, 48, lambda_=0.9)
    assert solved(city, "search", STALLING, time_limit=0.3).status == "time_limit"
    assert solved(city, "search", STALLING).status == "feasible"


def test_the_first_rounds_already_improve_on_sdu():
    """The heuristics are never given the multipliers, so this is the plain descent."""
    problem = Problem(sdu_opt.generate(400, 60, 12, 12, lambda_=0.8), "saa")
    run = plain_run(problem, parameters=Parameters(warm_up_rounds=10**9))
    incumbent = initial_incumbent(problem, run, ThreadPool(run.clock))
    first = incumbent.expense
    MainLoop(incumbent, run, ThreadPool(run.clock), False).run(lambda: incumbent.expense < first)
    assert incumbent.expense < 0.9 * first


def test_a_tight_reach_is_met_where_sdu_strands_cells():
    """On a ring of 60 cells with a reach of 2, only every fifth site makes a cover of 12."""
    steps = np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    order = np.random.default_rng(0).permutation(60)
    cost = np.minimum(steps, 60 - steps)[:, order] / 30
    ring = sdu_opt.Instance(np.ones(60), np.ones(60), cost, 12, 0, cost_scale=30, max_cost=2)
    assert sdu_opt.solve(ring).expense == 12 * (1 + 1 + 2 + 2)


def test_a_cell_that_counts_for_nothing_still_goes_to_its_nearest_site():
    city = sdu_opt.generate(60, 10, 4, 6, seed=1)
    workload = city.workload * (np.arange(60) % 2)[:, None]
    result = sdu_opt.solve(city.replace(workload=workload, weights="workload"), target_gap=0.01)
    columns = [city.sites.index(site) for site in result.sites]
    nearest = np.array(result.sites)[city.cost[::2, columns].argmin(axis=1)]
    assert list(result.assignment.values())[::2] == nearest.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_solve_neither_copies_the_costs_nor_keeps_them(method):
    sdu_opt.solve(sdu_opt.generate(), method)  # so that nothing is imported below
    city = sdu_opt.generate(2500, 2500, 100, 2, lambda_=0)
    size, costs = city.cost.nbytes, weakref.ref(city.cost)
    gc.disable()
    tracemalloc.start()
    try:
        sdu_opt.solve(city, method, target_expense_gap=0.03)
        assert tracemalloc.get_traced_memory()[1] < 0.8 * size
        del city
        assert costs() is None
    finally:
        tracemalloc.stop()
        gc.enable()
