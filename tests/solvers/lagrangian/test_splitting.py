import itertools

import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem

from extremes import crowded, extreme, least_expense
from machinery import relaxed, split


@pytest.mark.parametrize("make", [crowded, extreme])
@pytest.mark.parametrize("seed", range(30))
def test_the_bound_for_whole_cells_is_true_with_every_term(make, seed):
    problems = (Problem(make(seed + 100 * again), "saa") for again in itertools.count())
    problem = next(one for one in problems if one.workload.size)  # the others are never split
    relaxation = split(problem, 15)
    assert relaxation.bound * relaxation.scaled.unit <= least_expense(problem) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_every_set_of_cells_is_in_one_case_and_earns_no_more_than_its_value(seed):
    relaxation = split(Problem(crowded(seed), "saa"), 8)
    scaled, cases, u = relaxation.scaled, relaxation.cases, relaxation.average.cell
    decided = cases.decided.toarray()
    for site in np.flatnonzero(scaled.problem.allowed):
        for taken in map(np.array, itertools.product([False, True], repeat=len(u))):
            agrees = (decided * np.where(taken, 1, -1) >= 0).all(axis=1)
            (case,) = np.flatnonzero(agrees & (cases.site == site))
            overflow = np.maximum(scaled.workload[taken].sum(axis=0) - scaled.capacity[site], 0)
            earned = (u - scaled.pair_cost(np.arange(len(u)), site))[taken].sum()
            earned -= scaled.opening[site] + scaled.price * overflow.sum()
            assert earned <= relaxation.value[case] + 1e-9 * abs(earned)


@pytest.mark.parametrize("required", [[], ["s0", "s1"]])
def test_three_cells_of_2_do_not_fit_two_sites_of_3(required):
    """The LP gives each site a cell and a half, and sees no overflow. Whole cells overflow by 1."""
    instance = sdu_opt.Instance(
        [2, 2, 2], [3, 3], np.full((3, 2), 0.1), 2, overflow_cost=1, required=required
    )
    problem = Problem(instance, "saa")
    lp, whole = relaxed(problem, 30), split(problem, 60)
    assert lp.bound * lp.scaled.unit == pytest.approx(0.3, abs=0.01)
    assert 1.25 < whole.bound * whole.scaled.unit <= 1.3
