"""Solvers other than HiGHS, which run in a process of their own."""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

import sdu_opt
from sdu_opt import InfeasibleError, Instance, Milp
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solvers.milp import external
from sdu_opt.solvers.milp.formulation import whole_scope
from sdu_opt.solvers.milp.verification import solve_milp

from extremes import extreme, least_expense, nearly_full

pytestmark = pytest.mark.slow

SMALL = sdu_opt.generate(7, 4, 2, 3, kappa=0.7, gamma=0.5, seed=5)
HARD = sdu_opt.generate(80, 16, 6, 24, kappa=1.1, gamma=0.1, lambda_=0.95, seed=1)
every_checked_solver = pytest.mark.parametrize("solver", ["cbc", "scip", "gurobi"])
sees_processes = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder for temporary files, with a space in its name."""
    folder = tmp_path / "my temp"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


def working_in(folder):
    """The numbers of the live processes whose working folder is, or was, inside this one."""
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        with suppress(OSError):
            if str(link.readlink()).startswith(str(folder)):
                found.append(int(link.parent.name))
    return found


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_solving(folder):
    """Whether CBC's own program runs, or the process that holds SCIP has worked for a while."""
    processes = working_in(folder)
    if len(processes) != 1:
        return bool(processes)
    ticks = Path(f"/proc/{processes[0]}/stat").read_text().rpartition(")")[2].split()[11]
    return int(ticks) > 2 * os.sysconf("SC_CLK_TCK")


@pytest.fixture
def solving(tmp_path, scratch, installed):
    """Start the command line on a hard instance, and wait until the solver is at work."""
    started = []

    def start(solver):
        sdu_opt.write(HARD, tmp_path / "hard.json")
        flags = ["--method", "exact", "--strategy", "textbook", "--solver", installed(solver)]
        command = [sys.executable, "-m", "sdu_opt", "solve", tmp_path / "hard.json", *flags]
        process = subprocess.Popen(
            [*command, "--json"],
            stdout=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        wait_until(lambda: process.poll() is not None or is_solving(scratch))
        assert process.poll() is None
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


@every_checked_solver
def test_a_checked_solver_proves_the_optimum_in_a_folder_with_a_space(solver, installed, scratch):
    result = Milp(SMALL).solve(solver=installed(solver))
    assert result.status == "optimal"
    assert result.expense == pytest.approx(sdu_opt.solve(SMALL, "enumerate").expense)
    assert not any(scratch.iterdir())


@every_checked_solver
def test_no_bound_is_false_at_extreme_magnitudes(solver, installed):
    for seed in range(4):
        problem = Problem(extreme(seed), "saa")
        least = least_expense(problem)
        scope = whole_scope(problem)
        verdict = solve_milp(problem, scope, solver=installed(solver), clock=Clock())
        assert verdict.bound <= least * (1 + 1e-12)
        found = problem.expense(verdict.deployment) if verdict.deployment else math.inf
        assert found == pytest.approx(least, rel=1e-5)


def test_gurobi_does_not_stop_at_its_default_gap(installed):
    instance = sdu_opt.generate(24, 5, 3, 4, lambda_=0.99, kappa=1.1, seed=4)
    result = sdu_opt.solve(instance, "exact", strategy="textbook", solver=installed("gurobi"))
    assert result.status == "optimal"
    assert result.expense_bound <= Milp(instance).solve().expense


@every_checked_solver
def test_a_cell_far_lighter_than_a_site_does_not_cost_the_proof(solver, installed):
    workload = SMALL.workload * [[1e-7], [1], [1], [1], [1], [1], [1]]
    instance = SMALL.replace(workload=workload)
    result = Milp(instance).solve(solver=installed(solver))
    assert result.status == "optimal"
    assert result.expense == pytest.approx(sdu_opt.solve(instance, "enumerate").expense)


@every_checked_solver
@pytest.mark.parametrize("seed", [31, 315])
def test_cells_that_overfill_a_site_by_a_hair_do_not_hide_the_feasible_plans(
    solver, installed, seed
):
    """Given these capacities as they are, CBC finds no plan, and SCIP gives a false bound."""
    instance = nearly_full(seed)
    result = Milp(instance).solve(solver=installed(solver))
    assert result.status == "optimal"
    assert result.expense == pytest.approx(least_expense(Problem(instance, "saa")))


@pytest.mark.parametrize("solver", ["GUROBI", "COPT", "CUOPT"])
def test_the_gap_is_one_that_pulp_passes_on(solver, monkeypatch):
    monkeypatch.setattr(external.pulp, "getSolver", lambda _, **given: SimpleNamespace(**given))
    options = external._checked_options(solver, careful=False)
    request = external._Request({}, solver, 1, False, options, math.inf)
    assert 0 < external._solver(request, math.inf).gapRel < 1e-10
    assert (options is None) == (solver != "GUROBI")


def test_a_solver_that_is_not_checked_gives_a_plan_and_no_proof(installed, monkeypatch, caplog):
    solver = installed("scip")
    monkeypatch.setattr(external, "CHECKED", ())
    monkeypatch.setattr("sdu_opt.solvers.milp.verification.CHECKED", ())
    result = Milp(SMALL).solve(solver=solver)
    assert result.expense == pytest.approx(sdu_opt.solve(SMALL, "enumerate").expense)
    assert result.status == "feasible"
    assert "only its plan is used" in caplog.text
    packing = Instance([2, 2, 2], [3, 3], [[0, 1]] * 3, 2, no_overflow=True)
    with pytest.raises(InfeasibleError) as refusal:
        Milp(packing).solve(solver=solver)
    assert not refusal.value.proven


@sees_processes
def test_cbc_ends_with_the_time_limit_and_leaves_no_file(installed, scratch):
    options = {"strategy": "textbook", "solver": installed("cbc"), "time_limit": 3}
    assert sdu_opt.solve(HARD, "exact", **options).status == "time_limit"
    assert not any(scratch.iterdir())
    wait_until(lambda: not working_in(scratch))


@sees_processes
def test_cbc_does_not_outlive_a_command_that_is_killed(solving, scratch):
    solving("cbc").kill()
    wait_until(lambda: not working_in(scratch))
    assert not any(scratch.iterdir())


@sees_processes
@pytest.mark.parametrize("solver", ["cbc", "scip"])
def test_ctrl_c_gives_clean_json_and_status_130(solver, solving, scratch):
    process = solving(solver)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal sends it
    output, _ = process.communicate(timeout=300)
    assert (process.returncode, json.loads(output)["status"]) == (130, "interrupted")
    assert not any(scratch.iterdir())
    wait_until(lambda: not working_in(scratch))
