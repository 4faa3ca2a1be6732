"""Tables as monitoring and map tools export them, and columns that are never guessed."""

import networkx as nx
import numpy as np
import pytest

from sdu_opt import InputError

CELLS = "cell,x,y\nA1,0,0\nB1,3,4\n"
LONG = "Time,Cell,Traffic\n2024-03-01,A1,5\n2024-03-01,B1,{}\n2024-03-02,A1,2\n2024-03-02,B1,7\n"


def own_costs(instance):
    return (instance.cost * instance.cost_scale).round(9).tolist()


@pytest.mark.parametrize("word", ["NIL", "/0", "undefined", "No data", "--", "(null)"])
def test_a_word_for_no_value_is_no_workload(build, caplog, word):
    assert build(cells=CELLS, workload=LONG.format(word)).workload.tolist() == [[5, 2], [0, 7]]
    assert "1 empty value" in caplog.text


def test_a_spreadsheet_error_is_not_taken_for_no_value(build):
    with pytest.raises(InputError, match="'#DIV/0!' is not a number"):
        build(cells=CELLS, workload=LONG.format("#DIV/0!"))


@pytest.mark.parametrize(
    "footer", ["Total 4 Records\n", "(4 rows)\n", "\nExported: 2024-03-03 08:00\nPage 1 of 1\n"]
)
def test_a_footer_is_skipped(build, caplog, footer):
    instance = build(cells=CELLS, workload=LONG.format(1) + footer)
    assert instance.workload.tolist() == [[5, 2], [1, 7]]
    assert "as a footer" in caplog.text


@pytest.mark.parametrize("last", ["All,8,9", "Gesamtergebnis,8,9", "Average,4,4.5\nMax,5,7"])
def test_rows_that_sum_up_the_times_are_no_periods(build, last):
    instance = build(cells=CELLS, workload=f"hour,A1,B1\n10:00,5,7\n11:00,3,2\n{last}\n")
    assert instance.periods == ("10:00", "11:00")


def test_a_scenario_may_be_called_max(build):
    instance = build(cells=CELLS, workload="scenario,A1,B1\np50,3,2\nmax,5,7\n")
    assert instance.periods == ("p50", "max")


@pytest.mark.parametrize(("last", "sites"), [(2, ("S", "T")), (1, ("S", "T", "Min"))])
def test_a_column_that_sums_up_the_costs_is_no_site(build, last, sites):
    assert build(cost=f"cell,S,T,Min\n1,2,8,2\n2,8,2,{last}\n").sites == sites


def test_a_last_row_that_was_cut_short_is_no_footer(build):
    with pytest.raises(InputError, match="row 6"):
        build(cells=CELLS, workload=LONG.format(1) + "2024-03-03 00:00\n")


def test_of_stacked_header_rows_that_with_the_ids_counts(build):
    heads = "Id,m1,m2\nStatus,Complete,Complete\nLabel,B1,A1\n"
    instance = build(cells=CELLS, workload=heads + "2024-03-01,1,5\n2024-03-02,7,2\n")
    assert instance.workload.tolist() == [[5, 2], [1, 7]]


@pytest.mark.parametrize(
    ("first", "second", "workload", "unit"),
    [
        ("900 kB/s", "1.5 MB/s", [900, 1500], "kB/s"),
        ("2GiB", "512MiB", [2048, 512], "MiB"),
        ("1 Gbps", "20 Mbit/s", [1000, 20], "Mbit/s"),
        ("0", "3 GB", [0, 3], "GB"),
        ("1.2 K", "800", [1200, 800], ""),
    ],
)
def test_numbers_with_units_are_read_in_the_smallest(build, first, second, workload, unit):
    instance = build(cells=CELLS, workload=f"time,A1,B1\n1,{first},{second}\n")
    assert (instance.workload.ravel().tolist(), instance.workload_unit) == (workload, unit)


@pytest.mark.parametrize("other", ["5", "5 Mb", "5 MB/s", "5 ms"])
def test_units_of_different_things_are_refused(build, other):
    with pytest.raises(InputError, match="has no unit like that in"):
        build(cells=CELLS, workload=f"time,A1,B1\n1,3 MB,{other}\n")


def test_a_column_may_give_each_row_its_unit(build):
    instance = build(
        cells=CELLS, workload="cell,time,value,unit\nA1,1,900,MB\nA1,2,,MB\nB1,1,2,GB\n"
    )
    assert (instance.workload.tolist(), instance.workload_unit) == ([[900, 0], [2000, 0]], "MB")


def test_columns_in_different_units_do_not_pass_in_silence(build, caplog):
    with pytest.raises(InputError, match="different units, kB/s and MB/s"):
        build(cells=CELLS, workload="time,A1 (kB/s),B1 (MB/s)\n1,900,2\n", id_pattern="^(.+?) ")
    build(cells=CELLS, workload="time,A1,B1\n,kB/s,MB/s\n1,900,2\n")
    assert "kB/s and MB/s are not converted" in caplog.text


def test_capacity_is_converted_to_the_unit_beside_the_workload(build):
    instance = build(
        cells=CELLS,
        workload="cell,traffic\nA1,900 kB\nB1,2 MB\n",
        capacity="site,capacity\nA1,1 MB\nB1,3 MB\n",
    )
    assert instance.capacity.tolist() == [[1000], [3000]]


def test_a_link_with_a_unit_is_a_cost(build):
    network = nx.Graph([("a", "b", {"latency": "2 ms"}), ("b", "c", {"latency": "500 us"})])
    instance = build(cells=None, network=network)
    assert (own_costs(instance)[0], instance.cost_unit) == ([0, 2000, 2500], "us")


@pytest.mark.parametrize(
    "workload",
    [
        'time,object,traffic\n1,"Id=0, Name=A1, Node=7",5\n1,"Id=1, Name=B1, Node=7",2\n',
        "time,object,traffic\n1,Net/Area=1/Cell=A1,5\n1,Net/Area=1/Cell=B1,2\n",
        'time,"rx{job=""a"",instance=""B1""}","rx{job=""a"",instance=""A1""}"\n1,2,5\n',
        "time,A1: received,B1: received\n1,5,2\n",
    ],
)
def test_the_hint_takes_ids_out_of_their_labels(following, workload):
    assert following(1, cells=CELLS, workload=workload).workload.tolist() == [[5], [2]]


def test_no_pattern_is_offered_that_takes_a_sector_for_a_cell(build):
    rows = "".join(f"1,Node={node}/Sector={at},5\n" for node in (501, 502) for at in (1, 2))
    with pytest.raises(InputError, match="has no column of cell ids"):
        build(workload="time,object,traffic\n" + rows)


@pytest.mark.parametrize(
    ("pattern", "message"), [("Name=", "no group"), ("(", "not valid"), ("Z(.+)", "finds no known")]
)
def test_a_pattern_that_gives_no_ids_is_refused(build, pattern, message):
    with pytest.raises(InputError, match=message):
        build(cells=CELLS, workload="time,object,traffic\n1,Name=A1,5\n", id_pattern=pattern)


@pytest.mark.parametrize("name", ["street_count", "Join_Count", "Shape_Length", "Shape__Area"])
def test_what_a_map_tool_writes_for_itself_is_a_workload_only_by_name(build, name):
    cells = f"cell,x,y,{name}\n1,0,0,3\n2,3,4,4\n"
    assert build(cells=cells).workload.tolist() == [[1], [1]]
    assert build(cells=cells, value=name).workload.tolist() == [[3], [4]]


def test_the_length_of_a_drawn_line_is_no_cost(build):
    cost = "cell,site,DestinationRank,Total_TravelTime,Shape_Length\n1,A,1,9,0.02\n2,A,1,12,0.01\n"
    assert own_costs(build(cost=cost)) == [[9], [12]]


def test_a_vague_name_is_not_preferred_to_another_column(following):
    instance = following(1, cells="id,RESIDENTS,BUS_COUNT,x,y\na,900,3,0,0\n")
    assert instance.workload.tolist() == [[900]]


FULL = [[0, 2, 3], [2, 0, 4], [3, 4, 0]]


@pytest.mark.parametrize(
    ("cost", "given"),
    [
        ("from,a,b,c\na,,2,3\nb,2,,4\nc,3,4,\n", {}),
        ("from,a,b,c\na,-,2,3\nb,2,-,4\nc,3,4,-\n", {"missing_cost": "unreachable"}),
        (
            "source,target,rtt\na,b,2\na,c,3\nb,a,2\nb,c,4\nc,a,3\nc,b,4\n",
            {"sites": "id\na\nb\nc\n"},
        ),
        (",2,3\n2,,4\n3,4,\n", {"no_header": "cost"}),
        ("from,a,b,c\na,,2,3\nb,,,4\nc,,,\n", {}),
        ("source,target,rtt\na,b,2\na,c,3\nb,c,4\n", {}),
    ],
)
def test_a_table_of_costs_may_leave_out_its_diagonal_and_a_half(build, caplog, cost, given):
    assert own_costs(build(cells=None, cost=cost, **given)) == FULL
    assert "from a place to itself is read as 0" in caplog.text


@pytest.mark.parametrize(
    "given",
    [
        {"cost": "cell,1,2\n1,,5\n2,1,7\n"},  # site 2 is not the nearest to cell 2
        {"cost": "cell,1,2\n1,,1\n2,1,\n3,50,50\n"},  # the pairs within a limit
        {
            "cost": "cell,1,2\n1,,1\n2,1,\n",
            "cells": "id,x,y\n1,0,0\n2,9,0\n",
            "sites": "id,x,y\n1,9,1\n2,0,1\n",
        },
    ],
)
def test_cells_and_sites_that_merely_share_numbers_are_not_the_same_places(build, caplog, given):
    assert np.isinf(build(**{"cells": None, **given}, missing_cost="unreachable").cost[0, 0])
    assert "are one place, write a 0" in caplog.text


@pytest.mark.parametrize(
    ("column", "one_way", "two_way"), [("oneway", True, False), ("Type", "Directed", "Undirected")]
)
def test_an_edge_list_may_mark_its_one_way_links(build, column, one_way, two_way):
    links = f"source,target,{column},length\na,b,{one_way},1\nb,c,{two_way},2\nc,a,{one_way},4\n"
    assert own_costs(build(cells=None, network=links)) == [[0, 1, 3], [6, 0, 2], [4, 2, 0]]


def test_an_edge_list_that_gives_both_ways_is_told_how_they_are_read(build, caplog):
    build(cells=None, network="source,target,delay\na,b,5\nb,a,50\n")
    assert "each link runs both ways, at its lower cost" in caplog.text


def test_a_cell_that_forces_a_site_open_is_named(build, caplog):
    build(cost="cell,A,B\n1,,5\n2,1,7\n", missing_cost="unreachable")
    assert "cell '1' can reach only one site, which must therefore open" in caplog.text


def test_the_hint_reads_a_column_that_is_never_guessed(following):
    instance = following(1, cells=CELLS, workload="cell,time,Join_Count\nA1,1,5\nB1,1,2\n")
    assert instance.workload.tolist() == [[5], [2]]


def test_the_hint_adds_up_shares_that_have_no_time(following):
    workload = "cell,country,traffic\nA1,IT,5\nA1,FR,1\nB1,IT,2\n"
    assert following(1, cells=CELLS, workload=workload).workload.tolist() == [[6], [2]]


def test_the_drawn_length_of_a_link_is_its_cost_only_by_name(build):
    links = "source,target,Shape_Length\na,b,5\nb,c,2\n"
    with pytest.raises(InputError, match="'Shape_Length'; choose one with `edge_cost`"):
        build(cells=None, network=links)
    assert own_costs(build(cells=None, network=links, edge_cost="Shape_Length"))[0] == [0, 5, 7]


def test_half_a_table_with_unreachable_pairs_is_told_how_to_become_whole(build, caplog):
    cost = "source,target,rtt\na,b,2\na,c,3\nb,c,4\n"
    build(cells=None, cost=cost, missing_cost="unreachable")
    assert "if costs are the same both ways, leave out `missing_cost`" in caplog.text
    assert own_costs(build(cells=None, cost=cost)) == FULL
