"""Simulated annealing on the assignment, by moving one cell or swapping two.

Each open site keeps its spare capacity in every scenario, so that a trial costs O(T).
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix32, Vector32
from sdu_opt.model.compiled import vector_kernel

f4 = np.float32


class Landscape(NamedTuple):
    """The assignment problem on k open sites, with cells in order of falling workload.

    Attributes:
        regret: N x k: by the dual's prices, what is lost by giving the cell to that site. Trials
            are limited to pairs whose regret is at most the cell's ``reach``.
        cell, site: Those pairs, for cells that have more than one.
        warmth: Each cell's factor on the temperature, so that all sizes freeze together.
    """

    workload: Matrix32
    capacity: Matrix32
    score: Matrix32
    regret: Matrix32
    reach: Vector32
    warmth: Vector32
    cell: Indices
    site: Indices


@vector_kernel
def anneal(
    land: Landscape, assignment: Indices, sweeps: int, hot: float, cold: float, seed: int
) -> int:
    """Sweep over the pairs, cooling from ``hot`` to ``cold``; return how many moves were made.

    At a temperature of zero only gains are taken, and a sweep that finds none is the last.
    """
    workload, capacity, score, regret, reach, warmth, cells, sites = land
    count, periods = workload.shape
    room, idle = capacity.copy(), np.zeros(len(capacity), f4)
    for i in range(count):
        for t in range(periods):
            room[assignment[i], t] -= workload[i, t]
    for s in range(len(idle)):
        for t in range(periods):
            idle[s] += max(room[s, t], f4(0))
    state, moves = np.uint64(2 * seed + 1), 0
    for sweep in range(sweeps):
        heat, before = hot * (cold / hot) ** (sweep / sweeps) if hot > 0 else 0.0, moves
        for pair in range(len(cells)):
            i, b = cells[pair], sites[pair]
            a = assignment[i]
            if a == b:
                continue
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            luck = (np.int64(state >> np.uint64(40)) + 0.5) / 2**24
            needed = heat * warmth[i] * np.log(luck) + 2e-7 * (1 + idle[a] + idle[b])

            # First the move alone, then a swap with a cell at b of about the same size.
            j, gain = i, score[i, b] - score[i, a]
            idle_a, idle_b = f4(0), f4(0)
            for t in range(periods):
                idle_a += max(room[a, t] + workload[i, t], f4(0))
                idle_b += max(room[b, t] - workload[i, t], f4(0))
            if gain + (idle[a] - idle_a) + (idle[b] - idle_b) <= needed:
                window = min(count, 40 + i)
                first = min(max(i - window // 2, 0), count - window)
                j = first + np.int64(state >> np.uint64(16) & np.uint64(0xFFFFFF)) % window
                last = min(j + 60, count - 1)
                while j < last and (assignment[j] != b or regret[j, a] > reach[j]):
                    j += 1
                if assignment[j] != b or regret[j, a] > reach[j]:
                    continue
                gain += score[j, a] - score[j, b]
                idle_a, idle_b = f4(0), f4(0)
                for t in range(periods):
                    shifted = workload[i, t] - workload[j, t]
                    idle_a += max(room[a, t] + shifted, f4(0))
                    idle_b += max(room[b, t] - shifted, f4(0))
                if gain + (idle[a] - idle_a) + (idle[b] - idle_b) <= needed:
                    continue
            back = f4(j != i)
            for t in range(periods):
                shifted = workload[i, t] - back * workload[j, t]
                room[a, t] += shifted
                room[b, t] -= shifted
            assignment[j] = a
            assignment[i], idle[a], idle[b] = b, idle_a, idle_b
            moves += 1
        if hot == 0 and moves == before:
            break
    return moves
