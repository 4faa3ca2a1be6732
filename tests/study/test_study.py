import contextlib
import csv
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sdu_opt
from sdu_opt import InputError, Study
from sdu_opt.report import figures
from sdu_opt.study.contenders import contender
from sdu_opt.study.database import opened
from sdu_opt.study.definition import define as define_study
from sdu_opt.study.executors import Sandbox
from sdu_opt.study.identity import digest
from sdu_opt.study.scheduling import run_missing
from sdu_opt.study.upgrades import up_to_date
from sdu_opt.study.worker import Job

pytestmark = pytest.mark.slow

FORMATS = Path(__file__).parents[1] / "formats"
GRID = {"cells": 6, "sites": 4, "k": 2, "scenarios": 3, "seed": [0, 1, 2]}
OWN = """
import os, time
from pathlib import Path

def first(instance):
    print("this must not disturb the worker")
    return range(instance.k), [0] * len(instance.cells)

def slow(instance):
    time.sleep(0.25)
    return first(instance)

def raises(instance):
    raise KeyError("oops")

def hangs(instance):
    time.sleep(600)

def dies(instance):
    os._exit(7)

def cheats(instance):
    return range(instance.k + 1), [0] * len(instance.cells)
"""


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(figures, "study_pictures", lambda study: [])


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Write a study beside a module of the user's own methods."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own.py").write_text(OWN)

    def write(methods, seeds=3, more=""):
        grid = f"[[generate]]\ncells = 6\nsites = 4\nk = 2\nscenarios = 3\nseeds = {seeds}\n"
        (tmp_path / "study.toml").write_text(f"methods = {methods}\n{more}\n{grid}")
        return tmp_path / "study.toml"

    yield write
    sys.modules.pop("own", None)


def committed(folder):
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(
            sqlite3.connect(f"file:{folder / 'study.sqlite'}?mode=ro", uri=True)
        ) as connection,
    ):
        return connection.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def start(path, folder, rows):
    """A study in another process, once it has committed some rows."""
    command = [sys.executable, "-m", "sdu_opt", "study", path, "--out", folder]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while committed(folder) < rows:
        assert process.poll() is None
        time.sleep(0.02)
    return process


def outcomes(study):
    return [(row["instance"], row["method"], row["status"], row["objective"]) for row in study.rows]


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


def test_a_changed_function_is_another_method():
    def opening(site):
        return lambda instance: ([site], [site] * len(instance.cells))

    identities = [contender(opening(site), Path()).identity for site in (0, 0, 1)]
    assert identities[0] == identities[1] != identities[2]
    assert contender(lambda _: 1, Path()).identity != contender(lambda _: 2, Path()).identity


def test_values_in_lambdas_classes_and_objects_of_a_script_count():
    script = """
import numpy as np
SIGN, TABLE = 1, np.array([1, 2])
class Settings:
    depth = 1
class Method:
    def __init__(self, width):
        self.width = width
    def __call__(self, instance):
        return sorted(TABLE, key=lambda site: SIGN * Settings.depth * self.width)
method = Method(1)
"""

    def identity(text):
        names = {"__name__": "__main__"}
        exec(text, names)
        return digest(names["method"])

    edits = ("TABLE = 1", "TABLE = 2"), ("[1, 2]", "[1, 3]"), ("h = 1", "h = 2"), ("d(1)", "d(2)")
    assert identity(script) == identity(script + "unrelated = 5")
    assert len({identity(script), *(identity(script.replace(*edit)) for edit in edits)}) == 5


def test_a_module_comes_from_the_folder_of_its_own_study(define, tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "own.py").write_text("def first(instance): return 'other'")
    assert contender("own:first", tmp_path).method.__code__.co_filename == str(tmp_path / "own.py")
    assert contender("own:first", tmp_path / "other").method(None) == "other"


def test_an_edited_module_is_run_again(define, tmp_path):
    path = define(["own:first"], seeds=1)
    before = sdu_opt.run_study(path, tmp_path / "out")
    (tmp_path / "own.py").write_text(OWN.replace("[0] * len", "[0 + 1] * len"))
    after = sdu_opt.run_study(path, tmp_path / "out")
    assert after.executed == 1
    assert after.rows[0]["objective"] != before.rows[0]["objective"]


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


def test_a_dask_cluster_that_loses_a_worker_gives_the_rows_of_a_serial_run(define, tmp_path):
    distributed = pytest.importorskip("distributed")
    path, killed = define(["own:slow", "random"], seeds=5), []
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads", "1"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]

        def kill_one(done, total):
            if done >= 3 and not killed:
                killed.append(done)
                os.kill(workers[0].pid, signal.SIGKILL)

        try:
            with distributed.Client(cluster) as client:
                client.wait_for_workers(2, timeout=120)
            address = cluster.scheduler_address
            remote = sdu_opt.run_study(path, tmp_path / "a", scheduler=address, progress=kill_one)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert killed[0] < 10
    assert outcomes(remote) == outcomes(sdu_opt.run_study(path, tmp_path / "b"))
    assert {row["status"] for row in remote.rows} == {"feasible"}


def test_dask_workers_get_the_modules_that_a_method_imports(define, tmp_path):
    """The workers of a cluster cannot see the files, so here they are gone before the first run."""
    distributed = pytest.importorskip("distributed")
    sources = {
        "own.py": "import helpers\ndef plan(instance):\n    return helpers.pick(instance)\n",
        "helpers.py": "def pick(instance):\n    from kit.late import SITE\n"
        "    return [0, SITE], [SITE] * 6\n",
        "kit/late.py": "SITE = 3\n",
    }
    (tmp_path / "kit").mkdir()
    for name, text in sources.items():
        (tmp_path / name).write_text(text)
    definition = define_study(define(["own:plan"], seeds=1))
    shutil.rmtree(tmp_path / "kit")
    (tmp_path / "helpers.py").unlink()
    shutil.rmtree(tmp_path / "__pycache__", ignore_errors=True)
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        opened(tmp_path / "out") as store,
    ):
        study = run_missing(definition, store, 1, cluster.scheduler_address, False, print)
    sys.modules.pop("helpers", None)
    expected = sdu_opt.evaluate(definition.sources[0].make(), ([0, 3], [3] * 6))
    assert [(row["error"], row["expense"]) for row in study.rows] == [("", expected.expense)]


def test_a_worker_has_one_thread_and_ignores_ctrl_c(tmp_path):
    """On Windows, Ctrl-C reaches every process of the console."""

    def pressed(instance):
        from sdu_opt.runtime.cores import default_threads

        signal.raise_signal(signal.SIGINT)
        raise ValueError(f"went on with {default_threads()} thread")

    study = sdu_opt.run_study({"generate": GRID | {"seed": 0}, "methods": [pressed]}, tmp_path)
    assert study.rows[0]["error"] == "ValueError: went on with 1 thread"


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


@pytest.mark.parametrize("first_version", [False, True])
def test_a_reader_of_the_database_does_not_stop_a_study(tmp_path, first_version):
    """A database of version 0.1 has a journal in which a reader locks out the writer."""
    if first_version:
        shutil.copy(FORMATS / "study-1.sqlite", tmp_path / "study.sqlite")
    else:
        with opened(tmp_path):
            pass
    definition, before = {"generate": GRID, "methods": ["random"]}, committed(tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "study.sqlite")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM runs").fetchall()
        assert sdu_opt.run_study(definition, tmp_path).executed == 3
        assert first_version or committed(tmp_path) == 3
    assert sdu_opt.run_study(definition, tmp_path).executed == 0
    assert committed(tmp_path) == before + 3
    assert not (tmp_path / "waiting.json").exists()


def test_held_out_days_are_scored(tmp_path):
    grid = GRID | {"scenarios": 96, "seed": 0, "holdout": 0.5}
    (row,) = sdu_opt.run_study({"generate": grid, "methods": ["random"]}, tmp_path).rows
    trial = sdu_opt.validate(sdu_opt.generate(6, 4, 2, 96), ["random"], holdout=0.5).trials[0]
    assert (row["objective"], row["held_out"]) == (trial.plan.objective, trial.held_out.objective)


def test_unproven_optima_stay_intervals_and_failures_count_against_a_method():
    def row(instance, method, objective, bound=None):
        status = "failed" if objective is None else "feasible"
        names = {"instance": instance, "method": method, "model": "saa", "error": ""}
        return names | {"status": status, "objective": objective, "bound": bound, "seconds": 1}

    rows = [row("a", "top", 10, 10), row("b", "top", 8, 10), row("c", "top", None)]
    rows += [row("a", "low", 9), row("b", "low", 6)]
    top, low = Study("s", rows, 5, 5).summary().to_dict("records")
    assert (top["runs"], top["failed"], top["unproven"], top["optimal"]) == (3, 1, 1, 1 / 3)
    assert (low["gap_low"], low["gap_high"]) == pytest.approx(((0.1 + 0.25) / 2, (0.1 + 0.4) / 2))
    assert low["gap_margin"] == pytest.approx(12.706 * 0.15, rel=1e-3)  # Student's t, 1 degree
    assert low["worst_high"] == pytest.approx(0.4)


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


def test_a_database_of_format_version_1_still_resumes(tmp_path):
    shutil.copy(FORMATS / "study-1.sqlite", tmp_path / "study.sqlite")
    study = sdu_opt.run_study(FORMATS / "study-1.toml", tmp_path)
    assert (study.executed, len(study.rows)) == (0, 2)
    saved = sdu_opt.read_result(FORMATS / "result-1.json")
    rescored = sdu_opt.evaluate(sdu_opt.read(FORMATS / "instance-1.json"), saved)
    row = study.rows[0]
    assert (row["objective"], row["expense"]) == (saved.objective, rescored.expense)
    assert (row["status"], row["expense_gap"]) == ("optimal", pytest.approx(0, abs=1e-5))


def test_a_study_of_version_1_keeps_its_gaps_and_held_out_days(tmp_path, caplog):
    shutil.copy(FORMATS / "study-1-holdout.sqlite", tmp_path / "study.sqlite")
    study = sdu_opt.run_study(FORMATS / "study-1-holdout.toml", tmp_path)
    assert (study.executed, len(study.rows)) == (0, 4)
    assert caplog.text.count("begun by version 0.1") == 1
    city = sdu_opt.generate(6, 4, 2, 97, gamma=0.9, lambda_=0.8, seed=1)
    gap, row = sdu_opt.measure_gap(city.select(range(72))), study.rows[2]
    assert gap.expense_gap.low > 0
    assert row["sdu_expense_gap_high"] == pytest.approx(gap.expense_gap.high)
    held_out = sdu_opt.evaluate(city.select(range(72, 97)), gap.optimum)
    assert row["held_out_expense"] == pytest.approx(held_out.expense)


def test_a_false_proof_of_version_1_is_withdrawn():
    """Beside a marker, a cost of 3 has an objective within 1e-6 of that of 2."""
    city = sdu_opt.Instance([1], [1] * 3, [[2e-9, 3e-9, 1]], 1, 0, cost_scale=1e9)
    plan = sdu_opt.evaluate(city, ([1], [1])).to_dict()
    stored = {name: value for name, value in plan.items() if not name.startswith("expense")}
    stored |= {"status": "optimal", "bound": sdu_opt.evaluate(city, ([0], [0])).objective}
    job = Job(city, None, contender("exact", Path()), "saa", 0, 1, 1)
    result = up_to_date({"result": stored, "details": {}}, job)["result"]
    assert (result["status"], result["expense"]) == ("feasible", 3)
    assert result["expense_bound"] <= 2


def test_a_function_that_uses_this_package_keeps_its_identity_when_modules_move():
    in_version_1 = "09bea67b9d5fee54e1c3406f8d15b9e1b1a3d10d2a25d3545151805bed7fd07f"
    assert digest(sdu_opt.Instance) == in_version_1


def test_an_optimum_is_proven_only_if_its_expense_is():
    names = {"instance": "a", "method": "top", "model": "saa", "status": "feasible", "error": ""}
    row = names | {"objective": 1, "bound": 1 + 1e-9, "expense": 144, "expense_bound": 99}
    (line,) = Study("s", [row], 1, 1).summary().to_dict("records")
    assert (line["unproven"], line["optimal"]) == (1, 0)
    assert (line["expense_gap_low"], line["expense_gap_high"]) == (0, pytest.approx(45 / 144))


def test_a_newer_or_damaged_database_is_left_alone(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "study.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="version 2, newer"), opened(tmp_path):
        pass
    (tmp_path / "study.sqlite").write_text("notes of mine" * 20)
    with pytest.raises(InputError, match="not a database"), opened(tmp_path):
        pass
    assert (tmp_path / "study.sqlite").read_text() == "notes of mine" * 20
