import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.analysis import uncertainty
from sdu_opt.analysis.statistics import by_day, whole_day_interval

CITY = sdu_opt.generate(6, 4, 2, 8, gamma=0.9, lambda_=0.9, seed=4)


def optimum(instance, model="saa"):
    return sdu_opt.solve(instance, "enumerate", model=model)


def test_the_values_of_the_stochastic_solution_and_of_information_match_enumeration():
    saa, naive = optimum(CITY).objective, sdu_opt.evaluate(CITY, optimum(CITY, "mean")).objective
    foresight = np.mean([optimum(CITY.select([t])).objective for t in range(8)])
    assert naive < saa < foresight
    found = sdu_opt.measure_uncertainty(CITY)
    assert found.stochastic_solution == pytest.approx([saa - naive] * 2, abs=1e-6)
    assert found.perfect_information == pytest.approx([foresight - saa] * 2, abs=1e-6)
    hurried = sdu_opt.measure_uncertainty(CITY, time_limit=0).perfect_information
    assert hurried.low <= foresight - saa <= hurried.high


@pytest.mark.slow
def test_the_mak_morton_wood_bound_covers_the_true_gap_as_often_as_it_says(monkeypatch):
    """CITY's eight scenarios are the whole distribution, so the true gap is known exactly."""
    monkeypatch.setattr(uncertainty, "best_effort", lambda batch, *_, **__: optimum(batch))
    plan, rng = optimum(CITY, "mean"), np.random.default_rng(0)
    truth = optimum(CITY).objective - sdu_opt.evaluate(CITY, plan).objective
    found = [
        sdu_opt.bound_true_gap(plan, [CITY.select(rng.integers(8, size=60)) for _ in range(5)])
        for _ in range(120)
    ]
    assert np.mean([bound.limit >= truth for bound in found]) >= 0.92
    assert np.mean([bound.estimate >= truth for bound in found]) < 0.85  # the margin is needed
    assert np.median([bound.limit for bound in found]) < 2 * truth


def test_the_bound_rests_on_upper_bounds_when_batches_are_not_solved():
    plan, batches = sdu_opt.solve(CITY, "random"), [CITY.select([t, t + 1]) for t in (0, 2, 4)]
    gaps = [optimum(b).objective - sdu_opt.evaluate(b, plan).objective for b in batches]
    assert sdu_opt.bound_true_gap(plan, batches).estimate == pytest.approx(np.mean(gaps), abs=1e-6)
    assert sdu_opt.bound_true_gap(plan, batches, time_limit=0).estimate > np.mean(gaps)
    with pytest.raises(InputError, match="at least 2 batches"):
        sdu_opt.bound_true_gap(plan, batches[:1])


def test_whole_day_intervals_cover_where_hours_are_correlated():
    rng, day, covered = np.random.default_rng(0), np.repeat(np.arange(4), 24), 0
    for _ in range(400):
        series = rng.normal(size=4)[day] + 3 * np.sin(np.arange(96) * np.pi / 12)
        low, high = whole_day_interval(by_day(series, day))
        covered += low <= 0 <= high
    assert 0.92 <= covered / 400 <= 0.98


def test_validation_plans_on_the_earlier_days_only():
    city, seen = sdu_opt.generate(10, 5, 2, 24 * 8, seed=1), []

    def spy(instance):
        seen.append(instance.periods)
        return sdu_opt.solve(instance, "sdu")

    validation = sdu_opt.validate(city, [spy, "sdu", "random"])
    assert seen == [city.periods[: 24 * 5]]
    assert (validation.planning_days, validation.held_out_days) == (5, 3)
    same, sdu, random = validation.trials
    scale = city.select(range(24 * 5)).replace(scale=None).scale
    held = city.select(range(24 * 5, 24 * 8)).replace(scale=scale)
    later = sdu_opt.evaluate(held, sdu.plan).objective
    assert sdu.held_out.objective == pytest.approx(later) == np.mean(sdu.interval)
    assert same.advantage_interval == (0, 0)  # paired: the days' own noise cancels
    assert random.advantage == pytest.approx(random.held_out.objective - later)


def test_too_few_days_are_refused():
    with pytest.raises(InputError, match="covers 2 day"):
        sdu_opt.validate(sdu_opt.generate(scenarios=48))


def test_a_tradeoff_marks_exactly_the_non_dominated_plans():
    """Site 0 is near and small, site 1 far and large, and site 2 far and small."""
    city = sdu_opt.Instance([4], [1, 4, 1], [[0.1, 0.9, 0.9]], 1)

    def by_lambda(instance):
        site = round(2 * instance.lambda_)
        return [site, (site + 1) % 3][: instance.k], [site]

    plans = sdu_opt.tradeoff(city, [0, 0.5, 1], [1, 2], method=by_lambda).plans
    assert [(plan.served_share, plan.mean_cost) for plan in plans[:2]] == [(0.25, 0.1), (1, 0.9)]
    assert [plan.non_dominated for plan in plans] == [True, True, False, False, False, False]


def test_at_the_optimum_more_weight_on_computing_serves_more_and_costs_more():
    frame = sdu_opt.tradeoff(CITY, [0, 0.5, 0.99], method="enumerate").to_frame()
    assert (
        frame["served_share"].is_monotonic_increasing and frame["mean_cost"].is_monotonic_increasing
    )
    assert frame["served_share"].nunique() > 1
