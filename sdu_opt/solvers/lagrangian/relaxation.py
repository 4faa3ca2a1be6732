"""The LP relaxation, solved in rounds: price every pair, then iterate on those that matter."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import Prices, clamp, lower_bound, worthiest
from sdu_opt.solvers.lagrangian.cases import TAKEN, Cases, lists_of, whole_sites
from sdu_opt.solvers.lagrangian.pairs import blank_pairs, carry_shares
from sdu_opt.solvers.lagrangian.parameters import TUNING
from sdu_opt.solvers.lagrangian.pricing import Pricing
from sdu_opt.solvers.lagrangian.primal_dual import iterate, reprice
from sdu_opt.solvers.lagrangian.primal_dual_data import Market, f4, openings_within
from sdu_opt.solvers.lagrangian.scaling import Tables, single
from sdu_opt.solvers.lagrangian.start import fair_prices, first_prices, first_response
from sdu_opt.solvers.lagrangian.step_sizes import first_scales
from sdu_opt.solvers.lagrangian.working_set import Standings

_SPARE_PAIRS = 32  # a site's list has room for this many more than before, and half as many again


class Certificate(NamedTuple):
    """What a bound was computed from."""

    cases: Cases
    prices: Prices
    worth: Vector


class Relaxation:
    """Prices that approach the LP optimum, and the fractional deployment that goes with them.

    A round replaces the arrays below rather than changing them, so a shallow copy is a snapshot.

    Attributes:
        required, allowed: The rules for the sites, which may be narrower than the problem's.
        level: How open each site is.
        prices: Where the iteration stands.
        average: The last round's mean prices; ``worth`` and the bound ``latest`` are at these.
        bound: The best so far under those rules, in the tables' units, from ``best``.
        history: That bound after each round.
        pairs: The pairs of the ``active`` sites that are within ``margin`` of an advantage.
        rounds: How many runs of steps have been taken.
        work, round_work: The work spent so far, and in the last round.
    """

    def __init__(self, tables: Tables, pool: ThreadPool, sites: Indices) -> None:
        """Start from a deployment on these ``sites``."""
        problem = tables.problem
        self.tables = tables
        self.pool = pool
        self.cases = whole_sites(tables)
        self.required = problem.required
        self.allowed = problem.allowed
        self.level = np.zeros(len(self.allowed))
        self.level[sites] = 1
        scales = first_scales(tables, sites)
        load = fair_prices(tables, self.level, 0.0 if scales.hard else tables.price)
        self.prices = self.average = first_prices(tables, load, sites, scales.typical)
        self.scales = replace(scales, mean_price=self._mean_price())
        self._response = first_response(tables, self.stiffness)
        self.pairs = blank_pairs(np.zeros(len(self.allowed), np.int64))
        self.rounds = 0
        self._steps = TUNING.first_steps / TUNING.more_steps
        self._begin(self.prices.copy())

    def restricted(self, sites: Mask) -> "Relaxation":
        """A copy that goes on from here, with exactly these sites open."""
        other = copy.copy(self)
        other.required = other.allowed = sites
        other.level = sites.astype(float)
        other._begin(self.average.copy())
        return other

    @property
    def stiffness(self) -> Vector:
        return TUNING.stiffness * self.scales.cell

    def settled(self, gap: float, share: float) -> bool:
        """Whether the last third of the rounds closed less than this share of a gap in the expense.
        Bounds that still swing count as gains, though less with every round."""
        count = len(self.history)
        if count <= TUNING.least_rounds:
            return False
        gain = self.bound - self.history[2 * count // 3]
        swing = (self.bound - self.latest) * TUNING.least_rounds / (2 * count)
        return (gain + swing) * self.tables.unit <= share * gap

    def advance(self) -> None:
        """One round. Where pricing every site is most of the work, it takes several runs of steps,
        with only the active sites priced between them."""
        began, before = self.work, self.average
        idle_share = 1 - self.active.sum() / self.allowed.sum()
        average = self._iterate()
        while self.work - began < TUNING.stepping * self._pricing_work * idle_share:
            self._list_pairs(self._priced(average, self.active))
            average = self._iterate()
        self._price(self._refined(average), before)
        self.round_work = self.work - began

    def market(self) -> Market:
        """A fresh ``Market`` for the listed pairs."""
        tables, room = self.tables, single(self.cases.room)
        mean_level = tables.problem.k / self.active.sum()
        return Market(
            workload=tables.workload32,
            room=room,
            fit=room,
            opening=self.cases.spent,
            price=tables.price,
            stiffness=self.stiffness,
            ceiling=self.average.cell + self.margin,
            norm=tables.norm,
            profile=tables.profile.astype(f4),
            response=self._response.copy(),
            level_floor=min(TUNING.level_floor, 2 * mean_level),
            taken=lists_of(self.cases.decided == TAKEN),
        )

    def _begin(self, prices: Prices) -> None:
        self._rng = np.random.default_rng(0)
        self.history: tuple[float, ...] = ()
        self.bound = -math.inf
        self.work = 0.0
        self._price(prices, prices)
        self.round_work = self.work

    def _iterate(self) -> Prices:
        """Take a round's steps, and return their mean prices."""
        self._steps = min(self._steps * TUNING.more_steps, TUNING.most_steps)
        self.prices = self.prices.copy()
        average = self._take_steps(self.market(), self.prices, int(self._steps))
        if self.tables.periods:
            self._shift_prices(average)
        return average

    def _take_steps(self, market: Market, prices: Prices, steps: int) -> Prices:
        self.level = self.level.copy()
        self.pairs = self.pairs.with_own_shares()
        openings = openings_within(self.level, self.required, self.active, self.tables.problem.k)
        average, effort = iterate(market, self.pairs, prices, openings, steps, self.pool)
        for values in (*prices, *average, self.level, self.pairs.share, market.response):
            if not np.isfinite(values.sum()):  # float32 has overflowed
                np.nan_to_num(values, copy=False, nan=1.0, posinf=1.0, neginf=0.0)
        self._response = market.response
        self.rounds += 1
        self.work += effort
        held_back = (prices.cell >= market.ceiling)[: len(self.margin)]
        self.scales = self.scales.after_steps(held_back, self._mean_price())
        return average

    def _mean_price(self) -> float:
        total = self.level @ self.prices.load.sum(axis=1)
        return float(total) / (self.tables.problem.k * max(self.tables.periods, 1))

    def _shift_prices(self, average: Prices) -> None:
        """Move all sites' prices together, and the cells' with them, as far as the bound rises.

        No pair's advantage changes, so single steps would take hundreds of rounds to get there.
        """
        tables = self.tables
        shortage = 1 - self.level @ tables.capacity / tables.demand
        span = self.scales.going_price if self.scales.hard else tables.price
        in_use = self.prices.load[self.level >= TUNING.in_use * self.level.max()]
        limits = -in_use.min(axis=0), tables.price - in_use.max(axis=0)
        shift = np.clip(TUNING.shift * span * shortage, *limits).astype(f4)
        charge = tables.workload32 @ shift
        for load, cell in (self.prices, average):
            np.clip(load + shift, 0, f4(tables.price), out=load)
            cell += charge

    def _price(self, prices: Prices, before: Prices) -> None:
        """Take the bound at these prices, and choose the sites and pairs for the next round."""
        pricing = self._priced(prices, self.allowed)
        self._pricing_work = pricing.work
        self.worth = pricing.worth
        stale = np.zeros_like(self.allowed)
        if self.tables.periods and self.history:
            stale = self._standings(pricing).upstarts(idle=np.diff(self.pairs.start) == 0)
        if stale.any():
            self._reprice(pricing, stale)
        self._take_bound()
        moved = np.abs(prices.cell - before.cell).sum() / self.tables.problem.k
        self.active = self._standings(pricing).active(moved, self._rng)
        self._list_pairs(self._priced(prices, self.active) if stale.any() else pricing)

    def _take_bound(self) -> None:
        self.latest = lower_bound(self.average.cell, *self._chosen_worths())
        if self.latest >= self.bound:
            self.bound = self.latest
            self.best = Certificate(self.cases, self.average, self.worth)
        self.history += (self.bound,)

    def _standings(self, pricing: Pricing) -> Standings:
        rules = self.required, self.allowed, self.tables.problem.k
        return Standings(self._net_worth(), pricing.count, self.level, *rules)

    def _reprice(self, pricing: Pricing, sites: Mask) -> None:
        """Let these sites fit their prices to the cells', and keep those that are better."""
        tables, cell = self.tables, self.average.cell
        pairs = pricing.pairs(sites)
        pairs.share[:] = pairs.share > 0
        market, prices = self.market(), self.average.copy()
        load, effort = reprice(market, pairs, prices, sites, TUNING.repricing_steps, self.pool)
        clamp(load, tables.price)
        trial = Pricing(tables, self.cases, Prices(load, cell), sites, 0 * cell, self.pool)
        better = sites & (trial.worth < self.worth)
        self.worth[better] = trial.worth[better]
        self.average.load[better] = self.prices.load[better] = load[better]
        self._response = market.response
        self.work += pricing.work + effort + trial.work

    def _priced(self, prices: Prices, sites: Mask) -> Pricing:
        clamp(prices.load, self.tables.price)
        self.average = prices
        self.margin = TUNING.margin * self.stiffness
        expected = np.diff(self.pairs.start) * 3 // 2 + _SPARE_PAIRS * sites
        return Pricing(self.tables, self.cases, prices, sites, self.margin, self.pool, expected)

    def _list_pairs(self, pricing: Pricing) -> None:
        pairs = pricing.pairs(self.active)
        advantage = carry_shares(self.pairs, pairs, len(self.margin))
        self.pairs = pairs
        self.scales = self.scales.after_pricing(advantage)
        self.work += pricing.work + work.pairs(2 * len(pairs.cell)) + work.calls(80)

    def _refined(self, prices: Prices) -> Prices:
        """Where a subclass adds sites, and prices for them."""
        return prices

    def _net_worth(self) -> Vector:
        """What the sites compete on."""
        return self.worth

    def _chosen_worths(self) -> tuple[Vector, Indices]:
        return self.worth, worthiest(self.worth, self.tables.problem.k, self.required, self.allowed)
