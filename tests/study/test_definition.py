import json
import sys
from pathlib import Path

import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.report.study.tables import study_tables
from sdu_opt.study.definition import define

from terms import every_plan, least

GRID = {"cells": 5, "sites": 3, "k": 2, "scenarios": 2}
CITY = sdu_opt.generate(**GRID)
CURRENT = {"sites": ["s0", "s1"], "assignment": dict.fromkeys(CITY.cells, "s0")}


def made(**content):
    return [source.make() for source in define({"methods": "sdu", **content}).sources]


@pytest.mark.slow
def test_every_term_of_a_definition_reaches_the_runs(tmp_path):
    (tmp_path / "today.json").write_text(json.dumps(CURRENT))
    (tmp_path / "study.toml").write_text(
        """
        methods = ["gap", "sdu"]
        [[generate]]
        cells = 5
        sites = 3
        k = 2
        scenarios = 2
        overflow_cost = 30
        weights = [false, "workload"]
        max_cost = [1, 42]
        opening_cost = 7
        current = "today.json"
        move_cost = 3
        probability = [1, 3]
        """
    )
    study = sdu_opt.run_study(tmp_path / "study.toml", tmp_path / "out")
    terms = {"overflow_cost": 30, "max_cost": 42, "opening_cost": 7, "probability": [1, 3]}
    city = CITY.replace(**terms, current=CURRENT, move_cost=3)
    best = [least(every_plan(city.replace(weights=weights))) for weights in (None, "workload")]
    frame = study.to_frame()
    optima, sdu = (frame.query(f"max_cost == 42 and method == '{m}'") for m in ("optimum", "sdu"))
    assert optima["expense"].tolist() == pytest.approx(best)
    assert optima["expense_bound"].tolist() == pytest.approx(best, rel=1e-5)
    lost = (1 - best / sdu["expense"]).tolist()
    assert sdu["expense_gap_high"].tolist() == pytest.approx(lost, abs=1e-9)
    assert optima["sdu_expense_gap_high"].tolist() == pytest.approx(lost, abs=1e-9)

    assert frame.query("max_cost == 1")["no_plan"].tolist() == ["proven"] * 4
    assert study.summary()["no_plan"].tolist() == [2, 2]
    assert "no site is within reach" in (tmp_path / "out" / "summary.md").read_text("utf-8")
    (table,) = (one for one in study_tables(study) if one.title.startswith("SDU's gap"))
    assert table.columns[1:3] == ["Mean gap", "Expense gap"]


def test_instance_files_take_settings_too(tmp_path):
    sdu_opt.write(CITY, tmp_path / "city.json")
    entry = {"file": str(tmp_path / "*.json"), "k": [1, 3], "no_overflow": True}
    assert [(one.k, one.no_overflow) for one in made(instances=[entry])] == [(1, True), (3, True)]


def test_tables_take_terms_from_their_columns(tmp_path):
    (tmp_path / "cells.csv").write_text("cell,x,y,people,rent\na,0,0,5,7\nb,1,0,2,9\n")
    files = dict.fromkeys(("cells", "sites"), str(tmp_path / "cells.csv"))
    one, other = made(tables=files | {"k": 1, "weights": "people", "opening_cost": ["rent", 4]})
    assert one.cell_weights.tolist() == [5, 2]
    assert (one.opening_cost.tolist(), other.opening_cost.tolist()) == ([7, 9], [4, 4])


def test_contradictory_terms_are_refused():
    with pytest.raises(InputError, match="`overflow_cost` or `lambda_`, not both"):
        made(generate=GRID | {"lambda": 0.3, "overflow_cost": 2})


def test_paths_may_start_in_the_folder_of_data(tmp_path, monkeypatch):
    data = tmp_path / "my data [1]"
    data.mkdir()
    sdu_opt.write(CITY, data / "city.json")
    (data / "cells.csv").write_text("cell,x,y\na,0,0\nb,1,0\n")
    monkeypatch.setenv("SDU_OPT_DATA", str(data))
    tables = {"cells": "${SDU_OPT_DATA}/cells.csv", "k": 1}
    found = made(instances=["$SDU_OPT_DATA/*.json"], tables=tables)
    assert [len(one.cells) for one in found] == [5, 2]


def test_a_missing_folder_of_data_names_the_variable(tmp_path, monkeypatch):
    monkeypatch.delenv("SDU_OPT_DATA", raising=False)
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    with pytest.raises(InputError, match="set SDU_OPT_DATA to the folder"):
        made(instances=["$SDU_OPT_DATA/city.json"])


def test_the_example_of_the_manual_is_a_definition(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    page = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(page.partition("```toml")[2].partition("```")[0])
    (tmp_path / "mine.py").write_text("def nearest(instance): ...")
    sdu_opt.write(CITY, tmp_path / "data" / "city.json")
    definition = define(tmp_path / "study.toml")
    sys.modules.pop("mine")
    assert len(definition) == (1 + 2 * 2 * 2 * 5) * 4 * 2
    assert definition.sources[-1].make().weighting == "workload"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("methods = [", "not valid TOML"),
        ("methods = ['sdu']", "names no instance"),
        ("methods = ['best']\n[[generate]]", "each method must be one of"),
        ("methods = ['nowhere:f']\n[[generate]]", "No module named 'nowhere'"),
        ("method = ['sdu']", "each key must be one of"),
        ("methods = ['sdu']\ninstances = ['none*.json']", "no file matches"),
        ("methods = ['sdu']\n[[generate]]\ncels = 3", r"\[\[generate\]\] number 1: .*'cels'"),
        ("version = 2", "newer"),
    ],
)
def test_a_bad_definition_is_refused_before_anything_is_written(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        sdu_opt.run_study(tmp_path / "bad.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_runs_counts_the_seeds_and_a_single_seed_points_to_it(caplog):
    def seeds(**keys):
        return define({"methods": "sdu", "generate": GRID, **keys}).seeds

    assert (seeds(runs=3), seeds(seeds=[3]), seeds(), caplog.text) == ([0, 1, 2], [3], [0], "")
    assert seeds(seeds=3) == [3] and "write runs = 3" in caplog.text
    with pytest.raises(InputError, match="runs or seeds, not both"):
        seeds(runs=2, seeds=[1])


def test_a_file_of_several_problems_gives_an_instance_for_each(tmp_path):
    problems = "".join(f"{n} 0\n2 1 9\n1 0 0 1\n2 {3 * n} {4 * n} 1\n" for n in (1, 2, 3))
    (file := tmp_path / "cap.txt").write_text(f" 3\n{problems}")
    assert [one.cost_scale for one in made(instances=[file])] == [5, 10, 15]
    chosen = made(instances={"file": file, "problem": [3, 1], "no_overflow": True})
    assert [(one.name, one.no_overflow) for one in chosen] == [("cap-03", True), ("cap-01", True)]
    with pytest.raises(InputError, match="problem must be a whole number from 1 to 3"):
        sdu_opt.read(file, problem=4)
