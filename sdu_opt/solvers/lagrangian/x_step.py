"""A site's step in x, and what that does to its load.

Most x are at 0 or 1, far from a change, and only the *contested* pairs get a pass over the
scenarios. They are first listed without a branch, and then read four at a time, so that the
processor fetches several cells' workloads at once. A site's list starts at its first pair's place
in ``scratch.listed``, and the functions here pass on where it ends.
"""

import numpy as np

from sdu_opt.model.arrays import Vector, Vector32
from sdu_opt.runtime.compiled import inner_loop
from sdu_opt.solvers.lagrangian.pairs import Pairs, four_places
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData, Scratch, f4

_DRIFT = 0.5  # of the worst case that the drift of q is assumed to do to a reduced cost


@inner_loop
def add_loads(
    data: PrimalDualData, pairs: Pairs, scratch: Scratch, s: int, end: int, load: Vector32
) -> None:
    """Set ``load`` to what the listed moves bring."""
    workload, fit, listed, move = data.workload, data.fit[s], scratch.listed, scratch.move
    for t in range(len(load)):
        load[t] = 0
    for first in range(pairs.start[s], end, 4):
        a, b, c, d = four_places(first, end)
        cell_a, cell_b = pairs.cell[listed[a]], pairs.cell[listed[b]]
        cell_c, cell_d = pairs.cell[listed[c]], pairs.cell[listed[d]]
        move_a, move_b = move[a], move[b] * f4(b > a)
        move_c, move_d = move[c] * f4(c > b), move[d] * f4(d > c)
        for t in range(len(load)):
            load[t] += (
                move_a * min(workload[cell_a, t], fit[t])
                + move_b * min(workload[cell_b, t], fit[t])
                + move_c * min(workload[cell_c, t], fit[t])
                + move_d * min(workload[cell_d, t], fit[t])
            )


@inner_loop
def start_site(data: PrimalDualData, pairs: Pairs, scratch: Scratch, s: int) -> int:
    """Before the first step, add up a site's load, and make all its pairs contested. Returns the
    passes over the scenarios."""
    end, held = pairs.start[s], 0.0
    for j in range(pairs.start[s], pairs.start[s + 1]):
        scratch.seen[j] = -1e30
        scratch.listed[end] = j
        scratch.move[end] = pairs.x[j]
        end += pairs.x[j] != 0
        held += pairs.x[j] * data.step_size[pairs.cell[j]]
    scratch.drift[s] = 0
    scratch.held[s] = held
    add_loads(data, pairs, scratch, s, end, scratch.load[s])
    return end - pairs.start[s]


@inner_loop
def list_contested(data: PrimalDualData, pairs: Pairs, u: Vector, scratch: Scratch, s: int) -> int:
    """List all but the pairs with x at 0 or 1 whose reduced cost cannot have changed sign, given
    how far q has drifted. Also sets the site's value, without its q."""
    drift, value = f4(scratch.drift[s]), -data.opening[s]
    end = first = np.uint64(pairs.start[s])
    for j in range(first, np.uint64(pairs.start[s + 1])):
        i, x = pairs.cell[j], pairs.x[j]
        profit = u[i] - pairs.cost[j]
        value += x * profit
        slack = (f4(profit) - scratch.charge[j]) * (f4(x >= 1) - f4(x <= 0))
        scratch.listed[end] = j
        end += np.uint64(f4(_DRIFT) * (drift - scratch.seen[j]) * data.norm[i] >= slack)
    scratch.value[s] = value
    return int(np.int64(end))


@inner_loop
def update_charges(
    data: PrimalDualData, pairs: Pairs, q: Vector32, scratch: Scratch, s: int, end: int
) -> None:
    """Recompute q . W for the listed pairs."""
    workload, fit, listed, charge = data.workload, data.fit[s], scratch.listed, scratch.charge
    for first in range(pairs.start[s], end, 4):
        a, b, c, d = four_places(first, end)
        cell_a, cell_b = pairs.cell[listed[a]], pairs.cell[listed[b]]
        cell_c, cell_d = pairs.cell[listed[c]], pairs.cell[listed[d]]
        sum_a = sum_b = sum_c = sum_d = f4(0)
        for t in range(len(q)):
            sum_a += q[t] * min(workload[cell_a, t], fit[t])
            sum_b += q[t] * min(workload[cell_b, t], fit[t])
            sum_c += q[t] * min(workload[cell_c, t], fit[t])
            sum_d += q[t] * min(workload[cell_d, t], fit[t])
        charge[listed[a]], charge[listed[b]] = sum_a, sum_b
        charge[listed[c]], charge[listed[d]] = sum_c, sum_d


@inner_loop
def move_x(
    data: PrimalDualData, pairs: Pairs, u: Vector, scratch: Scratch, s: int, end: int
) -> tuple[int, float]:
    """Move the listed x against their reduced costs, and keep only those that moved in the list.
    Also returns the sum of the squared moves, each weighted by its cell's step size."""
    value = held = squared_move = 0.0
    drift = f4(scratch.drift[s])
    kept = first = np.uint64(pairs.start[s])
    for n in range(first, np.uint64(end)):
        j = scratch.listed[n]
        step_size = data.step_size[pairs.cell[j]]
        profit = u[pairs.cell[j]] - pairs.cost[j]
        x = pairs.x[j] + f4(profit - scratch.charge[j]) / f4(step_size)
        x = min(max(x, f4(0)), f4(1))
        move = x - pairs.x[j]
        pairs.x[j] = x
        scratch.seen[j] = drift
        scratch.listed[kept] = j
        scratch.move[kept] = move
        kept += np.uint64(move != 0)
        value += move * profit
        held += move * step_size
        squared_move += move * move * step_size
    scratch.value[s] += value
    scratch.held[s] = max(scratch.held[s] + held, 0.0)
    return int(np.int64(kept)), squared_move


@inner_loop
def move_x_without_load(
    data: PrimalDualData, pairs: Pairs, u: Vector, scratch: Scratch, s: int
) -> None:
    """With no scenarios to spare, moving every x is quicker than listing some."""
    value, held = -data.opening[s], 0.0
    for j in range(np.uint64(pairs.start[s]), np.uint64(pairs.start[s + 1])):
        step_size = data.step_size[pairs.cell[j]]
        profit = u[pairs.cell[j]] - pairs.cost[j]
        x = min(max(pairs.x[j] + f4(profit) / f4(step_size), f4(0)), f4(1))
        pairs.x[j] = x
        value += x * profit
        held += x * step_size
    scratch.value[s] = value
    scratch.held[s] = held
