import numpy as np
import pytest
from scipy.optimize import linprog

from sdu_opt.solvers.tree.columns import simplex

ROWS, COLUMNS, BUDGET = 15, 60, 10**9


def random_lp(seed):
    rng = np.random.default_rng(seed)
    matrix = np.hstack([np.eye(ROWS), -np.eye(ROWS), rng.random((ROWS, COLUMNS)) < 0.3])
    cost = np.append(rng.uniform(1, 3, 2 * ROWS), rng.uniform(0.5, 4, COLUMNS))
    column, row = np.nonzero(matrix.T)
    lp = simplex.logical_tableau(1 + 1e-6 * rng.random(ROWS))
    lp = simplex.with_room(lp, len(cost), len(row))
    lp.start[: len(cost) + 1] = np.searchsorted(column, np.arange(len(cost) + 1))
    lp.row[: len(row)], lp.cost[: len(cost)] = row, cost
    start = 2 * ROWS + rng.choice(COLUMNS, seed % 2 * 20)  # with repeats, and seldom feasible
    simplex.factorise(lp, np.arange(ROWS), start, np.ones(ROWS, bool))
    return lp, matrix, cost


def optimum(lp, matrix, cost):
    free = ~lp.barred[: len(cost)]
    return linprog(cost[free], A_eq=matrix[:, free], b_eq=lp.rhs).fun


@pytest.mark.parametrize("seed", range(12))
def test_it_reaches_the_optimum_from_any_basis_and_again_once_columns_are_barred(seed):
    lp, matrix, cost = random_lp(seed)
    simplex.dual_simplex(lp, len(cost), BUDGET)
    simplex.primal_simplex(lp, len(cost), BUDGET)
    before = optimum(lp, matrix, cost)
    assert lp.dual @ lp.rhs == pytest.approx(before, rel=1e-9)
    assert matrix[:, lp.basis] @ lp.x == pytest.approx(lp.rhs)

    lp.barred[lp.basis[lp.basis >= 2 * ROWS][:3]] = True
    rise, _ = simplex.dual_simplex(lp, len(cost), BUDGET)
    assert before + rise == pytest.approx(optimum(lp, matrix, cost), rel=1e-8)


def test_the_weights_stay_the_squared_lengths_of_the_edges():
    lp, matrix, cost = random_lp(0)
    simplex.primal_simplex(lp, len(cost), BUDGET)
    known = (lp.weight[: len(cost)] > 0) & ~lp.is_basic[: len(cost)]
    lengths = 1 + (np.linalg.solve(matrix[:, lp.basis], matrix) ** 2).sum(axis=0)
    assert known.sum() > 20
    assert lp.weight[: len(cost)][known] == pytest.approx(lengths[known])
