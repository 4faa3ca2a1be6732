"""The scripts and studies behind the findings, on small stand-ins for the public data."""

import importlib
import re
import runpy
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
    [
        ("heuristics/paper", 36),
        ("exact/milan", 24),
        ("exact/quick", 24),
        ("exact/small", 336),
        ("exact/noise", 40),
        ("exact/reach", 6),
        ("heuristics/your_own/synthetic", 8),
    ],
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


@pytest.mark.parametrize(
    ("name", "instances"),
    [
        ("exact/orlib", 40),
        ("exact/rl1304", 9),
        ("exact/hardest", 21),
        ("heuristics/packing", 6),
        ("heuristics/your_own/holmberg", 10),
    ],
)
def test_every_published_instance_of_a_study_has_its_value(shared, monkeypatch, name, instances):
    monkeypatch.setenv("SDU_OPT_DATA", str(shared))
    listed = define(ROOT / f"{name}.toml").listed
    assert [len(rows) for rows in listed.values()] == [1] * instances


def test_the_scripts_use_only_the_public_interface():
    scripts = [*ROOT.glob("heuristics/**/*.py"), *ROOT.glob("exact/*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in scripts)
    used = set(re.findall(r"sdu_opt\.(\w+)", text))
    assert len(used) > 5 and used <= set(sdu_opt.__all__) and "from sdu_opt" not in text


def test_the_example_function_finds_a_small_optimum():
    climb = runpy.run_path(str(ROOT / "heuristics" / "your_own" / "mine.py"))["climb"]
    city = sdu_opt.generate(8, 4, 2, 3, lambda_=0)
    city = city.replace(capacity=city.capacity * 9)
    least = sdu_opt.solve(city, "enumerate").expense
    assert sdu_opt.solve(city, climb, time_limit=0.3).expense == least


def test_assigns_share_is_its_mean_loss_over_the_mean_gap_and_a_range_if_unproven(script):
    equal_servers = runpy.run_path(str(ROOT / "exact" / "equal_servers.py"))
    ends = {"gap": (0.02, 0.06), "placement_loss": (0.01, 0.01), "assignment_loss": (0.01, 0.05)}
    ends["expense_gap"] = 0.1, 0.3
    runs = pd.DataFrame({f"{name} {end}": ends[name] for name in ends for end in ("low", "high")})
    row = equal_servers["summed_up"](runs.assign(proven=True))
    assert row[:1] + row[2:] == ["4.00%", "1.00%", "3.00%", "75%", "6.00%", "20.00%", "2 of 2"]
    runs.loc[1, "gap high"] = 0.08
    row = equal_servers["summed_up"](runs.assign(proven=[True, False]))
    assert (row[0], row[4], row[-1]) == ("4.00% to 5.00%", "60% to 75%", "1 of 2")
