"""Every certificate that ``exact`` writes is accepted, and what it says is true by enumeration.

``SDU_OPT_INSTANCES=5000 pytest tests/certificates`` is the long run.
"""

import json
import logging
import os

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InfeasibleError, InputError, Instance
from sdu_opt.certificates import solving
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.threads import Stopped
from sdu_opt.solvers.certifying import method, second_pass
from sdu_opt.solvers.certifying.columns import RecordingColumnSolver

from extremes import crowded, exact_fit, extreme, nearly_full, with_any_k
from machinery import solve_as_a_city
from support import awkward
from terms import planned
from towns import bursty, fixed_charge, milp_optimum, towns

INSTANCES = int(os.environ.get("SDU_OPT_INSTANCES", "120"))
KINDS = extreme, planned, crowded, extreme, nearly_full, exact_fit, awkward


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def certify(instance, path, **options):
    """The result, or None if there is no plan, once the certificate has been accepted."""
    try:
        result = sdu_opt.solve(instance, "exact", certificate=path, threads=1, **options)
    except InfeasibleError as error:
        assert error.proven
        result = None
    verdict = sdu_opt.verify(instance, path)
    assert verdict.holds, verdict.message
    if result:
        assert json.loads(path.read_text())["result"] == result.to_dict()
        assert verdict.proves == ("optimal" if result.status == "optimal" else "bound")
    else:
        assert verdict.proves == "infeasible"
    return result


def leaves_of(path):
    return json.loads(path.read_text())["leaves"]


@pytest.fixture(params=["lp", "columns"])
def one_tree(request, monkeypatch):
    """The second pass has only this tree, and starts it from poor multipliers."""
    add = second_pass.SecondPass._add_tree

    def add_one(self, solver, start):
        if isinstance(solver, RecordingColumnSolver) == (request.param == "columns"):
            add(self, solver, start)

    monkeypatch.setattr(second_pass.SecondPass, "_add_tree", add_one)
    return request.param


@pytest.mark.parametrize("seed", range(INSTANCES))
def test_a_tiny_instance_is_certified_as_enumeration_has_it(seed, path):
    instance, model = KINDS[seed % len(KINDS)](seed), ("saa", "saa", "mean")[seed % 3]
    instance = with_any_k(instance, seed) if seed % 4 == 0 else instance
    result = certify(instance, path, model=model)
    try:
        best = sdu_opt.solve(instance, "enumerate", model=model)
    except InfeasibleError:
        assert result is None
    else:
        assert result.status == "optimal"
        assert result.expense == pytest.approx(best.expense, rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", range(INSTANCES // 6))
def test_and_so_is_one_that_is_solved_as_a_city(seed, path, monkeypatch):
    solve_as_a_city(monkeypatch)
    test_a_tiny_instance_is_certified_as_enumeration_has_it(seed, path)


@pytest.mark.parametrize("seed", range(INSTANCES // 12))
def test_each_tree_certifies_the_optimum_of_an_independent_milp(seed, one_tree, path):
    instance = (bursty, fixed_charge)[seed % 2](seed, cells=12)
    instance = with_any_k(instance, seed) if seed % 4 == 2 else instance
    problem, result = Problem(instance, "saa"), certify(instance, path)
    if result is None:
        assert milp_optimum(problem) == np.inf
    else:
        assert result.status == "optimal"
        assert result.expense == pytest.approx(milp_optimum(problem) + problem.offset, rel=1e-5)


def test_separate_districts_are_certified(path):
    instance, _ = towns(0, 3, 7, overflow_cost=2)
    assert certify(instance, path).expense == pytest.approx(milp_optimum(Problem(instance, "saa")))


def test_a_median_problem_with_whole_costs_is_certified_by_rounding_up(path):
    cost = np.random.default_rng(1).integers(0, 30, (30, 30))
    instance = Instance(np.ones(30), np.ones(30), cost / 30, 4, 0, cost_scale=30)
    result = certify(instance, path)
    assert result.expense_bound == result.expense == round(milp_optimum(Problem(instance, "saa")))
    assert len(leaves_of(path)) > 1


RING = np.where(np.eye(9) + np.roll(np.eye(9), 1, axis=1), 0.5, np.inf)
NO_PLAN = {
    "a cell out of reach": Instance([1, 1], [5, 5], [[0, 1], [np.inf, np.inf]], 1),
    "too few sites to reach all": Instance(np.ones(9), np.full(9, 2), RING, 4),
    "a site that cannot open": Instance(
        [1, 1], [5, 5], [[0, 1], [np.inf, 0]], 1, required=["s0"], no_overflow=True
    ),
    "a cell too large": Instance([1, 6], [5, 5], np.eye(2), 2, no_overflow=True),
    "too little capacity": Instance([4, 4, 4], [5, 5, 5], np.eye(3), 2, no_overflow=True),
    "no way to pack": Instance([3] * 7, [8] * 4, np.eye(7, 4), 3, no_overflow=True),
}


@pytest.mark.parametrize("name", NO_PLAN)
def test_that_there_is_no_plan_is_certified_and_explained_as_usual(name, path):
    assert certify(NO_PLAN[name], path) is None
    with pytest.raises(InfeasibleError) as plain:
        sdu_opt.solve(NO_PLAN[name], "exact")
    assert json.loads(path.read_text())["result"]["reason"] == str(plain.value)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"work_limit": 0.01}, {"work_limit": 0.15}])
def test_an_unfinished_solve_certifies_its_bound(limit, path):
    instance = bursty(3, cells=70, sites=20, k=8, periods=12)
    result = certify(instance, path, **limit)
    assert result.status == next(iter(limit))
    assert result.expense_bound > (0.5 if "work_limit" in limit else 0.01) * result.expense


def test_a_limit_that_ends_the_first_presolve_keeps_the_roots_bound(path, monkeypatch):
    def stop(*_):
        raise Stopped

    monkeypatch.setattr("sdu_opt.solvers.main_loop.presolve", stop)
    result = certify(bursty(3, cells=70, sites=20, k=8, periods=12), path, work_limit=0.15)
    assert result.expense_bound > 0.5 * result.expense


def test_a_loose_target_is_certified_as_a_bound(path):
    result = certify(bursty(3, cells=70, sites=20, k=8, periods=12), path, target_expense_gap=0.2)
    assert result.status == "feasible"
    assert result.expense_gap <= 0.2


def test_a_model_too_large_for_a_tree_has_the_bound_of_its_root(path, monkeypatch, caplog):
    for module in (method, second_pass):
        monkeypatch.setattr(module, "has_trees", lambda *_: False)
    instance = bursty(1, cells=30, sites=10, k=6)
    with caplog.at_level(logging.WARNING):
        result = certify(instance, path)
    assert (result.status, len(leaves_of(path))) == ("feasible", 1)
    assert 0.8 * result.expense < result.expense_bound < result.expense
    assert "finished its own proof, but not the certificate" in caplog.text


def test_a_tree_stops_before_its_file_is_too_large(path, monkeypatch):
    monkeypatch.setattr(solving, "MAX_BYTES", 100_000)
    cost = np.random.default_rng(0).random((120, 120))
    result = certify(Instance(np.ones(120), np.ones(120), cost, 10, 0), path)
    assert result.status == "feasible"
    assert 20_000 < path.stat().st_size < 150_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "search"}, "only method='exact' writes a certificate"),
        ({"method": "exact", "strategy": "textbook"}, "a MILP solver leaves no proof"),
        ({"method": "exact", "solver": "scip"}, "a MILP solver leaves no proof"),
        ({"method": "exact", "sites": ["s0", "s1", "s2"]}, "in place of sites"),
        ({"method": "exact", "certificate": True}, "the name of a file"),
        ({"method": "exact", "certificate": "."}, "is a folder"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_before_the_solve(options, message, path):
    with pytest.raises(InputError, match=message):
        sdu_opt.solve(sdu_opt.generate(), **{"certificate": path} | options)
    assert not path.exists()


@pytest.mark.parametrize("trace", ["milan", "helsinki", "stations", "counts"])
def test_real_instances_of_forty_cells_have_small_certificates(trace, shared, path):
    result = certify(sdu_opt.read(shared / "small" / f"{trace}-40-1.0.npz"), path)
    assert result.status == "optimal"
    assert path.stat().st_size < 1e6
