import pytest

import sdu_opt
from sdu_opt import InputError, Instance
from sdu_opt.solve import METHODS

from support import awkward, objective, positions

CITY = sdu_opt.generate(8, 5, 2, 4, seed=3)


def test_the_two_models_score_a_worked_example():
    """One site of capacity 4 meets loads of 2 and 8: it serves 3 on average, but 4 of the mean."""
    instance = Instance([[1, 5], [1, 3]], [4, 9], [[0.25, 1], [0.5, 1]], 1, 0.5, scale=(2, 5))
    plan = ["s0"], {"c0": "s0", "c1": "s0"}
    result = sdu_opt.evaluate(instance, plan)
    assert result.objective == pytest.approx(0.5 * 3 / 2 + 0.5 * 1.25 / 5)
    assert (result.served_share, result.total_cost, result.mean_cost) == (0.6, 0.75, 0.375)
    assert sdu_opt.evaluate(instance, plan, "mean").computing == 4


@pytest.mark.parametrize("seed", range(40))
def test_every_method_obeys_the_rules_and_none_beats_the_optimum(seed):
    instance, model = awkward(seed), ("saa", "mean")[seed % 2]
    best = sdu_opt.solve(instance, "enumerate", model=model).objective
    for method in METHODS:
        result = sdu_opt.solve(instance, method, model=model, seed=seed)
        opened = set(result.sites)
        assert len(opened) == len(result.sites) == instance.k
        assert opened >= set(instance.required) | set(result.assignment.values())
        assert not opened & set(instance.forbidden)
        own = objective(instance, positions(instance, result), model)
        assert result.objective == pytest.approx(own, rel=1e-12)
        assert result.objective <= best * (1 + 1e-12)
        assert result.bound is None or result.bound >= best * (1 - 1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_fixed_sites(method):
    assert set(sdu_opt.solve(CITY, method, sites=["s4", "s1"]).sites) == {"s1", "s4"}


def test_an_own_function_is_rescored_and_gets_the_arguments_that_it_names():
    def mine(instance, seed):
        return [seed, 0], [seed] * len(instance.cells)

    result = sdu_opt.solve(CITY, mine, seed=3)
    assert (result.method, result.sites, result.bound) == ("mine", ("s3", "s0"), None)
    assert result.objective == pytest.approx(objective(CITY, [3] * 8))


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (([0], [0] * 8), "1 sites are open, but k is 2"),
        (([0, 0], [0] * 8), "'s0' is opened twice"),
        (([0, 1], [2] * 8), "cell 'c0' is assigned to site 's2', which is not open"),
        (([0, 1], [0] * 7), "7 cells are assigned, not 8"),
        (([0, -1], [0] * 8), "position -1 is outside"),
        (([0, 1], {"c0": "s0"}), "'c1' has no site"),
        (None, "a pair"),
    ],
)
def test_an_invalid_deployment_is_refused(plan, message):
    with pytest.raises(InputError, match=message):
        sdu_opt.solve(CITY, lambda instance: plan)


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "best"},
        {"model": "median"},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"seed": -1},
        {"gain": "printed"},
        {"method": "sdu", "gain": "other"},
        {"method": "sdu", "start": ([0, 1], [0] * 8)},
        {"method": "exact", "solver": "nobody"},
    ],
)
def test_a_bad_option_is_refused(arguments):
    with pytest.raises(InputError):
        sdu_opt.solve(CITY, **arguments)
