"""What the tests of studies share."""

import contextlib
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import sdu_opt

FORMATS = Path(__file__).parent / "formats"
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


def run(instance, method, expense, seed=0, **more):
    """A row made by hand. It failed if it has no expense."""
    status = "failed" if expense is None else "feasible"
    names = {"instance": instance, "method": method, "model": "saa", "seed": seed, "status": status}
    figures = {"expense": expense, "objective": expense and 1e4 - expense, "seconds": 1}
    return names | figures | {"time_limit": 10, "error": "", "environment": {}} | more


def study_of(rows):
    return sdu_opt.Study("s", rows, len(rows), 0)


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
