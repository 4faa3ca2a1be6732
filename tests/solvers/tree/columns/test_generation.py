"""A node's bound, against the plans that obey its decisions and the LP over all columns."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from sdu_opt.model.counts import Counts
from sdu_opt.runtime.stopping import Clock
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.tree.columns.columns import Columns, Tables, columns_of
from sdu_opt.solvers.tree.columns.cuts import violated_triples
from sdu_opt.solvers.tree.columns.decisions import AT_LEAST, AT_MOST, Opening, Pairing, Placing
from sdu_opt.solvers.tree.columns.generation import converge, prove
from sdu_opt.solvers.tree.columns.master import Master
from sdu_opt.solvers.tree.columns.node import root_node
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters
from sdu_opt.solvers.tree.columns.pricing import Pricer

from machinery import finished

CELLS, SITES, K = 6, 4, 3
EXACT = ColumnParameters(converged=0, tolerance=0, setback=0)


def random_node(seed):
    rng = np.random.default_rng(seed)
    workload = rng.gamma(2, 1, (CELLS, 3))
    capacity = workload.sum(axis=0) / K * rng.uniform(0.9, 1.3, (SITES, 3))
    cost, opening = rng.random((SITES, CELLS)), rng.random(SITES)
    tables = Tables(
        workload,
        capacity,
        cost,
        opening,
        rng.random(SITES) < 0.1,
        0 * capacity,
        np.ones(CELLS),
        1.0,
        Counts(K - seed % 3, K + seed % 2),
    )
    cells, sites = rng.permutation(CELLS).tolist(), rng.permutation(SITES).tolist()
    decisions = [
        Pairing(cells[0], cells[1], True),
        Pairing(cells[1], cells[2], True),
        Placing(cells[3], sites[0], True),
        Opening((sites[1],), AT_LEAST, 1),
        Opening(tuple(sites[2:]), AT_MOST, 1),
    ]
    decisions = [one if rng.random() < 0.5 else one.opposite() for one in decisions]
    none = columns_of(tables, np.zeros(0, np.int64), np.zeros((0, CELLS), bool))
    node = root_node(rng.random(CELLS), none).after(*(d for d in decisions if rng.random() < 0.5))
    return tables, node._replace(triples=rng.random((8, CELLS)).argsort(axis=1)[:, :3].copy())


def obeys(decision, sites, at):
    if isinstance(decision, Pairing):
        return (at[decision.first] == at[decision.second]) == decision.together
    if isinstance(decision, Placing):
        return (at[decision.cell] == decision.site) == decision.there
    count = len(set(sites) & set(decision.sites))
    return count <= decision.count if decision.sense == AT_MOST else count >= decision.count


def least_plan(tables, decisions):
    least = math.inf
    by_count = (itertools.combinations(range(SITES), k) for k in tables.counts.every())
    for sites in itertools.chain(*by_count):
        if not set(np.flatnonzero(tables.required)) <= set(sites):
            continue
        plans = itertools.product(sites, repeat=CELLS)
        at = np.array([one for one in plans if all(obeys(d, sites, one) for d in decisions)], int)
        at = at.reshape(-1, CELLS)
        expense = tables.cost[at, np.arange(CELLS)].sum(axis=1) + tables.opening[list(sites)].sum()
        for site in sites:
            expense += np.maximum((at == site) @ tables.workload - tables.capacity[site], 0).sum(1)
        least = min(least, expense.min(initial=math.inf))
    return least


def whole_lp(master):
    sets = np.array(list(itertools.product([False, True], repeat=CELLS)) * SITES)
    columns = columns_of(master.tables, np.repeat(np.arange(SITES), 2**CELLS), sets)
    columns = columns.at(~master.rules.rule_out(columns))
    cuts = columns.cells[:, master.node.triples].sum(axis=2) >= 2
    matrix = np.hstack([columns.cells, master.rules.site_sets[columns.site], cuts]).T
    sign, equal = -master.sense, master.sense == 0
    limits = (sign[:, None] * matrix)[~equal], (sign * master.rhs)[~equal]
    found = linprog(columns.cost, *limits, matrix[equal], master.rhs[equal])
    return found.fun if found.success else math.inf


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_is_true_at_any_duals_and_ends_at_the_lp_over_all_columns(seed):
    tables, node = random_node(seed)
    master, pricer = Master(tables, node, 0.04), Pricer(tables, ThreadPool(Clock()), EXACT)
    best = least_plan(tables, node.decisions)
    if not master.rules.has_sites:
        assert best == math.inf
        return
    master.solve()  # with no columns yet, so the duals are far from the best
    least = np.empty(SITES)
    list(pricer.search_exactly(master, least))
    assert master.lagrangian(master.duals, least) <= best

    bound = None
    while bound is None:
        finished(converge(master, pricer, 1e3, EXACT))
        bound = finished(prove(master, pricer, 1e3, EXACT))
    assert bound <= best
    assert min(bound, 1e3) == pytest.approx(min(whole_lp(master), 1e3), rel=1e-6)


def test_three_pairs_of_three_cells_used_by_half_are_cut_off():
    cells = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 1, 0], [0, 0, 0, 1]], bool)
    columns, parameters = Columns(np.arange(4), cells, np.zeros(4)), ColumnParameters()
    (triple,) = violated_triples(columns, np.array([0.5, 0.5, 0.5, 1]), parameters)
    assert sorted(triple) == [0, 1, 2]
    assert not len(violated_triples(columns.at([0, 3]), np.ones(2), parameters))
