import numpy as np
import pytest
from scipy.optimize import linprog

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.lagrangian.bound import Multipliers, best_sites, clamp, lower_bound
from sdu_opt.solvers.lagrangian.pricing import Pricing
from sdu_opt.solvers.simple_bounds import has_whole_expenses, trivial_bounds

from extremes import extreme, least_expense
from machinery import relaxed


def lp_optimum(instance):
    """The textbook relaxation, written out afresh for SciPy."""
    (n, m, periods), (computing, communication) = instance.shape, instance.weights
    y, z, f = np.split(np.eye(m + n * m + m * periods), [m, m + n * m])
    z, f = z.reshape(n, m, -1), f.reshape(m, periods, -1)
    gain = computing * f.sum(axis=(0, 1)) / periods
    gain += communication * np.einsum("is,isv->v", 1 - instance.cost, z)
    sent = np.einsum("it,isv->stv", instance.workload, z)
    limits = z - y, f - instance.capacity[:, :, None] * y[:, None], f - sent
    rows = np.vstack([limit.reshape(-1, len(gain)) for limit in limits])
    sums, totals = np.vstack([y.sum(axis=0), z.sum(axis=1)]), [instance.k] + [1] * n
    bounds = [
        (site in instance.required, site not in instance.forbidden) for site in instance.sites
    ]
    bounds += [(0, None)] * (len(gain) - m)
    return -linprog(-gain, rows, np.zeros(len(rows)), sums, totals, bounds).fun


@pytest.mark.parametrize("seed", range(60))
def test_any_multipliers_give_a_true_bound_and_so_does_every_round(seed):
    problem, rng = Problem(extreme(seed), "saa"), np.random.default_rng(seed)
    lp = relaxed(problem)
    best = least_expense(problem) * (1 + 1e-12)
    assert trivial_bounds(problem).min() <= best
    for _ in range(6):
        load, cell = (part * rng.normal(1, 0.3, part.shape).astype("f4") for part in lp.average)
        clamp(load, lp.scaled.price)
        value = Pricing(
            lp.scaled, lp.cases, Multipliers(load, cell), lp.allowed, 0 * cell, lp.pool
        ).value
        chosen = best_sites(value, problem.counts, problem.required, problem.allowed)
        assert max(lower_bound(cell, value, chosen), lp.bound) * lp.scaled.unit <= best
        lp.advance()


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_approaches_the_lp_relaxation(seed):
    settings = {"kappa": (0.7, 1.3)[seed % 2], "gamma": (0.1, 0.9)[seed // 2 % 2]}
    city = sdu_opt.generate(25, 7, 3, 8, lambda_=(0, 0.5, 0.8)[seed % 3], seed=seed, **settings)
    city = city.replace(workload=np.minimum(city.workload, 0.9 * city.capacity.min(axis=0)))
    if seed > 7:
        city = city.replace(required=["s1"], forbidden=["s2"])
    problem = Problem(city, "saa")
    lp = relaxed(problem, rounds=40)
    bound, limit = problem.objective(lp.bound * lp.scaled.unit), lp_optimum(city)
    assert limit * (1 - 1e-9) <= bound <= limit * (1 + 2e-4)


def test_a_multiplier_that_is_not_a_number_is_not_kept():
    load = np.array([[np.nan, -1, np.inf, 0.05]], "f4")
    clamp(load, 0.1)
    assert load[0, :2].tolist() == [0, 0]
    assert 0.0999999 < float(load[0, 2]) <= 0.1  # the nearest float32 is above 0.1


def test_only_whole_expenses_are_rounded_up():
    def whole(**terms):
        cost = [[0, 0.5], [1, 0.25]]
        terms = {"cost_scale": 4, "lambda_": 0} | terms
        return has_whole_expenses(
            Problem(sdu_opt.Instance([1, 2], [2, 2], cost, 1, **terms), "saa")
        )

    assert whole()
    assert not whole(cost_scale=6)
    assert not whole(opening_cost=[0, 0.5])
    assert not whole(weights=[1, 1.5])
    assert not whole(current=(["s0"], {"c0": "s0"}), move_cost=0.5)
    assert not whole(lambda_=0.5)


def test_the_trivial_bound_counts_the_shortage_of_the_largest_sites():
    """Each cell is 1 km from its best site, and one site holds at most 5 of the 8."""
    cost = [[0.5, 1], [1, 0.5]]
    instance = sdu_opt.Instance([4, 4], [4, 5], cost, 1, cost_scale=2, overflow_cost=10)
    assert trivial_bounds(Problem(instance, "saa")) == pytest.approx([2 + 10 * 3])
