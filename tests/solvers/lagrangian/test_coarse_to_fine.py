import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem

from extremes import crowded, extreme, least_expense
from machinery import COARSE, advanced, relaxed, site_at_every_cell


@pytest.mark.parametrize("make", [extreme, crowded])
@pytest.mark.parametrize("seed", range(30))
def test_the_bound_counts_the_sites_that_take_no_steps(make, seed):
    problem = Problem(make(seed), "saa")
    lp, best = relaxed(problem, **COARSE), least_expense(problem)
    assert advanced(lp, 12).bound * lp.scaled.unit <= best * (1 + 1e-12)


@pytest.mark.parametrize("gamma", [0, 0.1, 0.6])
def test_a_few_working_sites_reach_the_bound_of_all(gamma):
    """The more the capacities differ, the less a neighbour's q says of a site."""
    problem = Problem(site_at_every_cell(400, 6, gamma), "saa")
    full, coarse = relaxed(problem, 40), relaxed(problem, first_sites=4, first_pairs=0)
    assert (full.coarse, coarse.coarse) == (False, True)
    assert coarse.working_set.sum() <= 30
    assert advanced(coarse, 40).bound == pytest.approx(full.bound, rel=0.01)
    assert coarse.working_set.sum() < 150


def test_the_first_working_set_follows_the_cells_and_keeps_the_rules():
    """Nine cells in ten are at the left end of a line, and the sites are spread evenly."""
    cells = np.append(np.linspace(0, 0.2, 180), np.linspace(0.2, 1, 20))
    cost = np.abs(np.subtract.outer(cells, np.linspace(0, 1, 1000)))
    rules = {"required": ["s999"], "forbidden": [f"s{s}" for s in range(0, 999, 2)]}
    line = sdu_opt.Instance(np.ones(200), np.ones(1000), cost, 5, **rules)
    sites = np.flatnonzero(relaxed(Problem(line, "saa"), first_pairs=0).working_set)
    assert sites[-1] == 999
    assert (sites % 2 == 1).all()
    assert np.mean(sites < 250) > 0.7


def test_cells_that_cost_nothing_anywhere_are_listed_nowhere():
    city = site_at_every_cell(60, 3, 0)
    silent = np.arange(60) % 3 == 0
    city = city.replace(workload=city.workload * ~silent[:, None], weights="workload")
    assert set(relaxed(Problem(city, "saa"), 10).pairs.cell) == set(np.flatnonzero(~silent))
