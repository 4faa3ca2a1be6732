"""When branch-and-price starts, and how much of each round it gets.

The LP's tree is the quicker with dozens of cells to a site, and branch-and-price with few. Which it
will be is hard to foresee, so both run, and the one with the better bound gets most of the work.
"""

import math

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.runtime import solver_log
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.lagrangian.root_bound import RootBound
from sdu_opt.solvers.parameters import Parameters
from sdu_opt.solvers.tree.columns.districts import ColumnTrees
from sdu_opt.solvers.tree.knapsacks.solver import knapsacks_apply
from sdu_opt.solvers.tree.presolve import presolve
from sdu_opt.solvers.tree.tree import Job


def columns_apply(problem: Problem, parameters: Parameters) -> bool:
    """Whether load matters, and the cells are few enough for a master problem."""
    cells, _, periods = problem.shape
    return periods > 0 and cells <= parameters.columns.most_rows


class ColumnSchedule:
    """Branch-and-price, as the main loop sees it.

    Attributes:
        leads: Whether it had open nodes and the best bound at the start of the last round.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        root: RootBound,
        parameters: Parameters,
        workers: int,
        now: float,
    ) -> None:
        """``now`` is the main loop's work, when its first tree starts."""
        self.leads = False
        self._incumbent = incumbent
        self._root = root
        self._parameters = parameters
        self._workers = workers
        self._trees: ColumnTrees | None = None
        self._rounds = 0
        problem = incumbent.problem
        length = max(problem.shape[0] / root.lp.opened / parameters.columns.short_columns, 1)
        head_start = parameters.columns.head_start * length**3
        if knapsacks_apply(problem) and problem.k is None:
            head_start *= parameters.columns.behind_knapsacks
        self._due = now + head_start if columns_apply(problem, parameters) else math.inf

    @property
    def bound(self) -> float:
        """No plan costs less, apart from those that were taken."""
        return self._trees.bound if self._trees else -math.inf

    @property
    def is_promising(self) -> bool:
        """Whether it has the best bound, or is yet to show its first."""
        return self.leads or bool(self._trees and self._trees.at_root)

    def start_if_due(self, now: float) -> None:
        """Start the trees once their time has come, and start them again with a higher cutoff if
        they have ruled out every plan below their aspiration."""
        if now < self._due or (self._trees and not self._trees.finished):
            return
        incumbent, parameters = self._incumbent, self._parameters
        self._trees, self._due = None, 2 * now
        cutoff = min(
            incumbent.cutoff(), parameters.columns.aspiration * incumbent.bound or math.inf
        )
        left = presolve(self._root, cutoff, parameters.exact_coefficients)
        if left and len(left.sites) + len(left.node.placed) <= parameters.columns.most_rows:
            solver_log.say("Starting branch-and-price")
            self._trees = ColumnTrees(
                self._root, left, incumbent.plan, cutoff, self._workers, parameters
            )
            self._due = now

    def jobs(self, other_bound: float) -> list[Job]:
        """Its part in the next round. If it ``leads`` and has any, the other workers should stay
        idle, since their threads then help with its pricing."""
        trees, parameters = self._trees, self._parameters.columns
        self.leads = False
        if not trees:
            return []
        self._rounds += 1
        trees.lower_cutoff(self._incumbent.cutoff(), self._incumbent.expense)
        if trees.bound > other_bound:
            jobs = trees.distribute(self._workers)
            self.leads = bool(jobs)
            return jobs if self._rounds % parameters.leading_cycle else []
        if trees.at_root or self._rounds % parameters.trailing_cycle == 0:
            return trees.distribute(self._workers // 2)
        return []

    def take_plans(self) -> list[Deployment]:
        return self._trees.take_plans() if self._trees else []
