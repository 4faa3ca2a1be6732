"""Time in every spelling: no period is merged, split or put out of order."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from sdu_opt import InputError

HOUR, QUARTER = timedelta(hours=1), timedelta(minutes=15)


def written(*forms):
    return lambda start, end: [start.strftime(form) for form in forms]


def ranged(first, second):
    return lambda start, end: [start.strftime(first) + end.strftime(second)]


def epoch(start):
    return int(start.replace(tzinfo=UTC).timestamp())


# The columns of a time, the shortest period that they can tell, and a period's fields.
DATED = {
    "iso": ("time", QUARTER, written("%Y-%m-%d %H:%M")),
    "iso with seconds": ("time", QUARTER, written("%Y-%m-%dT%H:%M:%S.000")),
    "zulu": ("time", QUARTER, written("%Y-%m-%dT%H:%M:%SZ")),
    "offset": ("time", QUARTER, written("%Y-%m-%d %H:%M:%S+00:00")),
    "basic iso": ("time", QUARTER, written("%Y%m%dT%H%M%S")),
    "digits": ("time", QUARTER, written("%Y%m%d%H%M")),
    "digits to the hour": ("time", HOUR, written("%Y%m%d%H")),
    "day first": ("time", QUARTER, written("%d/%m/%Y %H:%M")),
    "month first": ("time", QUARTER, written("%m/%d/%Y %I:%M %p")),
    "dots": ("time", QUARTER, written("%d.%m.%Y %H.%M")),
    "month's name": ("time", QUARTER, written("%d %b %Y %H:%M")),
    "weekday": ("time", QUARTER, written("%a %b %d %H:%M:%S %Y")),
    "oracle": ("time", QUARTER, written("%d-%b-%y %I.%M.%S %p")),
    "web server": ("time", QUARTER, written("[%d/%b/%Y:%H:%M:%S +0000]")),
    "chinese": ("time", QUARTER, written("%Y年%m月%d日 %H:%M")),
    "file name": ("time", QUARTER, written("%Y-%m-%d_%H-%M-%S")),
    "epoch": ("time", QUARTER, lambda start, end: [epoch(start)]),
    "epoch ms": ("time", QUARTER, lambda start, end: [1000 * epoch(start)]),
    "spreadsheet": ("time", QUARTER, lambda start, end: [f"{epoch(start) / 86400 + 25569:.6f}"]),
    "range": ("time", QUARTER, ranged("%Y-%m-%d %H:%M", "-%H:%M")),
    "spaced range": ("time", QUARTER, ranged("%Y-%m-%d %H:%M", " - %H:%M")),
    "range with one PM": ("time", HOUR, ranged("%Y-%m-%d %I:%M", "-%I:%M %p")),
    "range of hours": ("time", HOUR, ranged("%Y-%m-%d %H", "-%H")),
    "interval": ("time", QUARTER, ranged("%Y-%m-%dT%H:%M", "/%Y-%m-%dT%H:%M")),
    "date, time": ("date,time", QUARTER, written("%Y-%m-%d", "%H:%M")),
    "date, hour": ("Date,Hr", HOUR, written("%d.%m.%Y", "%H")),
    "three columns": ("DATE_ID,HOUR_ID,MIN_ID", QUARTER, written("%Y-%m-%d", "%H", "%M")),
    "columns of floats": ("minute,hour,date", QUARTER, written("%M.0", "%H.0", "%Y-%m-%d")),
    "five columns": ("year,month,day,hour,minute", QUARTER, written("%Y", "%m", "%d", "%H", "%M")),
    "date, range": (
        "date,hour",
        HOUR,
        lambda start, end: [f"{start:%Y-%m-%d}", f"{start:%H:%M}-{end:%H:%M}"],
    ),
    "decimal hour": (
        "date,hour",
        QUARTER,
        lambda start, end: [f"{start:%Y-%m-%d}", f"{start.hour + start.minute / 60:g}"],
    ),
}
UNDATED = {
    "no year": ("time", QUARTER, written("%d %b %H:%M")),
    "syslog": ("time", QUARTER, written("%b %d %H:%M:%S")),
    "month and day": ("time", QUARTER, written("%m-%d %H:%M")),
    "day and month": ("time", 24 * HOUR, written("%d.%m")),
    "month and year": ("time", 31 * 24 * HOUR, written("%m.%Y")),
    "week": ("Week,Weekday,Hour", HOUR, written("%V", "%a", "%H")),
}


@pytest.mark.parametrize("spelling", DATED | UNDATED)
def test_the_workload_and_its_periods_survive_a_spelling_of_time(build, spelling):
    names, shortest, fields = (DATED | UNDATED)[spelling]
    rng = np.random.default_rng(list(spelling.encode()))
    for trial in range(6):
        # From the evening of a month's last day, which shows whether the day comes first.
        month = int(rng.choice([1, 3, 7, 11]))
        first = datetime(int(rng.integers(2001, 2033)), month, 1) - int(rng.integers(1, 6)) * HOUR
        step = max(shortest, [QUARTER, HOUR][rng.integers(2)])
        starts = [first + number * step for number in range(rng.integers(8, 60))]
        workload = rng.integers(1, 99, (2, len(starts)))
        when = pd.DataFrame([fields(t, t + step) for t in starts], columns=names.split(","))
        if trial % 2:
            table = when.assign(a=workload[0], b=workload[1])
        else:
            table = pd.concat(
                when.assign(cell=c, traffic=workload[at]) for at, c in enumerate("ab")
            )
        if spelling in DATED:
            table = table.sample(frac=1, random_state=trial)

        instance = build(cells="cell,x,y\na,0,0\nb,3,4\n", workload=table.to_csv(index=False))

        assert instance.workload.tolist() == workload.tolist()
        if spelling in DATED:
            read = [datetime.fromisoformat(text).replace(tzinfo=None) for text in instance.periods]
            assert read == starts


def trace(*times):
    """Cell 1 has the workloads 1, 2, 4, ..., so that any sum shows which rows it merges."""
    return "time,cell,traffic\n" + "".join(f"{t},1,{2**at}\n" for at, t in enumerate(times))


def test_an_ending_that_never_changes_is_an_offset_and_not_a_range(build):
    instance = build(workload=trace("2024-03-01 03:00-05:00", "2024-03-01 04:00-05:00"))
    assert instance.periods == ("2024-03-01T08:00:00+00:00", "2024-03-01T09:00:00+00:00")


@pytest.mark.parametrize(
    "labels",
    [
        ("12 AM", "1 AM"),
        ("W52/23", "W01/24"),
        ("12月31日", "1月1日"),
        ("Q4 23", "Q1 24"),
        ("2023.1", "2023.10"),
    ],
)
def test_labels_whose_numbers_start_again_keep_their_order(build, labels):
    assert build(workload=trace(*labels)).periods == labels


@pytest.mark.parametrize(
    "columns", ["min,traffic\n1,{},7,3\n2,{},5,4", "min,max,traffic\n1,{},5,9,3\n2,{},10,11,4"]
)
def test_a_minimum_after_the_hour_is_no_minute(build, columns):
    workload = "cell,date,hour," + columns.replace("{}", "2024-03-01,9")
    assert build(workload=workload).workload.tolist() == [[3], [4]]


def test_a_pandas_week_is_named_after_its_first_day(build):
    weeks = pd.period_range("2024-01-01", periods=2, freq="W")
    instance = build(workload=pd.DataFrame({"1": [5, 2]}, weeks))
    assert instance.periods == ("2024-01-01T00:00:00", "2024-01-08T00:00:00")


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ("2024-03-01 13:00 or so", "is no time of day"),
        ("2024-03-01 13:00 CET", "CET needs to be an offset"),
        ("2024-03-01 13:00:00+15:00", "no zone has that offset"),
        ("2024-02-30 13:00", "day"),
    ],
)
def test_a_time_is_read_whole_or_refused(build, time, cause):
    with pytest.raises(InputError, match=f"row 3, column 'time'.*{cause}"):
        build(workload=trace("2024-03-01 12:00", time))


def test_a_row_for_each_day_may_have_a_column_for_each_hour(build):
    instance = build(workload="cell,date,h0,h1\n1,2024-03-02,4,3\n1,2024-03-01,1,2\n")
    assert instance.workload.tolist() == [[1, 2, 4, 3]]
    assert instance.periods[1:3] == ("2024-03-01T01:00:00", "2024-03-02T00:00:00")


def test_an_hour_that_clocks_skip_shows_a_wrong_zone(build):
    hours = trace("2024-03-31 01:00", "2024-03-31 02:00", "2024-03-31 03:00")
    with pytest.raises(InputError, match=r"row 3.*02:00:00 does not exist in Europe/Rome"):
        build(workload=hours, timezone="Europe/Rome", period="1h")
    assert build(workload=hours, period="1h").workload.tolist() == [[1, 2, 4]]


AUTUMN = [f"2024-10-27 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]


@pytest.mark.parametrize(
    ("times", "period", "workload"),
    [
        (AUTUMN, None, [1, 2, 4, 8, 16, 32]),
        (AUTUMN[::-1], None, [32, 16, 8, 4, 2, 1]),
        (AUTUMN, "1h", [1, 6, 24, 32]),
    ],
)
def test_the_hour_that_clocks_repeat_is_two_hours(build, times, period, workload):
    instance = build(workload=trace(*times), timezone="Europe/Berlin", period=period)
    assert instance.workload.tolist() == [workload]


@pytest.mark.parametrize("period", [None, "30min"])
def test_without_a_zone_the_notice_of_a_repeated_hour_names_the_clocks(build, caplog, period):
    assert build(workload=trace(*AUTUMN), period=period).workload.tolist() == [[1, 10, 20, 32]]
    assert "if clocks went back then, `timezone` keeps the two hours apart" in caplog.text
