"""Any number of sites, in every method and command, against every plan valued in the plainest
way."""

import json

import highspy
import numpy as np
import pandas as pd
import pytest

import sdu_opt
from sdu_opt import InfeasibleError, InputError, Instance

from terms import every_plan, least, planned

# Site s0 alone costs 3 + 9, and s0 with s1 costs 7 + 3. Opening s2 too saves 2, at a price of 5.
COST = np.array([[1, 9, 9], [6, 0, 9], [2, 9, 0]]) / 9
CITY = Instance(
    [1, 1, 1], [9, 9, 9], COST, None, overflow_cost=1, cost_scale=9, opening_cost=[3, 4, 5]
)


def priced(seed):
    instance = planned(seed)
    prices = np.random.default_rng(seed).choice([0, 10, 30, 80], len(instance.sites))
    return instance.replace(k=None, opening_cost=prices)


def optimum(instance, model):
    counts = range(1, len(instance.sites) + 1)
    return least(plan for k in counts for plan in every_plan(instance, k, model))


@pytest.mark.parametrize("seed", range(30))
def test_every_exact_method_finds_the_least_expense_of_all_numbers(seed):
    instance, model = priced(seed), "saa" if seed % 4 else "mean"
    best = optimum(instance, model)
    strategy = ("branch", "milp", "textbook")[seed % 3]
    for method, options in (("enumerate", {}), ("search", {}), ("exact", {"strategy": strategy})):
        if best is None:
            with pytest.raises(InfeasibleError) as refusal:
                sdu_opt.solve(instance, method, model=model, **options)
            assert refusal.value.proven
            continue
        result = sdu_opt.solve(instance, method, model=model, **options)
        assert (result.status, result.expense) == ("optimal", pytest.approx(best, abs=1e-6))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_an_export_has_the_same_optimum(tmp_path, seed, suffix):
    instance = priced(seed).replace(max_cost=None, no_overflow=False)
    sdu_opt.Milp(instance).write(tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highspy.Highs.resetGlobalScheduler(True)
    highs.run()
    objective = highs.getObjectiveValue() * (1 if suffix == "lp" else -1)
    assert objective == pytest.approx(sdu_opt.solve(instance, "enumerate").objective, abs=1e-6)


@pytest.mark.parametrize("method", ["sdu", "facility"])
def test_the_greedy_methods_stop_when_a_site_no_longer_pays(method):
    assert sdu_opt.solve(CITY, method).sites == ("s0", "s1")
    assert sdu_opt.solve(CITY.replace(opening_cost=[3, 7, 5]), method).sites == ("s0",)
    assert len(sdu_opt.solve(CITY.replace(opening_cost=1), method).sites) == 3
    assert "s2" in sdu_opt.solve(CITY.replace(required=["s2"]), method).sites
    full = CITY.replace(capacity=[1, 1, 1], no_overflow=True, opening_cost=100)
    assert len(sdu_opt.solve(full, method).sites) == 3


@pytest.mark.parametrize("method", ["sdu", "facility"])
def test_they_are_the_methods_for_a_fixed_k_at_the_first_number_that_is_no_dearer(method):
    city = sdu_opt.generate(60, 15, 5, 6, seed=2).replace(k=None, opening_cost=0.6)
    result = sdu_opt.solve(city, method)
    k = len(result.sites)
    fixed = [sdu_opt.solve(city.replace(k=n), method).expense for n in range(1, k + 2)]
    assert 1 < k < 14 and result.expense == fixed[-2] <= fixed[-1]
    assert (np.diff(fixed[:-1]) < 0).all()


@pytest.mark.parametrize("method", ["knapsack", "random", "kmeans", "top-k"])
def test_a_baseline_that_needs_a_number_says_so(method):
    with pytest.raises(InputError, match=f"method {method} needs a number of sites; give `k`"):
        sdu_opt.solve(CITY, method)


def test_a_plan_has_as_many_sites_as_it_lists():
    def mine(instance):
        assert instance.k is None
        return ["s0", "s2"], ["s0"] * 3

    assert sdu_opt.solve(CITY, mine, threads=1).expense == 8 + 9
    assert sdu_opt.evaluate(CITY, (["s0"], ["s0"] * 3)).expense == 3 + 9
    assert sdu_opt.solve(CITY, sites=["s0", "s2"]).expense == 8 + 7
    with pytest.raises(InputError, match="no site is open"):
        sdu_opt.evaluate(CITY, ([], ["s0"] * 3))


@pytest.mark.slow
def test_the_analyses_take_it(tmp_path):
    comparison = sdu_opt.compare(CITY)
    assert [r.method for r in comparison.results] == ["search", "sdu", "facility", "exact"]
    assert comparison.least_expense == (10, 10)
    assert sdu_opt.measure_gap(CITY).expense_gap == (0, 0)
    assert [step.expense for step in sdu_opt.measure_assign(CITY)] == [12, 10]
    assert [plan.k for plan in sdu_opt.tradeoff(CITY, ks=[1, None]).plans] == [1, 2]
    days = sdu_opt.generate(8, 4, None, 72).replace(opening_cost=20)
    assert [trial.plan.method for trial in sdu_opt.validate(days).trials] == [
        "search", "sdu", "facility",
    ]  # fmt: skip
    page = sdu_opt.write_report(comparison.results[0], CITY, tmp_path).read_text(encoding="utf-8")
    assert "open any of 3 sites" in page


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "cells.csv").write_text("cell,x,y\na,0,0\nb,1,0\nc,20,0\n")
    return ["--cells", tmp_path / "cells.csv", "--opening-cost", 5]


def test_the_command_line_plans_saves_and_scores_it(cli, tables, tmp_path):
    flags = [*tables, "--capacity", 9, "-k", "any"]
    assert cli("build", *flags, "-o", tmp_path / "city.npz").status == 0
    outcome = cli("solve", tmp_path / "city.npz", "--out", tmp_path / "plan")
    assert "open any of 3 sites" in outcome.stdout
    for plan in ("result.json", "assignment.csv"):
        scored = cli("evaluate", *flags, "--deployment", tmp_path / "plan" / plan, "--json")
        assert json.loads(scored.stdout)["expense"] == 5 + 5 + 1


def test_a_missing_or_odd_k_and_made_up_capacities_are_refused(cli, tables):
    assert "-k any lets the opening costs decide" in cli("solve", *tables).stderr
    assert "'any' lets the opening costs decide" in cli("solve", *tables, "-k", "many").stderr
    assert "needs real capacities" in cli("solve", *tables, "-k", "any").stderr
    assert cli("solve", *tables, "-k", "any", "--lambda", 0).status == 0


def test_a_price_of_overflow_that_depends_on_k_gets_a_notice(cli, tables):
    flags = [*tables, "--capacity", 2, "-k", "any"]
    assert "give --overflow-cost to compare" in " ".join(cli("solve", *flags).stderr.split())
    assert "--overflow-cost" not in cli("solve", *flags, "--overflow-cost", 3).stderr


def test_a_synthetic_city_keeps_the_capacities_and_the_scale_of_three_sites():
    free, fixed = sdu_opt.generate(k="any"), sdu_opt.generate(k=3)
    assert (free.k, free.scale) == (None, fixed.scale)
    assert (free.capacity == fixed.capacity).all()


def test_none_means_any_in_python(tables):
    assert sdu_opt.build(cells=tables[1], k=None, capacity=9, opening_cost=5).k is None
    assert CITY.replace(k=2).replace(k=None).k is CITY.replace(k="any").k is None


@pytest.mark.slow
def test_a_study_sweeps_it_beside_fixed_numbers(cli, tmp_path):
    (tmp_path / "p1").write_text("2 2  5 3  5 4  1 1  1 9  9 2")
    (tmp_path / "study.toml").write_text(
        'methods = ["exact", "sdu", "random"]\n'
        'instances = [{ file = "p1", format = "holmberg", k = [1, "any"] }]\n'
    )
    cli("study", tmp_path / "study.toml", "--out", tmp_path / "out")
    rows = pd.read_csv(tmp_path / "out" / "results.csv", dtype={"k": str}).set_index(
        ["method", "k"]
    )
    assert rows.loc["exact", "expense"].to_dict() == {"1": 13, "any": 10}
    assert "needs a number of sites" in rows.loc[("random", "any"), "error"]
    assert (tmp_path / "out" / "summary.md").exists()
