import signal

import numpy as np
import pytest

import sdu_opt
from sdu_opt.search.siting import _swap_gains

from support import awkward


@pytest.mark.parametrize("seed", range(100, 130))
def test_search_finds_the_enumerated_optimum(seed):
    instance = awkward(seed)
    best = sdu_opt.solve(instance, "enumerate").objective
    assert sdu_opt.solve(instance).objective == pytest.approx(best, rel=1e-6)


def test_a_seed_repeats_exactly_whether_or_not_anyone_watches():
    city = sdu_opt.generate(50, 10, 4, 8, lambda_=0.8, seed=1)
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


def test_swap_gains_equal_rescoring_each_swap():
    value, opened = np.random.default_rng(0).random((30, 7), np.float32), np.array([1, 4, 5])
    gains = _swap_gains(value, opened)
    for out in range(3):
        for new in (0, 2, 3, 6):
            after = value[:, [*np.delete(opened, out), new]].max(axis=1).sum()
            assert gains[out, new] == pytest.approx(
                after - value[:, opened].max(axis=1).sum(), abs=1e-4
            )
