"""A run's statistics, its trace, what ``progress`` is told, and the log."""

import itertools
import json
import re

import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solve import METHODS
from sdu_opt.solvers.monitor import Monitor

from terms import every_plan, least, planned

TOWN = sdu_opt.generate(24, 8, 3, 12, gamma=0.9, lambda_=0.8)
TINY = sdu_opt.generate(7, 4, 2, 3, lambda_=0.8)


def own(instance):
    return [0, 1], [0] * len(instance.cells)


@pytest.mark.parametrize("method", [*METHODS, own])
def test_progress_is_told_of_each_improvement_and_the_trace_ends_at_the_result(method):
    told = []
    result = sdu_opt.solve(TINY, method, progress=told.append)
    assert result.trace[-1][1:] == (result.expense, result.expense_bound)
    assert result.trace[0].seconds > 0 and result.trace[-1].seconds <= result.seconds
    states = {state.seconds: state for state in told}
    for seconds, expense, bound in result.trace:
        assert states[seconds][0] == seconds
        assert (states[seconds].expense, states[seconds].expense_bound) == pytest.approx(
            (expense, bound or 0)
        )
    assert told[-1].objective == pytest.approx(result.objective)


@pytest.mark.parametrize("strategy", ["auto", "milp"])
def test_each_step_of_a_trace_improves_from_sdus_plan_on(strategy):
    trace = sdu_opt.solve(TOWN, "exact", strategy=strategy).trace
    assert trace[0].expense == pytest.approx(sdu_opt.solve(TOWN, "sdu").expense)
    assert (
        len({step.expense for step in trace}) > 1
        and len({step.expense_bound for step in trace}) > 2
    )
    for before, after in itertools.pairwise(trace):
        assert before.seconds < after.seconds and before[1:] != after[1:]
        assert before.expense >= after.expense >= after.expense_bound >= before.expense_bound


@pytest.mark.slow
def test_every_step_brackets_the_optimum_with_every_term():
    optima = {seed: least(every_plan(planned(seed))) for seed in range(40)}
    assert sum(best is not None for best in optima.values()) > 20
    for seed, best in optima.items():
        if best is not None:
            for _, expense, bound in sdu_opt.solve(planned(seed), "exact").trace:
                assert bound - 1e-9 <= best <= expense + 1e-9, seed


def test_a_bound_that_a_solver_takes_back_leaves_the_trace():
    result, problem = sdu_opt.solve(TINY, time_limit=0), Problem(TINY, "saa")
    monitor = Monitor(problem, Clock())
    for bound in (0, result.expense - problem.offset):
        monitor.report(2 * result.expense, bound)
    assert (
        max(step.expense_bound for step in monitor.finished(result).trace) == result.expense_bound
    )


def test_the_statistics_count_the_work_and_account_for_all_the_time():
    result = sdu_opt.solve(TOWN, "exact", strategy="branch", threads=2)
    counts, presolve = result.statistics, result.statistics["presolve"]
    assert min(counts[name] for name in ("rounds", "pricing_rounds", "heuristic_runs", "nodes")) > 2
    assert presolve["sites_removed"] + presolve["sites_left"] == 8
    assert presolve["pairs_removed"] + presolve["pairs_left"] == 24 * 8
    assert 24 <= presolve["pairs_left"] < 24 * 8
    assert sum(counts["seconds"].values()) == pytest.approx(result.seconds)
    assert [part for part, seconds in counts["seconds"].items() if not seconds] == ["milp"]
    textbook = sdu_opt.solve(TINY, "exact", strategy="textbook").statistics
    assert (textbook["rounds"], textbook["presolve"]) == (0, None) and textbook["seconds"]["milp"]


def test_a_result_file_keeps_both(tmp_path):
    result, path = sdu_opt.solve(TOWN), tmp_path / "result.json"
    sdu_opt.write(result, path)
    again = sdu_opt.read_result(path)
    assert (again.trace, again.statistics) == (result.trace, result.statistics)
    assert sdu_opt.evaluate(TOWN, again).trace is None
    path.write_text(json.dumps(result.to_dict() | {"trace": [{"seconds": 1}]}))
    with pytest.raises(InputError, match=r"result.json: trace\[0\].expense must be a number"):
        sdu_opt.read_result(path)


def test_the_log_goes_to_standard_error_and_only_when_asked_for(cli, capsys, tmp_path):
    sdu_opt.write(TOWN.replace(name="a\x1b[2J"), tmp_path / "a.json")
    done = cli("solve", tmp_path / "a.json", "--method", "exact", "--verbose", "--json")
    result, lines = json.loads(done.stdout), done.stderr.splitlines()
    assert lines[0].startswith(r"exact on a\x1b[2J (saa): cells 24, sites 8")
    assert lines[1].split() == ["Seconds", "Rounds", "Nodes", "Expense", "Bound", "Gap"]
    starred = [float(line.split()[4]) for line in lines if line.startswith("*")]
    plans = sorted({round(step["expense"], 6) for step in result["trace"]}, reverse=True)
    assert starred == pytest.approx(plans)
    assert re.search(r"Presolve leaves \d of 8 sites(.|\n)*Status optimal", done.stderr)
    assert f"nodes {result['statistics']['nodes']}," in lines[-2]
    assert cli("gap", tmp_path / "a.json", "--verbose").stderr.count("Status ") >= 3
    sdu_opt.solve(TINY, "sdu", verbose=True)
    sdu_opt.solve(TINY, "sdu")
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("Status feasible")) == ("", 1)


def test_an_own_function_still_gets_an_option_named_verbose(capsys):
    seen = []

    def named(instance, verbose="default"):
        seen.append(verbose)
        return own(instance)

    sdu_opt.solve(TINY, named)
    sdu_opt.solve(TINY, named, verbose=False)
    sdu_opt.solve(TINY, lambda instance, **options: named(instance, **options), verbose=2)
    sdu_opt.solve(TINY, lambda instance, verbose: named(instance, verbose), verbose=None)
    assert (seen, capsys.readouterr().err) == (["default", False, 2, None], "")
    sdu_opt.solve(TINY, own, verbose=True)
    assert "Status feasible" in capsys.readouterr().err
