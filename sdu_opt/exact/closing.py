"""Closing the gap: the search, joined by the tree once what presolve leaves is small enough."""

import math

from sdu_opt.dual import work
from sdu_opt.exact.branching import Tree, cutoff_for
from sdu_opt.exact.presolve import presolve
from sdu_opt.model.problem import ROUNDING, Outcome, Problem, Run
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE
from sdu_opt.model.team import assembled
from sdu_opt.search.schedule import Search


def search(problem: Problem, run: Run) -> Outcome:
    """The default method."""
    with assembled(run.budget, run.threads) as team:
        closer = Closer(Search(problem, run, team), 5e5)
        patient = run.budget.time_limit not in (None, math.inf)
        while not closer.incumbent.over:
            closer.advance()
            if closer.stalled and not (
                patient and closer.incumbent.gap > 2e-4 * closer.incumbent.expense
            ):
                break
        return closer.incumbent.outcome()


class Closer:
    """Takes turns of a search, and gives some of their lanes to a ``tree`` once there is one."""

    def __init__(self, search: Search, limit: float) -> None:
        """``limit`` is the most coefficients that a tree is started on."""
        self.search = search
        self.incumbent = search.incumbent
        self.tree: Tree | None = None
        self.margin: float | None = None
        self._limit = limit
        self._gap_at_presolve = math.inf
        self._gap = math.inf
        self._narrowed_at = 0.0
        self._turns = 0

    @property
    def stalled(self) -> bool:
        """Whether the work has doubled since the gap last narrowed by a tenth."""
        return self.search.work > 2 * self._narrowed_at + 0.2 * work.SECOND and self.search.settled

    @property
    def strict(self) -> bool:
        """Whether the target is the optimum, and not a looser gap."""
        budget = self.incumbent.budget
        return budget.target_gap <= TOLERANCE and budget.target_expense_gap <= EXPENSE_TOLERANCE

    @property
    def cutoff(self) -> float:
        """A proof to the tolerance goes ten times finer, so that "optimal" is never a close call."""
        incumbent, budget = self.incumbent, self.incumbent.budget
        margin = self.margin
        if margin is None and incumbent.expense < math.inf:
            margin = incumbent.problem.allowance(incumbent.expense, budget) * (
                0.1 if self.strict else 0.99
            )
        return cutoff_for(incumbent, margin or 0.0)

    def advance(self) -> None:
        """One turn."""
        search, incumbent = self.search, self.incumbent
        ripe = search.settled and search.attempts >= 3
        tiny = search.attempts >= 2 and math.prod(search.problem.shape[:2]) <= 200
        if self.tree is None and (ripe or tiny) and incumbent.gap < 0.8 * self._gap_at_presolve:
            self.plant()
        relaxation = search.relaxation
        if self.tree is None:
            search.advance()
        else:
            unit = relaxation.tables.unit
            self.tree.cutoff = min(self.tree.cutoff, self.cutoff / unit)
            self._turns += 1
            exploring = search.work < 3 * search.improved_at or self._turns % 4 == 0
            search.advance(self.tree.lanes(search.lanes - exploring, search.effort))
            incumbent.prove(min(self.tree.bound * unit, incumbent.expense))
        if search.relaxation is not relaxation:  # it was started again, on another scale
            self.tree = None
            self._gap_at_presolve = math.inf
        if incumbent.gap < 0.9 * self._gap:
            self._gap = incumbent.gap if incumbent.expense < math.inf else math.inf
            self._narrowed_at = search.work if incumbent.expense < math.inf else search.improved_at

    def plant(self) -> None:
        """Presolve, and start a tree if little enough is left."""
        relaxation = self.search.relaxation
        self._gap_at_presolve = self.incumbent.gap or math.inf
        cutoff = self.cutoff / relaxation.tables.unit
        presolved = presolve(relaxation, cutoff, self._limit)
        self.tree = presolved and Tree(self.search, presolved, cutoff)
