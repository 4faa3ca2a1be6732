import itertools

import numba
import numpy as np
import pytest

from sdu_opt.solvers.tree.knapsacks.expanding_core import blank_items, pack


@numba.njit
def _pack(items, count, capacity, tolerance):
    return pack(items, count, capacity, tolerance)


def packed(profit, weight, capacity, tolerance=0.0):
    """The bound, and the profit of the set, which must fit."""
    items = blank_items(len(profit))
    items.label[:], items.profit[:], items.weight[:] = range(len(profit)), profit, weight
    bound = _pack(items, len(profit), float(capacity), tolerance)[0]
    taken = items.label[items.taken]
    assert weight[taken].sum() <= capacity * (1 + 1e-12)
    return bound, profit[taken].sum()


def by_table(profit, weight, capacity):
    best = np.zeros(capacity + 1)
    for gain, size in zip(profit, weight, strict=True):
        if size <= capacity:
            best[size:] = np.maximum(best[size:], best[: len(best) - size] + gain)
    return best[-1]


@pytest.mark.parametrize("seed", range(12))
def test_fractional_weights_against_every_set(seed):
    rng = np.random.default_rng(seed)
    sets = np.array(list(itertools.product([0, 1], repeat=9)))
    for _ in range(50):
        weight = rng.random(9) * (rng.random(9) < 0.9) if seed % 3 else np.full(9, 0.3)
        profit = rng.random(9) * 10.0 ** -rng.integers(4) + weight * (seed % 2) + 1e-9
        capacity = rng.uniform(0, 1.1) * weight.sum()
        best = (sets @ profit)[sets @ weight <= capacity].max()
        assert packed(profit, weight, capacity) == pytest.approx((best, best), rel=1e-12)
        bound, found = packed(profit, weight, capacity, tolerance=0.05)
        assert found <= best + 1e-12 <= bound + 2e-12 <= found + 0.05 + 3e-12


@pytest.mark.parametrize("seed", range(6))
def test_profits_that_follow_the_weights_against_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    weight = rng.integers(5, 36, 50)
    profit = weight + rng.random(50) * 10.0**-seed
    best = by_table(profit, weight, 301)
    assert packed(profit, weight, 301) == pytest.approx((best, best), rel=1e-12)


@pytest.mark.parametrize("largest", [4, 300, 20_000])
def test_a_problem_that_is_too_hard_still_gets_a_true_bound(largest):
    """Even weights never fill an odd capacity, so no set can be ruled out."""
    rng = np.random.default_rng(largest)
    weight = 2 * rng.integers(1, largest, 150)
    profit, capacity = weight * (1 + 1e-7 * rng.random(150)), int(weight.sum()) // 4 * 2 + 1
    bound, found = packed(profit, weight, capacity)
    assert found <= by_table(profit, weight, capacity) * (1 + 1e-12) <= bound * (1 + 2e-12)
    assert bound <= capacity * (1 + 1e-7)
