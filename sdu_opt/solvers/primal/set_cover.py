"""Set cover: few sites that reach every cell, and a proof of how many are needed.

The greedy algorithm (Chvátal, 1979) gives a first cover, and ``row_weighting.py`` smaller ones. A
Lagrangian bound and then a MILP give the proof. Only the cells that are hard to reach decide
either, so both use row generation: they work on a list of *active* cells, and a cell joins it when
a cover of the others leaves it out.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sdu_opt.model.arrays import Indices, Mask, MaskMatrix
from sdu_opt.model.instance import site_masks
from sdu_opt.model.problem import Problem
from sdu_opt.model.usable import usable
from sdu_opt.runtime import work
from sdu_opt.runtime.stopping import Clock, StoppingRule

_SEARCH_SHARE = 0.7  # of the time; the rest is for the proof
_ACTIVE_PAIRS = 400_000  # all cells start active if they have no more pairs than this
_JOINING = 20  # cells that become active at once, besides one for each site of the cover
_STEPS_IN_A_CALL = 2_000  # of the local search, between looks at the clock
_PATIENCE = 50  # steps without a smaller cover, for each active cell, before the search gives up
_HARD_CELLS_PER_SITE = 4  # the MILP starts with this many cells for each site of the cover
_LP_STEPS = 300  # a fraction of a second, after which the bound rises only slowly
_STEP_BALANCE = 0.05  # u's step against y's, since a typical u is far below 1
_SLACK = 1e-6  # so that rounding a bound up does not turn rounding error into a site


class Cover(NamedTuple):
    """Sites that reach every cell, the required ones among them; None if some cell is out of all
    reach. No such set has fewer than ``least`` sites. Both disregard k and capacity."""

    sites: Indices | None
    least: int
    work: float = 0.0


def covering_sites(problem: Problem, rule: StoppingRule) -> Cover:
    """A cover of at most k sites if one is found, or else the smallest found within the limits.

    With no time, it is the greedy cover, with a Lagrangian bound if that has more than k sites.
    """
    required, allowed = site_masks(problem.instance)
    reach = usable(problem.distance)
    if required.any():
        reach = reach[~reach[:, required].any(axis=1)]
    reach &= allowed
    if not reach.any(axis=1).all():
        return Cover(None, len(allowed) + 1)
    fixed = np.flatnonzero(required)
    covering = _Covering(reach, problem.counts.most - len(fixed))
    work_done = covering.improve(rule)
    return Cover(np.union1d(fixed, covering.best), len(fixed) + covering.least, work_done)


def greedy_order(reach: MaskMatrix) -> Indices:
    """Sites in turn, each reaching the most cells that are left, until none reaches any."""
    gains = reach.sum(axis=0, dtype=np.int32)
    left = np.arange(len(reach))
    order = []
    while gains.any():
        order.append(int(gains.argmax()))
        reached = reach[left, order[-1]]
        gains -= reach[left[reached]].sum(axis=0, dtype=np.int32)
        left = left[~reached]
    return np.array(order, np.int64)


class _Covering:
    """The smallest cover and the highest bound so far, for a cells x sites mask."""

    def __init__(self, reach: MaskMatrix, enough: int) -> None:
        self._reach = reach
        self._enough = enough
        self._choices = reach.sum(axis=1, dtype=np.int32)
        self.best = _without_redundant(reach, greedy_order(reach))
        self._active = self._apart()
        self._weights = np.ones(len(reach), np.int64)
        self.least = len(self._active)

    @property
    def _done(self) -> bool:
        return len(self.best) <= max(self._enough, self.least)

    def improve(self, rule: StoppingRule) -> float:
        """Returns the work done. The MILP counts none, so it is left out under a work limit."""
        if self._done:
            return 0.0
        self._activate_sample()
        self._raise_bound()
        if self._done or 0 in (rule.time_limit, rule.work_limit):
            return 0.0
        from sdu_opt.solvers.primal.row_weighting import seek_cover  # compiled only if it is needed

        clock = Clock(rule)
        search_clock = clock.step(_SEARCH_SHARE * clock.remaining)
        self._shrink(seek_cover, search_clock)
        if not self._done:
            self._raise_bound()
            if not rule.limits_work:
                self._prove(clock)
        return search_clock.work

    def _apart(self) -> Indices:
        """Cells of which no site reaches two, so that each needs a site of its own."""
        taken = np.zeros(self._reach.shape[1], bool)
        cells = []
        for cell in np.argsort(self._choices, kind="stable"):
            if not (self._reach[cell] & taken).any():
                taken |= self._reach[cell]
                cells.append(cell)
        return np.array(cells, np.int64)

    def _activate_sample(self) -> None:
        """All the cells, or an even sample with ``_ACTIVE_PAIRS``, beside those that lie apart."""
        stride = math.ceil(self._choices.sum(dtype=np.int64) / _ACTIVE_PAIRS)
        self._active = np.union1d(self._active, np.argsort(self._choices, kind="stable")[::stride])

    def _left_out(self, sites: Indices) -> Indices:
        """A spread of the cells that these sites do not reach."""
        cells = np.flatnonzero(~self._reach[:, sites].any(axis=1))
        return cells[:: len(cells) // (_JOINING + len(sites)) + 1]

    def _rows(self, cells: Indices) -> Any:
        return sparse.csr_array(self._reach[cells])

    def _raise_bound(self) -> None:
        """For any multipliers u >= 0 of cells, a cover has at least sum(u) - sum over sites of
        max(0, u(cells in reach) - 1) sites. They come from primal-dual steps on the LP, each scaled
        by the length of its row or column."""
        rows = self._rows(self._active).astype(float)
        columns = rows.T.tocsr()
        u_step = _STEP_BALANCE / self._choices[self._active]
        y_step = 1 / _STEP_BALANCE / np.maximum(columns.sum(axis=1), 1)
        u = np.zeros(rows.shape[0])
        y = np.zeros(rows.shape[1])
        for _ in range(_LP_STEPS):
            surplus = columns @ u - 1
            bound = u.sum() - np.maximum(surplus, 0).sum()
            self.least = max(self.least, math.ceil(bound - _SLACK))
            if self._done:
                return
            moved = np.clip(y + y_step * surplus, 0, 1)
            u = np.maximum(u + u_step * (1 - rows @ (2 * moved - y)), 0)
            y = moved

    def _shrink(self, seek_cover: Any, clock: Clock) -> None:
        """Look for a cover with one site fewer, again and again."""
        chosen: Mask = np.isin(np.arange(self._reach.shape[1]), self.best)
        lists = _pair_lists(self._rows(self._active))
        calls = 0
        fruitless = 0
        while not (self._done or clock.stopped or fruitless > _PATIENCE * len(self._active)):
            calls += 1
            weights = self._weights[self._active]
            size = len(self.best) - 1
            found = seek_cover(*lists, weights, chosen, size, _STEPS_IN_A_CALL, calls)
            self._weights[self._active] = weights
            clock.work += _work_of_call(len(lists[1]), len(chosen), size)
            if not found:
                fruitless += _STEPS_IN_A_CALL
            elif len(missed := self._left_out(np.flatnonzero(chosen))):
                self._active = np.union1d(self._active, missed)
                self._weights[missed] = np.median(weights)
                lists = _pair_lists(self._rows(self._active))
            else:
                self.best = np.flatnonzero(chosen)
                fruitless = 0

    def _prove(self, clock: Clock) -> None:
        """Cover the cells that the search found hardest by a MILP, then those it leaves out too."""
        hardest = np.argsort(-self._weights[self._active], kind="stable")
        cells = self._active[hardest[: _HARD_CELLS_PER_SITE * len(self.best)]]
        while not (self._done or clock.stopped):
            sites, least = _least_cover(self._rows(cells), len(self.best), clock)
            self.least = max(self.least, least)
            if sites is None:
                return
            missed = self._left_out(sites)
            if not len(missed):
                self.best = min(self.best, sites, key=len)
                return
            cells = np.union1d(cells, missed)


def _without_redundant(reach: MaskMatrix, sites: Indices) -> Indices:
    columns = np.ascontiguousarray(reach[:, sites].T)
    counts = columns.sum(axis=0, dtype=np.int32)
    needed = []
    for site, cells in zip(sites, columns, strict=True):
        if (counts[cells] > 1).all():
            counts -= cells
        else:
            needed.append(site)
    return np.array(needed, np.int64)


def _work_of_call(pairs: int, sites: int, size: int) -> float:
    """A step scans the cover, and the cells of two sites. Some of those update all their sites."""
    return _STEPS_IN_A_CALL * work.pairs(size + 2 * pairs / sites + pairs / (3 * size))


def _pair_lists(rows: Any) -> list[Indices]:
    columns = rows.tocsc()
    parts = (rows.indptr, rows.indices, columns.indptr, columns.indices)
    return [part.astype(np.int64) for part in parts]


def _least_cover(rows: Any, known: int, clock: Clock) -> tuple[Indices | None, int]:
    """HiGHS's smallest cover of these rows, if it has fewer than ``known`` sites, and its bound."""
    from sdu_opt.solvers.milp.highs import run_highs

    answer = run_highs(
        lambda: _cover_model(rows), clock, lambda _, bound: bound > known - 1 + _SLACK
    )
    least = math.ceil(np.clip(answer.bound - _SLACK, 0, known))
    sites = np.flatnonzero(np.array(answer.values or []) > 0.5)
    return sites if 0 < len(sites) < known else None, least


def _cover_model(rows: Any) -> Any:
    import highspy

    cells, sites = rows.shape
    every = np.arange(sites, dtype=np.int32)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addVars(sites, np.zeros(sites), np.ones(sites))
    highs.changeColsCost(sites, every, np.ones(sites))
    highs.changeColsIntegrality(sites, every, np.ones(sites, np.uint8))
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    limits = np.ones(cells), np.full(cells, np.inf)
    highs.addRows(cells, *limits, rows.nnz, starts, columns, np.ones(rows.nnz))
    return highs
