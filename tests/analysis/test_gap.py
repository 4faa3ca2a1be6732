import math

import pytest

import sdu_opt
from sdu_opt.solvers import model_size

from support import awkward, best_on

CITY = sdu_opt.generate(25, 8, 3, 12, gamma=0.9, lambda_=0.8, seed=2)
LOSSES = ("gap", "placement_loss", "assignment_loss")


@pytest.mark.parametrize("seed", range(600, 625))
def test_the_gap_is_that_of_enumeration_and_the_guarantee_holds(seed):
    instance = awkward(seed)
    gap, best = sdu_opt.measure_gap(instance), sdu_opt.solve(instance, "enumerate").objective or 1
    fixed = sdu_opt.solve(instance, "enumerate", sites=gap.sdu.sites).objective
    assert gap.proven
    assert gap.assignment_loss == pytest.approx([(fixed - gap.sdu.objective) / best] * 2, abs=1e-6)
    assert gap.gap.low == gap.gap.high
    assert gap.gap.low == pytest.approx(gap.placement_loss.low + gap.assignment_loss.low)
    for branch in (gap.lower, gap.upper):
        assert branch.pi_l - 1e-9 * best <= branch.pi.low <= branch.pi_u + 1e-9 * best
    assert gap.guaranteed_ratio <= min(gap.sandwich_ratio.low, 1 - 1 / math.e + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("target", [1, 0.2])
def test_unproven_intervals_hold_the_proven_values(target, monkeypatch):
    proven = sdu_opt.measure_gap(CITY)
    monkeypatch.setattr(model_size, "provable", lambda *_: False)
    gap = sdu_opt.measure_gap(CITY, target_expense_gap=target)
    assert not gap.proven and gap.optimum.method == "search"
    for name in (
        *LOSSES,
        *(f"expense_{loss}" for loss in LOSSES),
        "gain_captured",
        "sandwich_ratio",
    ):
        low, high = getattr(gap, name)
        assert low - 1e-9 <= getattr(proven, name).low <= high + 1e-9
        assert low < high


def test_the_share_captured_is_measured_from_a_random_plan():
    gap = sdu_opt.measure_gap(CITY)
    assert gap.random == pytest.approx(1)
    assert gap.gain_captured.low == pytest.approx(
        (gap.sdu.objective - 1) / (gap.optimum.objective - 1)
    )


def test_each_step_of_assign_is_compared_with_the_best_for_its_sites():
    city = sdu_opt.generate(7, 5, 3, 4, gamma=0.9, lambda_=0.8, seed=2)
    steps = sdu_opt.measure_assign(city)
    assert steps[-1].objective == sdu_opt.solve(city, "sdu").objective
    assert [len(step.sites) for step in steps] == [1, 2, 3]
    for step in steps:
        best = best_on(city, [city.sites.index(site) for site in step.sites])
        assert step.best == pytest.approx((best, best))
        assert step.loss.high == pytest.approx(1 - step.objective / best, abs=1e-9)


def test_a_comparison_without_a_bound_gets_one():
    comparison = sdu_opt.compare(CITY, ["sdu", "random"])
    assert [result.method for result in comparison.results] == ["sdu", "random", "exact"]
    assert comparison.gap(comparison.results[0]) == pytest.approx(sdu_opt.measure_gap(CITY).gap)
    assert comparison.to_frame()["gap_high"].tolist()[-1] == 0


@pytest.mark.slow
def test_fixed_sites_can_be_proven_where_the_whole_model_is_too_large():
    gap = sdu_opt.measure_gap(sdu_opt.generate(300, 400, 2, 48), time_limit=1)
    assert (gap.best_assignment.method, gap.optimum.method) == ("exact", "search")


def test_a_target_gap_ends_the_solves_early_with_true_intervals():
    rough, proven = sdu_opt.measure_gap(CITY, target_gap=0.5), sdu_opt.measure_gap(CITY)
    assert not rough.proven
    assert rough.gap.low <= proven.gap.low <= proven.gap.high <= rough.gap.high


def test_sites_with_numbers_for_ids_bring_no_notice_about_positions(caplog):
    city = CITY.replace(sites=range(8)[::-1])
    assert sdu_opt.measure_gap(city).gap == pytest.approx(sdu_opt.measure_gap(CITY).gap, abs=1e-6)
    assert len(sdu_opt.measure_assign(city)) == city.k
    assert caplog.messages == []
