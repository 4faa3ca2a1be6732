"""Greedy repair: move single cells until a plan meets a service level, and no further.

A price on overflow finds only some of the plans between the cheapest and the one that serves most.
These moves reach those in between.
"""

import numpy as np

from sdu_opt.model.arrays import Matrix, Vector
from sdu_opt.model.deployment import Deployment, checked
from sdu_opt.model.objective import site_loads
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.model.result import Result, scored
from sdu_opt.solvers.sizing.bounds import expected_workload
from sdu_opt.solvers.sizing.variants import VariantSolver

_PASSES = 4  # over the cells, in each direction; later ones find next to nothing
_CHOICES = 4  # of a cell's cheapest open sites; a move to a dearer one is seldom worth it


def repaired(solver: VariantSolver, plan: Result, serve: float) -> Result:
    """``plan`` after the cheapest moves that make it serve enough, if there are any, and then the
    moves that save the most for the overflow that they add."""
    instance = solver.instance.replace(k=len(plan.sites))
    allowed = (1 - serve) * expected_workload(instance)
    moves = _Moves(Problem(instance, solver.model), checked(instance, plan), allowed)
    for step in (moves.serve_more, moves.spend_less):
        for _ in range(_PASSES):
            if solver.clock.stopped or not step():
                break
    return scored(instance, moves.deployment, method=plan.method, model=solver.model)


class _Moves:
    """A plan on fixed sites. ``room`` is the further overflow that the service level allows."""

    def __init__(self, problem: Problem, plan: Deployment, allowed: float) -> None:
        workload, capacity, chances = problem.scenarios
        chances = 1 / workload.shape[1] if chances is None else chances
        self._sites = np.sort(plan.sites)
        self._slots = np.searchsorted(self._sites, plan.assignment)
        self._workload = workload * chances
        self._price = problem.overflow_price
        self._costs = problem.costs_at(self._sites)
        self._choices = np.argsort(self._costs, axis=1)[:, :_CHOICES]
        loads = site_loads(self._workload, self._slots, len(self._sites))
        self._excess = loads - capacity[self._sites] * chances
        self._room = allowed - np.maximum(self._excess, 0).sum()

    @property
    def deployment(self) -> Deployment:
        return Deployment(self._sites, self._sites[self._slots])

    def serve_more(self) -> bool:
        """One pass, by rising expense for each unit served. False if no cell moved."""
        if self._room >= 0:
            return False
        expense, overflow = self._all_effects()
        with np.errstate(divide="ignore", invalid="ignore"):
            rank = np.where(overflow < 0, expense / np.minimum(-overflow, -self._room), np.inf)
        moved = False
        for cell, slot in self._in_order(rank):
            change = self._effects(cell, slot)[1]
            if self._room < 0 and change < 0:
                self._move(cell, slot, change)
                moved = True
        return moved

    def spend_less(self) -> bool:
        """One pass, by rising overflow for each unit saved. False if no cell moved."""
        expense, overflow = self._all_effects()
        with np.errstate(divide="ignore", invalid="ignore"):
            rank = np.where((expense < 0) & (overflow <= self._room), overflow / -expense, np.inf)
        moved = False
        for cell, slot in self._in_order(rank):
            saving, change = self._effects(cell, slot)
            if saving < -ROUNDING * self._costs[cell, slot] and change <= self._room:
                self._move(cell, slot, change)
                moved = True
        return moved

    def _in_order(self, rank: Matrix) -> list[tuple[int, int]]:
        """Each cell's best move, where it has one."""
        best = rank.min(axis=1)
        cells = np.argsort(best, kind="stable")[: (best < np.inf).sum()]
        return list(zip(cells, self._choices[cells, rank[cells].argmin(axis=1)], strict=True))

    def _all_effects(self) -> tuple[Matrix, Matrix]:
        cells = np.arange(len(self._slots))
        expense, overflow = zip(*(self._effects(cells, to) for to in self._choices.T), strict=True)
        return np.column_stack(expense), np.column_stack(overflow)

    def _effects(self, cell: np.ndarray | int, slot: np.ndarray | int) -> tuple[Vector, Vector]:
        """What moves add to the expense and to the overflow; nothing for staying."""
        home, load = self._slots[cell], self._workload[cell]
        added = np.clip(self._excess[slot] + load, 0, load).sum(axis=-1)
        removed = np.clip(self._excess[home], 0, load).sum(axis=-1)
        overflow = (added - removed) * (slot != home)
        return self._costs[cell, slot] - self._costs[cell, home] + self._price * overflow, overflow

    def _move(self, cell: int, slot: int, overflow: Vector) -> None:
        self._excess[self._slots[cell]] -= self._workload[cell]
        self._excess[slot] += self._workload[cell]
        self._slots[cell] = slot
        self._room -= overflow
