"""One thread's part of the tree: the most promising regions first, with a plunge from each."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import Openings
from sdu_opt.solvers.lagrangian.scaling import Tables
from sdu_opt.solvers.tree.bounding import Region, tighten
from sdu_opt.solvers.tree.parameters import TUNING
from sdu_opt.solvers.tree.presolve import Presolved, workspace_for

Choice = tuple[float, int, int, bool]  # a branch's bound, pair, site, and whether that opens


class Branch(NamedTuple):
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
        (level, low, high, k), placed, paid, (start, cell, cost, share), prices = self.parent
        end = start[-1]
        pairs = Pairs(start.copy(), cell[:end].copy(), cost[:end].copy(), share[:end].copy())
        openings = Openings(level.copy(), low.copy(), high.copy(), k)
        region = Region(openings, placed.copy(), paid.copy(), pairs, prices.copy())
        if self.pair >= 0:
            region.placed[pairs.cell[self.pair]] = self.site
            region.paid[pairs.cell[self.pair]] = pairs.cost[self.pair]
        elif self.site >= 0:
            openings.low[self.site] = openings.high[self.site] = self.opened
        return region


class Plunger:
    """Examines regions, in the tables' units.

    Attributes:
        heap, stack: The open branches: those that wait their turn, and those of the plunge.
        cutoff: Only deployments below it are sought.
        depth_first: Whether to keep all branches on the stack, which saves memory.
    """

    def __init__(self, tables: Tables, pool: ThreadPool, presolved: Presolved, number: int) -> None:
        self._tables = tables
        self._pool = pool
        self._presolved = presolved
        self._sites = presolved.sites
        self._arrays = workspace_for(tables, presolved)
        self._serials = zip(itertools.count(0, -1), itertools.repeat(number))
        self._found: list[Deployment] = []
        self._rounded = b""
        self._work = 0.0
        self.heap: list[Branch] = []
        self.stack: list[Branch] = []
        self.cutoff = np.inf
        self.depth_first = False

    def run(self, effort: float) -> None:
        """Work for about this long, or until a plan below the cutoff turns up."""
        end = self._work + effort
        while (self.stack or self.heap) and self._work < end and not self._found:
            self._pool.check()
            branch = self.stack.pop() if self.stack else heapq.heappop(self.heap)
            children = self._examine(branch) if branch.bound < self.cutoff else []
            for child in children[:-1]:
                if self.depth_first:
                    self.stack.append(child)
                else:
                    heapq.heappush(self.heap, child)
            self.stack += children[-1:]  # plunge, since only a leaf gives a deployment

    def findings(self) -> list[Deployment]:
        found, self._found = self._found, []
        return found

    def _examine(self, branch: Branch) -> list[Branch]:
        """Tighten a region, and then drop it, take its one deployment, or split it. The likeliest
        part comes last."""
        region, own, cell, site = self._tightened(branch, *self._steps_and_rounds(branch))
        if not self._finite(region):  # nothing that followed from those prices can be trusted
            self._arrays = workspace_for(self._tables, self._presolved)
            region, own, cell, site = self._tightened(branch, steps=0, rounds=0)
        if own >= self.cutoff:
            return []
        if site >= 0:
            likelier = bool(region.openings.level[site] >= 0.5)
            choices = [(own, -1, site, not likelier), (own, -1, site, likelier)]
            self._try_nearly_open(region)
        elif cell >= 0 and self._tables.periods:
            choices = self._sites_of(region, cell, own)
        else:
            choices = []
            self._try(region)
        return [
            Branch(max(bound, branch.bound), next(self._serials), region, pair, site, opened)
            for bound, pair, site, opened in choices
        ]

    def _tightened(self, branch: Branch, steps: int, rounds: int) -> tuple[Region, float, int, int]:
        """The region, its bound, and the cell and the site to branch on."""
        region = branch.region()
        bound, cell, site, visits, passes = tighten(
            region, *self._arrays, self.cutoff, steps, rounds
        )
        self._work += work.pairs(visits) + work.scenario_loops(passes, self._tables.periods)
        self._work += work.calls(15)
        return region, bound, cell, site

    def _finite(self, region: Region) -> bool:
        scratch = self._arrays[2]
        return math.isfinite(
            scratch.mean_cell.sum() + scratch.mean_load.sum() + region.openings.level.sum()
        )

    def _steps_and_rounds(self, branch: Branch) -> tuple[int, int]:
        if branch.pair >= 0:
            steps = TUNING.cell_steps
        else:
            steps = TUNING.site_steps if branch.site >= 0 else TUNING.root_steps
        step = work.sweep(branch.parent.pairs.start[-1] + 1, self._tables.periods)
        most = int(TUNING.longest_call / step) + 1
        steps = min(steps, most)
        return steps, min(TUNING.rounds, most // steps)

    def _sites_of(self, region: Region, cell: int, bound: float) -> list[Choice]:
        """A choice for each of the cell's pairs, by rising share."""
        pairs, loss = region.pairs, self._arrays[0].loss
        options = np.flatnonzero(pairs.cell[: pairs.start[-1]] == cell)
        options = options[np.argsort(pairs.share[options])]
        sites = np.searchsorted(pairs.start, options, "right") - 1
        return [(bound + loss[j], int(j), s, True) for j, s in zip(options, sites, strict=True)]

    def _try(self, region: Region) -> None:
        """The region's most open sites. Without load, each cell takes the cheapest."""
        level, low, _, k = region.openings
        problem = self._tables.problem
        sites = np.sort(self._sites[np.lexsort((-level, -low))[:k]])
        if self._tables.periods:
            plan = Deployment(sites, self._sites[region.placed])
        else:
            plan = Deployment(sites, sites[problem.costs_at(sites).argmin(axis=1)])
            self._work += work.pairs(2 * k * len(region.placed))
        if problem.expense(plan) < self.cutoff * self._tables.unit:
            self._found.append(plan)

    def _try_nearly_open(self, region: Region) -> None:
        opened = region.openings.level > TUNING.nearly_open
        if self._tables.periods or opened.sum() < region.openings.total:
            return
        if opened.tobytes() != self._rounded:
            self._rounded = opened.tobytes()
            self._try(region)
