import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from sdu_opt import Instance
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import StoppingRule
from sdu_opt.solvers.primal import set_cover
from sdu_opt.solvers.primal.set_cover import covering_sites


def problem_of(reach, k=1, **rules):
    cells, sites = reach.shape
    cost = np.where(reach, 0.5, np.inf)
    return Problem(Instance(np.ones(cells), np.ones(sites), cost, k, scale=(1, 1), **rules), "saa")


@pytest.fixture(scope="module")
def town():
    """A map on which the greedy cover is too large, and the true least size."""
    rng = np.random.default_rng(0)
    reach = cdist(rng.random((300, 2)), rng.random((120, 2))) < 0.2
    best = milp(
        np.ones(120), integrality=1, bounds=Bounds(0, 1), constraints=LinearConstraint(reach, 1)
    )
    assert len(covering_sites(problem_of(reach), StoppingRule(0)).sites) > round(best.fun)
    return reach, round(best.fun)


@pytest.mark.slow
def test_the_cover_and_its_bound_agree_with_enumeration():
    for seed in range(60):
        reach = np.random.default_rng(seed).random((16, 10)) < 0.35
        problem = problem_of(reach, required=["s0"][: seed % 2], forbidden=["s9"])
        sizes = [
            len(sites)
            for count in range(1, 10)
            for sites in itertools.combinations(range(9), count)
            if reach[:, sites].any(axis=1).all() and (0 in sites or seed % 2 == 0)
        ]
        sites, least, _ = covering_sites(problem, StoppingRule(30))
        if not sizes:
            assert sites is None
            continue
        assert covering_sites(problem, StoppingRule(0)).least <= least == len(sites) == min(sizes)
        assert reach[:, sites].any(axis=1).all()
        assert 9 not in sites and problem.required[sites].sum() == seed % 2


@pytest.mark.parametrize("active_pairs", [300, 10**6])
def test_the_local_search_alone_finds_the_least_cover_and_repeats(town, monkeypatch, active_pairs):
    reach, least = town
    monkeypatch.setattr(set_cover, "_ACTIVE_PAIRS", active_pairs)
    monkeypatch.setattr(set_cover._Covering, "_prove", lambda *_: None)
    first, second = (
        covering_sites(problem_of(reach, least), StoppingRule(60)).sites for _ in range(2)
    )
    assert len(first) == least
    assert reach[:, first].any(axis=1).all()
    assert first.tolist() == second.tolist()


def test_the_milp_alone_finds_and_proves_the_least_cover(town, monkeypatch):
    reach, least = town
    monkeypatch.setattr(set_cover._Covering, "_shrink", lambda *_: None)
    cover = covering_sites(problem_of(reach), StoppingRule(60))
    assert len(cover.sites) == cover.least == least
    assert reach[:, cover.sites].any(axis=1).all()
