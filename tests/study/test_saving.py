"""Getting a study's instances and plans back: as files, or by the call that made them."""

import contextlib
import csv
import json
import sqlite3

import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.model.instance import fingerprint

from programs import LINE
from studies import GRID

pytestmark = pytest.mark.slow

DRAWN = {key: value for key, value in GRID.items() if key != "seed"} | {"seeds": 2}


def rebuilt(row):
    return eval(f"sdu_opt.{row['rebuild']}")


def test_saved_instances_and_plans_give_each_row_again(tmp_path):
    hostile = [LINE.replace(name=name) for name in ("../up", "..\\UP", "", "é" * 300)]
    definition = {"instances": hostile, "generate": DRAWN, "methods": ["sdu", "random"], "runs": 2}
    sdu_opt.run_study(definition, out := tmp_path / "out")
    assert not (out / "instances").exists()
    study = sdu_opt.run_study(definition, out, save_instances=True)
    assert study.executed == 0 and len(list((out / "instances").iterdir())) == 6
    assert len({row["instance_file"].casefold() for row in study.rows}) == 6
    for row in study.rows:
        instance, plan = (
            sdu_opt.read(out / row["instance_file"]),
            sdu_opt.read_result(out / row["plan_file"]),
        )
        assert instance.name == row["instance"]
        assert sdu_opt.evaluate(instance, plan).expense == row["expense"]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_saving_never_overwrites_an_input(tmp_path):
    sdu_opt.write(LINE, file := tmp_path / "instances" / "line.json")
    definition = {"instances": {"file": file, "k": 2}, "methods": "sdu"}
    with pytest.raises(InputError, match="could overwrite"):
        sdu_opt.run_study(definition, tmp_path, save_instances=True)
    assert sdu_opt.read(file).k == 1


def test_each_instance_shows_the_call_that_rebuilds_it(tmp_path):
    (tmp_path / "now.json").write_text(
        json.dumps({"sites": ["s0"], "assignment": {f"c{i}": "s0" for i in range(6)}})
    )
    (tmp_path / "cells.csv").write_text("cell,x,y\na,0,0\nb,1,0\n")
    sdu_opt.write(LINE, tmp_path / "line.json")
    terms = {"weights": "workload", "require": "s1,s2", "current": str(tmp_path / "now.json")}
    definition = {
        "instances": {"file": tmp_path / "line.json", "k": 2},
        "generate": [DRAWN | {"lambda": 0.8}, GRID | terms | {"seed": 1, "overflow_cost": 3}],
        "tables": {"cells": str(tmp_path / "cells.csv"), "k": 1, "gamma": 0.5, "seeds": 1},
        "methods": "sdu",
    }
    rows = sdu_opt.run_study(definition, tmp_path, save_instances=True).rows
    assert len(rows) == 5
    for row in rows:
        assert fingerprint(rebuilt(row)) == fingerprint(
            sdu_opt.read(tmp_path / row["instance_file"])
        )
    seed = int(rows[1]["instance"].removeprefix("synthetic seed="))
    assert fingerprint(rebuilt(rows[1])) == fingerprint(
        sdu_opt.generate(6, 4, 2, 3, lambda_=0.8, seed=seed)
    )


def test_a_study_that_an_earlier_release_began_keeps_its_names(tmp_path):
    definition = {"generate": DRAWN, "methods": "random"}
    before = sdu_opt.run_study(definition, tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "study.sqlite")) as connection, connection:
        connection.execute("UPDATE runs SET instance = 'synthetic seed=' || (rowid - 1)")
    after = sdu_opt.run_study(definition, tmp_path)
    assert [row["instance"] for row in after.rows] == ["synthetic seed=0", "synthetic seed=1"]
    assert after.executed == 0 and after.rows[1]["rebuild"] == before.rows[1]["rebuild"]


def test_the_summary_names_the_worst_instance_and_rows_have_every_column(tmp_path):
    methods = ["gap", "random", {"name": "broken", "method": lambda _: 1 / 0}]
    study = sdu_opt.run_study({"generate": DRAWN, "methods": methods}, tmp_path)
    worst = max(study.rows, key=lambda row: row["excess"] or 0)
    summary = (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert f"| random | {worst['instance']} | 0 | {worst['excess']:.3%} |" in summary
    assert f"{worst['instance']} is {worst['rebuild']}." in summary
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        columns = {*next(csv.reader(file)), "environment", "trace"}
    assert all(row.keys() == columns for row in json.loads(json.dumps(study.rows, allow_nan=False)))
