import numpy as np
import pytest
from scipy.optimize import linprog

import sdu_opt
from sdu_opt.dual.bound import Prices, upper_bound
from sdu_opt.dual.relaxation import Relaxation
from sdu_opt.dual.scores import Problem

from support import awkward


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


@pytest.mark.parametrize("seed", range(200, 240))
def test_any_prices_give_a_true_bound_and_so_does_every_round(seed):
    instance, rng = awkward(seed), np.random.default_rng(seed)
    problem, best = Problem(instance, "saa"), sdu_opt.solve(instance, "enumerate").objective
    relaxation = Relaxation(problem)
    for _ in range(8):
        noisy = (part + rng.normal(0, 0.2, part.shape).astype("f4") for part in relaxation.best)
        assert upper_bound(problem, Prices(*noisy)) * problem.unit >= best * (1 - 1e-12)
        assert relaxation.bound() * problem.unit >= best * (1 - 1e-12)
        relaxation.advance()


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_approaches_the_lp_relaxation_from_above(seed):
    settings = {"kappa": (0.7, 1.3)[seed % 2], "gamma": (0.1, 0.9)[seed // 2 % 2]}
    city = sdu_opt.generate(25, 7, 3, 8, lambda_=(0, 0.5, 0.8)[seed % 3], seed=seed, **settings)
    if seed > 7:
        city = city.replace(required=["s1"], forbidden=["s2"])
    problem, limit = Problem(city, "saa"), lp_optimum(city)
    relaxation = Relaxation(problem)
    for _ in range(25):
        assert relaxation.bound() * problem.unit >= limit * (1 - 1e-9)
        relaxation.advance()
    assert relaxation.bound() * problem.unit <= limit * (1 + 1e-4)
