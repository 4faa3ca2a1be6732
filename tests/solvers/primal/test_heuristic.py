import numpy as np

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.primal.heuristic import Explorer

from machinery import poor_plan, relaxed


def test_patches_go_on_improving_a_large_plan_between_whole_attempts():
    problem = Problem(sdu_opt.generate(300, 90, 30, 6, lambda_=0.7), "saa")
    explorer = Explorer(relaxed(problem, 8), poor_plan(problem), np.random.default_rng(0))
    explorer.run(np.inf)
    (whole,) = explorer.findings()
    explorer.best = whole
    while explorer.attempts == 1 and explorer.best is whole:
        explorer.run(1e6)
    assert explorer.attempts == 1
    assert problem.expense(explorer.findings()[-1]) < problem.expense(whole)
