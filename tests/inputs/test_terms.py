"""The planner's terms, as they come from tables and as they override an instance file."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.inputs.synthetic import has_generated_capacity
from sdu_opt.model.instance import fingerprint

INF = np.inf
SITES = "site,x,y\nA,0,0\nB,6,8\n"
CHANCES = "cell,scenario,p,load\n1,calm,0.9,1\n2,calm,0.9,2\n1,storm,0.1,7\n2,storm,,8\n"


def own_costs(city):
    return (city.cost * city.cost_scale).round(9).tolist()


@pytest.mark.parametrize(
    "given",
    [
        {"cells": "cell,x,y,vip\n1,0,0,3\n2,3,4,5\n"},
        {"workload": "cell,vip,load\n2,5,1\n1,3,1\n"},
        {"workload": "cell,time,vip,load\n2,a,5,1\n1,a,3,1\n1,b,3,1\n"},
        {"workload": "cell,vip,mon,tue\n2,5,1,1\n1,3,1,1\n"},
        {"cells": None, "cost": "cell,site,km,vip\n1,A,1,3\n2,A,1,5\n1,B,1,3\n2,B,1,5\n"},
    ],
)
def test_weights_come_from_any_table_with_a_row_for_each_cell(build, given):
    city = build(weights="vip", **given)
    assert city.cell_weights.tolist() == [3, 5]
    assert city.workload.max() == 1


def test_weights_by_workload_follow_the_probabilities(build):
    city = build(workload=CHANCES, weights="workload", probability="p")
    assert city.probability.tolist() == [0.9, 0.1]
    assert city.cell_weights == pytest.approx([1.6, 2.6])


def test_probabilities_may_stand_beside_a_column_for_each_cell(build, caplog):
    city = build(workload="scenario,odds,1,2\ncalm,3,1,2\nstorm,1,7,8\n", probability="odds")
    assert city.workload.tolist() == [[1, 7], [2, 8]]
    assert city.probability.tolist() == [0.75, 0.25]
    assert "add up to 4" in caplog.text


@pytest.mark.parametrize(
    "given",
    [
        {"sites": "site,x,y,fee\nA,0,0,7\nB,6,8,9\n"},
        {"sites": SITES, "capacity": "site,fee,room\nB,9,1\nA,7,1\n"},
        {"sites": "site,fee\n1,7\n2,9\n"},
        {"cells": "cell,x,y,fee\n1,0,0,7\n2,3,4,9\n"},
    ],
)
def test_opening_costs_come_from_any_table_with_a_row_for_each_site(build, given):
    assert build(opening_cost="fee", **given).opening_cost.tolist() == [7, 9]


@pytest.mark.parametrize(
    ("given", "hint"),
    [
        ({"workload": CHANCES.replace(",p,", ",Probability,")}, "probability='Probability'"),
        ({"sites": "site,x,y,Fixed Cost\nA,0,0,1\n"}, "opening_cost='Fixed Cost'"),
        ({"workload": "cell,weight,mon,tue\n1,9,1,2\n"}, "weights='weight'"),
    ],
)
def test_an_unused_column_that_looks_like_a_term_names_its_flag(build, caplog, given, hint):
    assert build(**given).workload.max() <= 8
    assert f"is not used; {hint} reads it" in caplog.text


def test_a_column_that_is_used_gets_no_such_notice(build, caplog):
    assert build(workload="cell,weight\n1,4\n2,5\n").workload.tolist() == [[4], [5]]
    assert build(cost="cell,site,weight\n1,A,4\n2,A,5\n").cost_scale == 5
    assert "not used" not in caplog.text


@pytest.mark.parametrize(
    "cost",
    ["cell,A,B\n1,1,\n2,4,2\n", "cell,site,km\n1,A,1\n2,A,4\n2,B,2\n"],
    ids=["blank", "long"],
)
def test_a_missing_cost_is_an_error_unless_it_is_called_unreachable(build, cost):
    with pytest.raises(InputError, match=r"cell '1' at site 'B'.*missing_cost='unreachable'"):
        build(cost=cost)
    city = build(cost=cost, missing_cost="unreachable")
    assert (own_costs(city), city.cost_scale) == ([[1, INF], [4, 2]], 4)


@pytest.mark.parametrize("cost", ["cell,A,B\n1,1,inf\n2,4,2\n", "cell;A;B\n1;1,0;∞\n2;4;2,0\n"])
def test_an_infinite_cost_needs_no_flag(build, cost):
    assert own_costs(build(cost=cost)) == [[1, INF], [4, 2]]


@pytest.mark.parametrize("sites", [{"sites": SITES}, {"capacity": "site,cap\nA,1\nB,1\n"}])
def test_a_table_of_reachable_pairs_may_omit_a_whole_site(build, sites):
    city = build(cost="cell,site,km\n1,A,1\n2,A,4\n", missing_cost="unreachable", **sites)
    assert own_costs(city) == [[1, INF], [4, INF]]


def test_a_disconnected_network_is_an_error_unless_it_is_called_unreachable(build):
    given = {"cells": None, "network": "source,target,delay\na,b,2\nc,d,3\n", "k": 2}
    with pytest.raises(InputError, match=r"no path joins them.*missing_cost='unreachable'"):
        build(**given)
    city = build(**given, missing_cost="unreachable", lambda_=0)
    assert own_costs(city)[0] == [0, 2, INF, INF]
    assert sdu_opt.solve(city, "enumerate").expense == pytest.approx(5)


def test_a_limit_gives_one_instance_over_tables_and_over_a_file(build, tmp_path):
    cost, path = "cell,A,B\n1,1,99999\n2,4,2\n", tmp_path / "city.json"
    sdu_opt.write(build(cost=cost), path)
    direct, stored = build(cost=cost, max_cost=4), sdu_opt.read(path, max_cost=4)
    assert direct.cost_scale == pytest.approx(stored.cost_scale) == 4
    assert direct.scale == pytest.approx(stored.scale)
    assert (direct.cost > 1).tolist() == (stored.cost > 1).tolist() == [[0, 1], [0, 0]]


def test_the_current_plan_is_a_result_or_a_table(build, tmp_path):
    plan = sdu_opt.evaluate(build(sites=SITES), (["B"], ["B", "B"]))
    sdu_opt.write(plan, tmp_path / "result.json")
    table = pd.DataFrame({"cell": [1, 2], "site": "B"})
    forms = (plan, tmp_path / "result.json", tmp_path, table, table.to_csv(index=False))
    cities = [build(sites=SITES, k=2, current=form, move_cost=3) for form in forms]
    assert cities[0].current == (("B",), {"1": "B", "2": "B"})
    assert len({fingerprint(city) for city in cities}) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"overflow_cost": 1, "lambda_": 0.5}, "`overflow_cost` or `lambda_`"),
        ({"overflow_cost": 1, "no_overflow": True}, "`overflow_cost` or `no_overflow`"),
        ({"move_cost": 1}, "needs `current`"),
        ({"overflow_cost": -1}, "overflow_cost.*at least 0"),
        ({"opening_cost": -1}, "opening_cost.*at least 0"),
        ({"max_cost": -1}, "max_cost.*at least 0"),
        ({"missing_cost": "zero"}, "`missing_cost`"),
        ({"square_grid": True}, "needs `grid`"),
        ({"weights": "vip"}, "no column 'vip' for `weights`"),
        ({"cells": "cell,x,y,w\n1,0,0,\n2,0,0,1\n", "weights": "w"}, "cell '1' has no weight"),
        ({"sites": "site,x,y,fee\nA,0,0,-2\n", "opening_cost": "fee"}, "row 2.*-2 is negative"),
        ({"grid": 2, "opening_cost": "fee"}, "no table has a row for each site"),
        ({"probability": "p"}, "no table has a row for each period"),
        (
            {"workload": CHANCES.replace(",,", ",0.2,"), "probability": "p"},
            "row 5, column 'p': the probability of period 'storm' is 0.2, but 0.1 in row 4",
        ),
        ({"current": "cell,site\nx,1\n"}, r"current\.csv: no cell of the current plan"),
    ],
)
def test_bad_terms_name_their_cause(build, given, message):
    with pytest.raises(InputError, match=message):
        build(**given)


def test_an_outlying_cost_gets_a_notice_only_where_lambda_depends_on_it(build, caplog):
    cost = "cell,A,B,C\n1,10,20,30\n2,40,15,{}\n"
    build(cost=cost.format(90))
    for price in ({"overflow_cost": 1}, {"max_cost": 50}, {"lambda_": 0}):
        build(cost=cost.format(900), **price)
    assert "outlier" not in caplog.text
    build(cost=cost.format(900))
    assert "cell '2' at site 'C', 900, is an outlier: ordinary costs end at about 40" in caplog.text


def test_generated_capacity_is_known_after_a_round_trip(build, tmp_path):
    sdu_opt.write(build(), tmp_path / "city.npz")
    assert has_generated_capacity(sdu_opt.read(tmp_path / "city.npz"))
    assert not has_generated_capacity(build(capacity="site,cap\n1,1\n2,1\n"))


def test_a_square_grid_takes_the_longer_side_both_ways(build):
    cells = "cell,x,y\na,0,0\nb,8,0\nc,0,2\n"
    assert build(cells=cells, grid=2).site_positions.tolist() == [[2, 0.5], [2, 1.5], [6, 0.5]]
    assert build(cells=cells, grid=2, square_grid=True).site_positions.tolist() == [[2, 2], [6, 2]]


@pytest.mark.parametrize("terms", [{}, {"max_cost": 20.0, "weights": "workload", "require": "7"}])
def test_building_makes_no_second_matrix_of_costs(terms):
    lon, lat = np.random.default_rng(0).uniform(10, 11, (2, 1500))
    cells = pd.DataFrame({"cell": range(1500), "lon": lon, "lat": lat})
    tracemalloc.start()
    city = sdu_opt.build(cells=cells, k=3, **terms)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.6 * city.cost.nbytes
