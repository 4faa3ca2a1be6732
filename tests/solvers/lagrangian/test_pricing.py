import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.cases import TAKEN
from sdu_opt.solvers.lagrangian.pricing import Pricing

from extremes import crowded
from machinery import relaxed, split


def plain_reduced_costs(relaxation, multipliers):
    """The formula at the top of ``lagrangian/bound.py``, for every case (rows) and cell."""
    scaled, cases = relaxation.scaled, relaxation.cases
    cells = np.arange(len(multipliers.cell))
    fitting = np.minimum(scaled.workload, cases.room[:, None])
    lagrangian_cost = scaled.problem.pair_cost(cells, cases.site[:, None]) / scaled.unit
    lagrangian_cost += (multipliers.load[:, None] * fitting).sum(axis=2)
    lagrangian_cost += scaled.price * (scaled.workload - fitting).sum(axis=2)
    return np.where(cases.decided.toarray(), np.inf, lagrangian_cost - multipliers.cell)


def city(seed):
    return sdu_opt.generate(60, 15, 5, 12, gamma=0.5, lambda_=0.7, seed=seed)


@pytest.mark.parametrize("make", [crowded, city])
@pytest.mark.parametrize("seed", range(12))
def test_the_screened_pass_gives_the_plain_values_and_misses_no_pair(make, seed):
    problem, rng = Problem(make(seed), "saa"), np.random.default_rng(seed)
    relaxation = split(problem, 3) if seed % 2 else relaxed(problem, 3)
    scaled, cases, sites = relaxation.scaled, relaxation.cases, relaxation.allowed
    load, cell = relaxation.average
    multipliers = Multipliers(
        load * rng.random(load.shape, "f4"), cell * rng.uniform(0.8, 1.2, len(cell))
    )
    margin = 0.2 * rng.random(len(cell))
    expected = rng.integers(0, len(cell), len(sites))  # so that some lists are too short
    pricing = Pricing(scaled, cases, multipliers, sites, margin, relaxation.pool, expected)

    reduced_cost = plain_reduced_costs(relaxation, multipliers)
    value = (multipliers.load * cases.room).sum(axis=1) + np.maximum(-reduced_cost, 0).sum(axis=1)
    value += (cases.decided.toarray() == TAKEN) @ multipliers.cell - cases.spent
    assert pricing.value[sites] == pytest.approx(value[sites], rel=1e-9, abs=1e-9)
    assert (pricing.value[sites] >= value[sites]).all()
    pairs = pricing.pairs(sites)
    listed = np.zeros(reduced_cost.shape, bool)
    listed[pairs.sites(), pairs.cell] = True
    assert (listed == (reduced_cost <= margin) & sites[:, None]).all()
    assert pairs.x == pytest.approx(reduced_cost[pairs.sites(), pairs.cell], rel=1e-6)
