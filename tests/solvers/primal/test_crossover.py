import numpy as np
import pytest

from sdu_opt import Instance
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.primal.crossover import crossover


def test_each_district_follows_the_plan_that_is_better_there():
    cost = [[0.1, 0.2, 1, 1], [1, 1, 0.4, 0.3]]
    scaled = ScaledProblem(Problem(Instance([1, 1], [1] * 4, cost, 2, 0), "saa"), 1)
    first, second = (Deployment(np.array(sites), np.array(sites)) for sites in ([0, 2], [1, 3]))
    mixed = crossover(scaled, first, second)
    assert (sorted(mixed.sites), mixed.assignment.tolist()) == ([0, 3], [0, 3])


@pytest.mark.parametrize("seed", range(40))
def test_the_mix_is_a_deployment_and_no_worse_than_either(seed):
    rng = np.random.default_rng(seed)
    arrays = rng.random((6, 3)), rng.random((14, 3)), rng.random((6, 14))
    problem = Problem(Instance(*arrays, 5, overflow_cost=1, opening_cost=rng.random(14)), "saa")
    chosen = [rng.choice(14, 5, replace=False) for _ in range(2)]
    plans = [Deployment(sites, rng.choice(sites, 6)) for sites in chosen]
    mixed = crossover(ScaledProblem(problem, 1), *plans)
    assert len(set(mixed.sites) | set(mixed.assignment)) == len(mixed.sites) == 5
    assert problem.expense(mixed) <= min(map(problem.expense, plans)) + 1e-12
