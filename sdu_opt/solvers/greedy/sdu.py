"""SDU, Algorithm 2 of Tran, Truong and Le, "Strategic Server Deployment under Uncertainty in
Mobile Edge Computing"."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from sdu_opt.model.deployment import Deployment, broken_limit
from sdu_opt.model.errors import check_choice
from sdu_opt.model.instance import scenarios_of
from sdu_opt.model.objective import computing
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.greedy.adding import add_while_cheaper
from sdu_opt.solvers.greedy.assign import GAINS, assign_steps
from sdu_opt.solvers.greedy.deadline import Deadline, completed
from sdu_opt.solvers.greedy.hard_limits import fitted
from sdu_opt.solvers.greedy.lazy_greedy import Gains, greedy, picks
from sdu_opt.solvers.greedy.sandwich import LowerGains, UpperGains
from sdu_opt.solvers.greedy.scores import Scores
from sdu_opt.solvers.method import Outcome, Run

_TIE = 1e-13  # values that differ by no more than this share differ only by rounding


class Branches(NamedTuple):
    """SDU's two candidates, from the lower and from the upper bound."""

    lower: Deployment
    upper: Deployment
    lower_wins: bool

    @property
    def winner(self) -> Deployment:
        return self.lower if self.lower_wins else self.upper  # lines 15 to 18


def sdu(problem: Problem, run: Run, gain: str = "corrected") -> Outcome:
    deadline = Deadline(run.clock)
    return Outcome(branches(problem, gain, deadline).winner, stopped=deadline.reason)


def branches(problem: Problem, gain: str, stop: Callable[[], object] = lambda: False) -> Branches:
    """The upper branch runs first, since it is usually the better, and time may end after it."""
    check_choice("gain", gain, GAINS)
    scores = Scores(problem)
    upper = _branch(scores, UpperGains(scores), gain, stop)  # lines 9 to 13
    if stop():
        return Branches(upper, upper, False)
    lower = _branch(scores, LowerGains(scores), gain, stop)  # lines 4 to 8
    lower_fits, upper_fits = (
        not broken_limit(problem.instance, plan, problem.model) for plan in (lower, upper)
    )
    if lower_fits != upper_fits:
        return Branches(lower, upper, lower_fits)
    pi_l, pi_u = _on_means(scores, lower), _on_means(scores, upper)  # line 14
    return Branches(lower, upper, pi_l > pi_u + _TIE * abs(pi_u))


def _branch(scores: Scores, bound: Gains, gain: str, stop: Callable[[], object]) -> Deployment:
    """The greedy never looks at the assignment, so its picks are made before ASSIGN runs."""
    if scores.problem.k is None:
        steps = partial(assign_steps, scores.problem, gain=gain)
        return add_while_cheaper(scores, picks(scores.problem, bound, stop), steps)
    sites = greedy(scores.problem, bound, stop)
    if len(sites) < scores.problem.k:
        return completed(scores, sites)
    for assignment in assign_steps(scores.problem, sites, gain):
        plan = Deployment(sites, assignment)
        if stop():
            return completed(scores, sites)
    return fitted(scores.problem, plan)


def _on_means(scores: Scores, plan: Deployment) -> float:
    """The objective with mean workloads and capacities, up to a constant."""
    f = computing(scenarios_of(scores.problem.instance, "mean"), plan.assignment)
    g = scores.at(plan.assignment).sum()
    return float(scores.computing * f + scores.communication * g - scores.opening[plan.sites].sum())
