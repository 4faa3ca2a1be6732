"""Pricing: a pass over the table of costs, for each site's subproblem value and for the pairs of
small reduced cost.

``scan.py`` makes that pass. A site here may be a case of one.
"""

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.lagrangian.bound import SAFETY, Multipliers
from sdu_opt.solvers.lagrangian.cases import TAKEN, Cases, lists_of
from sdu_opt.solvers.lagrangian.pairs import Pairs, blank_pairs, copy_pairs
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.lagrangian.scan import LoadTerms, Survivors, Totals, scan_blocks
from sdu_opt.solvers.lagrangian.screening import screen_for

_LEAST_TILES = 8  # tasks of a long pass, so that the threads end together
_TILE = 50_000  # the most multipliers in one task, so that they stay in the cache


class Pricing:
    """The subproblems of some sites, solved at given multipliers.

    Attributes:
        value: Each site's, rounded up; minus infinity for the sites that were left out.
        count: Each site's number of pairs whose reduced cost is at most the cell's ``margin``.
        work: The work spent.
    """

    def __init__(
        self,
        scaled: ScaledProblem,
        cases: Cases,
        multipliers: Multipliers,
        sites: Mask,
        margin: Vector,
        pool: ThreadPool,
        expected: Indices | None = None,
    ) -> None:
        """A site with no more pairs than ``expected`` needs no second pass to list them."""
        self._scaled, self._pool = scaled, pool
        self._multipliers, self._margin = multipliers, margin
        self._screen = screen_for(scaled, multipliers.load, sites)
        self._terms = LoadTerms(
            cases.site,
            scaled.workload,
            scaled.workload32,
            cases.room,
            scaled.price,
            scaled.light,
            whole=np.diff(cases.decided.indptr) == 0,
            has_q=np.count_nonzero(multipliers.load, axis=1) > 0,
            decided=lists_of(cases.decided),
        )
        self.work = work.calls(40) + work.products(scaled.workload.size + 8 * multipliers.load.size)
        self._listed = blank_pairs(np.zeros(len(sites), np.int64) if expected is None else expected)
        surplus, self.count = self._scan(sites, self._listed)
        earned = surplus + np.einsum("st,st->s", multipliers.load, cases.room)
        taken = cases.decided == TAKEN
        earned += taken @ multipliers.cell + SAFETY * (earned + taken @ np.abs(multipliers.cell))
        self.value = np.where(sites, earned - cases.spent * (1 - SAFETY), -np.inf)

    def pairs(self, sites: Mask) -> Pairs:
        """The counted pairs of these sites, each with its reduced cost in the place of x."""
        pairs = blank_pairs(self.count * sites)
        listed = self.count <= np.diff(self._listed.start)
        copy_pairs(self._listed, pairs, np.flatnonzero(sites & listed))
        if (sites & ~listed).any():
            self._scan(sites & ~listed, pairs)
        self.work += work.pairs(len(pairs.cell))
        return pairs

    def _scan(self, sites: Mask, pairs: Pairs) -> tuple[Vector, Indices]:
        scaled, column = self._scaled, self._terms.column
        surplus, count = np.zeros(len(sites)), np.zeros(len(sites), np.int64)
        chosen = np.flatnonzero(sites)
        chosen = chosen[np.lexsort((column[chosen], scaled.blocks.block[column[chosen]]))]

        def scan(tile: Indices) -> tuple[int, int, int]:
            self._pool.check()
            left = Survivors(np.empty_like(tile), np.empty(len(tile)), np.empty(len(tile)))
            return scan_blocks(
                scaled.costs, scaled.blocks, self._terms, self._multipliers, self._screen,
                self._margin, tile, left, Totals(surplus, count, pairs),
            )  # fmt: skip

        tiles = work.parts(work.entries(len(self._margin) * len(chosen)), _LEAST_TILES)
        tiles += len(chosen) * (scaled.periods + 8) // _TILE
        entries, quick, passes = np.sum(self._pool.map(scan, np.array_split(chosen, tiles)), axis=0)
        self.work += work.entries(entries) + work.pairs(count.sum())
        self.work += work.scenario_loops(quick / 2 + 2 * passes, scaled.periods)
        return surplus, count
