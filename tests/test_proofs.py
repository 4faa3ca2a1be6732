"""No false bound and no false "optimal", against enumeration.

``SDU_OPT_INSTANCES=20000 pytest tests/test_proofs.py`` is the long run.
"""

import os

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InfeasibleError, Instance

from extremes import crowded, exact_fit, extreme, nearly_full, with_any_k
from machinery import solve_as_a_city
from support import awkward

INSTANCES = int(os.environ.get("SDU_OPT_INSTANCES", "150"))
KINDS = extreme, extreme, extreme, awkward, crowded


@pytest.mark.parametrize("seed", range(INSTANCES))
def test_what_is_claimed_is_true(seed):
    check_claims(KINDS[seed % len(KINDS)](seed), seed)


@pytest.mark.parametrize("seed", range(INSTANCES // 2))
def test_and_with_any_number_of_sites(seed):
    make = (extreme, extreme, crowded, nearly_full, exact_fit)[seed % 5]
    check_claims(with_any_k(make(seed), seed), seed)


@pytest.mark.parametrize("seed", range(INSTANCES // 2))
def test_and_in_the_way_that_a_city_is_solved(seed, monkeypatch):
    solve_as_a_city(monkeypatch)
    instance = KINDS[seed % len(KINDS)](seed)
    check_claims(with_any_k(instance, seed) if seed % 4 == 0 else instance, seed)


def check_claims(instance, seed):
    method, model = ("search", "exact")[seed % 2], ("saa", "saa", "mean")[seed % 3]
    try:
        best = sdu_opt.solve(instance, "enumerate", model=model)
    except InfeasibleError:
        with pytest.raises(InfeasibleError) as refusal:
            sdu_opt.solve(instance, method, model=model, threads=1)
        assert refusal.value.proven
        return
    result = sdu_opt.solve(instance, method, model=model, threads=1)
    assert 0 <= result.expense_bound <= best.expense * (1 + 1e-10)
    assert result.bound >= best.objective - 1e-10 * abs(best.objective)
    assert result.status == "optimal"
    assert result.expense == pytest.approx(best.expense, rel=1e-5, abs=0)


@pytest.mark.parametrize("marker", [1e6, 9999999, 1e12, 1e17, 2.0**63])
@pytest.mark.parametrize("seed", range(6))
def test_markers_for_missing_links_do_not_hide_the_ordinary_costs(marker, seed):
    rng = np.random.default_rng(seed)
    cost = np.where(rng.random((10, 7)) < 0.25, marker, rng.integers(1, 60, (10, 7)))
    instance = Instance(np.ones(10), np.ones(7), cost / marker, 3, 0, cost_scale=marker)
    trios = [(a, b, c) for a in range(7) for b in range(a) for c in range(b)]
    least = min(cost[:, trio].min(axis=1).sum() for trio in trios)
    result = sdu_opt.solve(instance, "exact")
    assert (result.status, result.expense) == ("optimal", least)


@pytest.mark.parametrize("seed", range(6))
def test_a_marker_that_must_be_paid_does_not_either(seed):
    cost = np.random.default_rng(seed).integers(1, 60, (10, 7)).astype(float)
    cost[0] = 1e10
    instance = Instance(np.ones(10), np.ones(7), cost / 1e10, 2, 0, cost_scale=1e10)
    least = min(cost[:, [a, b]].min(axis=1).sum() for a in range(7) for b in range(a))
    assert sdu_opt.solve(instance, "exact").expense == least
