"""Layouts, times, positions and cost tables, through ``sdu_opt.build``."""

import itertools
import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sdu_opt
from sdu_opt import InputError

CELLS = "cell,x,y\n1,0,0\n2,3,4\n"
SITES = "site,x,y\nA,0,0\nB,6,8\n"
EXPECTED = [[1, 2], [3, 0]]
INSTANCES = Path(__file__).resolve().parents[2] / "instances"


def own_costs(city):
    return city.cost * city.cost_scale


def two_periods(first, second):
    return f'cell,time,load\n1,"{second}",2\n1,"{first}",1\n'


@pytest.mark.parametrize(
    "workload",
    [
        "cell,time,load\n2,t9,3\n1,t10,2\n1,t9,1\n",
        "Wert,Wann,Wer\n3,2024-01-01,2\n2,2024-01-02,1\n1,2024-01-01,1\n0,2024-01-02,2\n",
        "id,bs,date,hour,traffic\n7,1,2024-01-01,9,1\n8,1,2024-01-01,10,2\n9,2,2024-01-01,9,3\n",
        "cell,day,hour,traffic\n1,1,23,1\n1,2,0,2\n2,1,23,3\n",
        "cell,2,1\n2,0,3\n1,2,1\n",
        "cell,lon,load_1,load_2,Total\n1,9,1,2,3\n2,9,3,0,3\n",
        "cell,mon,tue,note\n1,1,2,fine\n2,3,,odd\n",
        ",2024-01-02,2024-01-01\n1,2,1\n2,0,3\n",
        ",2,1\n2024-01-02,0,2\n2024-01-01,3,1\n",
        "hour,2,1,note\n2,0,2,fine\n1,3,1,\n",
        "1,2\n1,3\n2,0\n",
        pd.DataFrame({1: [1, 2], 2: [3, 0]}),
        pd.DataFrame([[1, 2], [3, None]], [1, 2], pd.date_range("2024", periods=2, tz="UTC")),
        pd.Series({(1, 0): 1, (1, 1): 2, (2, 0): 3}).rename_axis(["cell", "time"]),
        pd.DataFrame({"cell": [1.0, 1.0, 2.0], "t": [0, 1, 0], "load": [1, 2, 3]}, [5, 7, 9]),
    ],
    ids=itertools.count(),
)
def test_every_layout_gives_the_same_workload(build, workload):
    assert build(workload=workload).workload.tolist() == EXPECTED


@pytest.mark.parametrize(
    "given",
    [
        {"workload": "cell,demand\n2,6\n1,5\n"},
        {"workload": {"2": 6, "1": 5}},
        {"cells": "cell,x,y,demand\n1,0,0,5\n2,3,4,6\n"},
        {"workload": "cell,users,packets\n1,0,5\n2,0,6\n", "value": "Packets"},
    ],
)
def test_one_value_for_each_cell_is_one_scenario(build, given):
    assert build(**given).workload.tolist() == [[5], [6]]


@pytest.mark.parametrize(
    ("first", "second", "label"),
    [
        ("1706691600", "1706778000", "2024-01-31T09:00:00+00:00"),
        ("1706691600000", "1706778000000", "2024-01-31T09:00:00+00:00"),
        ("2024-01-31T10:00+01:00", "2024-01-31T09:30Z", "2024-01-31T09:00:00+00:00"),
        ("2024-01-31 17:00 GMT+8", "2024-01-31 10:00 UTC", "2024-01-31T09:00:00+00:00"),
        ("31/01/2024 09:00", "01/02/2024 09:00", "2024-01-31T09:00:00"),
        ("1/31/2024 9:00 AM", "1/31/2024 1:00 PM", "2024-01-31T09:00:00"),
        ("02.01.2024", "01.02.2024", "2024-01-02T00:00:00"),
        ("31 Jan 2024 09:00", "1 Feb 2024 09:00", "2024-01-31T09:00:00"),
        ("2024年1月31日 9时", "2024年1月31日 24:00", "2024-01-31T09:00:00"),
        ("2024013109", "2024020109", "2024-01-31T09:00:00"),
        ("45322.375", "45323", "2024-01-31T09:00:00"),
        ("9:00 AM", "1:00 PM", "09:00"),
        ("9", "10", "9"),
    ],
)
def test_periods_are_put_in_time_order(build, first, second, label):
    city = build(workload=two_periods(first, second))
    assert (city.workload.tolist(), city.periods[0]) == ([[1, 2]], label)


def test_a_frame_without_labels_is_oriented_by_the_number_of_cells(build):
    cells, values = "cell,x,y\n0,0,0\n1,0,1\n2,0,2\n", [[1, 2], [3, 4], [5, 6]]
    for frame in (pd.DataFrame(values), pd.DataFrame(values).T):
        assert build(cells=cells, workload=frame).workload.tolist() == values


def test_day_and_month_are_never_guessed(build):
    workload = two_periods("02/01/2024", "01/02/2024")
    with pytest.raises(InputError, match="date_order="):
        build(workload=workload)
    assert build(workload=workload, date_order="dmy").workload.tolist() == [[1, 2]]
    assert build(workload=workload, date_order="mdy").workload.tolist() == [[2, 1]]


def test_capacity_is_joined_by_instant_whatever_its_order_and_spelling(build):
    city = build(
        workload=two_periods("1706691600", "1706695200"),
        sites=SITES,
        capacity="time,B,A\n31.01.2024 12:00,0,0\n31.01.2024 11:00,8,6\n31.01.2024 10:00,7,5\n",
        timezone="Europe/Rome",
    )
    assert city.capacity.tolist() == [[5, 6], [7, 8]]
    assert city.periods[0] == "2024-01-31T10:00:00+01:00"


def test_a_period_with_capacity_and_no_row_of_workload_is_idle(build):
    workload = "cell,hour,load\n1,0,1\n1,1,2\n1,3,4\n"
    city = build(workload=workload, sites=SITES, capacity="site,0,1,2,3\nA,1,1,1,1\nB,1,1,1,1\n")
    assert city.workload.tolist() == [[1, 2, 0, 4]]


def test_capacity_may_stand_beside_the_sites_positions(build):
    city = build(workload=two_periods(1, 2), sites="site,x,y,capacity\nA,0,0,5\nB,1,1,6\n")
    assert city.capacity.tolist() == [[5, 5], [6, 6]]


@pytest.mark.parametrize(("rule", "value"), [("sum", 8), ("mean", 4), ("last", 5)])
def test_repeated_rows_follow_the_rule_with_a_notice(build, caplog, rule, value):
    city = build(workload="cell,time,load\n1,a,3\n1,a,5\n2,a,\n", repeats=rule)
    assert city.workload.tolist() == [[value], [0]]
    assert "1 repeated value (the first for cell '1', period 'a')" in caplog.text
    assert "1 empty value read as no workload (the first in row 4)" in caplog.text


def test_cells_without_workload_are_left_out_unless_kept(build, caplog):
    assert build(workload="cell,load\n2,5\n").cells == ("2",)
    assert "left out 1 cell without workload ('1')" in caplog.text
    assert build(workload="cell,load\n2,5\n", keep_idle=True).workload.tolist() == [[0], [5]]


def test_generated_capacity_is_announced_and_seeded(build, caplog):
    first, again, other = (build(seed=seed).capacity.tolist() for seed in (1, 1, 2))
    assert first == again != other
    assert "generated, not given (kappa 1.3, gamma 0.1" in caplog.text


def test_a_sample_of_scenarios_is_part_of_the_whole_in_time_order(build):
    workload = pd.DataFrame({"1": range(50), "2": 1})
    whole, part = build(workload=workload), build(workload=workload, scenarios=9)
    hours = [int(period) for period in part.periods]
    assert hours == sorted(set(hours)) == part.workload[0].tolist()
    assert np.array_equal(part.capacity, whole.capacity[:, hours])


def test_ground_distance_crosses_the_date_line_in_either_column_order(build):
    city = build(cells="id,Latitude,Longitude\na,0,179.5\n", sites="id,lng,lat\ns,-179.5,0\n")
    assert (city.cost_scale, city.cost_unit) == (pytest.approx(111.195, abs=1e-3), "km")


def test_a_polygon_stands_at_its_centre_of_area(build):
    shapes = {
        "many corners on one side": [[[0, 0], [1, 0], [2, 0], [4, 0], [4, 2], [0, 2], [0, 0]]],
        "hole": [[[0, 0], [4, 0], [4, 2], [0, 2]], [[0, 0], [2, 0], [2, 2], [0, 2]]],
        "date line": [[[179, 0], [-177, 0], [-177, 2], [179, 2], [179, 0]]],
    }
    features = [
        {"id": 0, "properties": {"cellId": name}, "geometry": {"type": "Polygon", "coordinates": c}}
        for name, c in shapes.items()
    ]
    city = build(cells=json.dumps({"type": "FeatureCollection", "features": features}) + "\n")
    assert city.cells == tuple(shapes)
    assert city.cell_positions.tolist() == [[2, 1], [3, 1], [-179, 1]]


def test_sites_listed_by_id_stand_at_those_cells(build):
    assert own_costs(build(sites="site\n2\n")).tolist() == [[5], [0]]


@pytest.mark.parametrize("cells", [CELLS, None])
@pytest.mark.parametrize(
    "cost",
    [
        "cell,site,latency_ms\n1,A,1\n1,B,2\n2,B,8\n2,A,4\n",
        ",A,B\n1,1,2\n2,4,8\n",
        "site,1,2\nA,1,4\nB,2,8\n",
    ],
)
def test_a_cost_table_is_long_or_a_matrix_either_way_round(build, cells, cost):
    city = build(cells=cells, cost=cost)
    assert (city.cells, city.sites) == (("1", "2"), ("A", "B"))
    assert own_costs(city).tolist() == [[1, 2], [4, 8]]
    assert city.cost_unit == ("ms" if "ms" in cost else "")


def test_other_column_names_can_be_given(build):
    city = build(
        workload="Ort,Woche,Menge\n1,1,1\n1,2,2\n2,1,3\n", columns={"cell": "ort", "time": "woche"}
    )
    assert city.workload.tolist() == EXPECTED


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"workload": "cell,load\n01,1\n"}, "cell '01' is not in .*it has '1'"),
        ({"workload": "time,1,9\na,1,1\n"}, "cell '9' is not in"),
        ({"workload": "bs,time,users,bytes\n1,1,1,1\n"}, "'users', 'bytes'.*value='users'"),
        ({"workload": "cell,Woche,load\n1,1,1\n1,2,1\n"}, "columns={'workload.time': 'Woche'}"),
        ({"workload": ",1,2\n1,5,6\n2,7,8\n"}, "both the rows and the columns"),
        ({"workload": "time,1,2\na,5,6\n", "value": "load"}, "wide table"),
        ({"workload": two_periods("2024-02-30", "2024-03-01")}, "row 3.*not a valid date"),
        ({"workload": two_periods("2024-01-01 00:00Z", "2024-01-02")}, "`timezone`"),
        ({"workload": two_periods("2024-01-01 00:00 CST", "2024-01-02")}, "zone CST"),
        ({"workload": np.ones((2, 2))}, "not ndarray"),
        ({"sites": SITES, "capacity": "site,cap\nA,1\n"}, "site 'B' has no capacity"),
        ({"sites": SITES, "capacity": "site,cap\nA,1\nB,1\nA,2\n"}, "'A' is repeated"),
        (
            {"workload": two_periods(1, 2), "sites": SITES, "capacity": "time,A,B\n1,5,5\n3,5,5\n"},
            "no capacity for period '2'",
        ),
        ({"cells": CELLS + "2,5,5\n"}, "'2' is repeated, in rows 3 and 4"),
        ({"cells": CELLS + "3,,\n"}, "cell '3' has no position"),
        ({"cells": "id,lon,lat\na,-37,144\n"}, "swapped"),
        (
            {"cells": "id,east,north\na,1,2\n"},
            "columns={'cells.lon': 'east', 'cells.lat': 'north'}",
        ),
        ({"sites": "site,lon,lat\nA,1,1\n"}, "has lon/lat, but .* planar"),
        ({"sites": "1\n2\n"}, "no_header='sites'"),
        ({"sites": "A\nB\n"}, "needs the header 'site'"),
        ({"cost": "cell,site,cost\n1,A,1\n2,B,1\n"}, "no cost for cell '1' at site 'B'"),
        ({"cells": None, "cost": "A,B\n5,6\n7,8\n"}, "'A', seems to hold costs"),
        ({"columns": {"time": "Woche"}}, "'time': 'Woche'"),
        ({"sites": SITES, "grid": 2}, "not both"),
        ({"k": 3}, "from 1 to 2"),
        ({"k": None}, "`k`"),
        ({"scenarios": 2}, "`scenarios`"),
    ],
)
def test_bad_input_names_its_cause(build, given, message):
    with pytest.raises(InputError, match=message):
        build(**given)


def test_the_sample_is_what_its_script_writes(tmp_path):
    runpy.run_path(str(INSTANCES / "make_sample.py"))["main"](tmp_path)
    kept, fresh = (
        sdu_opt.build(k=3, **{file.stem: file for file in folder.glob("*.csv")})
        for folder in (INSTANCES / "sample", tmp_path)
    )
    assert kept.shape == (24, 8, 336)
    assert (tmp_path / "holmberg.txt").read_text() == (
        INSTANCES / "sample/holmberg.txt"
    ).read_text()
    for array in ("workload", "capacity", "cost"):
        assert np.allclose(getattr(kept, array), getattr(fresh, array))


def test_milans_polygons_give_the_published_centres(shared):
    milan = shared / "data" / "milan"
    points, squares = (
        sdu_opt.build(cells=milan / name, workload=milan / "traffic.csv", k=4, grid=4)
        for name in ("cells.csv", "grid.geojson")
    )
    assert points.shape == squares.shape == (100, 16, 1344)
    assert np.allclose(points.cell_positions, squares.cell_positions, rtol=0, atol=1e-5)


def test_melbourne_and_the_papers_topology_load_as_they_are(shared):
    eua, c2tm = shared / "data" / "eua", shared / "data" / "c2tm"
    users, sites = eua / "users-melbcbd-generated.csv", eua / "site-optus-melbCBD.csv"
    city = sdu_opt.build(cells=users, sites=sites, k=4)
    assert (city.shape, city.sites[0]) == ((816, 125, 1), "10003026")
    assert sdu_opt.build(cells=c2tm / "topology.csv", grid=16, k=30).shape == (13_269, 244, 1)


@pytest.mark.parametrize("given", [7.5, "7.5"])
def test_one_number_is_the_capacity_of_every_site(build, given):
    city = build(workload=two_periods(1, 2), keep_idle=True, grid=2, capacity=given)
    assert (city.capacity.tolist(), city.notes) == ([[7.5, 7.5]] * 2, ())


def test_a_file_named_like_a_number_is_still_a_table(build, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "2024").write_text("site,capacity\n1,5\n2,6\n")
    assert build(capacity="2024").capacity.tolist() == [[5], [6]]


@pytest.mark.parametrize("given", ["-1", "nan", True])
def test_a_number_that_is_no_capacity_is_refused(build, given):
    with pytest.raises(InputError, match="capacity must be"):
        build(capacity=given)
