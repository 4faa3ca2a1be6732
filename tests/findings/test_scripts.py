"""The scripts and studies behind the findings, on small stand-ins for the public data."""

import importlib
import sys
from pathlib import Path

import pandas as pd
import pytest

import sdu_opt
from sdu_opt.study.definition import define

ROOT = Path(__file__).parents[2]
TOWN = sdu_opt.generate(40, 6, 2, 4)


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Import a script afresh, with ``tmp_path`` as the folder of public data."""
    cells = pd.DataFrame(TOWN.cell_positions, TOWN.cells, ["x", "y"]).rename_axis("id")
    workload = pd.DataFrame(TOWN.workload.T, ["a", "b", "c", "undated-00"], TOWN.cells)
    for name in ("c2tm/topology.csv", "milan/cells.csv", "milan-grid/cells.csv"):
        (tmp_path / "data" / name).parent.mkdir(parents=True)
        cells.to_csv(tmp_path / "data" / name)
    for name in ("milan/traffic.csv", "milan-grid/workload.csv.gz"):
        workload.rename_axis("period").to_csv(tmp_path / "data" / name)
    monkeypatch.setenv("SDU_OPT_DATA", str(tmp_path))
    monkeypatch.syspath_prepend(ROOT / "heuristics")
    yield importlib.import_module
    for path in (ROOT / "heuristics").glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.parametrize(
    ("name", "instances"),
    [("heuristics/paper", 36), ("exact/milan", 24), ("exact/quick", 24), ("exact/small", 336)],
)
def test_every_study_is_well_defined_and_finds_its_data(script, name, instances):
    assert len(define(ROOT / f"{name}.toml").sources) == instances


def test_undated_slots_are_left_out_and_missing_data_is_named(script):
    tables = script("real_cities").tables
    assert sdu_opt.build(**tables("milan-grid"), k=2).periods == ("a", "b", "c")
    with pytest.raises(SystemExit, match=r"no file .*helsinki"):
        tables("helsinki")


def test_the_margins_ceiling_is_above_every_plan(script):
    scores = script("margin").objectives(TOWN, 0.7, 0.1, 3, 0.5)
    assert max(scores, key=scores.get) == "ceiling"


@pytest.mark.slow
def test_a_planners_row_has_the_gap_that_is_measured_directly(script):
    city = script("real_cities").with_equal_servers(TOWN, 2, TOWN.workload.sum() / 3)
    row = script("planner_settings").measure(city, 60)
    shown = [float(end.rstrip("%")) / 100 for end in row[0].split(" to ")]
    assert shown[0] - 1e-4 <= sdu_opt.measure_gap(city).gap.low <= shown[-1] + 1e-4


def test_a_plan_is_made_on_the_days_before_the_week_that_scores_it(script, monkeypatch):
    """Cell 0 is busy until day 2, and cell 1 from then on, each beside its own site."""
    history = script("history")
    monkeypatch.setattr(history, "HISTORIES", (1, 3))
    workload = [[9] * 48 + [1] * 192, [1] * 48 + [3] * 192]
    city = sdu_opt.Instance(workload, [99, 99], [[0, 1], [1, 0]], 1, weights="workload")
    assert [trial["search"] for trial in history.trials(city, 3)] == pytest.approx([0, 2])
