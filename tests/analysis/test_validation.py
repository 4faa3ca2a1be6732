import numpy as np
import pytest

import sdu_opt

CITY = sdu_opt.generate(8, 4, 2, 24 * 6 + 1, gamma=0.9, seed=1)


def first_site(instance):
    return [0], [0]


@pytest.mark.slow
def test_a_last_part_of_a_day_changes_nothing(caplog):
    whole, longer = (
        sdu_opt.validate(city, ["sdu"], uncertainty=True)
        for city in (CITY.select(range(24 * 6)), CITY)
    )
    assert (longer.planning_days, longer.held_out_days) == (4, 2)
    assert longer.trials[0].interval == whole.trials[0].interval
    assert longer.trials[0].true_gap.limit == pytest.approx(whole.trials[0].true_gap.limit)
    assert caplog.text.count("the last day has 1 period where most have 24") == 1


def test_the_held_out_days_have_no_say_in_the_scale():
    busier = CITY.workload * np.where(np.arange(CITY.shape[2]) < 24 * 4, 1, 0.01)
    other = CITY.replace(workload=busier, scale=None)
    assert other.scale != CITY.scale
    before, after = (sdu_opt.validate(city, ["exact"]).trials[0].plan for city in (CITY, other))
    assert (before.objective, before.overflow_cost) == (after.objective, after.overflow_cost)


def test_a_scale_of_the_users_own_is_kept():
    raw = CITY.replace(scale=(1, 1))
    plan = sdu_opt.validate(raw, ["sdu"]).trials[0].plan
    assert plan.objective == sdu_opt.solve(raw.select(range(24 * 4)), "sdu").objective


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_the_intervals_cover_whether_or_not_days_correlate(correlation, caplog):
    """The workload has a mean of 100 and is all served, so the true objective is 100."""
    rng, covered = np.random.default_rng(0), []
    for _ in range(200):
        days = rng.normal(size=20)
        for day in range(1, 20):
            days[day] = correlation * days[day - 1] + np.sqrt(1 - correlation**2) * days[day]
        city = sdu_opt.Instance([100 + days], [999], [[0]], 1, 1, scale=(1, 1))
        low, high = sdu_opt.validate(city, [first_site], periods_per_day=1).trials[0].interval
        covered.append(low <= 100 <= high)
    assert 0.91 <= np.mean(covered) <= 0.99
    assert (caplog.text.count("the days are not independent") > 100) == bool(correlation)
