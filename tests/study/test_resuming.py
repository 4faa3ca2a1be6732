"""A study does only what is missing, after an edit, a kill or Ctrl-C."""

import contextlib
import csv
import shutil
import signal
import sqlite3

import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.study.executors import Sandbox

from studies import FORMATS, GRID, committed, start

pytestmark = pytest.mark.slow


def test_only_what_is_missing_or_changed_is_run(tmp_path):
    definition = {"generate": GRID, "methods": ["random", "enumerate"]}
    first = sdu_opt.run_study(definition, tmp_path, workers=2)
    city = sdu_opt.generate(6, 4, 2, 3, seed=2)
    assert first.rows[-1]["objective"] == sdu_opt.solve(city, "enumerate").objective
    again = sdu_opt.run_study(definition, tmp_path)
    assert (first.executed, again.executed, again.rows) == (6, 0, first.rows)
    assert sdu_opt.run_study(definition | {"seeds": [0, 1]}, tmp_path).executed == 6
    changed = sdu_opt.run_study(definition | {"generate": GRID | {"gamma": 0.5}}, tmp_path)
    assert changed.executed == 6
    with (tmp_path / "results.csv").open() as file:
        written = [float(row["objective"]) for row in csv.DictReader(file)]
    assert written == pytest.approx([row["objective"] for row in changed.rows])


def test_a_killed_study_resumes_and_a_second_process_is_kept_out(define, tmp_path):
    path, folder = define(["own:slow"], seeds=8), tmp_path / "out"
    process = start(path, folder, rows=2)
    with pytest.raises(InputError, match="another study is running"):
        sdu_opt.run_study(path, folder)
    process.kill()
    process.wait()
    done = committed(folder)
    study = sdu_opt.run_study(path, folder, workers=2)
    assert 0 < study.executed == 8 - done
    assert len(study.rows) == 8


def test_ctrl_c_keeps_the_finished_rows(define, tmp_path):
    process = start(define(["own:first", "own:hangs"], seeds=1), tmp_path / "out", rows=1)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert "Only 1 of 2 runs are done" in (tmp_path / "out" / "summary.md").read_text()


def test_an_interrupted_run_is_not_stored(tmp_path, monkeypatch):
    definition, real = {"generate": GRID, "methods": ["random"]}, Sandbox.run

    def cut_short(*arguments):
        outcome = real(*arguments)
        return outcome | {"result": outcome["result"] | {"status": "interrupted"}}

    with monkeypatch.context() as patch:
        patch.setattr(Sandbox, "run", cut_short)
        assert sdu_opt.run_study(definition, tmp_path).rows == []
    assert committed(tmp_path) == 0
    assert sdu_opt.run_study(definition, tmp_path).executed == 3


def test_an_interrupted_run_that_was_stored_is_done_again(tmp_path):
    shutil.copy(FORMATS / "study-1.sqlite", tmp_path / "study.sqlite")
    with contextlib.closing(sqlite3.connect(tmp_path / "study.sqlite")) as connection, connection:
        connection.execute(
            """UPDATE runs SET result = replace(result, '"optimal"', '"interrupted"')"""
        )
    study = sdu_opt.run_study(FORMATS / "study-1.toml", tmp_path)
    assert (study.executed, study.rows[0]["status"]) == (1, "optimal")
