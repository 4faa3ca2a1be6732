import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.lagrangian.fixed_sites import FixedSites
from sdu_opt.solvers.primal.relocation import Relocator

from extremes import crowded
from machinery import advanced, finished, poor_plan, relaxed, site_at_every_cell

HALVES = Deployment(np.array([0, 9]), np.repeat([0, 9], 5))


def relocated_on_a_line(capacity=5, **rules):
    """Ten cells with a site at each. The two servers are full, and start at the ends."""
    cost = np.abs(np.subtract.outer(np.arange(10), np.arange(10))) / 9
    line = sdu_opt.Instance(np.ones(10), capacity * np.ones(10), cost, 2, no_overflow=True, **rules)
    return Relocator(relaxed(Problem(line, "saa")).scaled).relocated(HALVES)


def test_full_servers_move_to_the_medians_of_their_cells():
    assert relocated_on_a_line().assignment.tolist() == [2] * 5 + [7] * 5


def test_but_not_against_the_rules_or_to_a_site_that_is_too_small():
    assert relocated_on_a_line(required=["s0"], forbidden=["s6", "s7"]).sites.tolist() == [0, 8]
    assert relocated_on_a_line(np.array([5, 5, 4, 4, 5, 5, 5, 5, 5, 5])).sites.tolist() == [1, 7]


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_gets_no_dearer_under_any_terms(seed):
    problem = Problem(crowded(seed), "saa")
    plan = poor_plan(problem)
    moved = Relocator(relaxed(problem).scaled).relocated(plan)
    assert len(set(moved.sites)) == len(plan.sites)
    assert problem.allowed[moved.sites].all()
    assert problem.required[moved.sites].sum() == problem.required.sum()
    assert problem.expense(moved) <= problem.expense(plan)


def test_taking_turns_with_the_cells_brings_poor_sites_near_the_bound():
    lp = relaxed(Problem(site_at_every_cell(400, 6, 0), "saa"), 30)
    fixed = FixedSites.after(lp, np.arange(6))
    assert advanced(fixed, 15).bound > 1.3 * lp.bound
    finished(Relocator(lp.scaled).alternate(fixed, 20, 0.6, np.random.default_rng(0)))
    assert len(set(fixed.sites)) == 6
    assert advanced(fixed, 15).bound < 1.1 * lp.bound
