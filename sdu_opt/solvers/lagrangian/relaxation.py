"""The LP relaxation, solved in rounds: price every pair, then iterate on those that matter."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import Multipliers, best_sites, clamp, lower_bound
from sdu_opt.solvers.lagrangian.cases import TAKEN, Cases, lists_of, whole_sites
from sdu_opt.solvers.lagrangian.pairs import blank_pairs, carry_over_x
from sdu_opt.solvers.lagrangian.parameters import TUNING
from sdu_opt.solvers.lagrangian.pricing import Pricing
from sdu_opt.solvers.lagrangian.primal_dual import iterate, reprice
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData, f4, site_variables
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem, single
from sdu_opt.solvers.lagrangian.start import (
    first_load_multipliers,
    first_multipliers,
    first_response,
)
from sdu_opt.solvers.lagrangian.step_sizes import first_scales
from sdu_opt.solvers.lagrangian.working_set import Standings

_SPARE_PAIRS = 32  # a site's list has room for this many more than before, and half as many again


class Certificate(NamedTuple):
    """What a bound was computed from."""

    cases: Cases
    multipliers: Multipliers
    value: Vector


class Relaxation:
    """Prices that approach the LP optimum, and the fractional deployment that goes with them.

    A round replaces the arrays below rather than changing them, so a shallow copy is a snapshot.

    Attributes:
        required, allowed: The rules for the sites, which may be narrower than the problem's.
        level: How open each site is.
        prices: Where the iteration stands.
        average: The last round's mean prices; ``value`` and the bound ``latest`` are at these.
        bound: The best so far under those rules, in the tables' units, from ``best``.
        history: That bound after each round.
        pairs: The pairs of the ``working_set`` sites that are within ``margin`` of an advantage.
        rounds: How many runs of steps have been taken.
        work, round_work: The work spent so far, and in the last round.
    """

    def __init__(self, scaled: ScaledProblem, pool: ThreadPool, sites: Indices) -> None:
        """Start from a deployment on these ``sites``."""
        problem = scaled.problem
        self.scaled = scaled
        self.pool = pool
        self.cases = whole_sites(scaled)
        self.required = problem.required
        self.allowed = problem.allowed
        self.y = np.zeros(len(self.allowed))
        self.y[sites] = 1
        scales = first_scales(scaled, sites)
        load = first_load_multipliers(scaled, self.y, 0.0 if scales.hard else scaled.price)
        self.multipliers = self.average = first_multipliers(scaled, load, sites, scales.typical)
        self.scales = replace(scales, mean_q=self._mean_q())
        self._response = first_response(scaled, self.step_size)
        self.pairs = blank_pairs(np.zeros(len(self.allowed), np.int64))
        self.rounds = 0
        self._steps = TUNING.first_steps / TUNING.more_steps
        self._begin(self.multipliers.copy())

    def restricted(self, sites: Mask) -> "Relaxation":
        """A copy that goes on from here, with exactly these sites open."""
        other = copy.copy(self)
        other.required = other.allowed = sites
        other.y = sites.astype(float)
        other._begin(self.average.copy())
        return other

    @property
    def step_size(self) -> Vector:
        return TUNING.stiffness * self.scales.cell

    def settled(self, gap: float, fraction: float) -> bool:
        """Whether the last third of the rounds closed less than this share of a gap in the expense.
        Bounds that still swing count as gains, though less with every round."""
        count = len(self.history)
        if count <= TUNING.least_rounds:
            return False
        gain = self.bound - self.history[2 * count // 3]
        swing = (self.bound - self.latest) * TUNING.least_rounds / (2 * count)
        return (gain + swing) * self.scaled.unit <= fraction * gap

    def advance(self) -> None:
        """One round. Where pricing every site is most of the work, it takes several runs of steps,
        with only the active sites priced between them."""
        began, before = self.work, self.average
        idle_share = 1 - self.working_set.sum() / self.allowed.sum()
        average = self._iterate()
        while self.work - began < TUNING.stepping * self._pricing_work * idle_share:
            self._list_pairs(self._priced(average, self.working_set))
            average = self._iterate()
        self._price(self._refined(average), before)
        self.round_work = self.work - began

    def primal_dual_data(self) -> PrimalDualData:
        """A fresh ``PrimalDualData`` for the listed pairs."""
        scaled, room = self.scaled, single(self.cases.room)
        mean_y = scaled.problem.k / self.working_set.sum()
        return PrimalDualData(
            workload=scaled.workload32,
            room=room,
            fit=room,
            opening=self.cases.spent,
            price=scaled.price,
            step_size=self.step_size,
            ceiling=self.average.cell + self.margin,
            norm=scaled.norm,
            profile=scaled.profile.astype(f4),
            response=self._response.copy(),
            y_floor=min(TUNING.level_floor, 2 * mean_y),
            taken=lists_of(self.cases.decided == TAKEN),
        )

    def _begin(self, multipliers: Multipliers) -> None:
        self._rng = np.random.default_rng(0)
        self.history: tuple[float, ...] = ()
        self.bound = -math.inf
        self.work = 0.0
        self._price(multipliers, multipliers)
        self.round_work = self.work

    def _iterate(self) -> Multipliers:
        """Take a round's steps, and return their mean prices."""
        self._steps = min(self._steps * TUNING.more_steps, TUNING.most_steps)
        self.multipliers = self.multipliers.copy()
        average = self._take_steps(self.primal_dual_data(), self.multipliers, int(self._steps))
        if self.scaled.periods:
            self._shift_multipliers(average)
        return average

    def _take_steps(
        self, data: PrimalDualData, multipliers: Multipliers, steps: int
    ) -> Multipliers:
        self.y = self.y.copy()
        self.pairs = self.pairs.with_own_x()
        site_vars = site_variables(self.y, self.required, self.working_set, self.scaled.problem.k)
        average, effort = iterate(data, self.pairs, multipliers, site_vars, steps, self.pool)
        for values in (*multipliers, *average, self.y, self.pairs.x, data.response):
            if not np.isfinite(values.sum()):  # float32 has overflowed
                np.nan_to_num(values, copy=False, nan=1.0, posinf=1.0, neginf=0.0)
        self._response = data.response
        self.rounds += 1
        self.work += effort
        at_ceiling = (multipliers.cell >= data.ceiling)[: len(self.margin)]
        self.scales = self.scales.after_steps(at_ceiling, self._mean_q())
        return average

    def _mean_q(self) -> float:
        total = self.y @ self.multipliers.load.sum(axis=1)
        return float(total) / (self.scaled.problem.k * max(self.scaled.periods, 1))

    def _shift_multipliers(self, average: Multipliers) -> None:
        """Move all sites' prices together, and the cells' with them, as far as the bound rises.

        No pair's advantage changes, so single steps would take hundreds of rounds to get there.
        """
        scaled = self.scaled
        shortage = 1 - self.y @ scaled.capacity / scaled.demand
        span = self.scales.effective_price if self.scales.hard else scaled.price
        in_use = self.multipliers.load[self.y >= TUNING.in_use * self.y.max()]
        limits = -in_use.min(axis=0), scaled.price - in_use.max(axis=0)
        shift = np.clip(TUNING.shift * span * shortage, *limits).astype(f4)
        charge = scaled.workload32 @ shift
        for load, cell in (self.multipliers, average):
            np.clip(load + shift, 0, f4(scaled.price), out=load)
            cell += charge

    def _price(self, multipliers: Multipliers, before: Multipliers) -> None:
        """Take the bound at these prices, and choose the sites and pairs for the next round."""
        pricing = self._priced(multipliers, self.allowed)
        self._pricing_work = pricing.work
        self.value = pricing.value
        stale = np.zeros_like(self.allowed)
        if self.scaled.periods and self.history:
            stale = self._standings(pricing).upstarts(idle=np.diff(self.pairs.start) == 0)
        if stale.any():
            self._reprice(pricing, stale)
        self._take_bound()
        moved = np.abs(multipliers.cell - before.cell).sum() / self.scaled.problem.k
        self.working_set = self._standings(pricing).working_set(moved, self._rng)
        self._list_pairs(self._priced(multipliers, self.working_set) if stale.any() else pricing)

    def _take_bound(self) -> None:
        self.latest = lower_bound(self.average.cell, *self._chosen_values())
        if self.latest >= self.bound:
            self.bound = self.latest
            self.best = Certificate(self.cases, self.average, self.value)
        self.history += (self.bound,)

    def _standings(self, pricing: Pricing) -> Standings:
        rules = self.required, self.allowed, self.scaled.problem.k
        return Standings(self._net_value(), pricing.count, self.y, *rules)

    def _reprice(self, pricing: Pricing, sites: Mask) -> None:
        """Let these sites fit their prices to the cells', and keep those that are better."""
        scaled, cell = self.scaled, self.average.cell
        pairs = pricing.pairs(sites)
        pairs.x[:] = pairs.x < 0
        data, multipliers = self.primal_dual_data(), self.average.copy()
        load, effort = reprice(data, pairs, multipliers, sites, TUNING.repricing_steps, self.pool)
        clamp(load, scaled.price)
        trial = Pricing(scaled, self.cases, Multipliers(load, cell), sites, 0 * cell, self.pool)
        better = sites & (trial.value < self.value)
        self.value[better] = trial.value[better]
        self.average.load[better] = self.multipliers.load[better] = load[better]
        self._response = data.response
        self.work += pricing.work + effort + trial.work

    def _priced(self, multipliers: Multipliers, sites: Mask) -> Pricing:
        clamp(multipliers.load, self.scaled.price)
        self.average = multipliers
        self.margin = TUNING.margin * self.step_size
        expected = np.diff(self.pairs.start) * 3 // 2 + _SPARE_PAIRS * sites
        return Pricing(
            self.scaled, self.cases, multipliers, sites, self.margin, self.pool, expected
        )

    def _list_pairs(self, pricing: Pricing) -> None:
        pairs = pricing.pairs(self.working_set)
        gain = carry_over_x(self.pairs, pairs, len(self.margin))
        self.pairs = pairs
        self.scales = self.scales.after_pricing(gain)
        self.work += pricing.work + work.pairs(2 * len(pairs.cell)) + work.calls(80)

    def _refined(self, multipliers: Multipliers) -> Multipliers:
        """Where a subclass adds sites, and prices for them."""
        return multipliers

    def _net_value(self) -> Vector:
        """What the sites compete on."""
        return self.value

    def _chosen_values(self) -> tuple[Vector, Indices]:
        return self.value, best_sites(
            self.value, self.scaled.problem.k, self.required, self.allowed
        )
