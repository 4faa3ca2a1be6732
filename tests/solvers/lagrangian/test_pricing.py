import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.lagrangian.bound import Prices
from sdu_opt.solvers.lagrangian.cases import TAKEN
from sdu_opt.solvers.lagrangian.pricing import Pricing

from extremes import crowded
from machinery import relaxed, split


def plain_advantages(relaxation, prices):
    """The formula at the top of ``dual/bound.py``, for every case (rows) and cell."""
    tables, cases = relaxation.tables, relaxation.cases
    cells = np.arange(len(prices.cell))
    fitting = np.minimum(tables.workload, cases.room[:, None])
    offer = tables.problem.pair_cost(cells, cases.site[:, None]) / tables.unit
    offer += (prices.load[:, None] * fitting).sum(axis=2)
    offer += tables.price * (tables.workload - fitting).sum(axis=2)
    return np.where(cases.decided.toarray(), -np.inf, prices.cell - offer)


def city(seed):
    return sdu_opt.generate(60, 15, 5, 12, gamma=0.5, lambda_=0.7, seed=seed)


@pytest.mark.parametrize("make", [crowded, city])
@pytest.mark.parametrize("seed", range(12))
def test_the_screened_pass_gives_the_plain_worths_and_misses_no_pair(make, seed):
    problem, rng = Problem(make(seed), "saa"), np.random.default_rng(seed)
    relaxation = split(problem, 3) if seed % 2 else relaxed(problem, 3)
    tables, cases, sites = relaxation.tables, relaxation.cases, relaxation.allowed
    load, cell = relaxation.average
    prices = Prices(load * rng.random(load.shape, "f4"), cell * rng.uniform(0.8, 1.2, len(cell)))
    margin = 0.2 * rng.random(len(cell))
    expected = rng.integers(0, len(cell), len(sites))  # so that some lists are too short
    pricing = Pricing(tables, cases, prices, sites, margin, relaxation.pool, expected)

    advantage = plain_advantages(relaxation, prices)
    worth = (prices.load * cases.room).sum(axis=1) + np.maximum(advantage, 0).sum(axis=1)
    worth += (cases.decided.toarray() == TAKEN) @ prices.cell - cases.spent
    assert pricing.worth[sites] == pytest.approx(worth[sites], rel=1e-9, abs=1e-9)
    assert (pricing.worth[sites] >= worth[sites]).all()
    pairs = pricing.pairs(sites)
    listed = np.zeros(advantage.shape, bool)
    listed[pairs.sites(), pairs.cell] = True
    assert (listed == (advantage >= -margin) & sites[:, None]).all()
    assert pairs.share == pytest.approx(advantage[pairs.sites(), pairs.cell], rel=1e-6)
