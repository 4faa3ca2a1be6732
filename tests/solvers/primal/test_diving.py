import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.primal.diving import (
    FixedSiteRelaxations,
    cheapest_assignment,
    dive,
    round_cells,
)

from machinery import finished, relaxed


@pytest.mark.parametrize("seed", range(4))
def test_rounding_keeps_the_rules_and_lands_near_the_bound(seed):
    city = sdu_opt.generate(600, 25, 5, 12, lambda_=0.7, seed=seed)
    problem = Problem(city.replace(required=["s3"], forbidden=["s0", "s1"]), "saa")
    lp = relaxed(problem, 20)
    sites = finished(dive(lp, np.ones(25), lp.opened))
    plan = finished(round_cells(finished(FixedSiteRelaxations().fit(lp, sites))))
    assert len(set(plan.sites)) == 5
    assert set(plan.sites) >= {3, *plan.assignment}
    assert not {0, 1} & set(plan.sites)
    assert problem.expense(plan) < 1.15 * lp.bound * lp.scaled.unit
    assert problem.expense(plan) < problem.expense(
        Deployment(plan.sites, cheapest_assignment(lp, plan.sites))
    )


def test_without_load_rounding_finds_the_p_median():
    city = sdu_opt.generate(7, 9, 3, lambda_=0, seed=5)
    problem = Problem(city, "saa")
    lp = relaxed(problem, 20)
    sites = finished(dive(lp, np.ones(9), lp.opened))
    assert sites[0] not in finished(dive(lp, 1.0 * (np.arange(9) != sites[0]), lp.opened))
    plan = Deployment(sites, cheapest_assignment(lp, sites))
    assert problem.expense(plan) == pytest.approx(sdu_opt.solve(city, "enumerate").expense)
