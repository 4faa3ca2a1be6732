"""Closing the gap: the search, joined by the tree once what presolve leaves is small enough."""

import math
from contextlib import closing

from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.runtime.threads import thread_pool
from sdu_opt.solvers.method import Outcome, Run, gap_tolerance
from sdu_opt.solvers.schedule import Search
from sdu_opt.solvers.tree.parameters import TUNING
from sdu_opt.solvers.tree.presolve import presolve
from sdu_opt.solvers.tree.tree import Tree


def search(problem: Problem, run: Run) -> Outcome:
    """The default method. Without a time limit it stops when it stalls; with one it uses the time,
    unless next to nothing is left to gain."""
    patient = run.clock.rule.is_limited and run.clock.rule.use_limit
    with thread_pool(run.clock, run.threads) as pool, closing(Search(problem, run, pool)) as begun:
        closer = Closer(begun, TUNING.search_coefficients, proving=False)
        incumbent = closer.incumbent
        while not incumbent.over:
            closer.advance()
            worthwhile = (
                incumbent.expense - incumbent.bound >= TUNING.negligible * incumbent.expense
            )
            if closer.stalled and not (patient and worthwhile):
                break
    return incumbent.outcome()


class Closer:
    """Takes turns of a search, and gives some of their lanes to a ``tree`` once there is one.

    Attributes:
        margin: How much cheaper than the best plan another must be to matter, if not as the budget
            has it.
    """

    def __init__(self, search: Search, limit: float, proving: bool) -> None:
        """``limit`` is the most coefficients that a tree is started on. When ``proving``, the
        optimum matters more than the gap on the way there."""
        self.search = search
        self.incumbent = search.incumbent
        self.tree: Tree | None = None
        self.margin: float | None = None
        self._limit = limit
        self._proving = proving
        self._gap_at_presolve = math.inf
        self._gap = math.inf
        self._narrowed_at = 0.0
        self._turns = 0

    @property
    def stalled(self) -> bool:
        """Whether the work has doubled since the gap last narrowed much."""
        search = self.search
        if search.work < 2 * self._narrowed_at + TUNING.least_stall or self.incumbent.over:
            return False
        return search.runs >= TUNING.first_attempts and search.crew.bounds.ready(self._gap)

    @property
    def strict(self) -> bool:
        """Whether the target is the optimum, and not a looser gap."""
        return self.incumbent.clock.rule.target.is_strict

    @property
    def cutoff(self) -> float:
        """The expense below which deployments are still sought."""
        incumbent, problem = self.incumbent, self.search.problem
        expense, margin = incumbent.expense, self.margin
        if expense == math.inf:
            return 2 * problem.worst_expense + 1
        if margin is None:
            margin = gap_tolerance(problem, expense, incumbent.clock)
            margin *= TUNING.strict_margin if self.strict else TUNING.loose_margin
        if incumbent.whole:
            margin = max(margin, 1 - 4 * ROUNDING * expense)
        return expense - margin

    def advance(self) -> None:
        """One turn."""
        search, incumbent = self.search, self.incumbent
        self._turns += 1
        if self._time_to_plant():
            self.plant()
        crew, tree = search.crew, self.tree
        if tree and self._tree_has_turn(tree):
            tree.lower_cutoff(self.cutoff)
            improving = search.work < TUNING.patience * search.improved_at
            search.advance(tree.distribute(search.lanes - improving))
            incumbent.prove(min(tree.bound, incumbent.expense))
        else:
            search.advance()
        if not incumbent.over and search.crew is not crew:  # it started again, on another scale
            self.tree = None
            self._gap_at_presolve = math.inf
        self._note_progress()

    def plant(self) -> None:
        """Presolve, and start a tree if little enough is left."""
        search = self.search
        self._gap_at_presolve = self.incumbent.gap or math.inf
        limit = self._limit if self.margin or not self.tree else TUNING.replant * self.tree.size
        presolved = presolve(search.crew.bounds, self.cutoff / search.crew.scaled.unit, limit)
        if presolved:
            self.tree = Tree(search, presolved, self.cutoff)

    def _time_to_plant(self) -> bool:
        search, gap = self.search, self.incumbent.gap
        if search.runs < TUNING.first_attempts:
            return False
        if self.tree:
            return self._lags(self.tree) and gap < TUNING.retry * self._gap_at_presolve
        ready = search.problem.distance.size <= TUNING.tiny or search.crew.bounds.ready(gap)
        return ready and gap < TUNING.retry * self._gap_at_presolve

    def _lags(self, tree: Tree) -> bool:
        return tree.bound < self.search.crew.bounds.bound

    def _tree_has_turn(self, tree: Tree) -> bool:
        """The tree gets all turns but a few, or only a few if it lags and need not finish."""
        favoured = self._proving or not self._lags(tree)
        return favoured != (self._turns % TUNING.cycle == 0)

    def _note_progress(self) -> None:
        """Until there is a plan within the hard limits, breaking them less is the progress."""
        if self.incumbent.expense == math.inf:
            self._narrowed_at = self.search.improved_at
        elif self.incumbent.gap < TUNING.narrowed * self._gap:
            self._gap = self.incumbent.gap
            self._narrowed_at = self.search.work
