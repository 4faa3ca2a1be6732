"""The restricted master problem of a node: choose columns so that each cell is in one.

    minimise    sum_j cost[j] x[j]
    subject to  the x of the columns that hold a cell add up to 1
                the x of the columns at a set of sites add up to its count, or at most or at least
                the x of the columns with two or more cells of a triple add up to at most 1

Each dual is kept within a box around a centre, as in the boxstep method of Marsten, Hogan and
Blankenship (1975). Without that the duals swing, and column generation stalls.
"""

import numpy as np

from sdu_opt.model.arrays import IndexMatrix, Indices, Mask, MaskMatrix, Vector
from sdu_opt.runtime import work
from sdu_opt.runtime.compiled import loop
from sdu_opt.solvers.lagrangian.bound import SAFETY, best_sites
from sdu_opt.solvers.tree.columns import simplex
from sdu_opt.solvers.tree.columns.columns import Columns, Tables
from sdu_opt.solvers.tree.columns.decisions import AT_LEAST, AT_MOST, EXACTLY, Opening, Rules
from sdu_opt.solvers.tree.columns.node import Duals, Node, saved
from sdu_opt.solvers.tree.columns.simplex import Tableau, times_columns

_PERTURBATION = 1e-6  # of the right-hand sides, without which most pivots would be degenerate
POSITIVE = 1e-4  # a smaller x may come from that perturbation alone
_BUDGET = int(2e8)  # operations in one call of the simplex method, which cannot be interrupted
_DRIFT = 1e-9  # of the largest dual: a basic column's reduced cost that calls for a new inverse
_LEAST_SCALE = 1e-3  # of the duals, where 1 is a typical cell's expense
_WIDEST = 1e18  # a box, so that doubling it cannot overflow
# Columns for each row: those that are kept, and those at which the rest are dropped.
_KEPT, _CROWDED = 3, 6


class Master:
    """Its first columns are the sites' empty ones.

    Attributes:
        rhs, sense: By row: the cells, the sets of sites, and the triples.
        duals: From the last solve, with the signs that a bound needs.
        centre: Of the box.
        solved: Whether the last solve reached the optimum.
    """

    def __init__(self, tables: Tables, node: Node, box: float) -> None:
        """The cells' duals may move by about this share of their size."""
        sites, cells = tables.cost.shape
        self.tables, self.node = tables, node
        self.rules = rules = Rules(tables, node.decisions)
        cuts = np.full(len(node.triples), AT_MOST)
        self.rhs = np.concatenate([np.ones(cells), rules.count, np.ones(len(cuts))])
        self.sense = np.concatenate([np.full(cells, EXACTLY), rules.sense, cuts])
        self.solved = False
        self._operations = 0
        self._height = m = len(self.rhs)
        noise = _PERTURBATION * (1 + np.random.default_rng(0).random(m))
        self._lp = simplex.logical_tableau(
            self.rhs + np.where(self.sense == AT_LEAST, -1, 1) * noise
        )

        self.duals = self.centre = np.zeros(m)
        for part, known in zip(self.parts(self.centre), node.multipliers, strict=True):
            part[: len(known)] = known
        size = np.abs(node.multipliers.cell) + _LEAST_SCALE
        self._width = np.append(box * (size + size.mean()) / 2, np.full(m - cells, size.sum()))
        self._set_box()

        # A basic column that is ruled out stays until the dual simplex method has replaced it.
        empty = Columns(np.arange(sites), np.zeros((sites, cells), bool), tables.opening)
        columns = empty.followed_by(node.columns.unpacked(cells))
        barred, basic = (
            rules.rule_out(columns),
            np.append(np.zeros(sites, bool), node.columns.basic),
        )
        kept = ~barred | basic | (np.arange(len(basic)) < sites)
        self.columns = empty.at(slice(0))
        self.add(columns.at(kept))
        self._by_column(self._lp.barred)[:] = barred[kept]
        self._factorise(basic[kept])

    def parts(self, duals: Vector) -> Duals:
        cells, cuts = len(self.rules.leader), self._height - len(self.node.triples)
        return Duals(duals[:cells], duals[cells:cuts], duals[cuts:])

    def take_work(self) -> float:
        """The work since the last call."""
        operations, self._operations = self._operations, 0
        return work.simplex(operations)

    def add(self, columns: Columns) -> None:
        first, (sites, limits) = self._count, self.rules.site_sets.shape
        self.columns = self.columns.followed_by(columns)
        other_rows = limits - sites + 1 + len(self.node.triples)
        entries = np.count_nonzero(columns.cells) + len(columns.site) * other_rows
        self._lp = simplex.with_room(self._lp, self._count, self._lp.start[first] + entries)
        _append(self._lp, first, self.rules.site_sets, self.node.triples, *columns)
        self._operations += 4 * len(columns.site) * self._height

    def solve(self) -> None:
        """Take a limited number of pivots. If the inverse has drifted, it is made anew."""
        lp, count = self._lp, self._count
        self.solved = False
        spent = simplex.dual_simplex(lp, count, _BUDGET)[1]
        if spent < _BUDGET:
            spent += simplex.primal_simplex(lp, count, _BUDGET)
            drift = np.abs(lp.reduced[lp.basis]).max() / (1 + np.abs(lp.dual).max())
            self.solved = bool(spent < _BUDGET and drift <= _DRIFT)
            if not drift <= _DRIFT:
                self._factorise(self._by_column(lp.is_basic))
        self._operations += spent
        if self.solved:
            self.duals = np.where(lp.dual * self.sense < 0, 0, lp.dual)
            if len(self.columns.site) > _CROWDED * self._height:
                self._drop_columns()

    @property
    def value(self) -> float:
        return float(self.duals @ self.rhs)

    @property
    def x(self) -> Vector:
        return self._by_column(self._values())

    def solution(self) -> tuple[Columns, Vector]:
        """The columns in use, and their x."""
        x = self.x
        return self.columns.at(x > POSITIVE), x[x > POSITIVE]

    def violated(self) -> Mask:
        """The rows that x does not meet, since their duals are at the edge of the box."""
        short, over = self._values()[: 2 * self._height].reshape(2, -1) > POSITIVE
        return (short & (self.sense != AT_MOST)) | (over & (self.sense != AT_LEAST))

    def move_box(self, widen: bool) -> None:
        """Centre it on the duals, and if asked, double it where they are at its edge."""
        self.centre = self.duals
        if widen:
            self._width = np.minimum(self._width * (1 + self.violated()), _WIDEST)
        self._set_box()

    def empty_costs(self) -> Vector:
        """The reduced cost of each site's empty column."""
        return self.tables.opening - self.rules.site_sets @ self.parts(self.duals).site_set

    def least_known(self, duals: Vector) -> Vector:
        """Each site's least reduced cost, of the columns here."""
        least = np.full(len(self.rules.allowed), np.inf)
        self._operations += _least_reduced(self._lp, self.columns.site, duals, least)
        return least

    def lagrangian(self, duals: Vector, least: Vector) -> float:
        """The node's bound, if no column's reduced cost is below its site's ``least``."""
        counts = self.tables.counts
        chosen = least[best_sites(-least, counts, self.rules.required, self.rules.allowed)]
        magnitude = (counts.most + 1) * np.abs(duals).sum() + np.abs(chosen).sum()
        return float(duals @ self.rhs + chosen.sum() - SAFETY * magnitude)

    def snapshot(self) -> Node:
        """The node as it stands, with its best columns and the cuts that have a price."""
        multipliers, kept = self.parts(self.duals), self._best_columns()
        basic, priced = self._by_column(self._lp.is_basic), multipliers.triple < -simplex.FEASIBLE
        kept[: len(self.rules.allowed)] = basic[: len(self.rules.allowed)]
        return Node(
            self.node.decisions,
            self.node.triples[priced],
            multipliers._replace(triple=multipliers.triple[priced]),
            saved(self.columns.at(kept), basic[kept]),
        )

    def rise_without(self, barred: Mask, budget: int) -> float:
        """How far the value rises within so many operations, if these columns are barred too."""
        trial = simplex.copy_of(self._lp)
        self._by_column(trial.barred)[barred] = True
        return simplex.dual_simplex(trial, self._count, budget)[0]

    def rise_with_limit(self, site_set: int, limit: Opening, budget: int) -> float:
        """The same, if the row of this set of sites, whose upper limit is slack, gets this one."""
        trial, row = simplex.copy_of(self._lp), len(self.rules.leader) + site_set
        trial.rhs[row] += limit.count - self.rhs[row]
        if limit.sense == AT_LEAST:  # a surplus takes the place of the slack
            trial.barred[row], trial.cost[self._height + row] = True, 0
        return simplex.dual_simplex(trial, self._count, budget)[0]

    @property
    def pivot_operations(self) -> int:
        return simplex.pivot_operations(self._lp, self._count)

    @property
    def _count(self) -> int:
        return 2 * self._height + len(self.columns.site)

    def _by_column(self, array: np.ndarray) -> np.ndarray:
        """A view without the logical columns."""
        return array[2 * self._height : self._count]

    def _values(self) -> Vector:
        values = np.zeros(self._count)
        values[self._lp.basis] = self._lp.x
        return values

    def _set_box(self) -> None:
        m, cost = self._height, self._lp.cost
        cost[:m] = np.where(self.sense == AT_MOST, 0, self._width + self.centre)
        cost[m : 2 * m] = np.where(self.sense == AT_LEAST, 0, self._width - self.centre)

    def _factorise(self, basic: Mask) -> None:
        m = self._height
        logicals = np.arange(m) + m * (self.sense == AT_LEAST)
        tight = (np.abs(self.duals) > simplex.FEASIBLE) | (self.sense == EXACTLY)
        columns = 2 * m + np.flatnonzero(basic)
        self._operations += simplex.factorise(self._lp, logicals, columns, tight)

    def _best_columns(self) -> Mask:
        """The basic ones, and those of least reduced cost."""
        lp = self._lp
        reduced = np.where(self._by_column(lp.barred), np.inf, self._by_column(lp.reduced))
        best = np.zeros(len(reduced), bool)
        best[np.argsort(reduced, kind="stable")[: _KEPT * self._height]] = True
        return (best & (reduced < np.inf)) | self._by_column(lp.is_basic)

    def _drop_columns(self) -> None:
        lp, first, kept = self._lp, 2 * self._height, self._best_columns()
        kept[: len(self.rules.allowed)] = True
        lp.basis[:] = np.append(np.arange(first), first + np.cumsum(kept) - 1)[lp.basis]
        states = lp.barred, lp.is_basic, lp.reduced, lp.weight
        values = [self._by_column(state)[kept] for state in states]
        self.columns = self.columns.at(kept)
        _append(lp, first, self.rules.site_sets, self.node.triples, *self.columns)
        for state, value in zip(states, values, strict=True):
            self._by_column(state)[:] = value


@loop
def _append(
    lp: Tableau, first: int, site_sets: MaskMatrix, triples: IndexMatrix,
    sites: Indices, cells: MaskMatrix, costs: Vector,
) -> None:  # fmt: skip
    """Write these columns into the LP, from its column ``first`` on."""
    first_set, first_cut = cells.shape[1], cells.shape[1] + site_sets.shape[1]
    at = lp.start[first]
    for n, site in enumerate(sites):
        holds = cells[n]
        for r in range(len(lp.rhs)):
            if r < first_set:
                is_entry = holds[r]
            elif r < first_cut:
                is_entry = site_sets[site, r - first_set]
            else:
                triple = triples[r - first_cut]
                a, b, c = holds[triple[0]], holds[triple[1]], holds[triple[2]]
                is_entry = (a & b) | (a & c) | (b & c)
            if is_entry:
                lp.row[at] = r
                at += 1
        j = first + n
        lp.start[j + 1] = at
        lp.cost[j] = costs[n]
        lp.barred[j] = lp.is_basic[j] = False
        lp.reduced[j] = lp.weight[j] = 0


@loop
def _least_reduced(lp: Tableau, sites: Indices, duals: Vector, least: Vector) -> int:
    first = 2 * len(lp.rhs)
    operations = times_columns(lp, first + len(sites), duals, lp.product)
    for n, site in enumerate(sites):
        if not lp.barred[first + n]:
            least[site] = min(least[site], lp.cost[first + n] - lp.product[first + n])
    return operations
