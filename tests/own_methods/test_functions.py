"""A function that reports its plans, and one that comes late."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.runtime import stopping

from programs import LINE


def test_reported_plans_make_the_trace_and_the_best_one_counts():
    def method(instance, report):
        assignment = np.zeros(2, int)
        for site in (0, 2, 1):
            assignment[:] = site  # what was reported is not changed by this
            report([site], assignment)
        return [0], [0, 0]

    result = sdu_opt.solve(LINE, method)
    assert [step.expense for step in result.trace] == [30, 10]
    assert (result.status, result.assignment) == ("feasible", {"c0": "s2", "c1": "s2"})


def test_a_function_that_has_reported_need_not_return_a_plan():
    assert sdu_opt.solve(LINE, lambda _, report: report([1], [1, 1])).expense == 20
    with pytest.raises(InputError, match="a deployment is a pair"):
        sdu_opt.solve(LINE, lambda _, report: None)


def test_an_invalid_report_is_refused():
    with pytest.raises(InputError, match=r"the deployment of .*2 sites are open"):
        sdu_opt.solve(LINE, lambda _, report: report([0, 1], [1, 1]))


def test_a_parameter_named_report_may_be_the_functions_own():
    def method(instance, report=False):
        return [int(report)], [int(report)] * 2

    assert sdu_opt.solve(LINE, method).expense == 30
    assert sdu_opt.solve(LINE, method, report=True).expense == 20
    assert (
        sdu_opt.solve(LINE, lambda _, report=print: report("hello") or ([1], [1, 1])).expense == 20
    )


def test_a_function_that_reports_is_stopped_after_the_limit():
    def method(instance, report):
        report([1], [1, 1])
        time.sleep(600)

    before = signal.signal(signal.SIGALRM, signal.SIG_DFL)
    try:
        result = sdu_opt.solve(LINE, method, time_limit=0.05)
        assert signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    finally:
        signal.signal(signal.SIGALRM, before)
    assert (result.status, result.expense) == ("time_limit", 20)


def test_the_grace_is_for_a_returned_plan_and_not_for_a_reported_one(monkeypatch):
    monkeypatch.setattr(stopping, "GRACE_SECONDS", 60)

    def method(instance, report, returns):
        report([0], [0, 0])
        time.sleep(0.2)
        return ([2], [2, 2]) if returns else report([2], [2, 2])

    results = (sdu_opt.solve(LINE, method, time_limit=0.1, returns=flag) for flag in (True, False))
    assert [result.expense for result in results] == [10, 30]


def test_outside_the_main_thread_a_late_report_stops_it_and_does_not_count():
    def method(instance, report):
        report([1], [1, 1])
        time.sleep(0.4)
        while True:
            report([2], [2, 2])

    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(sdu_opt.solve, LINE, method, time_limit=0.05).result()
    assert (result.status, result.expense) == ("time_limit", 20)


def test_a_comparison_puts_a_late_plan_last(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sdu_opt.write(LINE, "line.json")
    (tmp_path / "tardy.py").write_text(
        "import time\ndef slow(_): time.sleep(0.4); return [2], [2, 2]\n"
        "def quick(_): return [0], [0, 0]"
    )
    arguments = ["line.json", "--methods", "tardy:slow,tardy:quick", "--time-limit", 0.1]
    done = cli("compare", *arguments)
    assert "slow overran its time limit of 0.1 s" in done.stderr
    lines = [line.split()[:2] for line in done.stdout.splitlines()]
    assert lines.index(["quick", "feasible"]) < lines.index(["slow", "late"])


def test_positions_among_numbered_sites_get_a_notice_only_if_ids_would_be_better(caplog):
    """Site "1" is at position 0, so the number 1 is a cost of 20 as a position, and 30 as an id."""
    numbered = LINE.replace(sites=["1", "2", "3"])
    assert sdu_opt.solve(numbered, lambda _: ([1], [1, 1])).expense == 20
    assert caplog.text == ""
    sdu_opt.solve(numbered.replace(cost=numbered.cost[:, ::-1]), lambda _: ([1], [1, 1]))
    assert "if they are ids" in caplog.text
