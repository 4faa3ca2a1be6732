import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.deployment import Deployment, checked
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.primal.parameters import HeuristicParameters
from sdu_opt.solvers.primal.resolving import Resolver

from machinery import finished, relaxed
from towns import fixed_charge, milp_optimum


@pytest.mark.parametrize("k", [None, 9])
@pytest.mark.parametrize("seed", [0])
def test_neighbourhoods_lead_from_sdus_plan_to_the_optimum(seed, k):
    instance = fixed_charge(seed, cells=30, sites=12).replace(k=k, max_cost=None, required=["s2"])
    problem, first = Problem(instance, "saa"), sdu_opt.solve(instance, "sdu")
    relaxation, plan = relaxed(problem, 15), checked(instance, first)
    resolver = Resolver(np.random.default_rng(seed), HeuristicParameters())
    for _ in range(25):
        if better := finished(resolver.improve(relaxation, plan)):
            assert problem.expense(checked(instance, Deployment(*better))) < problem.expense(plan)
            plan = better
    assert problem.expense(plan) == pytest.approx(milp_optimum(problem), rel=1e-3)
    assert problem.expense(plan) < first.expense
