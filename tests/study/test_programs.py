"""Programs and reporting functions in a study."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import sdu_opt
from sdu_opt import InputError

from programs import LINE, WITH_CHILDREN, eventually, is_running, program

pytestmark = pytest.mark.slow


def test_every_fault_is_a_row_with_its_cause_and_its_log(tmp_path):
    bodies = {
        "crash": "print('about to fall'); os.abort()",
        "hang": "print('thinking'); time.sleep(600)",
        "flood": "while True: os.write(1, b'spam\\n' * 9000)",
        "cheat": "plan(5)",
        "endless": "plan(0); plan(1); time.sleep(600)",
    }
    methods = [program(tmp_path, body, name=name) for name, body in bodies.items()]
    methods[2]["time_limit"] = 60
    study = sdu_opt.run_study({"instances": LINE, "methods": methods, "time_limit": 0.5}, tmp_path)
    *failed, endless = study.rows
    causes = "signal 6", "no plan within its limit of 0.5 s", "flooded", "invalid plan"
    logs = "about to fall", "thinking", "spam", '"sites": [5]'
    for row, cause, log in zip(failed, causes, logs, strict=True):
        assert row["status"] == "failed" and cause in row["error"]
        assert log in (tmp_path / row["log_file"]).read_text()
    assert [row["overran"] for row in study.rows] == [False, True, False, False, False]
    assert (endless["status"], endless["expense_in_time"]) == ("time_limit", 20)
    assert pd.read_csv(tmp_path / "trace.csv")["expense"].tolist() == [30, 20]


def test_a_changed_program_or_named_file_is_run_again(tmp_path):
    solver, settings = tmp_path / "solver", tmp_path / "site.txt"
    text = (
        """#!/bin/sh\ns=$(cat ${1#*=})\necho "{\\"sites\\": [$s], \\"assignment\\": [$s, $s]}"\n"""
    )
    solver.touch(0o755)
    sdu_opt.write(LINE, tmp_path / "line.json")
    (path := tmp_path / "study.toml").write_text(
        'instances = "line.json"\nmethods = [{ command = ["./solver", "--from=site.txt"] }]'
    )

    def after(code, site):
        solver.write_text(code)
        settings.write_text(site)
        study = sdu_opt.run_study(path, tmp_path / "out")
        return study.executed, study.rows[0]["expense"]

    edits = (text, "0"), (text, "0"), (text, "1"), (text + "#", "1"), (text, "0")
    assert [after(*edit) for edit in edits] == [(1, 30), (0, 30), (1, 20), (1, 20), (0, 30)]


def test_a_program_that_changes_during_a_study_is_not_taken_for_the_old_one(tmp_path):
    method = program(tmp_path, "plan(0); open(__file__, 'a').write('#')")
    study = sdu_opt.run_study({"instances": LINE, "methods": [method], "runs": 2}, tmp_path)
    assert [row["error"][:21] for row in study.rows] == ["", "solver.py has changed"]


def test_a_missing_program_is_refused_before_anything_is_written(tmp_path):
    definition = {"instances": LINE, "methods": [{"name": "ils", "command": "./absent"}]}
    with pytest.raises(InputError, match=r"method ils: cannot run \./absent"):
        sdu_opt.run_study(definition, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_killed_study_leaves_no_program_behind(tmp_path):
    method = program(tmp_path, WITH_CHILDREN + "time.sleep(600)", str(tmp_path / "pids"))
    sdu_opt.write(LINE, tmp_path / "line.json")
    (tmp_path / "study.toml").write_text(
        f'instances = "line.json"\n[[methods]]\ncommand = {json.dumps(method["command"])}'
    )
    command = [sys.executable, "-m", "sdu_opt", "study", "study.toml", "--out", "out"]
    with subprocess.Popen(command, cwd=tmp_path) as study:
        assert eventually((tmp_path / "pids").exists)
        pids = (tmp_path / "pids").read_text().split()
        assert all(map(is_running, pids))
        study.kill()
    assert eventually(lambda: not any(map(is_running, pids)))


def test_a_late_plan_is_flagged_and_ranks_last(tmp_path):
    def tardy(instance):
        time.sleep(0.5)
        return [2], [2, 2]

    def reporting(instance, report):
        report([1], [1, 1])
        time.sleep(600)

    methods = [
        tardy,
        reporting,
        {"name": "poor", "method": lambda _: ([0], [0, 0]), "time_limit": 3},
    ]
    study = sdu_opt.run_study({"instances": LINE, "methods": methods, "time_limit": 0.1}, tmp_path)
    figures = [(row["overran"], row["excess"], row["expense_in_time"]) for row in study.rows]
    assert figures == [(True, 0, None), (False, 1, 20), (False, 2, 30)]
    assert study.summary()["mean_rank"].tolist() == [3, 1, 2]
    summary = (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert "| 0.1 s |" in summary and "| 3 s |" in summary and "different time limits" in summary


def test_a_traceback_stays_in_the_log_and_out_of_the_tables(tmp_path):
    def wrapper(instance):
        done = subprocess.run(
            [sys.executable, "-c", "open('/no/such dir/x.csv')"], capture_output=True
        )
        raise RuntimeError(done.stderr.decode())

    (row,) = sdu_opt.run_study({"instances": LINE, "methods": [wrapper]}, tmp_path).rows
    assert Path(__file__).name in (tmp_path / row["log_file"]).read_text()
    table = (tmp_path / "summary.tex").read_text(encoding="utf-8")
    assert "No such file or directory: 'x.csv'" in table
    assert "Traceback" not in table and "/no/" not in table


def test_a_notice_of_the_workers_is_given_once(tmp_path, caplog, capfd):
    numbered = LINE.replace(sites=["1", "2", "3"], cost=LINE.cost[:, ::-1])
    definition = {"instances": numbered, "methods": [lambda _: ([1], [1, 1])], "runs": 4}
    sdu_opt.run_study(definition, tmp_path, workers=2)
    assert caplog.text.count("read as positions") == 1 and capfd.readouterr().err == ""
