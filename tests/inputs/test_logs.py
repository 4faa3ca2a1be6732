"""Logs with a row for each visit, and ``period``."""

from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from sdu_opt import InputError

VISITS = [
    (datetime(2024, 3, 13, 9, 5, 7), "45.1", "9.1", "ann"),
    (datetime(2024, 3, 13, 9, 59, 59), "45.10", "9.1", "bob"),
    (datetime(2024, 3, 13, 13, 0, 0), "45.1", "9.1", "ann"),
    (datetime(2024, 3, 13, 13, 30, 1), "45.2", "9.1", "ann"),
    (datetime(2024, 3, 13, 13, 40, 0), "", "", "bob"),
]
COUNTS = [[2, 1], [0, 1]]
SPELLINGS = {
    "iso": str,
    "with a zone": lambda t: f"{(t + timedelta(hours=1)).isoformat()}.250+01:00",
    "day first": lambda t: f"{t:%d/%m/%Y %H:%M:%S}",
    "twelve hours": lambda t: f"{t:%m/%d/%Y %I:%M:%S %p}",
    "words": lambda t: f"{t:%d %b %Y %H:%M:%S}",
    "web server": lambda t: f"[{t:%d/%b/%Y:%H:%M:%S} +0000]",
    "digits": lambda t: f"{t:%Y%m%d%H%M%S}",
    "epoch": lambda t: f"{t.replace(tzinfo=UTC).timestamp():.0f}",
    "epoch ms": lambda t: f"{t.replace(tzinfo=UTC).timestamp():.0f}123",
    "spreadsheet": lambda t: repr((t - datetime(1899, 12, 30)) / timedelta(days=1)),
}


def log(header, row):
    return "\n".join([header, *(row(*visit) for visit in VISITS)]) + "\n"


SESSIONS = log(
    "month,date,start time,end time,latitude,longitude,user id",
    lambda t, lat, lon, who: f"202403,13,{t},{t + timedelta(hours=2)},{lat},{lon},{who}",
)


def test_a_log_is_counted_at_its_positions_and_not_by_its_users(build, caplog):
    city = build(cells=None, workload=SESSIONS, period="1h")
    assert (city.cells, city.workload.tolist()) == (("9.1_45.1", "9.1_45.2"), COUNTS)
    assert city.periods == ("2024-03-13T09:00:00", "2024-03-13T13:00:00")
    assert city.cost_scale == pytest.approx(11.12, abs=0.01)
    assert "left out 1 row with no position (the first is row 6)" in caplog.text


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_time_gives_the_same_hours(build, spelling):
    text = log("time;lat;lon", lambda t, lat, lon, _: f"{SPELLINGS[spelling](t)};{lat};{lon}")
    city = build(cells=None, workload=text, period="1h")
    assert (city.workload.tolist(), city.periods[1][:19]) == (COUNTS, "2024-03-13T13:00:00")


@pytest.mark.parametrize(
    ("header", "row", "flags"),
    [
        ("date,time,lat,lon", lambda t, *p: f"{t:%Y-%m-%d,%H:%M:%S},{p[0]},{p[1]}", {}),
        ("begin,end,lat,lon", lambda t, *p: f"{t},{t},{p[0]},{p[1]}", {}),
        ("time,location(latitude/longitude)", lambda t, *p: f"{t},{p[0]}/{p[1]}", {}),
        ("time,at", lambda t, *p: f"{t},{p[1]} {p[0]}", {"columns": {"lonlat": "at"}}),
        ("id,time,lat,lon", lambda t, *p: f"{t:%H%M},{t},{p[0]},{p[1]}", {}),
        ("time,lat,lon,bytes", lambda t, *p: f"{t},{p[0]},{p[1]},77", {"count": True}),
        (
            "# no header",
            lambda t, *p: f"{p[2]},{t},{p[0]},{p[1]}",
            {"no_header": "workload", "columns": {"lat": "@3", "lon": "@4"}},
        ),
    ],
)
def test_every_layout_of_a_log_gives_the_same_counts(build, header, row, flags):
    city = build(cells=None, workload=log(header, row), period="60min", **flags)
    assert city.workload.tolist() == COUNTS
    assert city.cell_positions.tolist() == [[9.1, 45.1], [9.1, 45.2]]


def test_a_log_may_be_given_as_the_cells(build):
    assert build(cells=SESSIONS, period="1d").workload.tolist() == [[3], [1]]


def test_rows_count_for_the_nearest_listed_cell_even_if_users_have_the_cells_ids(build):
    cells = "cell,lon,lat\nann,9.1,45.21\nbob,9.1,45.09\n"
    assert build(cells=cells, workload=SESSIONS, period="1h").workload.tolist() == COUNTS[::-1]


def test_a_log_with_ids_is_summed_and_places_its_cells(build):
    text = "user,bs,time,x,y,bytes\nu,A,0.5,0,0,3\nv,A,59,2,0,4\nu,B,60,4,4,5\nu,,61,,,9\n"
    city = build(cells=None, workload=text, period=60)
    assert (city.cells, city.workload.tolist()) == (("A", "B"), [[7, 0], [0, 5]])
    assert city.cell_positions.tolist() == [[1, 0], [4, 4]]


def test_a_log_without_times_is_counted_as_one_scenario(build):
    assert build(workload="cell,what\n1,a\n2,b\n1,c\n", count=True).workload.tolist() == [[2], [1]]


QUARTERS = pd.date_range("2024-01-01 00:00", periods=8, freq="15min")
FINE = pd.DataFrame({"1": range(8), "2": 1}, QUARTERS)


@pytest.mark.parametrize(
    ("workload", "period"),
    [
        (FINE, "1h"),
        (FINE.T, timedelta(hours=1)),
        (FINE.rename_axis("time").reset_index().melt("time", var_name="cell"), "1 hour"),
        (FINE.set_axis(QUARTERS.strftime("%H:%M")).T, "1h"),
        (FINE.set_axis(range(1, 9)).rename_axis("slot"), "4"),
        (FINE.set_axis(list("abcdefgh")).rename_axis("slot"), 4),
    ],
)
def test_a_fine_trace_is_summed_in_every_layout(build, workload, period):
    assert build(workload=workload, period=period).workload.tolist() == [[6, 22], [4, 4]]


@pytest.mark.parametrize(("rule", "load", "room"), [("sum", 22, 40), ("mean", 5.5, 10)])
def test_capacity_is_merged_as_the_workload_is(build, rule, load, room):
    city = build(workload=FINE, capacity=FINE * 0 + 10, period="1h", repeats=rule)
    assert (city.workload[0, 1], city.capacity.tolist()) == (load, [[room] * 2] * 2)


def test_a_part_period_and_a_capacity_without_times_get_notices(build, caplog):
    build(workload=FINE[:6], capacity="site,cap\n1,5\n2,5\n", period="1h")
    assert "'2024-01-01T01:00:00' sums only 2 periods, where others sum 4" in caplog.text
    assert "read as that of one `period`" in caplog.text


def test_days_start_at_local_midnight_and_a_repeated_hour_stays_two(build):
    hours = pd.date_range("2024-10-26 22:00", periods=26, freq="h", tz="UTC")
    given = {"workload": pd.DataFrame({"1": 1, "2": 1}, hours), "timezone": "Europe/Rome"}
    assert build(period="1d", **given).workload[0].tolist() == [25, 1]
    assert build(period="1h", **given).shape[2] == 26


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cells": SESSIONS}, "if this is a log, give it as `workload`, with period='1h'"),
        ({"cells": None, "workload": SESSIONS}, "period='1h'"),
        ({"cells": None, "workload": "cell,time\n1,2024-01-01\n"}, "no `cells` are given"),
        (
            {
                "workload": "cell,time,badge\n1,2024-01-01 9:01,77\n2,2024-01-01 9:02,78\n",
                "period": "1h",
            },
            "value='badge' sums a column, and count=True counts rows",
        ),
        ({"workload": FINE, "period": "1 month"}, "such as 15min"),
        ({"workload": FINE, "period": "0h"}, "such as 15min"),
        ({"workload": FINE, "period": 4}, "give a unit"),
        ({"workload": "cell,t1,t2\n1,2,3\n", "period": "1h"}, "not times.*period=4"),
        ({"workload": "cell,load\n1,2\n", "period": "1h"}, "no times"),
        ({"workload": FINE, "count": True}, "wide table"),
        ({"workload": FINE, "count": True, "value": "x"}, "no `value`"),
        ({"workload": FINE, "period": "1h", "probability": "p"}, "not both"),
    ],
)
def test_a_log_that_cannot_be_read_says_why(build, given, message):
    with pytest.raises(InputError, match=message):
        build(**given)
