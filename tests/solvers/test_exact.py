import csv
from dataclasses import replace

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.solvers.parameters import Parameters

from machinery import STALLING, solved
from support import awkward, best_on


@pytest.mark.parametrize("seed", range(300, 315))
def test_enumeration_equals_the_slow_obvious_version(seed):
    instance = awkward(seed, rules=False).replace(k=1)
    instance = instance.replace(k=min(2, len(instance.sites)))
    sites = range(len(instance.sites))
    pairs = {(a, b) for a in sites for b in sites if a < b} or {(0,)}
    best = max(best_on(instance, pair) for pair in pairs)
    assert sdu_opt.solve(instance, "enumerate").objective == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("strategy", ["branch", "milp", "textbook"])
@pytest.mark.parametrize("seed", range(400, 430))
def test_each_strategy_equals_enumeration(seed, strategy):
    instance, model = awkward(seed), ("saa", "mean")[seed % 2]
    best = sdu_opt.solve(instance, "enumerate", model=model).objective
    result = sdu_opt.solve(instance, "exact", model=model, strategy=strategy)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert result.bound >= best * (1 - 1e-9)


def test_a_loose_target_is_met_but_not_called_optimal():
    result = sdu_opt.solve(sdu_opt.generate(60, 12, 4, 48, lambda_=0.8), "exact", target_gap=0.03)
    assert result.status == "feasible"
    assert 1e-6 < result.gap <= 0.03


def test_what_could_not_finish_is_refused_at_once():
    with pytest.raises(InputError, match=r"about 10\^16 deployments"):
        sdu_opt.solve(sdu_opt.generate(30, 8, 3), "enumerate")
    with pytest.raises(InputError, match=r"above the limit.*search"):
        sdu_opt.solve(sdu_opt.generate(2000, 60, 5, 48), "exact", strategy="textbook")


def test_the_size_limit_applies_to_what_presolve_leaves():
    plain = sdu_opt.generate(150, 40, 8, 6, lambda_=0, seed=1)  # 18,000 coefficients at first
    assert solved(plain, "exact", Parameters(exact_coefficients=3000)).status == "optimal"
    crowded = sdu_opt.generate(40, 10, 4, 24, lambda_=0.9, seed=1)
    no_room = replace(STALLING, exact_coefficients=10)
    with pytest.raises(InputError, match=r"after presolve.*give a time limit"):
        solved(crowded, "exact", no_room)
    assert solved(crowded, "exact", no_room, time_limit=0.2).bound is not None


def test_all_144_reference_values_are_reproduced(shared):
    with (shared / "optima" / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 48
    for row in rows:
        instance = sdu_opt.read(shared / "optima" / f"{row['instance']}.json")
        gap = sdu_opt.measure_gap(instance, model=row["model"])
        assert gap.proven
        assert " ".join(gap.sdu.sites) == row["sdu_sites"]
        for name in ("optimum", "best_assignment", "sdu"):
            assert getattr(gap, name).objective == pytest.approx(float(row[name]), rel=2e-6)


@pytest.mark.parametrize(("number", "published"), [(1, 5819), (2, 4093), (5, 1355), (6, 7824)])
def test_p_median_optima_of_the_or_library_are_proven(shared, number, published):
    result = sdu_opt.solve(sdu_opt.read(shared / "data" / "orlib" / f"pmed{number}.txt"), "exact")
    assert (result.status, result.total_cost) == ("optimal", published)


def test_capacitated_optima_of_the_or_library_are_proven(shared):
    problems = sdu_opt.read_orlib(shared / "data" / "orlib" / "pmedcap1.txt")
    results = [sdu_opt.solve(problem, "exact") for problem in problems[:4]]
    assert len(problems) == 20
    assert [result.total_cost for result in results] == [713, 740, 751, 651]
    assert {result.status for result in results} == {"optimal"}
    assert np.allclose([result.served_share for result in results], 1)
