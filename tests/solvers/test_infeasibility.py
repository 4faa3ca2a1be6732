"""What is said when no plan keeps to the hard limits, and whether it is true."""

import math
import re

import numpy as np
import pytest

import sdu_opt
from sdu_opt import Instance
from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solvers.infeasibility import check_found, check_possible
from sdu_opt.solvers.method import Outcome

from extremes import extreme, least_expense


def street(k, sites=(0, 10, 20, 30), **terms):
    """Cells at 0, 10, 20 and 30 km."""
    cost = abs(np.subtract.outer([0, 10, 20, 30], sites)) / 70
    return Instance(np.ones(4), np.ones(len(sites)), cost, k, cost_scale=70, **terms)


def depot(workload, capacity, k, **terms):
    cost = np.zeros((len(workload), len(capacity)))
    return Instance(workload, capacity, cost, k, no_overflow=True, **terms)


def refusal(instance):
    with pytest.raises(InfeasibleError, match=r"\(proven\)") as caught:
        sdu_opt.solve(instance, "enumerate")
    assert caught.value.proven
    return str(caught.value)


@pytest.mark.parametrize(("site", "limit"), [(7, "23"), (20 / 3, "23.3334")])
def test_stranded_cells_are_named_with_a_limit_that_works(site, limit):
    message = refusal(street(2, sites=(0, site), max_cost=5))
    assert "cells 'c3', 'c2';" in message
    assert re.search(r"max_cost=(\S+)", message)[1] == limit
    assert sdu_opt.solve(street(2, sites=(0, site), max_cost=float(limit)), "enumerate")


def test_a_cell_without_any_link_is_not_promised_a_limit():
    message = refusal(Instance([1, 1], [1, 1], [[0, 1], [np.inf, np.inf]], 1))
    assert "cell 'c1'; give each a link" in message


def test_a_forbidden_site_that_would_help_is_mentioned():
    assert "allowing the forbidden" in refusal(street(3, max_cost=1, forbidden=["s2"]))


def test_the_least_k_is_given_with_the_cells_left_out():
    assert re.search("takes 2 sites.*out cell 'c3'; use k=2", refusal(street(1, max_cost=10)))
    fixed = street(2, max_cost=10, required=["s0", "s1"])
    assert re.search("takes 3 sites.*required.*out cell 'c3'; use k=3", refusal(fixed))


def test_a_shortage_is_given_with_its_period_and_amount():
    short = depot([[1, 4], [1, 4], [1, 4]], [5, 4, 4, 1], 2, periods=["night", "day"])
    assert re.search("period 'day' is 12.*most 9, a shortage of 3.*k=3", refusal(short))
    assert "even all the sites" in refusal(depot([4, 4, 4], [5, 4], 2))


def test_a_cell_that_fits_no_site_in_all_scenarios_is_named():
    message = refusal(depot([[1, 1], [5, 5]], [[9, 4], [2, 9]], 2))
    assert "cell 'c1' needs 5 in scenario 1, and its best site, 's0', has 4" in message


def test_cells_that_cannot_be_packed_are_explained():
    assert "fit whole into one site, and the workload fills 90.0%" in refusal(
        depot([3, 3, 3], [5, 5], 2)
    )


@pytest.mark.parametrize(
    ("instance", "method", "words"),
    [
        (street(2, max_cost=10), "sdu", "though one exists. method='search' or method='exact'"),
        (depot([3, 2, 3], [5, 5], 2), "search", "not proven that none exists. A longer `time"),
    ],
)
def test_a_plan_that_is_only_not_found_is_not_called_impossible(instance, method, words):
    with pytest.raises(InfeasibleError, match=words) as caught:
        check_found(Problem(instance, "saa"), Outcome(None, 0, "time_limit"), method, Clock())
    assert not caught.value.proven


def test_no_quick_proof_is_false():
    proofs = 0
    for seed in range(300):
        problem = Problem(extreme(seed), "saa")
        try:
            check_possible(problem, Clock())
        except InfeasibleError:
            proofs += 1
            assert least_expense(problem) == math.inf, seed
    assert proofs > 30
