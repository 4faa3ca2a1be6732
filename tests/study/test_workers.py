"""Runs in processes of their own, which may fail."""

import contextlib
import signal
import sqlite3
import sys

import pytest

import sdu_opt

from studies import GRID

pytestmark = pytest.mark.slow


def test_workers_import_what_the_parent_does_whatever_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "sdu_opt.py").write_text("raise SystemExit('another copy')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path])
    study = sdu_opt.run_study({"generate": GRID, "methods": ["random"]}, "out")
    assert [row["error"] for row in study.rows] == [""] * 3


def test_runs_that_raise_hang_die_or_cheat_fail_alone(define, tmp_path):
    methods = [f"own:{name}" for name in ("raises", "hangs", "dies", "cheats", "first")]
    path = define(methods, seeds=1, more="timeout = 1")
    study = sdu_opt.run_study(path, tmp_path / "out", workers=2)
    causes = "KeyError: 'oops'", "no answer in 1 s", "exit status 7", "3 sites are open", ""
    assert all(cause in row["error"] for cause, row in zip(causes, study.rows, strict=True))
    assert [row["status"] for row in study.rows] == ["failed"] * 4 + ["feasible"]
    assert study.summary()["failed"].sum() == 4
    path = define(methods[:1], seeds=1, more="timeout = 1")
    assert sdu_opt.run_study(path, tmp_path / "out").executed == 0
    assert sdu_opt.run_study(path, tmp_path / "out", retry_failed=True).executed == 1


def test_a_worker_has_one_thread_and_ignores_ctrl_c(tmp_path):
    """On Windows, Ctrl-C reaches every process of the console."""

    def pressed(instance):
        from sdu_opt.runtime.cores import default_threads

        signal.raise_signal(signal.SIGINT)
        raise ValueError(f"went on with {default_threads()} thread")

    study = sdu_opt.run_study({"generate": GRID | {"seed": 0}, "methods": [pressed]}, tmp_path)
    assert study.rows[0]["error"] == "ValueError: went on with 1 thread"


def test_held_out_days_are_scored(tmp_path):
    grid = GRID | {"scenarios": 96, "seed": 0, "holdout": 0.5}
    (row,) = sdu_opt.run_study({"generate": grid, "methods": ["random"]}, tmp_path).rows
    trial = sdu_opt.validate(sdu_opt.generate(6, 4, 2, 96), ["random"], holdout=0.5).trials[0]
    assert (row["objective"], row["held_out"]) == (trial.plan.objective, trial.held_out.objective)


def test_plans_made_on_means_are_scored_on_the_scenarios_too(tmp_path):
    """The near site fits the mean of 5, but overflows by 5 in one of two scenarios."""
    city = sdu_opt.Instance([[0, 10]], [5, 10], [[0.5, 1]], 1, cost_scale=2, overflow_cost=2)
    instances = [city, city.replace(no_overflow=True, name="hard")]
    definition = {"instances": instances, "methods": "enumerate", "models": ["saa", "mean"]}
    study = sdu_opt.run_study(definition, tmp_path)
    saa, mean, _, hard = study.rows
    assert (saa["expense"], mean["expense"], mean["excess"]) == (2, 1, 0)
    assert (mean["expense_on_scenarios"], mean["excess_on_scenarios"]) == (1 + 2 * 2.5, 2)
    assert "above its capacity" in hard["broken_limit_on_scenarios"]
    assert hard["excess_on_scenarios"] is None
    summary = (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert "| enumerate | 0.000% | 200.000% | 200.000% | 0.000% | 1 | 1 |" in summary

    with contextlib.closing(sqlite3.connect(tmp_path / "study.sqlite")) as connection, connection:
        connection.execute("UPDATE runs SET details = '{}'")  # as earlier releases stored them
    assert sdu_opt.run_study(definition, tmp_path).rows == study.rows
