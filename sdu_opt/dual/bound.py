"""The certificate: an upper bound from any prices at all, in float64.

For a price p in [0, 1], min(K, L) <= (1 - p) K + p L. So for any p[s,t] and any u[i], with

    v[i,s]   = score[i,s] + sum_t p[s,t] W[i,t]
    worth[s] = sum_t (1 - p[s,t]) K[s,t] + sum_i max(0, v[i,s] - u[i]),

no deployment on the sites S is worth more than sum_i u[i] + the sum over S of worth[s].
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.dual.scores import Problem
from sdu_opt.model.arrays import Mask, Matrix, Matrix32, Vector, Vector32
from sdu_opt.model.compiled import vector_kernel

_BLOCK = 512  # cells at a time, so that their values stay in the cache


class Prices(NamedTuple):
    """The multipliers: p for each site and scenario, and u for each cell."""

    load: Matrix32
    cell: Vector32


def upper_bound(problem: Problem, prices: Prices) -> float:
    """A value that no deployment exceeds. It is true whatever the prices, if they are finite."""
    p, u = np.clip(prices.load, 0, 1).astype(float), prices.cell.astype(float)
    worth = ((1 - p) * problem.capacity).sum(axis=1)
    for first in range(0, len(u), _BLOCK):
        block = slice(first, first + _BLOCK)
        _add_surplus(problem.workload[block] @ p.T, problem.score[block], u[block], worth)
    return float(u.sum()) + best_total(worth, problem.k, problem.required, problem.allowed)


def best_total(worth: Vector, k: int, required: Mask, allowed: Mask) -> float:
    """The largest total worth of k sites that obey the rules."""
    optional = np.sort(worth[allowed & ~required])[::-1]
    return float(worth[required].sum() + optional[: k - required.sum()].sum())


@vector_kernel
def _add_surplus(earned: Matrix, score: Matrix, u: Vector, worth: Vector) -> None:
    for i in range(len(u)):
        for s in range(len(worth)):
            worth[s] += max(earned[i, s] + score[i, s] - u[i], 0.0)
