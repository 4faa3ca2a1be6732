"""A node's bound and reduced costs, against all its plans and against their definition."""

import itertools

import numpy as np
import pytest

import sdu_opt
from sdu_opt import Instance
from sdu_opt.model.counts import Counts
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.primal_dual_data import site_variables
from sdu_opt.solvers.tree.knapsacks.annealing import anneal, packing_for
from sdu_opt.solvers.tree.knapsacks.bounding import take_round
from sdu_opt.solvers.tree.knapsacks.subgradient import Aim
from sdu_opt.solvers.tree.knapsacks.workspace import workspace_for
from sdu_opt.solvers.tree.lp.node import Node

from towns import fixed_charge

CELLS, SITES = 6, 4


def subsets(count):
    return np.array(list(itertools.product([0, 1], repeat=count)))


def random_node(seed, counts):
    rng = np.random.default_rng(seed)
    weight = rng.integers(1, 9, CELLS) * (1.0 if seed % 2 else rng.uniform(1, 1.3, CELLS))
    capacity = weight.sum() * rng.uniform(0.4, 0.7, SITES)
    cost, opening = rng.random((SITES, CELLS)), 3 * rng.random(SITES)
    required = np.arange(SITES) < seed % 3
    cell = np.tile(np.arange(CELLS, dtype=np.uint32), SITES)
    node = Node(
        site_variables(np.ones(SITES), required, np.ones(SITES, bool), counts),
        np.full(CELLS, -1),
        np.zeros(CELLS),
        Pairs(CELLS * np.arange(SITES + 1), cell, cost.flatten(), np.zeros(len(cell), np.float32)),
        Multipliers(np.zeros((SITES, 1), np.float32), 2 * rng.random(CELLS)),
    )
    return node, workspace_for(weight, capacity, opening, len(cell)), cost


def every_plan(node, space, cost):
    """The open sites, the assignment and the expense of each."""
    _, low, _, least, most = node.site_vars
    at = np.array(list(itertools.product(range(SITES), repeat=CELLS)))
    loads = (at[:, None, :] == np.arange(SITES)[:, None]) @ space.weight
    rows = []
    for y in subsets(SITES):
        if least <= y.sum() <= most and (y >= low).all():
            fit = at[(loads <= space.capacity * y).all(axis=1)]
            expense = cost[fit, np.arange(CELLS)].sum(axis=1) + y @ space.opening
            rows.append((np.tile(y, (len(fit), 1)), fit, expense))
    return map(np.concatenate, zip(*rows, strict=True))


@pytest.mark.parametrize("steps", [1, 30])
@pytest.mark.parametrize("seed", range(20))
def test_no_plan_is_below_the_bound_plus_the_reduced_cost_of_what_it_uses(seed, steps):
    counts = (Counts(1, SITES), Counts(3, 3), Counts(1, 3), Counts(3, SITES))[seed % 4]
    node, space, cost = random_node(seed, counts)
    y, at, expense = every_plan(node, space, cost)
    bound, _ = take_round(node, space, Aim(100.0, 1.0, 1e-3, steps, 10**9, True))
    assert bound <= expense.min()
    for site, rise in enumerate(space.site_reduced_cost):
        assert (expense[y[:, site] == (rise > 0)] >= bound + abs(rise) - 1e-9).all()
    sites = node.pairs.sites()
    for site, cell, rise in zip(sites, node.pairs.cell, space.reduced_cost, strict=False):
        assert (expense[at[:, cell] == site] >= bound + rise - 1e-9).all()
    assert space.reduced_cost[: len(sites)].max() > 0


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_its_definition_at_the_nodes_multipliers(seed):
    node, space, cost = random_node(seed, Counts(1, SITES))
    required = node.site_vars.low.copy()
    bound, _ = take_round(node, space, Aim(100.0, 1.0, 0.0, 5, 10**9, True))
    u, cells, sites = node.multipliers.cell, subsets(CELLS), subsets(SITES)
    fits = (cells @ space.weight)[:, None] <= space.capacity
    value = np.where(fits, cells @ (u - cost).T, 0).max(axis=0) - space.opening
    covers = (sites @ space.capacity >= space.weight.sum()) & (sites >= required).all(axis=1)
    assert bound == pytest.approx(u.sum() - (sites @ value)[covers].max(), abs=1e-9)


@pytest.mark.parametrize("k", [None, 2])
def test_the_cover_knows_that_a_site_cannot_open_in_part(k):
    """The LP opens the cheap large site and a fifth of the other, at 120. Two sites cost 200."""
    city = Instance(
        np.ones(120), [100, 100, 15], np.zeros((120, 3)), k,
        no_overflow=True, opening_cost=[100, 100, 20],
    )  # fmt: skip
    result = sdu_opt.solve(city, "exact", work_limit=1)
    assert (result.status, result.expense) == ("optimal", 200)
    assert result.statistics["nodes"] <= 1


@pytest.mark.parametrize("seed", range(3))
def test_annealing_fills_every_site_exactly(seed):
    rng = np.random.default_rng(seed)
    weight, cost = rng.integers(5, 36, 60) / 16, rng.random((10, 60))
    planted = np.arange(60) % 10
    capacity = np.bincount(planted, weight)
    packing = packing_for(cost, weight, capacity, np.zeros(10), np.full(60, -1), rng)
    anneal(packing, 1000)
    assert (np.bincount(packing.best, weight) == capacity).all()
    assert cost[packing.best, np.arange(60)].sum() < cost[planted, np.arange(60)].sum() / 2


@pytest.mark.slow
def test_one_thread_takes_the_same_path_as_two():
    instance = fixed_charge(0, cells=70, sites=25).replace(k=None, opening_cost=900)
    one, two = (sdu_opt.solve(instance, "exact", work_limit=0.5, threads=n) for n in (1, 2))
    assert one.statistics["nodes"] == two.statistics["nodes"] > 1
    assert (one.assignment, one.expense_bound) == (two.assignment, two.expense_bound)
