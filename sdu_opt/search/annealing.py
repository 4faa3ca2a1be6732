"""Simulated annealing of a deployment, over the pairs that the relaxation finds promising."""

from collections.abc import Generator

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.relaxation import Relaxation
from sdu_opt.dual.tuning import TUNING as DUAL
from sdu_opt.model.arrays import Mask
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.objective import site_loads
from sdu_opt.search.moves import Neighbourhood, State, move_cells, move_sites
from sdu_opt.search.tuning import TUNING

Steps = Generator[float, None, Deployment]  # yields the work of each step, and returns a plan


def coarseness(relaxation: Relaxation) -> float:
    """1 for hundreds of cells to a site, and larger the more a single cell matters."""
    problem = relaxation.tables.problem
    return float(np.clip(np.sqrt(TUNING.crowd * problem.k / problem.shape[0]), 1, 7))


def neighbourhood(
    guide: Relaxation, sites: Mask, plan: Deployment, reach: float
) -> tuple[Neighbourhood, float]:
    """The plan's own pairs, and those of ``sites`` within ``reach`` scales of an advantage."""
    tables, prices = guide.tables, guide.average
    cells = np.arange(len(plan.assignment))
    scale = guide.stiffness / DUAL.stiffness
    columns = np.flatnonzero(sites)
    _, count, counting = guide.pricer.worth(prices, columns, reach * scale)
    near, listing = guide.pricer.pairs(prices, columns, reach * scale, count)

    rank = np.empty_like(cells)
    rank[tables.by_size] = cells
    keys = near.sites() * len(cells) + rank[near.cell]
    own = np.sort(plan.assignment * len(cells) + rank)
    place = np.searchsorted(keys, own)
    missing = np.append(keys, -1)[place] != own
    site, position = np.divmod(np.insert(keys, place[missing], own[missing]), len(cells))
    cell = tables.by_size[position]
    cost = tables.pair_cost(cell, site)
    extra = tables.by_size[own[missing] % len(cells)], own[missing] // len(cells)
    charge = (tables.workload32[extra[0]] * prices.load[extra[1]]).sum(axis=1)
    offer = prices.cell[near.cell] - near.share
    offer = np.insert(offer, place[missing], tables.pair_cost(*extra) + charge)
    hood = Neighbourhood(
        site_start=np.searchsorted(site, np.arange(len(sites) + 1)),
        cell=cell.astype(np.uint32),
        site=site.astype(np.uint32),
        cost=cost,
        offer=offer if tables.periods else cost,
        cell_start=np.concatenate([[0], np.bincount(cell).cumsum()]),
        by_cell=np.argsort(cell.astype(np.min_scalar_type(len(cells))), kind="stable").astype(
            np.uint32
        ),
        scale=scale,
        workload=tables.workload32,
        size=tables.size,
        opening=tables.opening,
        rent=(prices.load * tables.capacity).sum(axis=1) - tables.opening,
        movable=np.flatnonzero(sites & ~guide.required),
    )
    return hood, counting + listing + work.pairs(25 * len(cell)) + work.calls(40)


class Annealer:
    """A deployment that moves within a neighbourhood."""

    def __init__(
        self, guide: Relaxation, hood: Neighbourhood, plan: Deployment, rng: np.random.Generator
    ) -> None:
        self._guide, self._hood = guide, hood
        tables = guide.tables
        is_open = np.zeros(len(hood.opening), bool)
        is_open[plan.sites] = True
        pairs = np.flatnonzero(plan.assignment[hood.cell] == hood.site)
        held = np.empty(len(pairs), np.uint32)
        held[hood.cell[pairs]] = pairs
        room = (
            tables.capacity - site_loads(tables.workload, plan.assignment, len(is_open))
        ).astype(np.float32)
        self._state = State(
            held=held,
            at=plan.assignment.astype(np.uint32),
            is_open=is_open,
            closable=np.flatnonzero(is_open & ~guide.required),
            room=room,
            overflow=np.maximum(-room, 0).sum(axis=1),
            missed=np.zeros(len(is_open)),
            undo=np.empty(2 * len(held), np.uint32),
            random=rng.integers(2**62, size=1),
        )
        self._sites_move = 0 < len(self._state.closable) < len(hood.movable)
        self._reach = TUNING.reach * coarseness(guide)
        self._try_work = 1e3

    @property
    def plan(self) -> Deployment:
        return Deployment(np.flatnonzero(self._state.is_open), self._state.at.astype(np.int64))

    def cool(self, heat: float, sweeps: float) -> Steps:
        """Cool from ``heat``, and then take every move that gains."""
        guide = self._guide
        count = int(min(TUNING.temperatures, sweeps))
        soft = min(guide.tables.price, TUNING.penalty * guide.price_level)
        for stage in range(count):
            price = min(guide.tables.price, soft * TUNING.penalty_rise ** (stage / count))
            yield from self._sweep(
                heat * TUNING.cooling ** (stage / count), price, self._reach, round(sweeps / count)
            )
        price = min(guide.tables.price, soft * TUNING.penalty_rise)
        reach = self._reach
        for _ in range(12):
            moved = yield from self._sweep(0.0, price, reach, 2)
            if price < guide.tables.price and self._state.overflow.any():
                price = min(guide.tables.price, 10 * price)
                reach *= 2
            elif not moved:
                break
        return self.plan

    def _sweep(
        self, heat: float, price: float, reach: float, sweeps: int
    ) -> Generator[float, None, int]:
        hood, state, periods = self._hood, self._state, self._guide.tables.periods
        listed = len(hood.cell) * state.is_open.sum() / max(len(hood.movable), state.is_open.sum())
        batch = max(1, int(2e4 / listed))
        moved = 0
        for first in range(0, sweeps, batch):
            count = min(batch, sweeps - first)
            effort = work.pairs(listed * count)
            if periods or not heat:
                moves, passes = move_cells(hood, state, heat, price, reach, count)
                moved += moves
                effort += work.scenario_loops(passes, max(periods, 1)) + 15 * passes
                yield effort + work.calls(2)
            if self._sites_move:
                tries = count * len(hood.movable)
                if periods:
                    tries = int(min(tries, 1 + TUNING.site_share * effort / self._try_work))
                swaps, visits, passes = move_sites(
                    hood,
                    state,
                    heat * TUNING.site_heat,
                    price,
                    TUNING.slack if periods else 0.0,
                    tries,
                )
                moved += swaps
                effort = work.pairs(visits) + work.scenario_loops(passes, periods)
                self._try_work = 0.8 * self._try_work + 0.2 * max(effort / tries, 10)
                yield effort + work.calls(2)
        return moved
