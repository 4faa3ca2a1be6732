"""Studies on a Dask cluster."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

import sdu_opt
from sdu_opt.study.database import opened
from sdu_opt.study.definition import define as define_study
from sdu_opt.study.jobs import Job
from sdu_opt.study.saving import Files
from sdu_opt.study.scheduling import run_missing

from programs import LINE
from studies import outcomes

pytestmark = pytest.mark.slow


def one_worker(distributed):
    return distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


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
        one_worker(distributed) as cluster,
        opened(tmp_path / "out") as store,
    ):
        study = run_missing(
            definition, store, Files(tmp_path, False), 1, cluster.scheduler_address, False, print
        )
    sys.modules.pop("helpers", None)
    expected = sdu_opt.evaluate(definition.sources[0].make(), ([0, 3], [3] * 6))
    assert [(row["error"], row["expense"]) for row in study.rows] == [("", expected.expense)]


def test_dask_workers_run_their_own_copy_of_a_program_on_the_original_file(tmp_path, monkeypatch):
    """The study's folder is gone once its instance is read, as a cluster would not have it."""
    distributed = pytest.importorskip("distributed")
    (home := tmp_path / "home").mkdir()
    sdu_opt.write(LINE, home / "line.json")
    (home / "study.toml").write_text(
        'instances = "line.json"\nmethods = [{ command = ["./solver", "{file}"] }]'
    )
    (tmp_path / "solver").touch(0o755)
    (tmp_path / "solver").write_text(
        f"#!{sys.executable}\nimport json, sys\nassert sys.argv[1].endswith('line.json')\n"
        "s = len(json.load(open(sys.argv[1]))['sites']) - 1\n"
        "print(json.dumps({'sites': [s], 'assignment': [s, s]}))"
    )
    monkeypatch.chdir(tmp_path)
    real = Job.packed
    monkeypatch.setattr(Job, "packed", lambda job: shutil.rmtree(home) or real(job))
    with one_worker(distributed) as cluster:
        study = sdu_opt.run_study(home / "study.toml", "out", scheduler=cluster.scheduler_address)
    assert [(row["error"], row["expense"]) for row in study.rows] == [("", 10)]
