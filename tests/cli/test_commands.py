import json
import os
import signal
import subprocess
import sys
import time

import pytest

import sdu_opt
from sdu_opt.cli import _COMMANDS

RESULT_KEYS = {"method", "model", "status", "objective", "bound", "sites", "assignment", "seconds"}


@pytest.fixture
def city(tmp_path):
    sdu_opt.write(sdu_opt.generate(10, 5, 2, 96, gamma=0.9), tmp_path / "city.json")
    return tmp_path / "city.json"


@pytest.mark.parametrize("command", _COMMANDS)
def test_each_command_has_an_example(cli, command):
    assert command in cli("--help").stdout
    assert f"sdu-opt {command} " in cli(command, "--help").stdout.partition("Example:")[2]


def test_json_is_one_line_for_each_instance_in_order(cli, city, tmp_path):
    sdu_opt.write(sdu_opt.generate(5, 3, 1, 2, name="../second"), tmp_path / "second.npz")
    done = cli("solve", city, tmp_path / "second.npz", "--json", "--out", tmp_path / "out")
    first, second = map(json.loads, done.stdout.splitlines())
    assert first.keys() >= RESULT_KEYS
    assert (first["method"], len(first["sites"]), len(second["assignment"])) == ("search", 2, 5)
    assert sdu_opt.read_result(tmp_path / "out" / "_second" / "result.json").instance == "../second"


def test_a_gap_has_three_results_and_three_intervals(cli, city):
    gap = json.loads(cli("gap", city, "--model", "mean", "--steps", "--json").stdout)
    assert all(gap[name].keys() >= RESULT_KEYS for name in ("sdu", "best_assignment", "optimum"))
    share = 1 - gap["sdu"]["objective"] / gap["optimum"]["objective"]
    assert gap["gap"] == pytest.approx([share, share])
    assert gap["placement_loss"][0] + gap["assignment_loss"][1] == pytest.approx(share)
    assert [len(step["sites"]) for step in gap["steps"]] == [1, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "shown", "stem"),
    [
        (["gap"], "placement loss", "gap"),
        (["compare"], "is proven to be", "comparison"),
        (
            ["validate", "--methods", "sdu,random", "--uncertainty"],
            "perfect information",
            "validation",
        ),
        (
            ["tradeoff", "--lambdas", "0,0.9", "--ks", "1,2", "--method", "sdu"],
            "Mean cost",
            "tradeoff",
        ),
    ],
)
def test_each_analysis_prints_a_table_and_writes_a_report(
    cli, city, tmp_path, arguments, shown, stem
):
    done = cli(*arguments, city, "--out", tmp_path / "out")
    assert done.status == 0 and shown in done.stdout
    assert shown in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "out" / f"{stem}.json").read_text())["model"] == "saa"


@pytest.mark.slow
def test_a_gap_beyond_the_exact_model_says_that_search_was_used(cli, tmp_path):
    cli("generate", "--cells", 2500, "--scenarios", 4, "-o", tmp_path / "big.npz")
    shown = " ".join(cli("gap", tmp_path / "big.npz", "--time-limit", 0.5).stdout.split())
    assert "so search and its upper bound were used" in shown


def test_milan_has_a_proven_gap(cli, shared):
    milan = shared / "data" / "milan"
    tables = "--cells", milan / "cells.csv", "--workload", milan / "traffic.csv"
    gap = json.loads(cli("gap", *tables, "-k", 4, "--grid", 4, "--scenarios", 24, "--json").stdout)
    assert gap["proven"] and gap["gap"][0] == gap["gap"][1] > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "-k", 9], "from 1 to 5, not 9"),
        (["solve", "--method", "best"], "method must be one of"),
        (["gap", "--time-limit", -1], "time limit"),
        (["tradeoff", "--ks", "a"], "must be a whole number from 1 to 5, not 'a'"),
        (["evaluate", "--deployment", "missing.json"], "missing.json: No such file"),
        (["export", "-o", "model.txt"], "must end in .lp or .mps"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, city, arguments, cause):
    done = cli(*arguments, city)
    assert (done.status, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


@pytest.mark.slow
def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far(tmp_path):
    pty = pytest.importorskip("pty")
    sdu_opt.write(sdu_opt.generate(200, 30, 8, 48, lambda_=0.9), tmp_path / "hard.npz")
    command = [sys.executable, "-m", "sdu_opt", "solve", tmp_path / "hard.npz", "--method", "exact"]
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*command, "--json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    ) as process:
        os.close(terminal)
        seen, give_up = b"", time.monotonic() + 300
        while b"bound" not in seen and time.monotonic() < give_up:
            seen += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.stdout.read())
    os.close(screen)
    assert b"gap" in seen
    assert (process.returncode, result["status"]) == (130, "interrupted")


def test_a_pipe_gets_no_progress(cli, city):
    assert cli("solve", city).stderr == ""


def test_generated_capacities_are_declared_in_the_saved_instance_and_its_report(cli, tmp_path):
    (tmp_path / "cells.csv").write_text("Cell Name,Site ID,x,y\na,S,0,0\nb,S,1,0\nc,T,2,2\n")
    cli("build", "--cells", tmp_path / "cells.csv", "-k", 2, "-o", tmp_path / "city.json")
    (tmp_path / "today.csv").write_text("Cell Name,Serving MEC\na,a\nb,a\nc,a\n")
    options = "--require", "c", "--start", tmp_path / "today.csv", "--out", tmp_path
    done = cli("solve", tmp_path / "city.json", *options)
    assert "cells change site" in done.stderr and "c (required)" in done.stdout
    assert "Capacities are generated" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_units_that_differ_are_pointed_out(cli, tmp_path):
    (tmp_path / "cells.csv").write_text("cell,x,y,load (MB),capacity (GB)\na,0,0,5,1\n")
    done = cli("solve", "--cells", tmp_path / "cells.csv", "-k", 1)
    assert "Workload is in MB, but capacity in GB" in done.stdout


def test_what_an_own_method_prints_stays_out_of_the_json(cli, city, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    code = "print('hello')\ndef plan(instance):\n    print('again')\n    return [0, 1], [1] * 10\n"
    (tmp_path / "chatty.py").write_text(code)
    done = cli("compare", city, "--methods", "chatty:plan", "--json")
    assert json.loads(done.stdout)["results"][0]["sites"] == ["s0", "s1"]
    assert done.stderr.split() == ["hello", "again"]
