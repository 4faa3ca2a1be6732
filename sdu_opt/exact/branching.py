"""Branch and bound: on sites first, then on the heaviest cells, each region with its own bound."""

import heapq
import itertools
import math, os
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.iteration import Openings
from sdu_opt.dual.pricing import Pairs
from sdu_opt.exact.presolve import Presolved, workspace_for
from sdu_opt.exact.regions import EMPTY, Region, tighten
from sdu_opt.model.arrays import Indices, Mask
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import ROUNDING
from sdu_opt.search.incumbent import Incumbent
from sdu_opt.search.schedule import Lane, Search

_MEMORY = 4e8  # bytes of open regions, beyond which the tree is searched depth first
_ROOT_STEPS, _SITE_STEPS, _CELL_STEPS = eval(
    os.environ.get("TS", "100, 42, 14")
)  # in a round, by the size of the change
_ROUNDS = 8
_DEALT = 64


class _Branch(NamedTuple):
    """A parent region with one more decision. Branches sort by their bounds.

    ``pair`` is used, if it is not -1. Otherwise ``site`` is opened or closed, if that is not -1.
    """

    bound: float
    serial: tuple[int, int]
    parent: Region
    pair: int = -1
    site: int = -1
    opened: bool = True

    def region(self) -> Region:
        (level, low, high, k), placed, paid, (start, *columns), prices = self.parent
        pairs = Pairs(start.copy(), *(column[: start[-1]].copy() for column in columns))
        openings = Openings(level.copy(), low.copy(), high.copy(), k)
        region = Region(openings, placed.copy(), paid.copy(), pairs, prices.copy())
        if self.pair >= 0:
            region.placed[pairs.cell[self.pair]] = self.site
            region.paid[pairs.cell[self.pair]] = pairs.cost[self.pair]
        elif self.site >= 0:
            openings.low[self.site] = openings.high[self.site] = self.opened
        return region


def cutoff_for(incumbent: Incumbent, margin: float) -> float:
    """The expense below which deployments are still sought."""
    expense = incumbent.expense
    if expense == math.inf:
        return 2 * incumbent.problem.worst_expense + 1
    if incumbent.whole:
        margin = max(margin, 1 - 4 * ROUNDING * expense)
    return expense - margin


class _Worker:
    """Examines regions on one thread: the most promising first, with a plunge from each."""

    def __init__(self, search: Search, presolved: Presolved, number: int) -> None:
        self._tables = search.relaxation.tables
        self._team = search.team
        self._sites = presolved.sites
        self._arrays = workspace_for(self._tables, presolved)
        self._serials = zip(itertools.count(0, -1), itertools.repeat(number))
        self._rounded = b""
        self.heap: list[_Branch] = []
        self.stack: list[_Branch] = []
        self.work = 0.0
        self.nodes = 0

    def grow(self, effort: float, cutoff: float, depth_first: bool) -> list[Deployment]:
        """Work for about this long, or until a plan below ``cutoff`` turns up."""
        problem, unit = self._tables.problem, self._tables.unit
        end = self.work + effort
        found: list[Deployment] = []
        while (self.stack or self.heap) and self.work < end and not (found or self._team.stopped):
            branch = self.stack.pop() if self.stack else heapq.heappop(self.heap)
            if branch.bound >= cutoff:
                continue
            children, plan = self._examine(branch, cutoff)
            if plan and problem.expense(plan) < cutoff * unit:
                found.append(plan)
            for child in children[:-1]:
                if depth_first or self.stack:
                    self.stack.append(child)
                else:
                    heapq.heappush(self.heap, child)
            self.stack += children[-1:]  # plunge, since only a leaf gives a deployment
        return found

    def _examine(self, branch: _Branch, cutoff: float) -> tuple[list[_Branch], Deployment | None]:
        """Tighten a region, and then drop it, take its one deployment, or split it. The likeliest
        part comes last."""
        region, periods = branch.region(), self._tables.periods
        steps = (
            _CELL_STEPS if branch.pair >= 0 else _SITE_STEPS if branch.site >= 0 else _ROOT_STEPS
        )
        listed = len(region.pairs.cell) + 1
        most = int(3e8 / (work.pairs(listed) + work.scenario_loops(listed / 4, periods))) + 1
        steps = min(steps, most)  # a call cannot be interrupted, so it is kept short
        own, cell, site, visits, passes = tighten(
            region, *self._arrays, cutoff, steps, min(_ROUNDS, most // steps)
        )
        self.nodes += 1
        self.work += work.pairs(visits) + work.scenario_loops(passes, periods) + work.calls(12)
        if own >= cutoff:
            return [], None
        bound, level = max(own, branch.bound), region.openings.level
        if site >= 0:
            likelier = level[site] >= 0.5
            choices = [(bound, -1, site, not likelier), (bound, -1, site, likelier)]
        elif cell >= 0 and periods:
            pairs, loss = region.pairs, self._arrays[0].loss
            options = np.flatnonzero(pairs.cell[: pairs.start[-1]] == cell)
            options = options[np.argsort(pairs.share[options])]
            sites = np.searchsorted(pairs.start, options, "right") - 1
            choices = [
                (max(bound, own + loss[j]), j, s, True) for j, s in zip(options, sites, strict=True)
            ]
        else:
            return [], self._deployment(region)
        children = [
            _Branch(limit, next(self._serials), region, *choice) for limit, *choice in choices
        ]
        return children, None if periods else self._deployment_if_new(region)

    def _deployment(self, region: Region) -> Deployment:
        """The region's most open sites. Where load does not matter, each cell takes the cheapest."""
        level, _, _, k = region.openings
        sites = np.sort(self._sites[np.argsort(-level, kind="stable")[:k]])
        if self._tables.periods:
            return Deployment(sites, self._sites[region.placed])
        self.work += work.pairs(2 * k * len(region.placed))
        return Deployment(sites, sites[self._tables.problem.costs_at(sites).argmin(axis=1)])

    def _deployment_if_new(self, region: Region) -> Deployment | None:
        """The deployment that the levels all but describe, which saves a long plunge to it."""
        level, _, _, k = region.openings
        opened = level > 0.7
        if opened.sum() < k or opened.tobytes() == self._rounded:
            return None
        self._rounded = opened.tobytes()
        return self._deployment(region)


class Tree:
    """The regions that may hold a deployment cheaper than ``cutoff``, in the tables' units."""

    def __init__(self, search: Search, presolved: Presolved, cutoff: float) -> None:
        self._presolved = presolved
        self._shape = search.problem.shape
        self._workers = [_Worker(search, presolved, number) for number in range(search.lanes)]
        self._heap = [_Branch(search.relaxation.bound, (1, 0), presolved.region)]
        self.cutoff = cutoff

    @property
    def work(self) -> float:
        return sum(worker.work for worker in self._workers)

    @property
    def bound(self) -> float:
        held = (branch for worker in self._workers for branch in worker.heap[:1] + worker.stack)
        return min([self.cutoff, *(branch.bound for branch in (*self._heap[:1], *held))])

    def lanes(self, count: int, effort: float) -> list[Lane]:
        """Deal the most promising regions out to this many workers, as lanes for one turn."""
        for number, worker in enumerate(self._workers):
            spare = worker.stack[:-1] if number < count else worker.stack
            depth_first = self._crowded()
            if not depth_first or number >= count:
                worker.heap += spare
                del worker.stack[: len(spare)]
            for branch in worker.heap:
                heapq.heappush(self._heap, branch)
            worker.heap = []
        workers = self._workers[:count]
        for worker in itertools.islice(
            itertools.cycle(workers[::-1]), min(count * _DEALT, len(self._heap))
        ):
            worker.heap.append(heapq.heappop(self._heap))
        if self._heap and self._heap[0].bound >= self.cutoff:
            self._heap = []
        return [partial(worker.grow, effort, self.cutoff, self._crowded()) for worker in workers]

    def _crowded(self) -> bool:
        sample = self._heap[:: 1 + len(self._heap) // 16]
        return (
            bool(sample) and len(self._heap) * np.mean([_bytes(b.parent) for b in sample]) > _MEMORY
        )

    def _open_branches(self) -> Iterator[_Branch]:
        held = (branch for worker in self._workers for branch in worker.heap + worker.stack)
        return (
            branch for branch in itertools.chain(self._heap, held) if branch.bound < self.cutoff
        )

    def scope(self, plan: Deployment | None) -> tuple[Mask, Mask, Indices, Indices]:
        """The sites that must and may open, and the pairs, in the open regions and in ``plan``."""
        sites, (cells, count, _) = self._presolved.sites, self._shape
        required = np.isin(np.arange(count), sites)
        allowed = np.zeros(count, bool)
        used = np.zeros((cells, len(sites)), bool)
        for region in {id(b.parent): b.parent for b in self._open_branches()}.values():
            required[sites] &= region.openings.low > 0
            allowed[sites] |= region.openings.high > 0
            used[region.pairs.cell[: region.pairs.start[-1]], region.pairs.sites()] = True
            used[region.placed >= 0, region.placed[region.placed >= 0]] = True
        cell, slot = np.nonzero(used)
        keys = cell * count + sites[slot]
        if plan:
            required &= np.isin(np.arange(count), plan.sites)
            allowed[plan.sites] = True
            keys = np.union1d(keys, np.arange(cells) * count + plan.assignment)
        return required, allowed, *np.divmod(keys, count)


def _bytes(region: Region) -> int:
    return (
        16 * len(region.pairs.cell)
        + 24 * len(region.placed)
        + region.prices.load.nbytes
        + 32 * len(region.prices.load)
        + 3000
    )
