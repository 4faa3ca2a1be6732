"""The LP relaxation, solved in rounds: price every pair, then iterate on those that matter."""

import copy
import math
from typing import Any, TypeVar

import numpy as np

from sdu_opt.dual.bound import Prices, best_total, upper_bound
from sdu_opt.dual.iteration import Pairs, Steps, f4, iterate, openings_within
from sdu_opt.dual.pricing import near_pairs, subtract_prices
from sdu_opt.dual.scores import Problem
from sdu_opt.dual.start import fair_prices, first_levels, first_prices, first_steps
from sdu_opt.model.arrays import Mask

Arrays = TypeVar("Arrays", Prices, Steps, Pairs)

CALL = 1e6  # the work that a few calls into numpy are worth
_MARGIN = 2.0  # in stiffnesses: how far from a tie a pair is still worked on


def copied(arrays: Arrays) -> Arrays:
    copies: list[Any] = [array.copy() for array in arrays]
    return type(arrays)(*copies)


class Relaxation:
    """Prices that approach the LP optimum, and the fractional deployment that goes with them.

    Attributes:
        level: How open each site is.
        average: The last round's mean prices; ``advantage``, ``worth`` and ``latest`` are at these.
        advantage: v - u, for each cell and each site in ``columns``.
        estimate: The least bound seen, as float32 has it. ``bound()`` is the one to report.
        work: Roughly the multiplications spent so far: a clock that repeats from run to run.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.level = first_levels(problem)
        self.prices, self.steps = first_prices(problem, self.level), first_steps(problem)
        self.pairs = Pairs._make(np.empty(0, kind) for kind in (np.int64, np.int64, f4, f4))
        self.active = problem.allowed
        self._guessing = problem.required.sum() < problem.k < problem.allowed.sum()
        self._begin(problem.required, problem.allowed, copied(self.prices))

    def _begin(self, required: Mask, allowed: Mask, prices: Prices) -> None:
        self.required, self.allowed, self.columns = required, allowed, np.flatnonzero(allowed)
        self.estimate, self.best, self.work = math.inf, prices, 0.0
        self._rounds, self._margin = 0, _MARGIN
        self._certified: tuple[Prices, float] | None = None
        self._price(prices)

    def bound(self) -> float:
        """A true upper bound on the whole problem's optimum."""
        if self._certified is None or self._certified[0] is not self.best:
            self._certified = self.best, upper_bound(self.problem, self.best)
        return self._certified[1]

    def restricted(self, required: Mask, allowed: Mask) -> "Relaxation":
        """A copy that goes on from here, under narrower rules for the sites."""
        other = copy.copy(self)
        other.prices, other.steps = copied(self.prices), copied(self.steps)
        other._guessing = False
        other.level = np.clip(self.level, required, allowed)
        other._begin(required, allowed, self.average)
        return other

    def advance(self, count: int | None = None) -> None:
        """One round. Early rounds are short, because the pairs that matter change quickly."""
        problem, before = self.problem, self.latest
        self._choose_pairs()
        size = len(self.pairs.cell) * (problem.workload32.shape[1] + 24)
        if count is None:
            shortest = np.clip(5e6 // size, 4, 30)
            count = int(min(shortest * 1.4 ** min(self._rounds, 20), np.clip(2e7 // size, 30, 300)))
        average = copied(self.prices)
        iterate(
            problem.workload32,
            problem.capacity32,
            False,
            self.pairs,
            openings_within(self.level, self.required, self.active, problem.k),
            self.prices,
            self.steps,
            count,
            average,
        )
        self._rounds += 1
        self.work += count * size
        if self._guessing and self._rounds == 2:
            average = self._guess_again()
        self._shift_prices(average)
        self._price(average)
        # A setback usually means that prices ran beyond the pairs that were in view.
        setback = self.latest > before * 1.001
        self._margin = min(self._margin * 1.5, 50) if setback else max(self._margin * 0.9, _MARGIN)

    def _guess_again(self) -> Prices:
        """Start the prices afresh, now that it is roughly known which sites will be open.

        Those have more capacity than the average site that the first guess assumed, and the general
        level of prices is what the steps are slowest to correct.
        """
        problem, (load, cell) = self.problem, self.prices
        fresh, demand = fair_prices(problem, self.level), problem.workload.sum(axis=0) + 1e-30
        rise = self.level @ (fresh - load) @ demand / demand.sum() / problem.k
        load[:] = fresh
        cell += f4(rise) * problem.workload32.sum(axis=1)
        return copied(self.prices)

    def _shift_prices(self, average: Prices) -> None:
        """Move all sites' prices together, and the cells' with them, as far as the bound falls.

        No pair's advantage changes, so single steps would take hundreds of rounds to get there.
        """
        problem = self.problem
        demand = problem.workload32.sum(axis=0) + f4(1e-20)
        in_use = self.prices.load[self.level > 0.05 * self.level.max()]
        surplus = (self.level @ problem.capacity32 - demand) / demand
        shift = np.clip(20 * surplus, -in_use.min(axis=0), 1 - in_use.max(axis=0)).astype(f4)
        earned = problem.workload32 @ shift
        for load, cell in (self.prices, average):
            np.clip(load + shift, 0, 1, out=load)
            cell += earned

    def _price(self, prices: Prices) -> None:
        problem, columns = self.problem, self.columns
        self.average, self.advantage = prices, problem.workload32 @ prices.load[columns].T
        self.worth = ((1 - prices.load) * problem.capacity).sum(axis=1)
        self.worth[columns] += subtract_prices(self.advantage, problem.score, columns, prices.cell)
        total = best_total(self.worth, problem.k, self.required, self.allowed)
        self.latest = float(prices.cell.sum(dtype=float)) + total
        if self.latest < self.estimate:
            self.estimate, self.best = self.latest, prices
        self.work += self.advantage.size * (problem.workload32.shape[1] / 3 + 12) + CALL

    def _choose_pairs(self) -> None:
        """Work on the sites that are open or worth nearly as much, and on pairs near a tie."""
        used = (self.level > 0) | self.required
        rival = self.worth[used & ~self.required].min(initial=np.inf)
        beaten = np.sort(self.worth[self.allowed & ~used & (self.worth < rival)])[::-1]
        if len(beaten):
            rival = beaten[: self.problem.k // 2 + 8][-1]
        self.active = self.allowed & (used | (self.worth >= rival))
        active = np.flatnonzero(self.active[self.columns])
        margin = self.steps.stiffness * f4(self._margin)
        self.pairs = Pairs(
            *near_pairs(
                self.advantage, self.problem.score, self.columns, active, margin, self.pairs
            )
        )
