"""Rows that fall on one cell and period, and running totals."""

import numpy as np
import pandas as pd
import pytest

from sdu_opt import InputError

CELLS = "cell,x,y\n1,0,0\n2,3,4\n"


def split_by(column):
    """Two cells in one hour, each with two rows that only this column tells apart."""
    rows = "".join(
        f"2024-03-01 09:00,{part},{cell},{cell * part}\n" for part in (2, 1) for cell in (1, 2)
    )
    return f"time,{column},cell,traffic\n{rows}"


@pytest.mark.parametrize("column", ["quarter", "Viertel", "rop"])
def test_a_column_that_tells_rows_apart_is_named_and_its_hint_keeps_them_apart(
    build, following, column
):
    with pytest.raises(InputError, match=f"differ in the column '{column}'"):
        build(workload=split_by(column))
    instance = following(1, cells=CELLS, workload=split_by(column))
    assert instance.workload.tolist() == [[1, 2], [2, 4]]


def test_the_quarters_of_an_hour_are_not_its_minutes(following):
    workload = "cell,date,hour,quarter,traffic\n1,2024-03-01,9,1,5\n1,2024-03-01,9,2,3\n"
    instance = following(1, cells=CELLS, workload=workload)
    assert instance.periods == ("2024-03-01 9 1", "2024-03-01 9 2")


@pytest.mark.parametrize(("column", "given"), [("quarter", {"repeats": "sum"}), ("country", {})])
def test_rows_are_added_if_that_is_asked_for_or_they_are_shares(build, caplog, column, given):
    assert build(workload=split_by(column), **given).workload.tolist() == [[3], [6]]
    assert f"in rows that differ in '{column}'" in caplog.text


def test_a_column_of_lists_may_tell_rows_apart(build):
    frame = pd.DataFrame({"cell": 1, "time": 1, "traffic": [1, 2], "tags": [["a"], ["b"]]})
    with pytest.raises(InputError, match="differ in the column 'tags'"):
        build(workload=frame)


def test_the_hint_puts_the_longer_part_of_a_time_first(following):
    workload = "cell,time,run,traffic\n1,10:00,1,1\n1,11:00,1,5\n1,10:00,2,2\n1,11:00,2,3\n"
    assert following(1, cells=CELLS, workload=workload).workload.tolist() == [[1, 5, 2, 3]]


@pytest.mark.parametrize(
    ("column", "values", "advice"),
    [
        ("metric", ("bytes", "users"), "keep the rows of one"),
        ("direction", ("down", "Total"), "keep either the rows of totals"),
        ("traffic_hour", (9, 10), "part of the time"),
    ],
)
def test_rows_that_are_no_parts_of_a_sum_are_refused(build, column, values, advice):
    rows = "".join(f"2024-03-01,1,{value},5\n" for value in values)
    with pytest.raises(InputError, match=f"'{column}': .*{advice}"):
        build(workload=f"time,cell,{column},rx\n{rows}", value="rx")


@pytest.mark.parametrize("head", ["time,1\n", "time,cell,traffic\n"])
def test_a_longer_period_does_not_hide_that_two_exports_overlap(build, caplog, head):
    rows = (f"2024-03-01 {hour}:00,{'1,' * ('cell' in head)}5\n" for hour in (10, 11, 11, 12))
    build(workload=head + "".join(rows), period="1d")
    assert "2024-03-01T11:00:00" in caplog.text


def test_a_year_and_a_month_are_offered_as_the_time(following):
    workload = "cell,year,month,traffic\n1,2024,12,5\n1,2023,12,4\n1,2024,1,6\n"
    assert following(1, cells=CELLS, workload=workload).workload.tolist() == [[4, 6, 5]]


def test_samples_of_a_cost_are_averaged_by_following_the_hint(following):
    instance = following(1, cost="cell,site,rtt\n1,A,10\n1,A,14\n2,A,3\n2,A,3\n")
    assert (instance.cost * instance.cost_scale).tolist() == [[12], [3]]


def totals(*readings):
    """Readings of cell 1, each as its time of day and its total."""
    return "time,cell,bytes\n" + "".join(f"2024-03-01 {t},1,{total}\n" for t, total in readings)


def test_series_that_only_rise_get_a_notice_whose_flag_takes_their_differences(build, caplog):
    workload = "time,1,2\n1,9000,0\n2,9010,500\n3,9030,900\n"
    build(workload=workload)
    assert "running totals, cumulative=True takes their differences" in caplog.text
    assert build(workload=workload, cumulative=True).workload.tolist() == [[10, 20], [500, 400]]


def test_merged_periods_do_not_hide_that_a_series_only_rises(build, caplog):
    build(workload=totals(("00:00", 70), ("00:30", 80), ("01:00", 95)), period="1h")
    assert "running totals" in caplog.text


def test_traffic_that_rises_and_falls_gets_no_such_notice(build, caplog):
    build(workload="time,1,2\n1,3,1\n2,5,2\n3,4,3\n4,6,1\n")
    assert "running totals" not in caplog.text


@pytest.mark.parametrize(
    ("readings", "period", "growth"),
    [
        ([("00:00", 70), ("01:00", 90), ("02:00", 4), ("03:00", 9)], None, [20, 4, 5]),  # a reset
        ([("00:00", 900), ("01:00", 910), ("02:00", 0), ("03:00", 930)], None, [10, 10, 10]),
        ([("00:00", 900), ("01:00", 910), ("02:00", 909), ("03:00", 915)], None, [10, 0, 6]),
        ([("00:00", 2**32 - 15), ("01:00", 2**32 - 5), ("02:00", 7)], None, [10, 12]),  # a wrap
        ([("00:00", 0), ("01:00", 5), ("03:00", 9)], None, [5, 2, 2]),  # a missed reading
        ([("00:00", 0), ("01:00", "NA"), ("02:00", 8)], None, [4, 4]),
        ([("00:00", 0), ("00:30", 5), ("01:00", 7), ("01:30", 8), ("02:00", 9)], "1h", [7, 2]),
        # A byte a second, polled a little early and a little late.
        (
            [("00:59:58", 0), ("02:00:01", 3603), ("02:59:57", 7199), ("04:00:00", 10802)],
            "1h",
            [3600] * 3,
        ),
    ],
)
def test_a_period_has_the_growth_of_the_total_within_it(build, readings, period, growth):
    instance = build(workload=totals(*readings), cumulative=True, period=period)
    np.testing.assert_allclose(instance.workload, [growth])


@pytest.mark.parametrize(
    ("sent", "growth"),
    [((9000, 9010, "", 9030), [110, 110, 110]), ((9000, 9010, 4, 14), [110, 104, 110])],
)
def test_each_counter_of_a_cell_is_subtracted_on_its_own(following, sent, growth):
    rows = (f"{t},1,in,{1000 + 100 * t}\n{t},1,out,{total}\n" for t, total in enumerate(sent))
    workload = "time,cell,direction,bytes\n" + "".join(rows)
    instance = following(1, "--cumulative", cells=CELLS, workload=workload)
    assert instance.workload.tolist() == [growth]


def test_totals_by_the_time_of_day_go_on_past_midnight(build):
    instance = build(workload="time,1\n23:00,50\n23:30,57\n00:00,60\n", cumulative=True)
    assert instance.workload.tolist() == [[7, 3]]


def test_a_cell_is_idle_before_its_first_reading(build, caplog):
    instance = build(workload="time,1,2\n1,0,\n2,5,900\n3,7,910\n", cumulative=True)
    assert instance.workload.tolist() == [[5, 2], [0, 10]]
    assert "for 1 cell, the readings start late or end early" in caplog.text


def test_totals_that_are_read_at_uneven_times_need_a_period(build, caplog):
    workload = totals(("00:00", 0), ("00:07", 7), ("01:00", 60), ("01:30", 90))
    with pytest.raises(InputError, match=r"0:07:00 to 0:53:00 apart.*`period`"):
        build(workload=workload, cumulative=True)
    assert build(workload=workload, cumulative=True, period="1h").workload.tolist() == [[60, 30]]
    assert "cover only 50% of period '2024-03-01T01:00:00'" in caplog.text


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"workload": totals(("00:00", 5))}, "no two readings"),
        ({"workload": totals(("00:00", 5), ("00:00", 6), ("01:00", 9))}, "is repeated"),
        ({"workload": totals(("00:00", 5), ("01:00", 9)), "count": True}, "counts rows"),
        ({"workload": totals(*((f"0{t}:00", 5 - t % 2) for t in range(9)))}, "fall 4 times"),
        ({}, "needs a `workload`"),
    ],
)
def test_totals_that_cannot_be_subtracted_are_refused(build, given, message):
    with pytest.raises(InputError, match=message):
        build(cumulative=True, **given)
