"""The conversion of the public data, on tiny files in the published layouts."""

import json
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

import sdu_opt

SCRIPT = Path(__file__).parents[2] / "instances" / "convert_data.py"


@pytest.fixture
def convert(tmp_path, monkeypatch):
    def run(name):
        monkeypatch.setenv("SDU_OPT_DATA", str(tmp_path))
        monkeypatch.setattr(sys, "argv", ["convert_data.py", name, str(tmp_path)])
        runpy.run_path(str(SCRIPT), run_name="__main__")
        return tmp_path / "data" / name

    return run


def write_grid(path, key, corners, side):
    features = [
        {
            "properties": {key: name},
            "geometry": {"coordinates": [[[x, y], [x + side, y], [x + side, y + side], [x, y]]]},
        }
        for name, (x, y) in corners.items()
    ]
    path.write_text(json.dumps({"features": features}))


def write_milan(folder):
    """Square 23 has 1 + 2 in the first two slots of each day, from two countries."""
    squares = runpy.run_path(str(SCRIPT))["MILAN_SQUARES"].split()
    corners = {int(square): (9 + at / 100, 45) for at, square in enumerate(squares)}
    write_grid(folder / "milano-grid.geojson", "cellId", corners, 0.002)
    for day in pd.date_range("2013-11-04", "2013-12-29", tz="Europe/Rome"):
        times = [int(day.timestamp() + 60 * minute) * 1000 for minute in (10, 20, 23 * 60)]
        rows = [f"23\t{time}\t{code}\t9\t\t\t\t{code}" for time in times for code in (1, 2, "")]
        (folder / f"sms-call-internet-mi-{day:%Y-%m-%d}.txt").write_text("\n".join(rows))


def test_helsinki_becomes_72_hours_at_longitudes_and_latitudes(tmp_path, convert):
    pytest.importorskip("pyproj")
    corners = {8: (499_875, 6_651_286), 7: (385_000, 6_672_000)}
    write_grid(tmp_path / "target_zones_grid250m_EPSG3067.geojson", "YKR_ID", corners, 250)
    for day, suffix in enumerate(("workdays", "sat", "sun")):
        hours = {f"H{hour}": [24 * day + hour, 1] for hour in range(24)}
        table = pd.DataFrame({"YKR_ID": [8, 7], **hours})
        table.to_csv(tmp_path / f"HMA_Dynamic_population_24H_{suffix}.csv", index=False)
    out = convert("helsinki")
    city = sdu_opt.build(cells=out / "cells.csv", workload=out / "workload.csv.gz", k=1)
    assert city.cells == ("7", "8")
    assert city.cell_positions[1] == pytest.approx([27, 60], abs=1e-5)  # the zone's meridian
    hours = dict(zip(city.periods, city.workload[1], strict=True))
    assert (len(hours), hours["workday-05"], hours["sat-00"], hours["sun-23"]) == (72, 5, 24, 71)


def test_milan_adds_up_countries_and_slots_by_local_hour(tmp_path, convert):
    write_milan(tmp_path)
    traffic = pd.read_csv(convert("milan") / "traffic.csv", index_col=0)
    assert traffic.shape == (8 * 7 * 24, 100)
    assert traffic["23"]["2013-11-05 00:00:00":"2013-11-05 01:00:00"].tolist() == [6, 0]


def test_milan_grid_keeps_only_its_two_runs_of_slots(tmp_path, convert):
    write_milan(tmp_path)
    slots = pd.read_csv(convert("milan-grid") / "workload.csv.gz", index_col="period")["23"]
    assert list(slots.index) == ["nov18-00h20", "dec16-23h00", "dec17-00h10", "dec17-00h20"]
    assert set(slots) == {3}


def test_a_missing_file_is_named_and_existing_tables_are_kept(tmp_path, convert):
    with pytest.raises(SystemExit, match=r"no file .*milano-grid\.geojson"):
        convert("milan")
    write_milan(tmp_path)
    convert("milan-grid")
    with pytest.raises(SystemExit, match="already holds"):
        convert("milan-grid")
