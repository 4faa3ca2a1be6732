"""Files without a header, columns by number, names for one input, and hints that can be pasted."""

import numpy as np
import pandas as pd
import pytest

from sdu_opt import InputError

FIVE = "cell,x,y\n" + "".join(f"{n},{n},0\n" for n in range(1, 6))
SITES = "site,x,y\nA,0,0\nB,6,8\n"
EXPECTED = [[10, 20.5], [30, 0]]


def own_costs(city):
    return (city.cost * city.cost_scale).round(9).tolist()


HEADERLESS = {
    "values that are ids": {"cells": FIVE, "workload": "3,1\n" + "70,80\n" * 4},
    "ids, and values that are ids": {"cells": FIVE, "workload": "1,4,5\n2,70,80\n"},
    "a matrix": {"workload": "10,20\n30,40\n"},
    "epoch first": {"cells": FIVE, "workload": "1700000400,1,5\n1700000400,2,6\n"},
    "date first": {"workload": "2024-01-01,1,2\n2024-01-02,3,4\n"},
    "label first": {"workload": "w1,1,2\nw2,3,4\n"},
    "blanks in the first row": {"workload": "1,1700000400,,\n1,1700001000,3,4\n2,1700001000,3,4\n"},
    "a missing value in the first row": {"workload": "1,NA,5\n2,3,4\n"},
    "cells": {"cells": "north,9.5,45.1\nsouth,9.6,45.0\n"},
    "cells beside costs": {"cells": "a,5\nb,7\n", "cost": "cell,A\na,1\nb,2\n"},
    "cells in words": {"cells": "a,old\nb,new\n", "cost": "cell,A\na,1\nb,2\n"},
    "costs with ids": {"cells": None, "cost": "Bonn,12,40\nKiel,50,7\n"},
    "costs that count": {"cells": None, "cost": "c0,1,2\nc1,2,1\n"},
    "long costs": {"cells": None, "cost": "a,A,1\na,B,2\n"},
    "capacity": {"sites": SITES, "capacity": "A,5\nB,6\n"},
}


@pytest.mark.parametrize("form", HEADERLESS)
def test_a_first_row_of_data_never_passes_for_a_header(build, form):
    with pytest.raises(InputError, match=r"has no header.*no_header='(workload|cells|cost|capac)"):
        build(**HEADERLESS[form])


def test_a_header_of_numbers_stands_where_the_ids_vouch_for_it(build):
    assert build(workload="Ort,2019,2020\n1,10,20.5\n2,30,0\n").workload.tolist() == EXPECTED
    assert own_costs(build(cells=None, cost="Ort,1,2\nBonn,3,4\nKiel,5,6\n")) == [[3, 4], [5, 6]]
    settled = build(cells=FIVE, workload="1,4,5\n2,70,80\n", columns={"time": "@row"})
    assert (settled.cells, settled.periods) == (("1", "4", "5"), ("1",))


LAYOUTS = {
    "matrix": ("10,20.5\n30,0\n", {}),
    "ids first": ("2,30,0\n1,10,20.5\n", {}),
    "long": ("2,2024-01-01,30\n1,2024-01-01,10\n1,2024-01-02,20.5\n", {}),
    "date and hour": ("2024-01-01,9:00,2,30\n2024-01-01,9:00,1,10\n2024-01-01,10:00,1,20.5\n", {}),
    "a column for each cell": ("2024-01-01,10,30\n2024-01-02,20.5,0\n", {}),
    "rows are periods": ("10,30\n20.5,0\n", {"columns": {"time": "@row"}}),
    "numbered periods": ("1,7,10\n1,8,20.5\n2,7,30\n", {"columns": {"time": "@2"}}),
    "activity": (
        "1,1700000400000,0,0.5,\n1,1700000400000,39,,4\n1,1700000400000,44,,6\n"
        "1,1700001000000,39,1,20.5\n2,1700000400000,39,,30\n",
        {"value": "@5"},
    ),
}
SAVED = {
    "commas": lambda text: text.encode(),
    "tabs in utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "comment and windows": lambda text: f"# raw\n{text}".replace("\n", "\r\n").encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_headerless_layout_gives_the_same_workload(build, tmp_path, layout, saved):
    text, flags = LAYOUTS[layout]
    path = tmp_path / "w.txt"
    path.write_bytes(SAVED[saved](text))
    assert build(workload=path, no_header="workload", **flags).workload.tolist() == EXPECTED
    with pytest.raises(InputError, match="no_header='workload'"):
        build(workload=path, value=flags.get("value"))


@pytest.mark.parametrize("text", ["2 30 0\n1 10 20.5\n", " 2  30,0 0,0\n 1  10,0 20,5\n"])
def test_spaces_separate_a_headerless_table(build, text):
    assert build(workload=text, no_header=["workload"]).workload.tolist() == EXPECTED


def test_arrays_are_headerless_tables(build):
    given = {"workload": np.array(EXPECTED), "cost": np.array([[5, 6, 7], [8, 9, 4]])}
    city = build(cells=None, capacity=np.array([7, 8, 9]), no_header=[*given, "capacity"], **given)
    assert (city.cells, city.sites) == (("c0", "c1"), ("s0", "s1", "s2"))
    assert (city.workload.tolist(), city.capacity[:, 1].tolist()) == (EXPECTED, [7, 8, 9])


@pytest.mark.parametrize(
    "cost",
    [
        "5,6\n7,8\n",
        "2,7,8\n1,5,6\n",
        "1,A,5\n2,B,8\n1,B,6\n2,A,7\n",
        "A,1,5\nB,2,8\nB,1,6\nA,2,7\n",
    ],
)
def test_headerless_costs_are_a_matrix_or_long(build, cost):
    assert own_costs(build(sites=SITES, cost=cost, no_header="cost")) == [[5, 6], [7, 8]]


def test_a_blank_column_of_a_headerless_matrix_keeps_its_place(build):
    city = build(cost="5,,6\n7,,8\n", no_header="cost", missing_cost="unreachable")
    assert own_costs(city) == [[5, np.inf, 6], [7, np.inf, 8]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"cells": None, "cost": "1,5\n2,6\n3,7\n"},
            "'cost.cell': '@1'} or columns={'cost.cell': '@row'}",
        ),
        ({"cells": None, "cost": "1,1,5\n1,2,6\n2,1,7\n2,2,8\n"}, "long table.*'cost.site': '@2'"),
        ({"workload": "70,80\n70,80\n70,80\n"}, "3 rows for 2 cells"),
        ({"workload": "1,7,10\n1,8,20\n2,7,30\n"}, "'workload.time': '@2'"),
        ({"workload": "1,2024-01-01,2\n1,2024-01-01,1\n"}, "any of the columns '@1', '@3'"),
        ({"workload": "1,5\n2,6\n", "value": "@3"}, "no column '@3' for `value`, only '@1', '@2'"),
        ({"sites": SITES, "cost": "5,6,7,8\n7,8,9,9\n"}, "4 columns for 2 sites"),
    ],
)
def test_a_headerless_table_that_could_mean_two_things_is_refused(build, given, message):
    with pytest.raises(InputError, match=message):
        build(no_header=[name for name in ("cost", "workload") if name in given], **given)


TOWERS = "LTE,1,70,5,9.5,45.0,12\nLTE,1,71,5,9.6,45.0,30\nGSM,2,70,5,9.5,45.1,8\n"


@pytest.mark.parametrize(
    ("name", "ids"),
    [("@2+@3", "1-70 1-71 2-70"), ("@row", "1 2 3"), ("@row0", "0 1 2"), ("@7", "12 30 8")],
)
def test_ids_are_made_of_columns_or_of_row_numbers(build, name, ids):
    columns = {"lon": "@5", "lat": "@6", "cell": name}
    city = build(cells=TOWERS, no_header="cells", columns=columns, value="@7")
    assert (city.cells, city.workload.sum()) == (tuple(ids.split()), 50)
    assert city.cell_positions[2].tolist() == [9.5, 45.1]


def test_ids_of_several_columns_join_two_tables_and_are_no_values(build):
    cells = "area,cid,x,y\n007,1,0,0\n007,2,1,0\n8,1,2,0\n"
    workload = pd.DataFrame({"cid": [1, 2, 1], "area": ["8", "007", "007"], "Menge": [3, 2, 1]})
    city = build(cells=cells, workload=workload, columns={"cell": "area+cid"})
    assert (city.cells, city.workload.tolist()) == (("007-1", "007-2", "8-1"), [[1], [2], [3]])


def test_a_number_without_its_input_is_for_the_headerless_one(build):
    given = {"cells": "x,y,cell\n0,0,1\n3,4,2\n", "capacity": "site,cap\n1,5\n2,6\n"}
    workload = "1,7,10\n1,8,20.5\n2,7,30\n"
    columns = {"cell": "@1", "time": "@2"}
    city = build(workload=workload, no_header="workload", columns=columns, **given)
    assert (city.workload.tolist(), city.capacity[:, 0].tolist()) == (EXPECTED, [5, 6])


def test_a_number_does_not_take_a_column_that_is_named_for_something_else(build):
    sites = "site,capacity,y,x\nA,9,4,3\n"
    city = build(cells="id,e,n\na,0,0\n", sites=sites, columns={"x": "@2", "y": "@3"})
    assert city.site_positions.tolist() == [[3, 4]]


ROUTES = "km,name,To,demand\n1,D1,p,40\n2,D1,q,25\n3,D1,r,5\n4,D2,p,40\n5,D2,q,25\n6,D2,r,5\n"


def test_each_input_has_its_own_names(build):
    city = build(
        cells="ID,NAME,POP\n91,r,1\n92,q,2\n93,p,3\n",
        sites="id,Depot\n1,D2\n2,D1\n",
        cost=ROUTES,
        value="POP",
        columns={"cells.cell": "NAME", "site": "Depot", "cost.cell": "To", "cost.site": "name"},
    )
    assert (own_costs(city), city.workload.tolist()) == ([[6, 3], [5, 2], [4, 1]], [[1], [2], [3]])


@pytest.mark.parametrize("given", [{}, {"value": "demand"}, {"value": "@4"}])
def test_demand_in_a_long_cost_table_counts_once(build, given):
    city = build(cells=None, cost=ROUTES, columns={"cell": "To", "site": "name"}, **given)
    assert (city.workload.tolist(), city.cost_unit) == ([[40], [25], [5]], "km")


def test_one_table_may_be_given_as_both_cost_and_workload(build):
    table = pd.DataFrame({"cell": [1, 1], "site": ["A", "B"], "cost": [3, 4], "demand": [7, 7]})
    assert build(cells=None, cost=table, workload=table).workload.tolist() == [[7]]


@pytest.mark.parametrize(
    "workload",
    [
        "cell,coord_x,coord_y,mon,tue\n1,5,5,10,20.5\n2,6,6,30,0\n",
        "cell,mon,tue,weight,population\n1,10,20.5,1,7\n2,30,0,2,8\n",
        "cell,Lat_Centre,elevation,2024-01-01,2024-01-02\n1,45,9,10,20.5\n2,46,9,30,0\n",
        "time,probability,1,2\na,0.5,10,30\nb,0.5,20.5,0\n",
    ],
)
def test_columns_that_are_plainly_not_periods_are_not_read_as_periods(build, workload):
    assert build(workload=workload).workload.tolist() == EXPECTED


def test_positions_and_demand_in_a_matrix_are_not_sites(build):
    city = build(cells=None, cost="cell,lon,lat,demand,north,south\na,9,45,7,1,2\n")
    assert (city.sites, city.workload.tolist()) == (("north", "south"), [[7]])
    assert build(cells=None, cost="cell,X,Y,Z\na,1,2,3\n").sites == ("X", "Y", "Z")
    assert len(build(cells=None, cost="cell,W,X,Y,Z,AA,ALT\na,1,2,3,4,5,6\n").sites) == 6


def test_a_column_of_costs_is_not_read_as_ids_even_if_it_matches_them(build):
    cost = "s1,s2,s3\n2,5,6\n1,7,8\n"
    with pytest.raises(InputError, match=r"'s1', seems to hold costs.*'cost.cell': '@row'"):
        build(cost=cost)
    assert own_costs(build(cost=cost, columns={"cost.cell": "@row"})) == [[2, 5, 6], [1, 7, 8]]


def test_a_guessed_workload_lists_the_other_candidates(build, caplog):
    build(cells="id,RESIDENTS,BUS_TRAFFIC,x,y\na,900,3,0,0\n")
    assert "not from 'RESIDENTS'; choose another as in value='RESIDENTS'" in caplog.text


@pytest.mark.parametrize(("name", "unit"), [("distance", ""), ("drive minutes", "minutes")])
def test_only_a_unit_is_the_unit_of_cost(build, name, unit):
    assert build(cost=f"cell,site,{name}\n1,A,1\n2,A,2\n").cost_unit == unit


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"columns": {"cells.cell": "Ort"}}, "no column 'Ort' for `columns` cells.cell"),
        ({"columns": {"cost.cell": "x"}}, "no `cost` is given"),
        ({"columns": {"file.cell": "x"}}, "must be one of cells, sites"),
        ({"columns": {"cells.time": "x"}}, "no use for a time"),
        ({"columns": {"x": "@2", "y": "@2"}}, "both x and y"),
        ({"no_header": "workload"}, "no `workload` is given"),
        ({"value": "POP"}, "no table has a column 'POP' for `value`"),
        ({"cells": "a,b,x,y\n1-2,3,0,0\n1,2-3,0,0\n", "columns": {"cell": "a+b"}}, "one id"),
        (
            {"cells": None, "cost": "cell,site,cost,demand\n1,A,1,5\n1,B,1,6\n"},
            "the workload of cell '1' is 6, but 5 in row 2",
        ),
    ],
)
def test_a_wrong_name_is_an_error(build, given, message):
    with pytest.raises(InputError, match=message):
        build(**given)


def test_one_role_cannot_be_named_twice(cli):
    flags = ["--cells", "c.csv", "--columns", "cell=A", "--columns", "cell=B", "-o", "o.json"]
    status, _, stderr = cli("build", *flags)
    assert status == 2
    assert "FILE.ROLE=NAME" in stderr


def test_hints_lead_to_headerless_towers(following):
    city = following(2, cells=TOWERS)
    assert city.cell_positions.tolist() == [[9.5, 45], [9.6, 45], [9.5, 45.1]]


def test_hints_lead_through_three_files_with_different_names(following):
    city = following(2, cells="ID,NAME\n91,r\n92,q\n93,p\n", cost=ROUTES.replace("To", "Ziel"))
    assert (city.cells, city.sites, city.workload.sum()) == (("r", "q", "p"), ("D1", "D2"), 70)


@pytest.mark.parametrize(
    ("cells", "position"),
    [
        ("id,longitude,latitude\na,500000,5400000\n", [500000, 5400000]),
        ("id,lon,lat\na,-37,144\n", [144, -37]),
        (",cell,x,y\n11,7,1,2\n25,7,3,4\n", [1, 2]),
        ("id,Coord X,Coord Y,$5 load,load b\na,1,2,3,4\n", [1, 2]),
    ],
)
def test_a_hint_about_cells_can_be_pasted(following, cells, position):
    assert following(1, cells=cells).cell_positions[0].tolist() == position


def test_long_names_stay_apart_in_a_message(build):
    stem = "Number of requests " + "that were sent on to a neighbour " * 5
    with pytest.raises(InputError, match=r"in uplink'.*in downlink'"):
        build(workload=f"cell,{stem}in uplink,{stem}in downlink\n1,2,3\n")


def test_a_site_is_not_respelt_as_the_cell_of_the_same_letter(build):
    assert build(cells="cell,x,y\na,0,0\nb,1,1\n", cost="cell,A,B\na,1,2\nb,3,4\n").sites == (
        "A",
        "B",
    )


def test_an_unknown_time_beside_a_weight_is_not_summed_as_the_workload(build):
    with pytest.raises(InputError, match=r"'workload.time': 'Woche'"):
        build(workload="cell,Woche,weight\n1,7,10\n1,8,20\n")


@pytest.mark.parametrize("first", ["#1", '"two\nlines"'])
def test_an_odd_first_id_of_a_headerless_table_is_kept(build, first):
    city = build(cells=f"{first},0,0\nb,3,4\n", no_header="cells", columns={"x": "@2", "y": "@3"})
    assert city.cells == (first.strip('"'), "b")


def test_a_square_matrix_with_a_zero_diagonal_has_no_column_of_ids(build):
    city = build(cells="id\n0\n1\n2\n", cost="0 1 2\n1 0 5\n2 5 0\n", no_header="cost")
    assert own_costs(city) == [[0, 1, 2], [1, 0, 5], [2, 5, 0]]


def test_hints_lead_to_a_bare_list_of_points(following):
    city = following(2, cells="9.5 45\n9.25 46\n")
    assert (city.cells, city.cell_positions.tolist()) == (("c0", "c1"), [[9.5, 45], [9.25, 46]])
