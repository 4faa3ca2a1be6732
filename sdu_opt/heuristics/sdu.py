"""SDU, Algorithm 2 of Tran, Truong and Le, "Strategic Server Deployment under Uncertainty in
Mobile Edge Computing"."""

from collections import deque
from typing import NamedTuple

from sdu_opt.dual.scores import Problem
from sdu_opt.heuristics.assign import assign_steps
from sdu_opt.heuristics.sandwich import Sandwich
from sdu_opt.model.arrays import Indices
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.instance import Instance
from sdu_opt.model.problem import Outcome, Run


class Branches(NamedTuple):
    """SDU's two candidates, from the lower and from the upper bound."""

    lower: Deployment
    upper: Deployment
    lower_wins: bool


def sdu(problem: Problem, run: Run, gain: str = "corrected") -> Outcome:
    lower, upper, lower_wins = branches(problem.instance, gain)
    return Outcome(lower if lower_wins else upper)  # lines 15 to 18


def branches(instance: Instance, gain: str) -> Branches:
    """The greedy never looks at the assignment, so its picks are made before ASSIGN runs."""

    def assigned(sites: Indices) -> Deployment:
        return Deployment(sites, deque(assign_steps(instance, sites, gain), maxlen=1)[0])

    sandwich = Sandwich(instance)
    lower = assigned(sandwich.lower_sites())  # lines 4 to 8
    upper = assigned(sandwich.upper_sites())  # lines 9 to 13
    on_means = Problem(instance, "mean").value  # line 14
    # A difference within rounding is a tie, which goes to the upper branch.
    lower_wins = on_means(lower.assignment) > on_means(upper.assignment) * (1 + 1e-13)
    return Branches(lower, upper, lower_wins)
