"""Why no plan keeps to the hard limits, and what would help."""

import math

from sdu_opt.model.budget import Budget
from sdu_opt.model.deployment import broken_limit
from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.problem import Outcome, Problem


def check_possible(problem: Problem, budget: Budget) -> None:
    """Raise ``InfeasibleError`` if a quick argument shows that no plan can keep to the limits."""
    if problem.has_unusable_pairs and not problem.usable().any(axis=1).all():
        raise InfeasibleError("no plan exists: a cell can reach no site", proven=True)


def check_found(problem: Problem, outcome: Outcome, method: str, budget: Budget) -> None:
    """Raise ``InfeasibleError`` unless the method found a plan within the limits."""
    plan = outcome.deployment
    if plan is None or broken_limit(problem.instance, plan, problem.model):
        raise InfeasibleError(f"{method} found no plan", proven=outcome.bound == math.inf)
