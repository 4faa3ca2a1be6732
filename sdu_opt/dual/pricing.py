"""Passes over every (cell, site) pair, which find the few that are worth iterating on."""

import numpy as np

from sdu_opt.dual.iteration import Pairs, f4
from sdu_opt.model.arrays import Indices, Matrix, Matrix32, Vector, Vector32
from sdu_opt.model.compiled import vector_kernel


@vector_kernel
def subtract_prices(earned: Matrix32, score: Matrix, columns: Indices, u: Vector32) -> Vector:
    """Turn what each pair earns into its advantage v - u; return each site's positive total."""
    surplus = np.zeros(len(columns))
    for i in range(len(u)):
        for c in range(len(columns)):
            earned[i, c] += f4(score[i, columns[c]] - u[i])
        for c in range(len(columns)):
            surplus[c] += max(earned[i, c], f4(0))
    return surplus


@vector_kernel
def near_pairs(
    advantage: Matrix32,
    score: Matrix,
    columns: Indices,
    active: Indices,
    margin: Vector32,
    old: Pairs,
) -> tuple[Indices, Indices, Vector32, Vector32]:
    """Pairs that hold a share, which they keep, or are within the margin of getting one."""
    room = len(margin) * len(active)
    cell, site = np.empty(room, np.int64), np.empty(room, np.int64)
    scores, shares = np.empty(room, f4), np.empty(room, f4)
    held, count, j = np.zeros(score.shape[1], f4), 0, 0
    for i in range(len(margin)):
        first = j
        while j < len(old.cell) and old.cell[j] == i:
            held[old.site[j]] = old.share[j]
            j += 1
        best = f4(-1e30)
        for c in active:
            best = max(best, advantage[i, c])
        for c in active:
            s = columns[c]
            if held[s] > 0 or advantage[i, c] >= min(best, f4(0)) - margin[i]:
                cell[count], site[count], scores[count] = i, s, score[i, s]
                shares[count] = held[s] if len(old.cell) else advantage[i, c] > 0
                count += 1
        for previous in range(first, j):
            held[old.site[previous]] = 0
    return cell[:count], site[:count], scores[:count], shares[:count]
