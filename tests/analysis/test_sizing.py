import json
import pickle

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InfeasibleError, InputError, Instance

from terms import every_plan, least, planned


def plans_by_count(instance, model):
    counts = range(1, len(instance.sites) + 1)
    return {k: plans for k in counts if (plans := list(every_plan(instance, k, model)))}


def check_points(sizing, by_count):
    for point in sizing.points:
        assert point.served_bound >= max(plan.served for plan in by_count[point.k]) - 1e-9
        assert (point.expense_bound or 0) <= least(by_count[point.k]) + 1e-7


@pytest.mark.parametrize("seed", range(40))
def test_the_fewest_sites_are_those_of_enumeration(seed):
    instance, model = planned(seed), "saa" if seed % 4 else "mean"
    serve = (0.6, 0.8, 0.95, 1)[seed // 3 % 4]
    by_count = plans_by_count(instance, model)
    serving = {k: [p for p in by_count[k] if p.served >= serve - 1e-12] for k in by_count}
    fewest = min((k for k in serving if serving[k]), default=None)
    if fewest is None:
        with pytest.raises(InfeasibleError) as refusal:
            sdu_opt.size(instance, serve, model=model)
        assert refusal.value.proven
        return
    sizing = sdu_opt.size(instance, serve, model=model)
    assert (sizing.k, sizing.k_bound, sizing.proven) == (fewest, fewest, True)
    again = sdu_opt.evaluate(instance.replace(k=fewest), sizing.result, model)
    assert again.served_share >= serve - 1e-12
    assert again.expense == pytest.approx(sizing.expense)
    assert sizing.expense_bound <= least(serving[fewest]) + 1e-7
    check_points(sizing, by_count)


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_number_of_least_expense_is_that_of_enumeration(seed):
    instance, model = planned(seed), "saa" if seed % 4 else "mean"
    prices = np.random.default_rng(seed).choice([0, 10, 30, 80], len(instance.sites))
    instance = instance.replace(opening_cost=prices)
    by_count = plans_by_count(instance, model)
    if not by_count:
        with pytest.raises(InfeasibleError) as refusal:
            sdu_opt.size(instance, model=model)
        assert refusal.value.proven
        return
    best = min(map(least, by_count.values()))
    sizing = sdu_opt.size(instance, model=model)
    assert sizing.proven and sizing.expense == pytest.approx(best, abs=1e-7)
    assert sizing.expense_bound <= best + 1e-7
    fewest = min(k for k in by_count if least(by_count[k]) <= best + 1e-9)
    assert sizing.k_bound == sizing.k == fewest
    assert len(sizing.result.sites) == sizing.k
    check_points(sizing, by_count)


def test_a_plan_that_serves_enough_is_no_dearer_than_it_must_be():
    """Both cells are near site 0, which holds one. The cheaper of them to send away is c1."""
    city = Instance([5, 5], [5, 5], [[0.1, 0.9], [0.2, 0.5]], 1, 0)
    sizing = sdu_opt.size(city, 0.9)
    assert (sizing.k, sizing.result.assignment) == (2, {"c0": "s0", "c1": "s1"})


@pytest.mark.slow
def test_whole_cells_need_more_sites_than_the_sum_of_capacities_says():
    city = Instance([6] * 5, [10] * 6, np.zeros((5, 6)), 1)
    sizing = sdu_opt.size(city, 1)
    assert (sizing.k, sizing.k_bound) == (5, 5)
    assert sdu_opt.size(city.replace(no_overflow=True)).k == 5


def test_without_time_the_plan_still_serves_and_the_bound_is_still_true():
    city = sdu_opt.generate(12, 6, 3, 4, seed=1)
    proven, hurried = (sdu_opt.size(city, 0.8, time_limit=limit) for limit in (None, 0))
    assert proven.proven and hurried.k_bound <= proven.k <= hurried.k
    assert hurried.result.served_share >= 0.8


def test_too_high_a_share_is_refused_with_the_most_that_can_be_served():
    with pytest.raises(InfeasibleError, match=r"proven.* at most 80% can be served; lower `serve`"):
        sdu_opt.size(Instance([5, 5], [4, 4], np.zeros((2, 2)), 1), 0.9)


@pytest.mark.parametrize(("serve", "cause"), [(None, "say what decides"), (99, "from 0 to 1")])
def test_the_question_must_be_clear(serve, cause):
    with pytest.raises(InputError, match=cause):
        sdu_opt.size(sdu_opt.generate(5, 3, 1, 2), serve)


def test_generated_capacities_are_refused(tmp_path):
    (tmp_path / "cells.csv").write_text("cell,x,y\na,0,0\nb,1,0\n")
    with pytest.raises(InputError, match="needs real capacities"):
        sdu_opt.size(sdu_opt.build(cells=tmp_path / "cells.csv", k=1), 0.9)


@pytest.mark.slow
def test_a_sizing_is_data_and_a_report(tmp_path):
    city = sdu_opt.generate(10, 6, 3, 4, seed=1)
    sizing = sdu_opt.size(city, 0.6)
    assert pickle.loads(pickle.dumps(sizing)) == sizing
    report = sdu_opt.write_report(sizing, city, tmp_path).read_text(encoding="utf-8")
    assert f"It takes {sizing.k} sites to serve 60%" in report and "image/svg" in report
    saved = json.loads((tmp_path / "sizing.json").read_text())
    assert saved["result"]["sites"] == list(sdu_opt.read_result(tmp_path / "result.json").sites)
    shares, expenses = sdu_opt.plot_sizing(sizing).figure.axes
    assert len(sizing.points) > 2
    assert shares.lines[0].get_xydata().tolist() == [[p.k, p.served_share] for p in sizing.points]
    assert expenses.lines[0].get_xydata().tolist() == [[p.k, p.expense] for p in sizing.points]
