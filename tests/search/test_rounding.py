import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.search.rounding import best_offers, rounded

from machinery import finished, relaxed


@pytest.mark.parametrize("seed", range(4))
def test_rounding_keeps_the_rules_and_lands_near_the_bound(seed):
    city = sdu_opt.generate(600, 25, 5, 12, lambda_=0.7, seed=seed)
    problem = Problem(city.replace(required=["s3"], forbidden=["s0", "s1"]), "saa")
    lp = relaxed(problem, 20)
    plan = finished(rounded(lp, 0.0, np.random.default_rng(0)))
    assert len(set(plan.sites)) == 5
    assert set(plan.sites) >= {3, *plan.assignment}
    assert not {0, 1} & set(plan.sites)
    assert problem.expense(plan) < 1.15 * lp.bound * lp.tables.unit
    assert problem.expense(plan) < problem.expense(
        Deployment(plan.sites, best_offers(lp, plan.sites))
    )


def test_without_load_rounding_finds_the_p_median():
    city = sdu_opt.generate(7, 9, 3, lambda_=0, seed=5)
    problem = Problem(city, "saa")
    plan = finished(rounded(relaxed(problem, 20), 0.0, np.random.default_rng(0)))
    assert problem.expense(plan) == pytest.approx(sdu_opt.solve(city, "enumerate").expense)
