import pytest

import sdu_opt
from sdu_opt.model.problem import Problem

from machinery import relaxed


@pytest.mark.slow
def test_refitting_the_idle_sites_keeps_a_sampled_bound_near_the_full_one():
    problem = Problem(sdu_opt.generate(1000, 200, 8, 12, gamma=0.3, lambda_=0.7), "saa")
    full = relaxed(problem, 20).bound
    sampled = {"most_pairs": 0, "sampled_pairs": 8000}
    refitted = relaxed(problem, 6, **sampled)
    stale = relaxed(problem, 6, **sampled, refit_pairs=0)
    assert refitted.working_set.sum() < 150
    assert abs(full - refitted.bound) < 0.7 * (full - stale.bound)
