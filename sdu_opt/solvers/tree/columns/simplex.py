"""The revised simplex method with an explicit inverse, for a master problem of a few hundred rows.

    minimise cost . x   subject to   A x = rhs,   x >= 0,   x = 0 where ``barred``

With m rows, column r is the unit vector of row r, and column m + r is its negative. So the LP is
always feasible, and the costs of those two *logical* columns are limits on the row's dual. All
other entries are 0 or 1. Both the primal and the dual method follow steepest edges (Forrest and
Goldfarb, 1992), with the ratio test of Harris (1973).

It is here in place of a library's because a node solves hundreds of small LPs from a warm start,
whose work must be counted so that a seed repeats. It only proposes multipliers and plans, so no
bound depends on its accuracy. The functions return their numbers of operations.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Mask, Matrix, ShortIndices, Vector
from sdu_opt.runtime.compiled import inlined, loop

FEASIBLE = 1e-9  # a variable or a reduced cost may be this far below 0
_PIVOT = 1e-7  # a smaller pivot would spoil the inverse
_FIRST_PIVOT = 1e-5  # when a basis is built anew there is a choice, so the limit is stricter
_ZERO = 1e-12  # a smaller entry of the inverse is only rounding
_GATHER = 4  # operations that an entry of a sparse column counts as, since it cannot use SIMD
_LOOP = 40  # operations that the start of a loop counts as


class Tableau(NamedTuple):
    """An LP and a basis of it. The arrays from ``start`` to ``product`` are by column, and have
    room for more.

    Attributes:
        start, row: Column j has its entries in the rows ``row[start[j]:start[j + 1]]``.
        reduced: Each column's reduced cost.
        weight: The squared length of its edge, or 0 if that is not known.
        pivot_row, pivot_column: Of the present pivot, in terms of the basis.
        basis, x: The basic column at each position, and its value.
        inverse: Of the basis, by row and position.
    """

    start: Indices
    cost: Vector
    barred: Mask
    is_basic: Mask
    reduced: Vector
    weight: Vector
    pivot_row: Vector
    product: Vector
    row: ShortIndices
    rhs: Vector
    basis: Indices
    inverse: Matrix
    x: Vector
    dual: Vector
    pivot_column: Vector
    scratch: Vector


def logical_tableau(rhs: Vector) -> Tableau:
    """An LP with only the logical columns, and as yet no costs and no basis."""
    m = len(rhs)
    return Tableau(
        np.arange(2 * m + 1), np.zeros(2 * m), np.zeros(2 * m, bool), np.zeros(2 * m, bool),
        np.zeros(2 * m), np.zeros(2 * m), np.zeros(2 * m), np.zeros(2 * m),
        np.tile(np.arange(m, dtype=np.uint32), 2), rhs, np.arange(m), np.zeros((m, m)),
        np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m),
    )  # fmt: skip


def with_room(lp: Tableau, columns: int, entries: int) -> Tableau:
    """The same LP, in arrays that can hold this many columns and entries."""
    if entries > len(lp.row):
        lp = lp._replace(row=np.resize(lp.row, 2 * entries))
    if columns > len(lp.cost):
        names = Tableau._fields[: Tableau._fields.index("row")]
        longer = {name: getattr(lp, name) for name in names}
        for name, array in longer.items():
            longer[name] = np.append(array, np.zeros(2 * columns - len(lp.cost), array.dtype))
        lp = lp._replace(**longer)
    return lp


def copy_of(lp: Tableau) -> Tableau:
    """One that can be pivoted by itself."""
    return Tableau._make(part if part is lp.row else part.copy() for part in lp)


def pivot_operations(lp: Tableau, count: int) -> int:
    """About those of one dual pivot, with this many columns."""
    return 2 * lp.inverse.size + _GATHER * int(lp.start[count]) + _LOOP * count


@loop
def times_columns(lp: Tableau, count: int, vector: Vector, product: Vector) -> int:
    """``vector`` times each of the first ``count`` columns."""
    m = len(lp.rhs)
    for r in range(m):
        product[r] = vector[r]
        product[m + r] = -vector[r]
    for j in range(2 * m, count):
        total = 0.0
        for i in lp.row[lp.start[j] : lp.start[j + 1]]:
            total += vector[i]
        product[j] = total
    return _GATHER * lp.start[count] + _LOOP * count


@inlined
def _set_pivot_row(lp: Tableau, count: int, leaving: int) -> int:
    for i in range(len(lp.rhs)):
        lp.scratch[i] = lp.inverse[i, leaving]
    return times_columns(lp, count, lp.scratch, lp.pivot_row)


@inlined
def _set_pivot_column(lp: Tableau, j: int) -> int:
    """It also sets the column's weight."""
    m, length = len(lp.rhs), 1.0
    sign = -1.0 if m <= j < 2 * m else 1.0
    for r in range(m):
        lp.pivot_column[r] = 0
    for i in lp.row[lp.start[j] : lp.start[j + 1]]:
        for r in range(m):
            lp.pivot_column[r] += sign * lp.inverse[i, r]
    for r in range(m):
        length += lp.pivot_column[r] ** 2
    lp.weight[j] = length
    return (lp.start[j + 1] - lp.start[j] + 2) * (m + _LOOP)


@inlined
def _exchange(lp: Tableau, leaving: int, entering: int) -> int:
    """Update the basis, its inverse and x, given the pivot's column."""
    m, inverse, change = len(lp.rhs), lp.inverse, lp.scratch
    scale, step, touched = 1 / lp.pivot_column[leaving], lp.x[leaving], 0
    for r in range(m):
        change[r] = scale * lp.pivot_column[r]
    change[leaving] = 1 - scale
    for r in range(m):
        lp.x[r] -= step * change[r]
    for i in range(m):
        factor = inverse[i, leaving]
        if abs(factor) > _ZERO:
            for r in range(m):
                inverse[i, r] -= factor * change[r]
            touched += 1
    lp.is_basic[lp.basis[leaving]] = False
    lp.is_basic[entering] = True
    lp.basis[leaving] = entering
    return touched * (m + _LOOP) + _LOOP * m


@inlined
def _pivot(lp: Tableau, count: int, leaving: int, entering: int) -> int:
    """Exchange, and update the reduced costs, given the pivot's row too."""
    step = lp.reduced[entering] / lp.pivot_column[leaving]
    for j in range(count):
        lp.reduced[j] -= step * lp.pivot_row[j]
    lp.reduced[entering] = 0
    return _exchange(lp, leaving, entering)


@inlined
def _recompute(lp: Tableau, count: int) -> int:
    """Compute x, the duals and the reduced costs from the inverse."""
    m = len(lp.rhs)
    for r in range(m):
        lp.x[r] = 0
        lp.scratch[r] = lp.cost[lp.basis[r]]
    for i in range(m):
        dual, rhs = 0.0, lp.rhs[i]
        for r in range(m):
            dual += lp.scratch[r] * lp.inverse[i, r]
        for r in range(m):
            lp.x[r] += rhs * lp.inverse[i, r]
        lp.dual[i] = dual
    operations = times_columns(lp, count, lp.dual, lp.reduced)
    for j in range(count):
        lp.reduced[j] = lp.cost[j] - lp.reduced[j]
    return operations + 2 * m * m


@loop
def factorise(lp: Tableau, logicals: Indices, columns: Indices, tight: Mask) -> int:
    """Start from the basis of one of the ``logicals`` for each row, and bring in those ``columns``
    that are independent, where possible in the place of a ``tight`` row's logical."""
    m, operations = len(lp.rhs), 0
    for j in range(len(lp.is_basic)):
        lp.is_basic[j] = False
    for r in range(m):
        for i in range(m):
            lp.inverse[r, i] = 0
        lp.inverse[r, r] = 1 if logicals[r] < m else -1
        lp.basis[r] = logicals[r]
        lp.is_basic[logicals[r]] = True
    for j in columns:
        operations += _set_pivot_column(lp, j)
        leaving, best = -1, (False, 0.0)
        for r in range(m):
            merit = tight[r], abs(lp.pivot_column[r])
            if lp.basis[r] < 2 * m and merit[1] > _FIRST_PIVOT and merit > best:
                leaving, best = r, merit
        if leaving >= 0:
            operations += _exchange(lp, leaving, j)
    for j in range(len(lp.weight)):
        lp.weight[j] = 0
    return operations


@inlined
def _dual_leaving(lp: Tableau) -> int:
    """The position that is farthest from feasible, against the length of its edge."""
    m, length = len(lp.rhs), lp.scratch
    for r in range(m):
        length[r] = 0
    for i in range(m):
        for r in range(m):
            length[r] += lp.inverse[i, r] ** 2
    leaving, most = -1, 0.0
    for r in range(m):
        excess = abs(lp.x[r]) if lp.barred[lp.basis[r]] else -lp.x[r]
        if excess > FEASIBLE and excess * excess > most * length[r]:
            leaving, most = r, excess * excess / length[r]
    return leaving


@inlined
def _dual_entering(lp: Tableau, count: int, sign: float) -> int:
    """Of the columns whose reduced cost reaches 0 nearly first, that of the largest pivot."""
    longest = np.inf
    for j in range(count):
        rate, room = sign * lp.pivot_row[j], max(lp.reduced[j], 0.0) + FEASIBLE
        if (rate > _PIVOT) & (room < longest * rate) and not (lp.barred[j] or lp.is_basic[j]):
            longest = room / rate
    entering, most = -1, _PIVOT
    for j in range(count):
        rate = sign * lp.pivot_row[j]
        blocks = (rate > most) & (lp.reduced[j] <= longest * rate)
        if blocks and not (lp.barred[j] or lp.is_basic[j]):
            entering, most = j, rate
    return entering


@loop
def dual_simplex(lp: Tableau, count: int, budget: int) -> tuple[float, int]:
    """Pivot until x is feasible or the operations reach the budget, as if no reduced cost were
    negative. The first value returned is the rise in the objective."""
    operations, rise = _recompute(lp, count), 0.0
    while operations < budget:
        leaving = _dual_leaving(lp)
        if leaving < 0:
            break
        operations += lp.inverse.size + _set_pivot_row(lp, count, leaving)
        entering = _dual_entering(lp, count, 1.0 if lp.x[leaving] > 0 else -1.0)
        if entering < 0:
            break
        operations += _set_pivot_column(lp, entering)
        if abs(lp.pivot_column[leaving]) < _PIVOT / 2:  # the row and the column disagree
            break
        lp.reduced[entering] = max(lp.reduced[entering], 0.0)
        rise += lp.reduced[entering] * lp.x[leaving] / lp.pivot_column[leaving]
        operations += _pivot(lp, count, leaving, entering)
        for j in range(count):
            lp.weight[j] = 0
    return rise, operations


@inlined
def _primal_entering(lp: Tableau, count: int) -> tuple[int, int]:
    """The column that gains most, against the length of its edge."""
    entering, most, operations = -1, 0.0, 0
    for j in range(count):
        gain = -lp.reduced[j]
        steeper = (gain > FEASIBLE) & (gain * gain > most * lp.weight[j])
        if steeper and not (lp.barred[j] or lp.is_basic[j]):
            if lp.weight[j] == 0:
                operations += _set_pivot_column(lp, j)
            if gain * gain > most * lp.weight[j]:
                entering, most = j, gain * gain / lp.weight[j]
    return entering, operations


@inlined
def _primal_leaving(lp: Tableau) -> int:
    """Of the positions that block the entering column nearly first, that of the largest pivot."""
    longest = np.inf
    for r in range(len(lp.x)):
        rate = abs(lp.pivot_column[r]) if lp.barred[lp.basis[r]] else lp.pivot_column[r]
        if rate > _PIVOT:
            longest = min(longest, (max(lp.x[r], 0.0) + FEASIBLE) / rate)
    leaving, most = -1, _PIVOT
    for r in range(len(lp.x)):
        rate = abs(lp.pivot_column[r]) if lp.barred[lp.basis[r]] else lp.pivot_column[r]
        if rate > most and lp.x[r] <= longest * rate:
            leaving, most = r, rate
    return leaving


@inlined
def _update_weights(lp: Tableau, count: int, leaving: int, entering: int) -> int:
    """By Goldfarb and Reid's recurrence, given the pivot's row and column."""
    m, length, scale = len(lp.rhs), lp.weight[entering], 1 / lp.pivot_column[leaving]
    for i in range(m):
        total = 0.0
        for r in range(m):
            total += lp.pivot_column[r] * lp.inverse[i, r]
        lp.scratch[i] = total
    operations = times_columns(lp, count, lp.scratch, lp.product)
    for j in range(count):
        ratio, weight = lp.pivot_row[j] * scale, lp.weight[j]
        updated = max(weight + ratio * (ratio * length - 2 * lp.product[j]), 1 + ratio * ratio)
        lp.weight[j] = updated if weight > 0 else 0.0
    lp.weight[lp.basis[leaving]] = length * scale * scale
    return operations + m * m


@loop
def primal_simplex(lp: Tableau, count: int, budget: int) -> int:
    """From a feasible x, pivot until it is optimal or the operations reach the budget."""
    operations = _recompute(lp, count)
    while operations < budget:
        entering, choosing = _primal_entering(lp, count)
        if entering < 0:
            break
        operations += choosing + _set_pivot_column(lp, entering)
        leaving = _primal_leaving(lp)
        if leaving < 0:
            break
        operations += _set_pivot_row(lp, count, leaving)
        operations += _update_weights(lp, count, leaving, entering)
        operations += _pivot(lp, count, leaving, entering)
    return operations + _recompute(lp, count)
