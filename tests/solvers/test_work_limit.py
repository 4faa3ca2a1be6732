"""A work limit gives the same plan, whatever the wall clock does."""

import itertools
import time

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import sdu_opt
from sdu_opt import InputError
from sdu_opt.solvers.greedy import deadline

CITY = sdu_opt.generate(100, 30, 8, 24, lambda_=0.9, seed=1)
POINTS = np.random.default_rng(0).random((420, 2))
# SDU's 13 sites leave cells out of reach here, so the run starts with a set cover.
TIGHT = sdu_opt.Instance(
    np.ones(300), np.full(120, 25), cdist(POINTS[:300], POINTS[300:]) / 2, 13, max_cost=0.1
)


def course(result):
    counts = {name: value for name, value in result.statistics.items() if name != "seconds"}
    return result.assignment, result.status, counts, [step[1:] for step in result.trace]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instance", "method", "limit"),
    [
        (CITY, "search", 0),
        (CITY, "search", 0.2),
        (CITY, "exact", 0.7),
        (TIGHT, "search", 0.1),
        (sdu_opt.generate(11, 5, 3, 4), "enumerate", 0.01),
    ],
)
def test_the_run_is_the_same_on_a_machine_that_seems_far_slower(
    instance, method, limit, monkeypatch
):
    quick = sdu_opt.solve(instance, method, work_limit=limit, threads=2)
    ticks = itertools.count(step=100.0)
    monkeypatch.setattr(time, "perf_counter", ticks.__next__)
    monkeypatch.setattr(deadline, "GRACE", -1)
    slow = sdu_opt.solve(instance, method, work_limit=limit, threads=1)
    assert course(slow) == course(quick)
    assert quick.status == "work_limit"
    assert limit <= quick.statistics["work"] <= 1.2 * limit + 0.005 * bool(limit)


def test_a_larger_limit_goes_further_along_the_same_path():
    short, long = (sdu_opt.solve(CITY, work_limit=limit) for limit in (0.05, 0.3))
    shared = len(short.trace) - 1
    assert course(long)[3][:shared] == course(short)[3][:shared]
    assert shared > 3 and long.expense_gap < short.expense_gap


def test_a_time_limit_or_a_proof_may_come_first():
    assert sdu_opt.solve(CITY, work_limit=100, time_limit=0.05).status == "time_limit"
    assert sdu_opt.solve(sdu_opt.generate(12, 5, 2, 6), "exact", work_limit=100).status == "optimal"


def test_the_command_line_saves_a_result_that_can_be_read_again(cli, tmp_path):
    sdu_opt.write(CITY, tmp_path / "a.json")
    done = cli("solve", tmp_path / "a.json", "--work-limit", 0.05, "--out", tmp_path)
    assert "The work limit ended the run" in " ".join(done.stdout.split())
    assert sdu_opt.read_result(tmp_path / "result.json").status == "work_limit"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"work_limit": -1}, "the work limit must be a number"),
        ({"work_limit": float("nan")}, "the work limit must be a number"),
        ({"work_limit": 1, "strategy": "textbook"}, "does not count work"),
        ({"work_limit": 1, "solver": "highs"}, "does not count work"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        sdu_opt.solve(CITY, "exact", **options)


def test_an_own_function_is_given_the_limit_or_else_refused():
    def counting(instance, work_limit):
        return range(8), [work_limit] * 100

    assert set(sdu_opt.solve(CITY, counting, work_limit=3).assignment.values()) == {"s3"}
    with pytest.raises(InputError, match="no parameter named work_limit"):
        sdu_opt.solve(CITY, lambda instance: counting(instance, 0), work_limit=3)
