"""Exact pricing and the local search, against the values of all sets of cells."""

import itertools

import numpy as np
import pytest

from sdu_opt.solvers.tree.columns.exact_pricing import Findings, price_exactly, workspace_for
from sdu_opt.solvers.tree.columns.knapsack import Subproblems, blank_knapsack
from sdu_opt.solvers.tree.columns.local_search import improve_sets, selection_for

CELLS, SITES = 11, 4
SETS = np.array(list(itertools.product([False, True], repeat=CELLS)))


def subproblems(seed):
    """With soft and hard limits, idle cells, unusable pairs, groups, cuts and conflicts."""
    rng = np.random.default_rng(seed)
    periods, price = rng.choice([1, 3, 8, 13]), rng.choice([0.05, 0.5, 5, 1e15])
    workload = rng.lognormal(0, 1, (CELLS, 1)) * rng.gamma(1, 1, (CELLS, periods))
    workload[rng.random(CELLS) < 0.1] = 0
    capacity = workload.sum(axis=0) * rng.uniform(0.1, 0.7, (SITES, periods))
    cost = np.where(rng.random((SITES, CELLS)) < 0.1, np.inf, rng.random((SITES, CELLS)))
    leader = np.arange(CELLS)
    for cell in rng.choice(np.arange(1, CELLS), rng.integers(3)):
        leader[leader == leader[cell]] = leader[rng.integers(leader[cell] + 1)]
    triples = rng.random((rng.choice([0, 4, 15]), CELLS)).argsort(axis=1)[:, :3].copy()
    triples[rng.random(len(triples)) < 0.2, 2] = -1
    penalty = rng.exponential(0.4, len(triples))
    q = rng.random((SITES, periods)) * min(price, 1)
    u = rng.uniform(0.2, 2, CELLS)
    data = Subproblems(workload, capacity, cost, leader, u, triples, penalty, q)
    return data, blank_knapsack(CELLS, periods, len(triples) + 1, price)


def values_of(sets, data, price, site):
    profit = np.where(sets, data.u - data.cost[site], 0).sum(axis=1)
    overflow = np.maximum(sets @ data.workload - data.capacity[site], 0).sum(axis=1)
    held = np.pad(sets, ((0, 0), (0, 1)))[:, data.triples].sum(axis=2)
    whole = (sets == sets[:, data.leader]).all(axis=1)
    return np.where(whole, profit - price * overflow - (held >= 2) @ data.penalty, -np.inf)


def priced(data, knapsack, floor, tolerance, budget):
    findings = Findings(floor.copy(), np.zeros((SITES, CELLS), bool), floor.copy())
    space, sites, depth = workspace_for(knapsack), np.arange(SITES), -1
    while len(sites):
        arguments = findings, sites, depth, tolerance, budget
        done, depth, _ = price_exactly(data, knapsack, *space, *arguments)
        sites = sites[done:]
    return findings


@pytest.mark.parametrize("first", range(0, 300, 50))
@pytest.mark.parametrize(("tolerance", "budget"), [(0, 10**9), (0, 1), (0.3, 200)])
def test_the_best_set_is_found_however_often_the_search_pauses(first, tolerance, budget):
    for seed in range(first, first + 50):
        data, knapsack = subproblems(seed)
        best = np.array([values_of(SETS, data, knapsack.price, s).max() for s in range(SITES)])
        floor = best + np.array([-100, -1, -1e-6, 0.5])
        findings = priced(data, knapsack, floor, tolerance, budget)
        assert (findings.ceiling >= best - 1e-12).all()
        assert (findings.ceiling <= np.maximum(best, floor) + tolerance + 1e-12).all()
        for site in np.flatnonzero(findings.best > floor):
            value = values_of(findings.cells[[site]], data, knapsack.price, site)
            assert value == pytest.approx([findings.best[site]], abs=1e-12)


def test_the_local_search_values_its_sets_rightly_and_mostly_finds_the_best():
    hits = 0
    for seed in range(100):
        data, knapsack = subproblems(seed)
        sets = np.random.default_rng(seed).random((SITES, CELLS)) < 0.4
        values = np.empty(SITES)
        improve_sets(data, knapsack, selection_for(knapsack), np.arange(SITES), sets, values, 10**9)
        for site in range(SITES):
            assert values_of(sets[[site]], data, knapsack.price, site) == pytest.approx(
                values[site]
            )
            hits += values[site] > values_of(SETS, data, knapsack.price, site).max() - 1e-9
    assert hits > 0.8 * 100 * SITES
