"""A program as a method: what it is given, what counts of its output, and how it ends."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.runtime import stopping

from programs import LINE, WITH_CHILDREN, eventually, is_running, program

ROOT = Path(__file__).parents[2]
HOLMBERG = ROOT / "instances" / "sample" / "holmberg.txt"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def test_each_plan_is_timed_and_scored_and_the_best_one_counts(tmp_path):
    body = """
    print("starting", {"sites": 3}); print('{"sites": 3, "cells": 2}'); plan(0)
    time.sleep(0.3); plan(2); plan(1); print("done", file=sys.stderr)
    """
    seen = []
    result = sdu_opt.solve(LINE, program(tmp_path, body), progress=seen.append)
    assert (result.method, result.status, result.sites) == ("solver", "feasible", ("s2",))
    first, second = result.trace
    assert (first.expense, second.expense) == (30, 10) == tuple(s.expense for s in seen[:2])
    assert first.seconds < second.seconds <= result.seconds and second.seconds > 0.3
    log = sorted(result.statistics["log"].splitlines())
    assert log == ["done", "starting {'sites': 3}", '{"sites": 3, "cells": 2}']


def test_placeholders_are_filled_in_and_no_shell_sees_them(tmp_path):
    body = """
    instance = json.load(open(sys.argv[1]))
    print(json.dumps([instance["name"], instance["k"], *sys.argv[2:]])); plan(0)
    """
    words = "{instance}", "--seed={seed}", "{time_limit}", "{model}", "{k}", "$HOME; a b", 7
    method = program(tmp_path, body, *words)
    result = sdu_opt.solve(LINE, method, seed=4, time_limit=30.0, model="mean")
    given = ["line", 1, "--seed=4", "30", "mean", "1", "$HOME; a b", "7"]
    assert json.loads(result.statistics["log"]) == given


def test_file_is_the_original_and_otherwise_our_json(tmp_path):
    method = program(tmp_path, "print(open(sys.argv[1]).read(20)); sys.exit(1)", "{file}")
    published = sdu_opt.read(HOLMBERG, format="holmberg", k=3)
    for instance, start in (
        (published, HOLMBERG.read_text().split()[0]),
        (published.replace(workload=published.workload / 2), '{"format"'),
        (LINE, '{"format"'),
    ):
        with pytest.raises(InputError) as caught:
            sdu_opt.solve(instance, method)
        assert caught.value.log.split()[0].rstrip(":") == start


@pytest.mark.parametrize(
    "line",
    [
        '{"assignment": [2.0, 2.0], "sites": [2.0], "cost": 1}',
        ' {"sites":["s2"],"assignment":{"c0":"s2","c1":"s2"}}\r\n',
        'step 5\r{"sites": [2], "assignment": [2, 2]}\n',
        '\ufeff{"sites": [2], "assignment": [2, 2]}\n',
    ],
)
def test_plans_as_other_languages_print_them_are_read(tmp_path, line):
    method = program(tmp_path, f"sys.stdout.buffer.write({line.encode()!r})")
    assert sdu_opt.solve(LINE, method).expense == 10


def test_a_plan_of_a_whole_city_fits_a_line(tmp_path):
    city = sdu_opt.generate(20_000, 3, 1, 1)
    method = program(tmp_path, 'print(json.dumps({"sites": [1], "assignment": [1] * 20_000}))')
    assert set(sdu_opt.solve(city, method).assignment.values()) == {"s1"}


@pytest.mark.parametrize(
    ("handler", "expense"),
    [("signal.SIG_DFL", 30), ("signal.SIG_IGN", 30), ("lambda *_: (plan(1), sys.exit(9))", 20)],
)
def test_at_the_limit_a_program_is_stopped_and_its_best_plan_counts(tmp_path, handler, expense):
    body = f"""
    signal.signal(signal.SIGTERM, {handler}); plan(0)
    time.sleep(5); plan(2)
    """
    result = sdu_opt.solve(LINE, program(tmp_path, body), time_limit=0.5)
    assert (result.status, result.expense) == ("time_limit", expense)
    assert 0.5 < result.seconds <= 0.76


def test_the_grace_is_for_a_first_plan_and_not_for_a_better_one(tmp_path, monkeypatch):
    monkeypatch.setattr(stopping, "GRACE_SECONDS", 5)
    late = "time.sleep(2); plan(2)"
    assert sdu_opt.solve(LINE, program(tmp_path, f"plan(0); {late}"), time_limit=0.7).expense == 30
    assert sdu_opt.solve(LINE, program(tmp_path, late), time_limit=0.7).expense == 10


def test_a_plan_after_other_text_gets_a_notice(tmp_path, caplog):
    method = program(tmp_path, "plan(0); print(end='...'); plan(2)")
    assert sdu_opt.solve(LINE, method).expense == 30
    assert "printed a plan after other text" in caplog.text


def test_a_line_that_the_stop_cuts_short_is_no_fault(tmp_path):
    body = """plan(0); os.write(1, b'{"sites": [2], "assignment": [2,'); time.sleep(600)"""
    assert sdu_opt.solve(LINE, program(tmp_path, body), time_limit=0.5).expense == 30


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("sys.exit('no such key')", "exited with status 1. Its log ends:\n  no such key"),
        ("plan(1); os.kill(os.getpid(), 11)", "signal 11 .*after a valid plan of expense 20"),
        ("print('nothing')", "printed no plan. Its log"),
        ("time.sleep(600)", "printed no plan within its limit of 1 s$"),
        ("print({'sites': [0], 'assignment': [0, 0]})", "printed no plan; a plan is JSON on one"),
        ("plan(3)", "invalid plan: site position 3 is outside 0 to 2"),
        ("plan(True)", "invalid plan: site True is not"),
        ("plan(0.5)", "invalid plan: site 0.5 is not"),
        ("""print('{"sites": [0], "assignment": [0, 1]}')""", "'s1', which is not open"),
        ("""print('{"sites": 0, "assignment": null}')""", "expected a list of sites"),
        ("""print('{"sites": [0], "assignment": [0, 0,]}')""", "not valid JSON"),
    ],
)
def test_a_fault_is_an_error_with_its_cause(tmp_path, body, cause):
    with pytest.raises(InputError, match=f"^solver .*{cause}"):
        sdu_opt.solve(LINE, program(tmp_path, body), time_limit=1)


def test_a_plan_that_breaks_a_hard_limit_is_invalid(tmp_path):
    tight = LINE.replace(capacity=[2, 2, 1], no_overflow=True)
    with pytest.raises(InputError, match="invalid plan: the plan breaks a hard limit"):
        sdu_opt.solve(tight, program(tmp_path, "plan(2)"))


@pytest.mark.parametrize("write", ["1, b'y\\n'", "2, b'y\\n'", "1, b'\\xff\\xfe'"])
def test_a_flood_ends_the_run_and_leaves_a_short_log(tmp_path, write):
    method = program(tmp_path, f"while True: os.write({write} * 30000)")
    with pytest.raises(InputError, match="flooded its output") as caught:
        sdu_opt.solve(LINE, method, time_limit=60)
    assert "bytes are left out" in caught.value.log and len(caught.value.log) < 17_000


@on_linux
@pytest.mark.parametrize(
    "ending", ["", "os.abort()", "time.sleep(600)", "plan(7); time.sleep(600)"]
)
def test_no_child_is_left_behind(tmp_path, ending):
    method = program(tmp_path, WITH_CHILDREN + ending, tmp_path / "pids")
    sdu_opt.compare(LINE, [method, "enumerate"], time_limit=1)
    pids = (tmp_path / "pids").read_text().split()
    assert len(pids) == 3 and eventually(lambda: not any(map(is_running, pids)))


def test_ctrl_c_gives_the_best_plan_so_far(tmp_path):
    def press(_):
        threading.Timer(0, os.kill, (os.getpid(), signal.SIGINT)).start()

    presses = iter([press])
    method = program(tmp_path, "plan(1); time.sleep(600)")
    result = sdu_opt.solve(LINE, method, progress=lambda state: next(presses, str)(state))
    assert (result.status, result.expense) == ("interrupted", 20)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"command": []}, "a command lists a program"),
        ({"command": [["a"]]}, "a command lists a program"),
        ({"command": "a 'b"}, "cannot be split"),
        ({"comand": "a"}, "each key beside a command"),
        ({"command": "./a {timelimit}"}, r"placeholders are \{instance\}.* not \{timelimit\}"),
        ({"command": "./absent"}, "there is no file"),
        ({"command": "./plain"}, "not marked as executable"),
        ({"command": "junk"}, r"for the file, write \./junk"),
        ({"command": "./junk"}, "junk cannot be started: Exec format error"),
    ],
)
def test_a_command_that_cannot_run_says_why(tmp_path, monkeypatch, method, message):
    monkeypatch.chdir(tmp_path)
    Path("plain").touch()
    Path("junk").touch(0o755)
    with pytest.raises(InputError, match=message):
        sdu_opt.solve(LINE, method)


def test_in_a_comparison_a_fault_is_a_row(cli, tmp_path):
    sdu_opt.write(LINE, tmp_path / "line.json")
    good = program(tmp_path, "plan(1)", "{instance}", "a, b", name="good")
    bad = program(tmp_path, "sys.exit('out of luck')", "{seed}", name="bad")
    methods = f"mine={shlex.join(good['command'])},{shlex.join(bad['command'])},enumerate"
    arguments = ["compare", tmp_path / "line.json", "--methods", methods]
    assert "bad exited with status 1; its log ends: out of luck." in cli(arguments).stdout
    rows = json.loads(cli([*arguments, "--json"]).stdout)["results"]
    assert [(row["method"], row["status"], row["expense"], row.get("log")) for row in rows] == [
        ("mine", "feasible", 20, None),
        ("enumerate", "optimal", 10, None),
        ("bad", "failed", None, "out of luck\n"),
    ]
    assert [row["excess"] for row in rows] == [1, 0, None]
    done = cli("solve", tmp_path / "line.json", "--method", shlex.join(bad["command"]))
    assert (done.status, done.stderr.splitlines()[-1]) == (2, "  out of luck")


def test_a_case_checks_a_program(tmp_path):
    case = sdu_opt.Case(LINE, "saa", sdu_opt.evaluate(LINE, ([2], [2, 2])).objective)
    assert case.check(program(tmp_path, "plan(2)")).expense == 10
    with pytest.raises(AssertionError, match="a gap of 50"):
        case.check(program(tmp_path, "plan(1)"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="it needs a C compiler")
def test_the_example_in_c_finds_small_optima(tmp_path):
    source = ROOT / "heuristics" / "your_own" / "anneal.c"
    subprocess.run(
        ["cc", "-O2", "-Wall", "-Werror", "-o", tmp_path / "a", source, "-lm"], check=True
    )
    method = {"command": [tmp_path / "a", "{instance}", "{seed}", "{time_limit}"]}
    city = sdu_opt.generate(8, 4, 2, 5, lambda_=0.8)
    for instance in (
        city,
        city.replace(overflow_cost=0.3, k=4),
        city.replace(k=None, opening_cost=20),
        city.replace(capacity=city.capacity * 3, no_overflow=True, k=3),
    ):
        least = sdu_opt.solve(instance, "enumerate").expense
        assert sdu_opt.solve(instance, method, time_limit=0.3).expense == pytest.approx(least)
