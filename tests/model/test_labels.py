"""Labelled and masked arrays, and whole numbers that could be read in two ways."""

import numpy as np
import pandas as pd
import pytest

import sdu_opt
from sdu_opt import InputError, Instance
from sdu_opt.model.instance import fingerprint

CELLS, SITES, PERIODS = ["a", "b", "c"], ["X", "Y", "Z"], ["day", "night"]
TABLES = {
    "workload": pd.DataFrame([[1, 2], [3, 4], [5, 6]], CELLS, PERIODS),
    "capacity": pd.DataFrame([[1, 2], [20, 30], [4, 5]], SITES, PERIODS),
    "cost": pd.DataFrame(np.arange(9).reshape(3, 3) / 8, CELLS, SITES),
    "weights": pd.Series([1, 2, 3], CELLS),
    "opening_cost": pd.Series([7, 8, 9], SITES),
    "probability": pd.Series([0.25, 0.75], PERIODS),
    "cell_positions": pd.DataFrame({"x": [0, 1, 2], "y": [3, 4, 5]}, CELLS),
    "site_positions": pd.DataFrame({"x": [6, 7, 8], "y": [9, 10, 11]}, SITES),
}
ARRAYS = {name: table.to_numpy() for name, table in TABLES.items()}
IDS = {"cells": CELLS, "sites": SITES, "periods": PERIODS}


def made(base=TABLES, **changes):
    return Instance(k=1, **(base | changes))


def backwards(table):
    return table.iloc[::-1] if table.ndim == 1 else table.iloc[::-1, ::-1]


@pytest.mark.parametrize("name", TABLES)
def test_each_labelled_argument_is_put_in_the_order_of_the_ids(name, caplog):
    instance = made(ARRAYS, **IDS, **{name: backwards(TABLES[name])})
    assert fingerprint(instance) == fingerprint(made(ARRAYS, **IDS))
    assert not caplog.text


def test_labels_that_agree_give_the_instance_that_arrays_give(caplog):
    assert fingerprint(made()) == fingerprint(made(ARRAYS))
    assert not caplog.text


def test_without_ids_a_reordering_makes_the_labels_the_ids(caplog):
    capacity = pd.Series({"Y": 100, "Z": 1, "X": 1})
    instance = Instance(TABLES["workload"], capacity, TABLES["cost"], 1, 1)
    assert sdu_opt.solve(instance, "enumerate").sites == ("Y",)
    assert instance.cost[0].tolist() == [1 / 8, 2 / 8, 0]
    assert "matched by label" in caplog.text


def test_a_replacement_is_aligned_too():
    instance = made(**IDS).replace(capacity=pd.Series({"Z": 3, "X": 1, "Y": 2}))
    assert instance.capacity[:, 0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": pd.Series(1, ["X", "Y", "Q"])}, "'Z' is in the columns of cost, but not in"),
        ({"cost": TABLES["cost"].T}, "'X' is in the rows of cost, but not in the rows of workload"),
        ({"sites": ["P", "Q", "R"]}, "not in sites="),
        ({"weights": pd.Series(1, ["a", "a", "b"])}, "'a' is repeated"),
        ({"probability": pd.Series(1, ["night", "noon"])}, "'noon' is in the rows of probability"),
        ({"cost": ARRAYS["cost"], "weights": backwards(TABLES["weights"])}, "give cells="),
    ],
)
def test_labels_that_cannot_be_matched_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        made(**change)


def test_a_sorted_table_is_not_shuffled_by_its_row_numbers():
    table = pd.DataFrame({"id": [1, 2, 0], "load": [30, 10, 20]}).sort_values("load")
    for ids in (None, table["id"], CELLS):
        instance = Instance(table["load"], [1, 1, 1], ARRAYS["cost"], 1, cells=ids)
        assert instance.workload[:, 0].tolist() == [10, 20, 30]
    with pytest.raises(InputError, match="more than one order"):
        Instance(table["load"], [1, 1, 1], pd.DataFrame(ARRAYS["cost"]), 1)


def test_columns_of_unrelated_names_are_scenarios_in_order():
    capacity = TABLES["capacity"].add_prefix("capacity_")
    assert made(capacity=capacity).capacity.tolist() == ARRAYS["capacity"].tolist()


def test_masked_values_are_refused_and_an_empty_mask_is_not():
    hidden = np.ma.masked_greater(ARRAYS["cost"], 0.9)
    for cost in (hidden, list(hidden)):
        with pytest.raises(InputError, match=r"cost has masked values.*filled\(np.inf\)"):
            made(ARRAYS, cost=cost)
    assert made(ARRAYS, cost=np.ma.array(ARRAYS["cost"])).cost.tolist() == ARRAYS["cost"].tolist()


def numbered(first):
    return sdu_opt.generate(5, 4, 2, 4).replace(sites=range(first, first + 4))


def test_numbers_stay_positions_in_a_plan_and_ids_in_a_rule_with_a_notice(caplog):
    assert sdu_opt.solve(numbered(1), "enumerate", sites=[1, 2]).sites == ("2", "3")
    assert numbered(1).replace(required=[1, 2]).required == ("1", "2")
    as_position, as_id = caplog.messages
    assert "read as a position, which is site '2'" in as_position
    assert "read as the id '1'" in as_id


def test_numbers_with_one_reading_get_no_notice(caplog):
    sdu_opt.solve(numbered(1), "enumerate", sites=[0, 2])
    sdu_opt.solve(numbered(0).replace(required=[1]), "enumerate", sites=[1, 2])
    numbered(1).replace(required=[4], forbidden=["1"]).select([True, False, True, True])
    assert not caplog.messages


def test_a_mask_of_numbers_keeps_its_meaning_with_a_notice(caplog):
    cost = pd.DataFrame({"cell": ["a"], "0": [1], "1": [2], "2": [3], "3": [4]})
    assert sdu_opt.build(cost=cost, k=2, require=[0, 0, 1, 1]).required == ("0", "1")
    assert numbered(0).select([0, 1, 1, 0]).shape[2] == 4
    assert caplog.text.count("not as a mask") == 2
    with pytest.raises(InputError, match="looks like a mask"):
        numbered(1).replace(forbidden=np.array([True, False, False, False]))


@pytest.mark.parametrize("scenarios", [[99], [], [0.5], "1", [[0]], [True]])
def test_scenarios_that_do_not_exist_are_bad_input(scenarios):
    with pytest.raises(InputError, match="positions from 0 to 3"):
        numbered(0).select(scenarios)
