"""The recipes of docs/input.md, on small synthetic files laid out as the published ones are."""

import gzip
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import sdu_opt

PAGE = (Path(__file__).parents[2] / "docs" / "input.md").read_text(encoding="utf-8")


@pytest.fixture
def recipe(cli, tmp_path, monkeypatch):
    """Run the line that writes this file."""
    monkeypatch.chdir(tmp_path)

    def run(output, without=""):
        (line,) = re.findall(rf"^sdu-opt (build .* -o {output})$", PAGE, re.MULTILINE)
        status, _, stderr = cli(shlex.split(line.replace(without, "")))
        assert status == 0, stderr
        return sdu_opt.read(output)

    return run


def write_squares(name, key, ids):
    def square(at):
        x, east = 9 + at / 100, 9 + (at + 1) / 100
        ring = [[x, 45], [east, 45], [east, 45.01], [x, 45.01], [x, 45]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "id": at, "properties": {key: ids[at]}, "geometry": geometry}

    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}
    features = [square(at) for at in range(len(ids))]
    Path(name).write_text(
        json.dumps({"crs": crs, "type": "FeatureCollection", "features": features})
    )


def test_telecom_italia(recipe):
    write_squares("milano-grid.geojson", "cellId", [1, 2, 39])
    rows = []
    for square in (1, 2, 39):
        for slot in range(12):
            time = 1_383_519_600_000 + 600_000 * slot
            rows += [
                f"{square}\t{time}\t0\t0.5\t\t\t\t",
                f"{square}\t{time}\t39\t1\t1\t1\t1\t{square}",
            ]
    Path("sms-call-internet-mi-2013-11-04.txt").write_text("\n".join(rows))
    city = recipe("milan.npz")
    assert city.workload.tolist() == [[6, 6], [12, 12], [234, 234]]
    assert city.periods == ("2013-11-04T00:00:00+01:00", "2013-11-04T01:00:00+01:00")


@pytest.mark.parametrize("has_header", [False, True])
def test_opencellid(recipe, has_header):
    rows = (
        "GSM,222,1,100,7,0,9.0,45.0,1000,12,1,1459813456,1500000000,0\n"
        "UMTS,222,1,100,7,-1,9.1,45.0,900,30,1,1459813457,1500000001,0\n"
        "UMTS,222,10,100,7,0,9.0,45.1,800,8,1,1459813458,1500000002,0\n"
    )
    header = (
        "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,signal\n"
    )
    Path("222.csv.gz").write_bytes(gzip.compress((header * has_header + rows).encode()))
    city = recipe("towers.npz", without="--no-header cells" * has_header)
    assert city.cells == ("GSM-222-1-100-7", "UMTS-222-1-100-7", "UMTS-222-10-100-7")
    assert city.workload.tolist() == [[12], [30], [8]]
    assert city.cell_positions[1].tolist() == [9.1, 45]


def test_netmob(recipe):
    write_squares("Lyon.geojson", "tile_id", [66, 353, 354])
    rows = [" ".join(map(str, [tile, *range(96)])) for tile in (354, 66, 353)]
    Path("Lyon_Netflix_20190401_DL.txt").write_text("\n".join(rows) + "\n")
    city = recipe("lyon.npz")
    assert (city.cells, city.shape[2]) == (("66", "353", "354"), 24)
    assert city.workload[0, :2].tolist() == [0 + 1 + 2 + 3, 4 + 5 + 6 + 7]


def test_a_usage_log(recipe):
    pytest.importorskip("openpyxl")
    places = [f"31.{n}/121.{n % 3}" for n in range(1, 8)] + ["31.1/121.1", "46.7/131.8", None]
    start = pd.date_range("2014-06-01 10:00:30", periods=10, freq="10min")
    sessions = {"month": 201406, "date": 1, "start time": start, "end time": start.shift(1)}
    sessions |= {"location(latitude/lontitude)": places, "user id": "ab12"}
    pd.DataFrame(sessions).to_excel("sessions.xlsx", index=False)
    city = recipe("shanghai.npz")
    assert city.cells[0] == "121.1_31.1"
    assert city.workload.tolist() == [[1, 1]] + [[1, 0]] * 5 + [[0, 1]]


def test_the_python_example_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["city"].shape == (3, 3, 2)
