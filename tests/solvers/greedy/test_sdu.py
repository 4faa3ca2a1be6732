import itertools

import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.greedy import deadline
from sdu_opt.solvers.greedy.sdu import branches

GREEDY = ["sdu", "facility", "knapsack"]


class PlainSdu:
    """Algorithm 2 as printed, with every value computed afresh from its definition."""

    def __init__(self, city):
        self.city = city
        self.f_weight, g_weight = city.weights
        self.mu = np.average(city.workload, axis=1, weights=city.probability)
        self.kappa = np.average(city.capacity, axis=1, weights=city.probability)
        price = g_weight / city.cost_scale if g_weight else self.f_weight
        self.c = g_weight * city.cell_weights[:, None] * (1 - city.cost)
        self.opening = np.zeros(len(city.sites))
        if city.opening_cost is not None:
            self.opening += price * city.opening_cost
        if city.current:
            self.opening[np.isin(city.sites, city.current.sites)] = 0
            for cell, home in city.current.assignment.items():
                self.c[city.cells.index(cell)] -= (
                    price * city.move_cost * (np.array(city.sites) != home)
                )

    def h(self, s):
        spare = self.city.capacity[s] - self.city.workload.sum(axis=0)
        nu = np.sqrt(np.cov(spare, aweights=self.city.probability, ddof=0))
        alone = min(self.kappa[s], self.mu.sum()) - nu / np.sqrt(2)
        return self.f_weight * alone + self.c[:, s].sum()

    def pi_u(self, sites):
        served = min(self.mu.sum(), self.kappa[sites].sum())
        closeness = self.c[:, sites].max(axis=1).sum()
        return self.f_weight * served + closeness - self.opening[sites].sum()

    def omega(self, sites, z):
        served = sum(min(self.kappa[s], self.mu[z == s].sum()) for s in sites)
        closeness = self.c[np.arange(len(z)), z].sum()
        return self.f_weight * served + closeness - self.opening[sites].sum()

    def assign(self, sites, z):
        while True:
            moves = [np.where(np.arange(len(z)) == i, sites[-1], z) for i in range(len(z))]
            best = max(moves, key=lambda moved: self.omega(sites, moved))
            if self.omega(sites, best) <= self.omega(sites, z) + 1e-14:
                return z
            z = best

    def branch(self, value):
        sites, z = [], None
        for _ in range(self.city.k):
            closed = [s for s in range(len(self.city.sites)) if s not in sites]
            sites.append(max(closed, key=lambda v: value([*sites, v])))
            z = np.full(len(self.mu), sites[0]) if z is None else self.assign(sites, z)
        return sites, z

    def solve(self):
        lower = self.branch(lambda sites: self.h(sites[-1]) - self.opening[sites[-1]])
        upper = self.branch(self.pi_u)
        if self.omega(*lower) > self.omega(*upper) + 1e-12:
            return "lower", *lower
        return "upper", *upper


def town(seed, terms=False):
    rng = np.random.default_rng(seed)
    city = sdu_opt.generate(12, 6, 3, 4, kappa=0.7, gamma=0.5, lambda_=0.8, seed=seed)
    if not terms:
        return city
    homes = {cell: rng.choice(["s0", "s1", "gone"]).item() for cell in city.cells[2:]}
    return city.replace(
        weights=rng.uniform(0, 2, 12),
        probability=rng.random(4),
        opening_cost=rng.random(6) * city.cost_scale,
        current=(["s0", "s1"], homes),
        move_cost=0.2 * city.cost_scale,
    )


@pytest.mark.slow
@pytest.mark.parametrize("terms", [False, True])
def test_sdu_is_the_plain_algorithm_and_each_branch_sometimes_wins(terms):
    winners = set()
    for seed in range(30):
        city = town(seed, terms)
        winner, sites, z = PlainSdu(city).solve()
        result = sdu_opt.solve(city, "sdu")
        assert list(result.sites) == [city.sites[s] for s in sites]
        assert list(result.assignment.values()) == [city.sites[s] for s in z]
        winners.add(winner)
    assert winners == {"lower", "upper"}


def test_a_tie_goes_to_the_upper_branch():
    """Both open every site and assign alike, but in different orders."""
    cost = [[0, 0.25, 1], [0.25, 0, 1], [0.25, 0.25, 0.75], [1, 0.75, 0]]
    city = sdu_opt.Instance([1] * 4, [9] * 3, cost, 3, 0)
    lower, upper, _ = branches(Problem(city, "saa"), "corrected")
    assert lower.sites.tolist() == [1, 0, 2]
    assert upper.sites.tolist() == [1, 2, 0]
    assert sdu_opt.solve(city, "sdu").sites == ("s1", "s2", "s0")


@pytest.mark.parametrize("lambda_", [0, 0.5, 1])
@pytest.mark.parametrize("seed", range(5))
def test_the_sandwich_holds_with_every_term(seed, lambda_):
    city = town(seed, terms=True).replace(lambda_=lambda_, k=2)
    bounds = sdu_opt.Sandwich(city)
    for sites in itertools.combinations(range(1, 5), 2):
        pi = sdu_opt.solve(city, "enumerate", sites=sites).objective
        assert bounds.pi_l(sites) - 1e-12 <= pi <= bounds.pi_u(sites) + 1e-12
        if not lambda_:
            assert bounds.pi_u(sites) == pytest.approx(pi)


def test_probabilities_act_like_repeated_scenarios():
    city = sdu_opt.generate(40, 6, 3, 3, kappa=0.7, gamma=0.9, lambda_=0.9)
    repeated = city.select([0, 0, 0, 0, 0, 0, 1, 2])
    weighted = city.replace(probability=[6, 1, 1])
    plans = [
        sdu_opt.solve(one, "sdu", gain="scenario").assignment for one in (repeated, weighted, city)
    ]
    assert plans[0] == plans[1] != plans[2]


@pytest.mark.parametrize("method", GREEDY)
def test_a_remote_cell_gets_the_only_site_in_its_reach(method):
    """Site 2 is small and helps only cell 3, which no other site can serve."""
    cost = np.array([[0, 0.9, np.inf], [0.9, 0, np.inf], [0.1, 0.2, np.inf], [np.inf, np.inf, 1]])
    result = sdu_opt.solve(sdu_opt.Instance([5, 5, 5, 1], [9, 8, 0], cost, 2), method)
    assert list(result.assignment.values()) == ["s0", "s0", "s0", "s2"]


def test_no_site_that_cannot_take_every_cell_gives_a_lower_bound():
    city = sdu_opt.Instance([1, 1], [2, 1, 2], [[0, 0, 0.5], [np.inf, 0, 1]], 2, no_overflow=True)
    assert sdu_opt.Sandwich(city).pi_l([0, 1]) == -np.inf
    assert sdu_opt.Sandwich(city).pi_l([0, 2]) == pytest.approx(
        1 / city.scale[0] + city.weights[1] / 2
    )


@pytest.mark.parametrize("method", [*GREEDY, "random"])
def test_a_hard_capacity_holds_in_every_scenario(method):
    """Cells 0 and 1 fit together on average, but not in the first scenario."""
    workload = [[3, 0], [2, 0], [1, 1]]
    cost = [[0, 1], [0.1, 1], [0.2, 1]]
    city = sdu_opt.Instance(workload, [4, 4], cost, 2, 0, no_overflow=True)
    for seed in range(8):
        plan = sdu_opt.solve(city, method, seed=seed).assignment
        assert plan["c0"] != plan["c1"]


@pytest.mark.parametrize("method", GREEDY)
def test_sites_are_large_enough_for_a_hard_capacity(method):
    city = sdu_opt.Instance([2, 2], [1, 1, 4], [[0, 0.1, 1], [0.1, 0, 1]], 2, 0, no_overflow=True)
    assert set(sdu_opt.solve(city, method).assignment.values()) == {"s2"}


@pytest.mark.parametrize("method", ["sdu", "facility"])
def test_a_limit_cuts_only_a_long_run_short(method, monkeypatch):
    city = sdu_opt.generate(300, 40, 8, 4).replace(required=["s3"], forbidden=["s0"])
    whole = sdu_opt.solve(city, method)
    monkeypatch.setattr(deadline, "GRACE", np.inf)
    assert sdu_opt.solve(city, method, time_limit=0).assignment == whole.assignment
    monkeypatch.setattr(deadline, "GRACE", -1)
    cut = sdu_opt.solve(city, method, time_limit=0)
    assert cut.status == "time_limit"
    assert cut.assignment != whole.assignment
    assert sdu_opt.evaluate(city, cut).objective > sdu_opt.solve(city, "random").objective


def test_a_stop_at_any_moment_leaves_a_whole_plan():
    city = town(1)
    for moment in range(60):
        calls = itertools.count()
        plans = branches(Problem(city, "saa"), "corrected", lambda: next(calls) >= moment)  # noqa: B023
        for sites, assignment in plans[:2]:
            assert len(set(sites)) == city.k
            assert set(assignment) <= set(sites)
