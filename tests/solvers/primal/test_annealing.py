import numpy as np
import pytest

import sdu_opt
from sdu_opt import Instance
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.primal.annealing import Annealer
from sdu_opt.solvers.primal.neighbourhoods import neighbourhood_around, whole_plan
from sdu_opt.solvers.primal.parameters import HeuristicParameters

from machinery import finished, poor_plan, relaxed


def annealed(problem, plan, temperature, sweeps):
    relaxation, rng = relaxed(problem, 15), np.random.default_rng(0)
    annealer = Annealer(
        relaxation, plan, whole_plan(relaxation, plan, rng), rng, HeuristicParameters()
    )
    finished(annealer.cool(temperature, sweeps))
    return annealer.plan


def test_two_cells_swap_where_neither_can_move_alone():
    full = Instance([5, 5], [5, 5], [[0.1, 0.2], [0.2, 0.1]], 2, no_overflow=True)
    crossed = Deployment(np.array([0, 1]), np.array([1, 0]))
    assert annealed(Problem(full, "saa"), crossed, 0, 0).assignment.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("terms", "site"),
    [
        ({}, 2),
        ({"opening_cost": [0, 0, 1, 0]}, 1),
        ({"required": ["s0"]}, 0),
        ({"forbidden": ["s2"]}, 1),
    ],
)
@pytest.mark.parametrize("last", [1, 9])
def test_a_cluster_moves_to_its_best_site(terms, site, last):
    """A small last site makes load matter."""
    instance = Instance(
        [1, 1], [9, 9, 9, last], [[0.9, 0.5, 0.1, 1]] * 2, 1, overflow_cost=1, **terms
    )
    problem = Problem(instance, "saa")
    assert annealed(problem, poor_plan(problem), 0, 0).sites.tolist() == [site]


@pytest.mark.parametrize(("price", "sites"), [(0.1, [0, 1]), (5, [2])])
@pytest.mark.parametrize("start", [[0], [2], [0, 1, 2]])
def test_sites_open_and_close_where_k_is_free(price, sites, start):
    cost = [[0, 1, 0.4], [1, 0, 0.4]]
    problem = Problem(Instance([1, 1], [9] * 3, cost, None, 0, opening_cost=price), "saa")
    plan = Deployment(np.array(start), np.full(2, start[0]))
    assert sorted(annealed(problem, plan, 0.01, 20).sites) == sites


def test_annealing_gets_further_than_descent():
    problem = Problem(sdu_opt.generate(150, 6, 6, 24, lambda_=0.9, seed=3), "saa")
    cold = annealed(problem, poor_plan(problem), 0, 0)
    warm = annealed(problem, cold, 0.02, 300)
    assert problem.expense(warm) < 0.9995 * problem.expense(cold)
    assert problem.expense(cold) < 0.6 * problem.expense(poor_plan(problem))


def test_a_hard_limit_is_reached_from_a_plan_that_breaks_it():
    city = sdu_opt.generate(80, 10, 5, 1, seed=1)
    city = city.replace(
        capacity=np.full(10, city.workload.sum() / 4.8), lambda_=None, no_overflow=True
    )
    problem = Problem(city, "saa")
    heap = Deployment(np.arange(5), np.zeros(80, np.int64))
    assert problem.expense(annealed(problem, heap, 0.015, 60)) < np.inf


@pytest.mark.parametrize("seed", range(5))
def test_a_neighbourhood_changes_nothing_outside_it_and_knows_what_it_saves(seed):
    city = sdu_opt.generate(200, 60, 15, 6, lambda_=0.7, seed=seed)
    problem = Problem(city.replace(opening_cost=np.arange(60) % 3), "saa")
    relaxation, rng = relaxed(problem, 10), np.random.default_rng(seed)
    sites = poor_plan(problem).sites
    plan = Deployment(sites, sites[problem.costs_at(sites).argmin(axis=1)])
    neighbourhood = neighbourhood_around(relaxation, plan, plan.assignment[0], 5, rng)
    annealer = Annealer(relaxation, plan, neighbourhood, rng, HeuristicParameters())
    finished(annealer.cool(0.01, 20))
    after = annealer.plan
    outside = np.setdiff1d(np.arange(200), neighbourhood.cells)
    assert 0 in neighbourhood.cells
    assert (after.assignment[outside] == plan.assignment[outside]).all()
    assert len(set(after.sites) | set(after.assignment)) == len(after.sites) == 15
    saved = problem.expense(plan) - problem.expense(after)
    assert saved > 0
    assert annealer.saving() * relaxation.scaled.unit == pytest.approx(saved)
