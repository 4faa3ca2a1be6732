import numpy as np

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.primal.heuristic import PrimalHeuristic
from sdu_opt.solvers.primal.parameters import HeuristicParameters

from machinery import poor_plan, relaxed


def test_neighbourhoods_go_on_improving_a_large_plan_between_runs():
    problem = Problem(sdu_opt.generate(300, 90, 30, 6, lambda_=0.7), "saa")
    heuristic = PrimalHeuristic(
        relaxed(problem, 8), poor_plan(problem), np.random.default_rng(0), HeuristicParameters()
    )
    heuristic.run(np.inf)
    (whole,) = heuristic.take_plans()
    heuristic.best = whole
    while heuristic.runs == 1 and heuristic.best is whole:
        heuristic.run(1e6)
    assert heuristic.runs == 1
    assert problem.expense(heuristic.take_plans()[-1]) < problem.expense(whole)
