"""What a study's rows add up to."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import rankdata

from sdu_opt import Study

from studies import run, study_of


def test_unproven_optima_stay_intervals_and_failures_count_against_a_method():
    def row(instance, method, objective, bound=None):
        status = "failed" if objective is None else "feasible"
        names = {"instance": instance, "method": method, "model": "saa", "error": ""}
        return names | {"status": status, "objective": objective, "bound": bound, "seconds": 1}

    rows = [row("a", "top", 10, 10), row("b", "top", 8, 10), row("c", "top", None)]
    rows += [row("a", "low", 9), row("b", "low", 6)]
    top, low = Study("s", rows, 5, 5).summary().to_dict("records")
    assert (top["runs"], top["failed"], top["unproven"], top["optimal"]) == (3, 1, 1, 1 / 3)
    assert (low["gap_low"], low["gap_high"]) == pytest.approx(((0.1 + 0.25) / 2, (0.1 + 0.4) / 2))
    assert low["gap_margin"] == pytest.approx(12.706 * 0.15, rel=1e-3)  # Student's t, 1 degree
    assert low["worst_high"] == pytest.approx(0.4)


def test_an_optimum_is_proven_only_if_its_expense_is():
    names = {"instance": "a", "method": "top", "model": "saa", "status": "feasible", "error": ""}
    row = names | {"objective": 1, "bound": 1 + 1e-9, "expense": 144, "expense_bound": 99}
    (line,) = Study("s", [row], 1, 1).summary().to_dict("records")
    assert (line["unproven"], line["optimal"]) == (1, 0)
    assert (line["expense_gap_low"], line["expense_gap_high"]) == (0, pytest.approx(45 / 144))


def test_excess_is_over_the_listed_value_or_else_the_best_of_the_study():
    rows = [run("a", "x", 110, listed_value=100), run("a", "y", 120, listed_value=100)]
    rows += [run("b", "x", 50), run("b", "y", 40), run("c", "x", 0), run("c", "y", 1)]
    frame = study_of(rows).to_frame()
    assert frame["best_known"].tolist() == [100, 100, 40, 40, 0, 0]
    assert frame["excess"].tolist() == pytest.approx([0.1, 0.2, 0.25, 0, 0, math.inf])


@pytest.mark.parametrize(
    ("listed", "value", "beats", "contradicts"),
    [
        (8848, 8847, True, False),
        (8848, 8849, False, True),
        (3099073, 3099072, True, False),
        (932615.75, 932615.7549, False, False),
        (932615.75, 932615.7, True, False),
        (33270.94, 33270.9449, False, False),
        (10, 9.6, True, False),
    ],
)
def test_only_a_difference_beyond_the_listed_digits_is_flagged(listed, value, beats, contradicts):
    row = run("a", "x", value, expense_bound=value, listed_value=listed)
    (flags,) = study_of([row]).to_frame()[["beats_best_known", "bound_above_best_known"]].values
    assert tuple(flags) == (beats, contradicts)


def test_a_proof_that_no_plan_exists_contradicts_a_listed_value():
    rows = [run("a", "x", None, no_plan=kind, listed_value=5) for kind in ("proven", "not found")]
    assert study_of(rows).to_frame()["bound_above_best_known"].tolist() == [True, False]


def test_the_primal_integral_is_the_mean_primal_gap_over_the_limit():
    """No plan for 1 s, a gap of 1/2 for 3 s, and one of 1/5 for the last 6 s."""
    trace = [(1, 200, 10), (4, 125, 10), (6, 125, 90)]
    rows = [run("a", "x", 125, trace=trace), run("a", "y", 90, seconds=2), run("a", "z", None)]
    study = study_of([row | {"listed_value": 100} for row in rows])
    frame = study.to_frame()
    assert frame["primal_integral"].tolist() == pytest.approx([(1 + 1.5 + 1.2) / 10, 0.2, 1])
    assert frame["time_to_best"].tolist()[:2] == [4, 2]
    steps = study.trace()
    assert list(steps) == [
        "instance",
        "method",
        "model",
        "seed",
        "seconds",
        "expense",
        "expense_bound",
    ]
    assert steps[["method", "seconds"]].values.tolist() == [["x", 1], ["x", 4], ["x", 6], ["y", 2]]


def test_only_plans_within_the_limit_and_its_grace_are_ranked():
    rows = [run("a", "within", 120, seconds=10.44), run("a", "beyond", 100, seconds=10.46)]
    rows += [run("a", "partly", 100, seconds=40, trace=[(5, 150, None), (40, 100, None)])]
    summary = study_of(rows).summary()
    assert summary["mean_rank"].tolist() == [1, 3, 2]
    assert summary["excess"].tolist() == pytest.approx([0.2, math.nan, 0.5], nan_ok=True)
    assert summary["at_best"].tolist() == [0, 0, 0]


def test_means_cover_the_same_instances_so_that_failing_on_a_hard_one_is_no_gain():
    expenses = {"steady": [101, 101, 150], "flaky": [102, 102, None], "broken": [100, None, None]}
    rows = [
        run(name, method, expense, listed_value=100)
        for method, own in expenses.items()
        for name, expense in zip("abc", own, strict=True)
    ]
    summary = study_of(rows).summary()
    assert summary["instances"].tolist() == [2, 2, 0]
    assert summary["excess"].tolist() == pytest.approx([0.01, 0.02, math.nan], nan_ok=True)
    assert summary["expense"].tolist()[:2] == [101, 102]
    assert summary["mean_rank"].tolist() == pytest.approx([4 / 3, 7.5 / 3, 6.5 / 3])


def test_pairs_are_tested_over_instances_and_not_over_seeds():
    """Of the 64 signings of six ranks, 2 are as one-sided as none against, and 4 as the least."""
    levels = {"a": [0] * 6, "b": [1, 2, 3, 4, 5, 6], "c": [-1, 4, 6, 8, 10, 12.5], "twin": [0] * 6}
    rows = [
        run(f"i{i}", method, 100 + level + seed - 2, seed, listed_value=50)
        for method, own in levels.items()
        for i, level in enumerate(own)
        for seed in range(5)
    ]
    pairs = study_of(rows).pairs().set_index(["method", "other"]).drop(columns="model")
    assert pairs.loc["a", "b"].tolist() == pytest.approx([6, 0, 0, 2 / 64, 6 * 2 / 64])
    assert pairs.loc["a", "c"].tolist() == pytest.approx([5, 0, 1, 4 / 64, 4 * 4 / 64])
    assert pairs.loc["a", "twin"].tolist() == [0, 6, 0, 1, 1]
    assert pairs.loc["b", "twin"].tolist() == pytest.approx([0, 0, 6, 2 / 64, 6 * 2 / 64])


def test_a_failure_loses_by_more_than_any_difference_in_excess():
    """It has the rank 4 of 4, against 1 + 2 + 3: 7 of the 16 signings give 4 or less."""
    rows = [run(f"i{i}", "x", 100, seed) for i in range(4) for seed in range(2)]
    rows += [run(f"i{i}", "y", 1000 * (i + 1), seed) for i in range(4) for seed in range(2)]
    rows[0] = run("i0", "x", None)
    rows += [run("neither", method, None) for method in "xy"]
    (pair,) = study_of(rows).pairs().to_dict("records")
    assert (pair["wins"], pair["ties"], pair["losses"]) == (3, 1, 1)
    assert pair["p"] == pytest.approx(2 * 7 / 16)


@pytest.mark.parametrize("differences", [[1, 2, 3, 4, 5], [1] * 4, [2, -2, 2, 1, 3, 3, -1, 5, 7]])
def test_p_is_that_of_all_signings_however_many_ties_there_are(differences):
    ranks = rankdata(np.abs(differences))
    sums = np.array(list(itertools.product((-1, 1), repeat=len(ranks)))) @ ranks
    exact = np.mean(np.abs(sums) >= abs(np.sign(differences) @ ranks))
    rows = [
        run(f"i{i}", method, 110 + sign * difference, listed_value=100)
        for i, difference in enumerate([*differences, *[0] * 20])
        for method, sign in (("x", 0), ("y", 1))
    ]
    assert study_of(rows).pairs()["p"].tolist() == pytest.approx([exact])


def test_over_a_best_of_zero_the_lower_expense_wins():
    rows = [run("a", method, expense) for method, expense in (("x", 50), ("y", 5), ("z", 0))]
    assert study_of(rows).summary()["mean_rank"].tolist() == [3, 2, 1]
