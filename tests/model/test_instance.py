import dataclasses
import pickle

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError, Instance
from sdu_opt.model.instance import fingerprint

GOOD = {
    "workload": [[1, 2], [3, 4]],
    "capacity": [[2, 2], [3, 3], [4, 4]],
    "cost": [[0, 0.5, 1], [1, 0.5, 0]],
    "k": 2,
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"workload": [[1, np.nan], [3, 4]]}, "workload of cell 'c0' at scenario 1 is NaN"),
        ({"workload": [[1, 2], [np.inf, 4]]}, "cell 'c1' at scenario 0 is inf"),
        ({"capacity": [[2, 2], [3, -3], [4, 4]]}, r"site 's1' at scenario 1 is negative \(-3\)"),
        ({"cost": [[0, 0.5, 1], [1, 7, 0]]}, "cell 'c1' at site 's1' is 7.*divide"),
        ({"cost": [[0, 1], [1, 0]]}, r"shape \(2, 2\).*2 cells.*3 sites"),
        ({"capacity": [[2], [3], [4]]}, "2 scenarios, but capacity has 1"),
        ({"workload": [[1, 2], [3]]}, "rows of different lengths"),
        ({"workload": [[1, "x"], [3, 4]]}, r"workload\[0, 1\] is 'x'"),
        ({"workload": []}, "must be a table with values"),
        ({"cells": ["a", "a"]}, "'a' is repeated"),
        ({"sites": ["a"]}, "1 ids, but the arrays have 3"),
        ({"k": 0}, "from 1 to 3, not 0"),
        ({"k": 4}, "from 1 to 3, not 4"),
        ({"k": 1.5}, "whole number"),
        ({"lambda_": 1.1}, "lambda must be a number from 0 to 1"),
        ({"scale": (0, 1)}, "computing scale"),
        ({"required": ["s0", "s1", "s2"]}, "3 sites are required, but k is 2"),
        ({"forbidden": ["s0", "s1"]}, "only 1 sites are not forbidden"),
        ({"required": ["s0"], "forbidden": ["s0"]}, "both required and forbidden"),
        ({"required": ["nowhere"]}, "'nowhere' is not among the sites"),
        ({"cell_positions": [[0, 0], [0, 95]], "geographic": True}, "not a position"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        Instance(**(GOOD | change))


def test_an_instance_cannot_be_changed_from_outside():
    workload = np.array(GOOD["workload"], float)
    instance = pickle.loads(pickle.dumps(Instance(**(GOOD | {"workload": workload}))))
    original = Instance(**(GOOD | {"workload": workload}))
    workload[0, 0] = 99
    assert original.workload[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        instance.workload[0, 0] = 5
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.k = 1


def test_one_value_for_each_site_holds_in_every_scenario():
    assert Instance(**(GOOD | {"capacity": [2, 3, 4]})).capacity.tolist() == GOOD["capacity"]


def test_random_deployments_score_about_one_on_the_default_scale():
    city = sdu_opt.generate(40, 8, 3, seed=1)
    scores = [sdu_opt.solve(city, "random", seed=seed).objective for seed in range(1, 200)]
    assert np.mean(scores) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_the_scale_is_the_same_to_the_last_digit_when_all_draws_are_scored_at_once(
    seed, monkeypatch
):
    rng = np.random.default_rng(seed)
    cells, sites, periods = rng.integers(1, 25), rng.integers(7, 12), (1, 3, 10)[seed % 3]
    arrays = rng.random((cells, periods)), rng.random((sites, periods)), rng.random((cells, sites))
    terms = {"k": seed % 7 + 1, "probability": rng.random(periods) if seed % 2 else None}
    at_once = Instance(*arrays, **terms).scale
    monkeypatch.setattr("sdu_opt.model.objective._SUMMED_IN_ORDER", 0)
    assert Instance(*arrays, **terms).scale == at_once


def test_the_fingerprint_follows_the_content_and_not_the_name():
    instance = Instance(**GOOD)
    assert fingerprint(instance.replace(name="other")) == fingerprint(instance)
    changes = {"k": 1, "lambda_": 0.6, "required": ["s0"], "workload": [[1, 2], [3, 5]]}
    prints = {fingerprint(instance.replace(**{key: value})) for key, value in changes.items()}
    assert len(prints | {fingerprint(instance)}) == 5
