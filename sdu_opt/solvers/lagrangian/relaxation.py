"""The LP relaxation, solved in rounds: take primal-dual steps on a working set of sites and pairs,
then price every pair, which gives a bound and the next working set."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import Multipliers, best_sites, clamp, lower_bound
from sdu_opt.solvers.lagrangian.cases import TAKEN, Cases, lists_of, whole_sites
from sdu_opt.solvers.lagrangian.pairs import Pairs, blank_pairs, carry_over_x
from sdu_opt.solvers.lagrangian.parameters import RelaxationParameters
from sdu_opt.solvers.lagrangian.pricing import Pricing
from sdu_opt.solvers.lagrangian.primal_dual import iterate, refit_q
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData, f4, site_variables
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem, single
from sdu_opt.solvers.lagrangian.start import (
    first_load_multipliers,
    first_multipliers,
    first_response,
    with_opening_costs,
)
from sdu_opt.solvers.lagrangian.step_sizes import CellScales, first_scales
from sdu_opt.solvers.lagrangian.working_set import PricedSites

_SPARE_PAIRS = 32  # a site's list has room for this many more than before, and half as many again


class Certificate(NamedTuple):
    """What a bound was computed from."""

    cases: Cases
    multipliers: Multipliers
    value: Vector


@dataclass(eq=False, repr=False)
class Relaxation:
    """Multipliers that approach the LP optimum, and the fractional deployment that goes with them.

    A round replaces the arrays below rather than changing them, so a shallow copy is a snapshot.

    Attributes:
        required, allowed: The rules for the sites, which may be narrower than the problem's.
        y, multipliers, pairs: Where the iteration stands. The pairs hold x.
        scales, response, round_steps: What sets the step sizes, and the steps in the last round.
        average: The last round's mean multipliers. ``value`` and the bound ``latest`` are at these.
        working_set, margin: The listed pairs are those of these sites, up to this reduced cost.
        bound, best: The best bound so far under those rules, in the scaled unit, and its source.
        history: That bound after each round.
        rounds: How many runs of steps have been taken. A round has at least one.
        work, round_work, pricing_work: The work so far, in the last round, and in its pricing.
    """

    scaled: ScaledProblem
    pool: ThreadPool
    parameters: RelaxationParameters
    cases: Cases
    required: Mask
    allowed: Mask
    y: Vector
    multipliers: Multipliers
    pairs: Pairs
    scales: CellScales
    response: Matrix
    round_steps: float
    average: Multipliers
    value: Vector
    working_set: Mask
    margin: Vector
    best: Certificate
    latest: float = -math.inf
    bound: float = -math.inf
    history: tuple[float, ...] = ()
    rounds: int = 0
    work: float = 0.0
    round_work: float = 0.0
    pricing_work: float = 0.0
    rng: np.random.Generator = field(default_factory=partial(np.random.default_rng, 0))

    @classmethod
    def starting_at(
        cls,
        sites: Indices,
        scaled: ScaledProblem,
        pool: ThreadPool,
        parameters: RelaxationParameters,
    ) -> "Relaxation":
        """The LP relaxation, started from a deployment on these ``sites``."""
        problem, cases = scaled.problem, whole_sites(scaled)
        y = np.zeros(len(problem.allowed))
        y[sites] = 1
        scales = first_scales(scaled, sites)
        load = first_load_multipliers(scaled, y, 0.0 if scales.hard else scaled.price)
        load = with_opening_costs(scaled, load, sites)
        multipliers = first_multipliers(scaled, load, sites, scales.typical)
        scales = replace(scales, mean_q=_mean_q(scaled, y, multipliers))
        step_size, unpriced = parameters.step_size * scales.cell, np.full(len(y), np.inf)
        return cls(
            scaled, pool, parameters, cases, problem.required, problem.allowed, y, multipliers,
            pairs=blank_pairs(np.zeros(len(y), np.int64)),
            scales=scales,
            response=first_response(scaled, step_size, len(sites)),
            round_steps=parameters.first_steps / parameters.step_growth,
            average=multipliers,
            value=unpriced,
            working_set=problem.allowed,
            margin=parameters.margin * step_size,
            best=Certificate(cases, multipliers, unpriced),
        )._priced_afresh()  # fmt: skip

    def restricted(self, sites: Mask) -> "Relaxation":
        """A copy that goes on from here, with exactly these sites open."""
        return replace(self, required=sites, allowed=sites, y=sites.astype(float))._priced_afresh()

    def _priced_afresh(self) -> "Relaxation":
        """A copy with no history, whose first bound is that of the present ``average``."""
        fresh = replace(self, bound=-math.inf, history=(), work=0.0, rng=np.random.default_rng(0))
        multipliers = self.average.copy()
        fresh._price_all(multipliers, multipliers)
        fresh.round_work = fresh.work
        return fresh

    @property
    def step_size(self) -> Vector:
        return self.parameters.step_size * self.scales.cell

    @property
    def opened(self) -> int:
        """About how many sites y opens."""
        return self.scaled.counts.nearest(self.y.sum())

    @property
    def marginal_value(self) -> float:
        """About the value at which a site opens."""
        return float(np.sort(self.value)[-self.opened]) if self.scaled.problem.k else 0.0

    def has_converged(self, gap: float, fraction: float) -> bool:
        """Whether the last third of the rounds closed less than this fraction of a gap in the
        expense. Bounds that still swing count as gains, though less with every round."""
        count = len(self.history)
        if count <= self.parameters.least_rounds:
            return False
        gain = self.bound - self.history[2 * count // 3]
        swing = (self.bound - self.latest) * self.parameters.least_rounds / (2 * count)
        return (gain + swing) * self.scaled.unit <= fraction * gap

    def run(self, effort: float) -> int:
        """Take as many rounds as come nearest to this much work, and at least one. Returns them."""
        end, before = self.work + effort, len(self.history)
        self.advance()
        while self.work + self.round_work / 2 < end:
            self.advance()
        return len(self.history) - before

    def advance(self) -> None:
        """One round. Where pricing every site is most of the work, it takes several runs of steps,
        with only the working set priced between them."""
        began, before = self.work, self.average
        idle_share = 1 - self.working_set.sum() / self.allowed.sum()
        least_work = self.parameters.least_step_share * self.pricing_work * idle_share
        average = self._iterate()
        while self.work - began < least_work:
            self._list_pairs(self._priced(average, self.working_set))
            average = self._iterate()
        self._price_all(self._refined(average), before)
        self.round_work = self.work - began

    def primal_dual_data(self) -> PrimalDualData:
        """A fresh ``PrimalDualData`` for the listed pairs."""
        scaled, room = self.scaled, single(self.cases.room)
        mean_y = self.opened / self.working_set.sum()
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
            response=self.response.copy(),
            y_floor=min(self.parameters.y_floor, 2 * mean_y),
            taken=lists_of(self.cases.decided == TAKEN),
        )

    def _iterate(self) -> Multipliers:
        """Take a round's steps, and return their mean multipliers."""
        self.round_steps = min(
            self.round_steps * self.parameters.step_growth, self.parameters.most_steps
        )
        self.multipliers = self.multipliers.copy()
        average = self._take_steps(self.primal_dual_data(), self.multipliers, int(self.round_steps))
        total_is_fixed = self.scaled.problem.k or (self.required == self.allowed).all()
        if self.scaled.periods and total_is_fixed:
            self._shift_multipliers(average)
        return average

    def _take_steps(
        self, data: PrimalDualData, multipliers: Multipliers, steps: int
    ) -> Multipliers:
        self.y = self.y.copy()
        self.pairs = self.pairs.with_own_x()
        site_vars = site_variables(self.y, self.required, self.working_set, self.scaled.counts)
        average, effort = iterate(data, self.pairs, multipliers, site_vars, steps, self.pool)
        for values in (*multipliers, *average, self.y, self.pairs.x, data.response):
            if not np.isfinite(values.sum()):  # float32 has overflowed
                np.nan_to_num(values, copy=False, nan=1.0, posinf=1.0, neginf=0.0)
        self.response = data.response
        self.rounds += 1
        self.work += effort
        at_ceiling = (multipliers.cell >= data.ceiling)[: len(self.margin)]
        self.scales = self.scales.after_steps(
            at_ceiling, _mean_q(self.scaled, self.y, self.multipliers)
        )
        return average

    def _shift_multipliers(self, average: Multipliers) -> None:
        """Move all sites' q together, and u with them, as far as the bound rises.

        No reduced cost changes, so single steps would take hundreds of rounds to get there. Where k
        is free, y already follows the level of q, and a shift would make the two swing.
        """
        scaled = self.scaled
        shortage = 1 - self.y @ scaled.capacity / scaled.demand
        span = self.scales.effective_price if self.scales.hard else scaled.price
        in_use = self.multipliers.load[self.y >= self.parameters.in_use * self.y.max()]
        limits = -in_use.min(axis=0), scaled.price - in_use.max(axis=0)
        shift = np.clip(self.parameters.shift * span * shortage, *limits).astype(f4)
        charge = scaled.workload32 @ shift
        for load, cell in (self.multipliers, average):
            np.clip(load + shift, 0, f4(scaled.price), out=load)
            cell += charge

    def _price_all(self, multipliers: Multipliers, before: Multipliers) -> None:
        """Take the bound at these multipliers, and choose the next round's sites and pairs."""
        pricing = self._priced(multipliers, self.allowed)
        self.pricing_work = pricing.work
        self.value = pricing.value
        stale = np.zeros_like(self.allowed)
        if self.scaled.periods and self.history:
            stale = self._priced_sites(pricing).stale(idle=np.diff(self.pairs.start) == 0)
        if stale.any():
            self._refit_q(pricing, stale)
        self._take_bound()
        moved = np.abs(multipliers.cell - before.cell).sum() / self.opened
        self.working_set = self._priced_sites(pricing).working_set(moved, self.rng)
        self._list_pairs(self._priced(multipliers, self.working_set) if stale.any() else pricing)

    def _take_bound(self) -> None:
        self.latest = lower_bound(self.average.cell, *self._chosen_values())
        if self.latest >= self.bound:
            self.bound = self.latest
            self.best = Certificate(self.cases, self.average, self.value)
        self.history += (self.bound,)

    def _priced_sites(self, pricing: Pricing) -> PricedSites:
        rules = self.required, self.allowed, self.opened
        return PricedSites(self._net_value(), pricing.count, self.y, *rules, self.parameters)

    def _refit_q(self, pricing: Pricing, sites: Mask) -> None:
        """Let these sites fit their q to the present u, and keep each q that lowers its value."""
        scaled, cell = self.scaled, self.average.cell
        pairs = pricing.pairs(sites)
        pairs.x[:] = pairs.x < 0
        data, multipliers = self.primal_dual_data(), self.average.copy()
        load, effort = refit_q(
            data, pairs, multipliers, sites, self.parameters.refit_steps, self.pool
        )
        clamp(load, scaled.price)
        trial = Pricing(scaled, self.cases, Multipliers(load, cell), sites, 0 * cell, self.pool)
        better = sites & (trial.value < self.value)
        self.value[better] = trial.value[better]
        self.average.load[better] = self.multipliers.load[better] = load[better]
        self.response = data.response
        self.work += pricing.work + effort + trial.work

    def _priced(self, multipliers: Multipliers, sites: Mask) -> Pricing:
        clamp(multipliers.load, self.scaled.price)
        self.average = multipliers
        self.margin = self.parameters.margin * self.step_size
        expected = np.diff(self.pairs.start) * 3 // 2 + _SPARE_PAIRS * sites
        scaled, cases = self.scaled, self.cases
        return Pricing(scaled, cases, multipliers, sites, self.margin, self.pool, expected)

    def _list_pairs(self, pricing: Pricing) -> None:
        pairs = pricing.pairs(self.working_set)
        gain = carry_over_x(self.pairs, pairs, len(self.margin))
        self.pairs = pairs
        self.scales = self.scales.after_pricing(gain)
        self.work += pricing.work + work.pairs(2 * len(pairs.cell)) + work.calls(80)

    def _refined(self, multipliers: Multipliers) -> Multipliers:
        """Where a subclass adds sites, and multipliers for them."""
        return multipliers

    def _net_value(self) -> Vector:
        """What the sites compete on."""
        return self.value

    def _chosen_values(self) -> tuple[Vector, Indices]:
        return self.value, best_sites(self.value, self.scaled.counts, self.required, self.allowed)


def _mean_q(scaled: ScaledProblem, y: Vector, multipliers: Multipliers) -> float:
    """Over the open sites and the scenarios."""
    return float(y @ multipliers.load.sum(axis=1)) / (
        scaled.counts.nearest(y.sum()) * max(scaled.periods, 1)
    )
