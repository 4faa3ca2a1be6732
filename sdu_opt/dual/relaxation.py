"""The LP relaxation, solved in rounds: price every pair, then iterate on those that matter."""

import copy
import math

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.bound import Prices, lower_bound, worthiest
from sdu_opt.dual.iteration import Market, Openings, f4, openings_within, scratch_for, take_steps
from sdu_opt.dual.pricing import Pairs, Pricer
from sdu_opt.dual.start import fair_prices, first_prices
from sdu_opt.dual.tables import Tables
from sdu_opt.dual.tuning import TUNING
from sdu_opt.model.arrays import Indices, Mask, Vector, Vector32
from sdu_opt.model.compiled import loop
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.team import Team


class Relaxation:
    """Prices that approach the LP optimum, and the fractional deployment that goes with them.

    A round replaces the arrays below rather than changing them, so a shallow copy is a snapshot.

    Attributes:
        required, allowed: The rules for the sites, which may be narrower than the problem's.
        level: How open each site is.
        average: The last round's mean prices; ``worth`` and ``latest`` are at these.
        bound: The best bound so far under those rules, in the tables' units, from the prices ``best``.
        pairs: The pairs of the ``active`` sites that are within ``margin`` of an advantage.
        stiffness: The scale on which each cell's price moves.
        work: The work spent so far.
    """

    def __init__(self, tables: Tables, team: Team, plan: Deployment, cheapest: Vector) -> None:
        problem = tables.problem
        self.tables = tables
        self.team = team
        self.pricer = Pricer(tables, team)
        self.required, self.allowed = problem.required, problem.allowed
        self._rng = np.random.default_rng(0)
        self._norm = np.linalg.norm(tables.workload, axis=1)
        self._typical = _typical_costs(tables, plan, cheapest / tables.unit)
        self._radius = self._typical.copy()
        self.level = np.zeros(len(self.allowed))
        self.level[plan.sites] = 1
        self._boost = np.ones(len(cheapest))
        self.price_level = min(tables.price, TUNING.price_level * self._typical.mean())
        self._plausible = tables.price < 1e4 * self._typical.mean()
        load = fair_prices(tables, self.level, tables.price if self._plausible else 0.0)
        self.prices = first_prices(tables, load, plan.sites, self._typical)
        self._set_stiffness()
        profile = self.pricer.profile
        along = ((tables.workload @ profile) ** 2 / self.stiffness).sum() / problem.k + 1e-12
        self._response = np.tile([along, along / 10], (len(self.allowed), 1))
        self.pairs: Pairs | None = None
        self.rounds = 0
        self.average = self.prices
        self._begin(self.prices.copy())

    def _begin(self, prices: Prices) -> None:
        self.bound = -math.inf
        self.best = prices
        self.work = 0.0
        self._price(prices)

    def restricted(self, required: Mask, allowed: Mask, team: Team) -> "Relaxation":
        """A copy that goes on from here, under narrower rules for the sites."""
        other = copy.copy(self)
        other.team = team
        other._rng = np.random.default_rng(0)
        other.required, other.allowed = required, allowed
        other.level = np.clip(self.level, required, allowed)
        other._begin(self.average)
        return other

    def market(self) -> Market:
        """A fresh ``Market`` for the listed pairs."""
        tables = self.tables
        return Market(
            tables.workload32,
            tables.capacity32,
            tables.capacity32,
            tables.opening,
            tables.price,
            self.stiffness,
            self.average.cell + self.margin,
            self._norm,
            self.pricer.profile.astype(f4),
            self._response.copy(),
            min(TUNING.level_floor, 2 * tables.problem.k / self.active.sum()),
        )

    def advance(self, steps: int | None = None) -> None:
        """One round. Early rounds are short, because the pairs that matter change quickly."""
        if steps is None:
            steps = int(min(TUNING.first_steps * 1.3 ** min(self.rounds, 20), TUNING.most_steps))
        market, prices = self.market(), self.prices.copy()
        openings = openings_within(
            self.level.copy(), self.required, self.active, self.tables.problem.k
        )
        assert self.pairs is not None
        self.pairs = self.pairs._replace(share=self.pairs.share.copy())
        average, effort = iterate(market, self.pairs, prices, openings, steps, self.team)
        self.work += effort
        self.rounds += 1
        self.prices, self.level, self._response = prices, openings.level, market.response
        held_back = prices.cell >= market.ceiling
        self._boost = np.where(
            held_back, 2 * self._boost, np.maximum(TUNING.decay * self._boost, 1)
        )
        if self.tables.periods and TUNING.shift:
            self._shift_prices(average)
        if not self.team.stopped:
            self._set_stiffness()
            self._price(average)

    def _shift_prices(self, average: Prices) -> None:
        """Move all sites' prices together, and the cells' with them, as far as the bound rises.

        No pair's advantage changes, so single steps would take hundreds of rounds to get there.
        """
        tables = self.tables
        demand = tables.workload32.sum(axis=0) + f4(1e-20)
        in_use = self.prices.load[self.level > 0.05 * self.level.max()]
        shortage = (demand - self.level @ tables.capacity32) / demand
        shift = TUNING.shift * (tables.price if self._plausible else self.price_level) * shortage
        shift = np.clip(shift, -in_use.min(axis=0), tables.price - in_use.max(axis=0)).astype(f4)
        charge = tables.workload32 @ shift
        for load, cell in (self.prices, average):
            np.clip(load + shift, 0, f4(tables.price), out=load)
            cell += charge

    def _set_stiffness(self) -> None:
        tables = self.tables
        k, cells = tables.problem.k, len(self._radius)
        if tables.periods:
            mean = float(self.level @ self.prices.load.mean(axis=1)) / k
            self.price_level = min(
                tables.price, TUNING.price_level * self._typical.mean() + TUNING.follow * mean
            )
        scale = self._radius + TUNING.floor * self._typical
        scale = scale + TUNING.load_stiffness * self.price_level * tables.size
        self.stiffness = TUNING.stiffness * self._boost * (scale + 1e-3 * scale.mean())

    def _price(self, prices: Prices) -> None:
        """Take the bound at these prices, and list the pairs for the next round."""
        k = self.tables.problem.k
        clamp_prices(prices, self.tables.price)
        moved = np.abs(prices.cell - self.average.cell).sum() / k
        self.average = prices
        self.margin = TUNING.least_margin * self.stiffness
        self.worth, count, effort = self.pricer.worth(
            prices, np.flatnonzero(self.allowed), self.margin
        )
        chosen = worthiest(self.worth, k, self.required, self.allowed)
        self.latest = lower_bound(prices.cell, self.worth, chosen)
        if self.latest > self.bound:
            self.bound, self.best = self.latest, prices
        self.active = self._choose_sites(count, moved)
        pairs, more = self.pricer.pairs(prices, np.flatnonzero(self.active), self.margin, count)
        advantage = carry_shares(
            self.pairs or pairs._replace(start=pairs.start * 0), pairs, len(self.margin)
        )
        if self.allowed is self.tables.problem.allowed:
            self._radius = 0.7 * self._radius + 0.3 * advantage
        self.pairs = pairs
        self.work += effort + more + work.pairs(3 * len(pairs.cell)) + work.calls(60)

    def _choose_sites(self, count: Indices, moved: float) -> Mask:
        """The sites that are open or worth nearly as much; a sample, if they have too many pairs."""
        used = (self.level > 0) | self.required
        rival = self.worth[used & ~self.required].min(initial=np.inf)
        beaten = np.sort(self.worth[self.allowed & ~used & (self.worth < rival)])[::-1]
        if len(beaten):
            rival = (
                beaten[: int(TUNING.rivals * self.tables.problem.k) + 8][-1] - TUNING.hold * moved
            )
        wanted = self._rng.permutation(np.flatnonzero(self.allowed & ~used & (self.worth >= rival)))
        spare = max(TUNING.most_pairs - count[used].sum(), count[used].sum() / 2)
        active = used.copy()
        active[wanted[: np.searchsorted(np.cumsum(count[wanted]), spare) + 8]] = True
        return active


def clamp_prices(prices: Prices, price: float) -> None:
    """Keep q within [0, price] to the last digit, as the bound needs."""
    top = f4(price)
    np.clip(
        prices.load,
        0,
        top if top <= np.float64(price) else np.nextafter(top, f4(0)),
        out=prices.load,
    )


def iterate(
    market: Market, pairs: Pairs, prices: Prices, openings: Openings, steps: int, team: Team
) -> tuple[Prices, float]:
    """Take steps in place. Returns the mean of the prices visited, and the work done."""
    scratch = scratch_for(len(pairs.cell), prices)
    arrays = market, pairs, prices, scratch, openings
    sites = np.flatnonzero(openings.high)
    nowhere = sites[:0]
    periods = market.workload.shape[1]
    sweeping = work.pairs(len(pairs.cell)) + work.scenario_loops(len(pairs.cell) / 4, periods)
    shared = work.parts(sweeping, 2) > 1
    parts = work.parts(sweeping, team.size)
    cuts = np.searchsorted(pairs.start[sites], np.arange(1, parts) * len(pairs.cell) // parts)

    def take_shared_step(step: int) -> tuple[int, int]:
        swept = team.map(
            lambda part: take_steps(*arrays, part, nowhere, step, step + 1), np.split(sites, cuts)
        )
        _, visits = take_steps(*arrays, nowhere, sites, step, step + 1)
        return sum(passes for passes, _ in swept), visits

    if shared:
        counts = [take_shared_step(step) for step in range(steps) if not (step and team.stopped)]
    else:
        counts = [take_steps(*arrays, sites, sites, 0, steps)]
    passes, visits = np.sum(counts, axis=0)
    effort = work.steps(steps, len(pairs.cell), len(prices.cell), len(sites))
    effort += work.pairs(visits) + work.scenario_loops(passes, periods) + work.calls(20)
    return Prices(scratch.mean_load, scratch.mean_cell), effort


def _typical_costs(tables: Tables, plan: Deployment, cheapest: Vector) -> Vector:
    """What each cell would pay above its cheapest site, if it were an ordinary cell of the plan."""
    rate = tables.costs.rate
    distance = tables.problem.distance[:: 1 + len(rate) // 1000, plan.sites].min(axis=1)
    distance = distance[(distance > 0) & (distance <= 1)]
    typical = rate * (np.median(distance) if len(distance) else 0.0)
    return typical + 1e-3 * (typical.mean() or 1.0)


def carry_shares(old: Pairs, new: Pairs, cells: int) -> Vector32:
    """Turn the new pairs' advantages into shares, and return each cell's largest advantage."""
    best = np.zeros(cells, f4)
    _carry_shares(old, new, best, np.zeros(cells, f4))
    return best


@loop
def _carry_shares(old: Pairs, new: Pairs, best: Vector32, held: Vector32) -> None:
    """Turn the new pairs' advantages into shares: the old ones, at a site that had pairs before.
    Each cell's largest advantage goes into ``best``."""
    for s in range(len(new.start) - 1):
        for j in range(old.start[s], old.start[s + 1]):
            held[old.cell[j]] = old.share[j]
        for j in range(new.start[s], new.start[s + 1]):
            i = new.cell[j]
            best[i] = max(best[i], new.share[j])
            new.share[j] = held[i] if old.start[s] < old.start[s + 1] else new.share[j] > 0
        for j in range(old.start[s], old.start[s + 1]):
            held[old.cell[j]] = 0
