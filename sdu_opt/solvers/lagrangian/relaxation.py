"""The LP relaxation, solved in rounds: take primal-dual steps on a working set of sites and pairs,
then price every pair, which gives a bound and the next working set."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix, Matrix32, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import Multipliers, best_sites, clamp, lower_bound
from sdu_opt.solvers.lagrangian.cases import TAKEN, Cases, lists_of, whole_sites
from sdu_opt.solvers.lagrangian.idle_sites import IdleSites
from sdu_opt.solvers.lagrangian.pairs import Pairs, blank_pairs, carry_over_x
from sdu_opt.solvers.lagrangian.parameters import RelaxationParameters
from sdu_opt.solvers.lagrangian.pricing import Pricing
from sdu_opt.solvers.lagrangian.primal_dual import iterate
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData, f4, site_variables
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem, single
from sdu_opt.solvers.lagrangian.start import (
    first_load_multipliers,
    first_multipliers,
    first_response,
    with_opening_costs,
)
from sdu_opt.solvers.lagrangian.step_sizes import CellScales, first_scales
from sdu_opt.solvers.lagrangian.working_set import PricedSites, first_working_set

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
        priced_u, priced_at: The u and the work at which every site was last priced.
        working_set, margin: The listed pairs are those of these sites, up to this reduced cost.
        coarse, first_load: Whether the working set began as a sample of the sites, so that the
            others are ``IdleSites``; and the first q, which those need.
        bound, best: The best bound so far under those rules, in the scaled unit, and its source.
        history: That bound after each round.
        rounds: How many runs of steps have been taken. A round has at least one.
        work, steps_work, pricing_work: The work so far, in the last run of steps, and in the last
            pricing of every site.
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
    priced_u: Vector
    working_set: Mask
    coarse: bool
    first_load: Matrix32
    margin: Vector
    best: Certificate
    latest: float = -math.inf
    bound: float = -math.inf
    history: tuple[float, ...] = ()
    rounds: int = 0
    work: float = 0.0
    steps_work: float = 0.0
    pricing_work: float = 0.0
    priced_at: float = 0.0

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
        step_size = parameters.step_size * scales.cell
        working_set = first_working_set(scaled, sites, parameters)
        zero = Multipliers(np.zeros_like(load), np.zeros_like(step_size))
        lp = cls(
            scaled, pool, parameters, cases, problem.required, problem.allowed, y, multipliers,
            pairs=blank_pairs(np.zeros(len(y), np.int64)),
            scales=scales,
            response=first_response(scaled, step_size, len(sites)),
            round_steps=parameters.first_steps / parameters.step_growth,
            average=multipliers.copy(),
            value=np.full(len(y), -np.inf),
            priced_u=multipliers.cell,
            working_set=working_set,
            coarse=bool(working_set.sum() < problem.allowed.sum()),
            first_load=load.copy(),
            margin=parameters.margin * step_size,
            best=Certificate(cases, zero, np.zeros(len(y))),
        )  # fmt: skip
        if lp.coarse:
            lp.bound = 0.0
            lp._price_working_set(lp.average)
            lp.pricing_work = parameters.first_wait * lp.work
        else:
            lp._price_all(lp.average)
        lp.steps_work = lp.work
        return lp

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

    @property
    def next_work(self) -> float:
        """About the work of the next ``advance``."""
        is_due = self._pricing_is_due(self.work + self.steps_work)
        return self.steps_work + self.pricing_work * is_due

    def run(self, effort: float) -> int:
        """Advance at least once, and as near as can be to this much work. Returns the rounds."""
        end, before = self.work + effort, len(self.history)
        self.advance()
        while self.work + self.next_work / 2 < end:
            self.advance()
        return len(self.history) - before

    def advance(self) -> None:
        """Take a run of steps, and end the round by pricing every site. While that would be most of
        the round's work, price only the working set, and leave the round open."""
        began = self.work
        average = self._iterate()
        self.steps_work = self.work - began
        if self._pricing_is_due(self.work):
            self._price_all(self._refined(average))
        else:
            self._price_working_set(average)

    def _pricing_is_due(self, now: float) -> bool:
        idle_share = 1 - self.working_set.sum() / self.allowed.sum()
        least = self.parameters.least_step_share * self.pricing_work * idle_share
        return bool(now - self.priced_at >= least)

    def primal_dual_data(self) -> PrimalDualData:
        """A fresh ``PrimalDualData`` for the listed pairs."""
        scaled, room = self.scaled, single(self.cases.room)
        radius = self.parameters.radius_after(self.rounds)
        radius *= self.step_size.sum() / (scaled.norm.sum() + 1e-30)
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
            radius=radius,
            closed_radius=self.parameters.closed_radius * radius,
            taken=lists_of(self.cases.decided == TAKEN),
        )

    def _iterate(self, steps: int | None = None) -> Multipliers:
        """Take a run of steps, by default a little longer than the last, and return their mean
        multipliers."""
        parameters = self.parameters
        self.round_steps = min(self.round_steps * parameters.step_growth, parameters.most_steps)
        self.multipliers = self.multipliers.copy()
        steps = steps or int(self.round_steps)
        average = self._take_steps(self.primal_dual_data(), self.multipliers, steps)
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
        at_ceiling = (multipliers.cell >= data.ceiling)[: len(self.margin)] & (self.margin > 0)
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
        shortage = 1 - self.y @ self.cases.room / scaled.demand
        span = self.scales.effective_price if self.scales.hard else scaled.price
        in_use = self.multipliers.load[self.y >= self.parameters.in_use * self.y.max()]
        limits = -in_use.min(axis=0), scaled.price - in_use.max(axis=0)
        shift = np.clip(self.parameters.shift * span * shortage, *limits).astype(f4)
        charge = scaled.workload32 @ shift
        for load, cell in (self.multipliers, average):
            np.clip(load + shift, 0, f4(scaled.price), out=load)
            cell += charge

    def _price_working_set(self, multipliers: Multipliers) -> None:
        pricing = self._priced(multipliers, self.working_set)
        self.value = np.where(self.working_set, pricing.value, self.value)
        self._list_pairs(pricing)

    def _price_all(self, multipliers: Multipliers) -> None:
        """Take the bound at these multipliers, and choose the next round's sites and pairs."""
        began = self.work
        pricing = self._priced(multipliers, self.working_set if self.coarse else self.allowed)
        self.value = pricing.value
        if self.coarse:
            self.work += pricing.work
            self._price_idle_sites()
            pricing = self._priced(multipliers, self.working_set)
        else:
            moved = np.abs(multipliers.cell - self.priced_u).sum() / self.opened
            self.working_set = self._priced_sites(self.allowed).working_set(moved)
        self._take_bound()
        self.pricing_work = self.work - began + pricing.work
        self._list_pairs(pricing)
        self.priced_u, self.priced_at = multipliers.cell, self.work

    def _price_idle_sites(self) -> None:
        """Add their values to those of the working set, and let some of them enter it."""
        parameters, priced = self.parameters, self._priced_sites(self.working_set)
        is_idle, threshold = self.allowed & ~self.working_set, priced.threshold - self._bonus()
        idle = IdleSites(
            self.scaled, self.cases, self.average, self.working_set, is_idle, threshold, self.pool
        )
        self.response = np.where(is_idle[:, None], self.response[idle.neighbour], self.response)
        idle.price(self.first_load, own_q_first=bool(self.history))
        if self.scaled.periods:
            most_pairs = parameters.refit_share * len(self.pairs.cell)
            idle.refit(self.primal_dual_data(), self.margin, parameters.refit_steps, most_pairs)
        self.multipliers.load[is_idle] = self.average.load[is_idle]
        self.value = np.where(is_idle, idle.value, self.value)
        entering = idle.entering(int(parameters.entering * self.working_set.sum()) + 1)
        self.working_set = priced.working_set(moved=0.0)
        self.working_set[entering] = True
        self.work += idle.work

    def _take_bound(self) -> None:
        self.latest = lower_bound(self.average.cell, *self._chosen_values())
        if self.latest >= self.bound:
            self.bound = self.latest
            self.best = Certificate(self.cases, self.average, self.value)
        self.history += (self.bound,)

    def _priced_sites(self, among: Mask) -> PricedSites:
        rules = self.required, among, self.opened
        return PricedSites(self.value + self._bonus(), self.y, *rules, self.parameters)

    def _priced(self, multipliers: Multipliers, sites: Mask) -> Pricing:
        clamp(multipliers.load, self.scaled.price)
        self.average = multipliers
        self.margin = self.parameters.margin * self.step_size * ~self.scaled.indifferent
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

    def _bonus(self) -> Vector:
        """What is added to each site's value, when the sites compete."""
        return np.zeros(len(self.y))

    def _chosen_values(self) -> tuple[Vector, Indices]:
        return self.value, best_sites(self.value, self.scaled.counts, self.required, self.allowed)


def _mean_q(scaled: ScaledProblem, y: Vector, multipliers: Multipliers) -> float:
    """Over the open sites and the scenarios."""
    return float(y @ multipliers.load.sum(axis=1)) / (
        scaled.counts.nearest(y.sum()) * max(scaled.periods, 1)
    )
