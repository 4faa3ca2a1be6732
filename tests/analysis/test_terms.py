"""Every analysis honours every term, by comparison with a list of all plans."""

import json

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InfeasibleError, Instance, Interval
from sdu_opt.analysis.losses import objective_losses
from sdu_opt.report.summaries import tables

from terms import every_plan, least, planned, valued

# Only s0 and s1 together reach all three cells.
FAR = Instance(
    [1, 1, 1], [9] * 3, [[0, 0.9, 0.3], [0.9, 0.1, 0.9], [0.2, 0.9, 0.9]], 2, max_cost=0.5
)


def last_sites(instance):
    return range(3 - instance.k, 3), [2] * 3


def value_of(instance, result, model="saa"):
    index = instance.sites.index
    homes = [index(result.assignment[cell]) for cell in instance.cells]
    return valued(instance, [index(site) for site in result.sites], homes, model)


def check_shown(answer, instance):
    json.dumps(answer.to_dict(), allow_nan=False)
    cells = [cell for table in tables(answer, instance) for row in table.rows for cell in row]
    assert not {"nan", "inf", "-inf", "None"} & set(" ".join(cells).split())


@pytest.mark.parametrize("seed", range(200, 240))
def test_a_gap_and_its_parts_are_those_of_enumeration(seed):
    instance, model = planned(seed), "saa" if seed % 4 else "mean"
    plans = list(every_plan(instance, model=model))
    try:
        sdu = sdu_opt.solve(instance, "sdu", model=model)
    except InfeasibleError:
        with pytest.raises(InfeasibleError) as refusal:
            sdu_opt.measure_gap(instance, model=model)
        assert not (plans and refusal.value.proven)
        return
    gap, own = sdu_opt.measure_gap(instance, model=model), value_of(instance, sdu, model)[0]
    best, assigned = least(plans), least(p for p in plans if p.sites == set(sdu.sites))
    assert gap.proven
    found = gap.sdu.expense, gap.best_assignment.expense, gap.optimum.expense
    assert found == pytest.approx((own, assigned, best), abs=1e-9)
    assert gap.expense_gap == pytest.approx([(own - best) / (own or 1)] * 2, abs=1e-9)
    assert gap.expense_assignment_loss.low == pytest.approx((own - assigned) / (own or 1), abs=1e-9)
    assert gap.gap.low == pytest.approx(gap.placement_loss.low + gap.assignment_loss.low)
    for branch in (gap.lower, gap.upper):
        assert (branch.pi is None) == all(plan.sites != set(branch.sites) for plan in plans)
        if branch.pi:
            assert (branch.pi_l or -np.inf) - 1e-9 <= branch.pi.low <= branch.pi_u + 1e-9
    assert gap.guaranteed_ratio is None or gap.guaranteed_ratio <= gap.sandwich_ratio.low + 1e-9
    check_shown(gap, instance)
    for step in sdu_opt.measure_assign(instance, model=model):
        part = instance.replace(k=len(step.sites), required=step.sites)
        assert step.least_expense.low == pytest.approx(least(every_plan(part, model=model)))


@pytest.mark.slow
def test_the_random_plans_average_pays_for_its_sites_and_moves():
    city = sdu_opt.generate(6, 4, 2, 3, seed=3)
    current = (["s0", "s1"], ["s0", "s1"] * 3)
    city = city.replace(opening_cost=[10, 20, 30, 90], current=current, move_cost=8)
    drawn = [sdu_opt.solve(city, "random", seed=seed).objective for seed in range(1000)]
    assert sdu_opt.measure_gap(city).random == pytest.approx(np.mean(drawn), abs=0.03)


def test_the_ranges_of_the_losses_hold_every_value_also_below_zero():
    rng = np.random.default_rng(0)
    for _ in range(300):
        sdu, assigned, best = np.sort(rng.normal(size=3))
        ranges = (Interval(rng.uniform(sdu, x), x + rng.exponential()) for x in (assigned, best))
        shares = np.array([best - sdu, best - assigned, assigned - sdu]) / max(best, -sdu)
        for share, (low, high) in zip(shares, objective_losses(sdu, *ranges), strict=True):
            assert low - 1e-12 <= share <= high + 1e-12


@pytest.mark.parametrize("seed", range(300, 330))
def test_a_comparison_measures_each_method_against_the_least_expense(seed):
    instance = planned(seed)
    best, methods = least(every_plan(instance)), ["sdu", "facility", "knapsack", "random"]
    if best is None:
        with pytest.raises(InfeasibleError) as refusal:
            sdu_opt.compare(instance, methods)
        assert refusal.value.proven
        return
    comparison = sdu_opt.compare(instance, methods)
    assert comparison.proven and comparison.least_expense == pytest.approx((best, best), abs=1e-9)
    assert set(comparison.to_frame()["method"]) == {*methods, "exact"}
    for result in comparison.results:
        own = value_of(instance, result)[0]
        assert comparison.expense_gap(result).high == pytest.approx(1 - best / own if own else 0)
    check_shown(comparison, instance)


def test_a_comparison_is_not_proven_by_the_objective_alone():
    """Beside the marker, the objective cannot tell a cost of 3 from one of 2."""
    cost = np.array([[2, 3, 1e9]]) / 1e9
    city = Instance([1], [1] * 3, cost, 1, 0, cost_scale=1e9)
    comparison = sdu_opt.compare(city, [lambda _: ([1], [1])])
    own, exact = comparison.results
    assert comparison.gap(own).high < 1e-6
    assert (exact.expense, comparison.expense_gap(own).low) == pytest.approx((2, 1 / 3))


@pytest.mark.parametrize("seed", range(400, 415))
def test_each_plan_of_a_tradeoff_is_the_best_of_its_setting(seed):
    instance = planned(seed)
    ks = range(1, len(instance.sites) - len(instance.forbidden) + 1)
    prices = {} if instance.no_overflow else {"overflow_costs": [1, 50]}
    settings = [{"overflow_cost": price} for price in prices.get("overflow_costs", [])] or [{}]
    best = [least(every_plan(instance.replace(**more), k)) for k in ks for more in settings]
    if best[-1] is None:
        with pytest.raises(InfeasibleError):
            sdu_opt.tradeoff(instance, ks=ks, method="exact", **prices)
        return
    sweep = sdu_opt.tradeoff(instance, ks=ks, method="exact", **prices)
    assert len(sweep.infeasible) == best.count(None)
    found = [plan.result.expense for plan in sweep.plans]
    assert found == pytest.approx([value for value in best if value is not None])
    check_shown(sweep, instance)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500, 520))
def test_a_validation_plans_and_scores_with_every_term(seed):
    instance = planned(seed, periods=8)
    earlier = instance.select(range(4)).replace(scale=None)
    later = instance.select(range(4, 8)).replace(scale=earlier.scale, no_overflow=False)
    options = {"holdout": 0.5, "periods_per_day": 2, "uncertainty": True}
    if (best := least(every_plan(earlier))) is None:
        with pytest.raises(InfeasibleError):
            sdu_opt.validate(instance, ["exact", "sdu"], **options)
        return
    validation = sdu_opt.validate(instance, ["exact", "sdu"], **options)
    trial = validation.trials[0]
    expense, served = value_of(later, trial.plan)
    assert trial.plan.expense == pytest.approx(best)
    assert (trial.held_out.expense, trial.held_out.served_share) == pytest.approx((expense, served))
    assert np.mean(trial.expense_interval) == pytest.approx(expense)
    assert np.mean(trial.interval) == pytest.approx(trial.held_out.objective)
    assert validation.uncertainty.expense["saa_optimum"] == pytest.approx((best, best))
    check_shown(validation, instance)


def test_a_plan_that_breaks_a_hard_capacity_later_is_reported_and_not_refused():
    city = Instance([[1, 1, 1, 5]], [3], [[0]], 1, no_overflow=True)
    (trial,) = sdu_opt.validate(city, ["exact"], periods_per_day=1, holdout=0.5).trials
    assert (trial.broken_days, trial.held_out.served_share) == (1, pytest.approx(4 / 6))
    assert "a load of 5" in trial.broken_limit


def test_a_method_without_a_plan_is_a_row():
    comparison = sdu_opt.compare(FAR, [last_sites, "exact"], threads=1)
    row = comparison.to_dict()["results"][-1]
    assert (row["method"], row["status"], row["expense"]) == ("last_sites", "no_plan", None)
    assert "above the limit of 0.5" in row["reason"]
    assert comparison.results[0].sites == ("s0", "s1")
    check_shown(comparison, FAR)


def test_answers_show_as_tables_in_a_notebook_with_their_text_escaped():
    city = sdu_opt.generate(5, 3, 2, 96, name="<b>city</b>")

    def own(instance):
        return sdu_opt.solve(instance, "sdu")

    own.__name__ = "<b>own</b>"
    answers = [
        own(city),
        sdu_opt.compare(city, [own]),
        sdu_opt.measure_gap(city),
        sdu_opt.validate(city, [own]),
        sdu_opt.tradeoff(city, [0.5], method=own),
        sdu_opt.size(city, 0.5),
    ]
    for answer in answers:
        html = answer._repr_html_()
        assert "<table" in html and "expense" in html
        assert "&lt;b&gt;city" in html and "<b>" not in html
