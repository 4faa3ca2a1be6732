"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) of a whole deployment, or of one
neighbourhood of it."""

from collections.abc import Generator, Iterator

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.primal.candidate_list import candidate_list, first_state
from sdu_opt.solvers.primal.cell_moves import move_cells
from sdu_opt.solvers.primal.neighbourhoods import Neighbourhood, site_expenses
from sdu_opt.solvers.primal.parameters import HeuristicParameters
from sdu_opt.solvers.primal.site_moves import move_sites

_BATCH = 3e4  # pairs in one call, at least, so that Python's part of the time is small
_MOST_ESCALATIONS = 12  # tenfold rises in the price of overflow: float32 can tell no more


class Annealer:
    """A deployment of which one neighbourhood moves. Its generators yield the work of each step.

    Attributes:
        work: What it took to set up.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        plan: Deployment,
        neighbourhood: Neighbourhood,
        rng: np.random.Generator,
        parameters: HeuristicParameters,
    ) -> None:
        scaled = relaxation.scaled
        self._relaxation = relaxation
        self._parameters = parameters
        self._start = plan
        self._neighbourhood = neighbourhood
        self._sites = sites = neighbourhood.every_site
        number = np.empty(len(scaled.opening), np.int64)
        number[sites] = np.arange(len(sites))
        at = number[plan.assignment[neighbourhood.cells]]
        self._candidates = candidates = candidate_list(relaxation, neighbourhood, at)
        self._state = first_state(scaled, candidates, neighbourhood, at, int(rng.integers(2**62)))
        self._counts = scaled.counts.beside(len(plan.sites) - int(self._state.listed[0]))
        self._sites_move = self._counts.least < len(candidates.movable) and self._counts.most > 0
        self._try_work = work.pairs(2 * len(candidates.cell) / len(sites)) + work.calls(0.1)
        visits = 2 * len(at) * len(sites) + 10 * len(candidates.cell)
        self.work = work.pairs(visits) + work.calls(100)

    @property
    def plan(self) -> Deployment:
        """The whole deployment, with the neighbourhood as it is now."""
        assignment = self._start.assignment.copy()
        assignment[self._neighbourhood.cells] = self._sites[self._state.at]
        others = np.setdiff1d(self._start.sites, self._neighbourhood.sites, assume_unique=True)
        return Deployment(np.append(others, self._sites[self._state.is_open]), assignment)

    def saving(self) -> float:
        """How much less the neighbourhood costs than it did at first, in the scaled unit."""
        scaled, (sites, cells, _) = self._relaxation.scaled, self._neighbourhood
        before = site_expenses(scaled, sites, cells, self._start.assignment[cells])
        opened = self._sites[self._state.is_open]
        after = site_expenses(scaled, opened, cells, self._sites[self._state.at])
        return float((before - after).sum())

    def cool(self, temperature: float, sweeps: float) -> Iterator[float]:
        """Cool from ``temperature``, and then take only the moves that gain. Where overflow is far
        dearer than any q, it starts out cheap, so that cells can pass through full sites."""
        problem, top = self._relaxation.scaled.problem, self._relaxation.scaled.price
        parameters = self._parameters
        crowding = parameters.many_cells * len(self._start.sites) / len(problem.distance)
        coarseness = float(np.clip(np.sqrt(crowding), 1, parameters.most_coarseness))
        temperature *= coarseness
        reach = parameters.reach * coarseness
        first_price = parameters.penalty * self._relaxation.scales.effective_price
        count = int(min(parameters.temperature_steps, sweeps))
        for stage in range(count):
            price = min(first_price * parameters.penalty_rise ** (stage / count), top)
            now = temperature * parameters.cooling ** (stage / count)
            yield from self._sweep(now, price, reach, round(sweeps / count))
        yield from self._descend(min(first_price * parameters.penalty_rise, top), reach)

    def _descend(self, price: float, reach: float) -> Iterator[float]:
        """While overflow remains and is priced too low, raise its price and look farther."""
        top = self._relaxation.scaled.price
        for turn in range(_MOST_ESCALATIONS):
            moved = yield from self._sweep(0.0, price, reach, 2)
            if price < top and self._state.overflow.any():
                price = min(10 * price, top)
                reach *= 2
            elif not moved or turn >= self._parameters.descents:
                return

    def _sweep(
        self, temperature: float, price: float, reach: float, sweeps: int
    ) -> Generator[float, None, int]:
        """Sweeps of the cells and the sites in turn. Returns how many moves were made."""
        candidates, state, periods = self._candidates, self._state, self._relaxation.scaled.periods
        listed = 1 + np.diff(candidates.site_start)[state.is_open].sum()
        batch = 1 + int(_BATCH / listed)
        moved = 0
        for first in range(0, sweeps, batch):
            count = min(batch, sweeps - first)
            tries = count * len(candidates.movable)
            # Without load, a site's move leaves each cell at its best.
            if periods or not temperature:
                moves, passes = move_cells(candidates, state, temperature, price, reach, count)
                moved += moves
                effort = work.pairs(listed * count + 3 * passes)
                effort += work.scenario_loops(passes, periods)
                yield effort + work.calls(3)
                if periods:
                    tries = min(
                        tries, 1 + int(self._parameters.site_work * effort / self._try_work)
                    )
            if self._sites_move:
                site_temperature = temperature * self._parameters.site_temperature
                moved += yield from self._try_sites(site_temperature, price, tries)
        return moved

    def _try_sites(
        self, temperature: float, price: float, tries: int
    ) -> Generator[float, None, int]:
        swaps, visits, cells = move_sites(
            self._candidates, self._state, self._counts, temperature, price, tries
        )
        effort = work.pairs(visits + 5 * cells)
        effort += work.scenario_loops(12 * cells, self._relaxation.scaled.periods)
        self._try_work += (effort / tries + 1 - self._try_work) / 5
        yield effort + work.calls(2)
        return swaps
