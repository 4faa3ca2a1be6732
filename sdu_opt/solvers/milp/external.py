"""Any other solver that PuLP knows, in a process and a folder of its own.

Left to themselves, these solvers overrun their limits, start programs that outlive the solve,
leave files behind, catch Ctrl-C, print to standard output, and split paths at spaces. Here none of
that reaches the caller: the whole group of processes is ended, and the folder is removed.
"""

import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

import pulp

from sdu_opt.model.errors import InputError
from sdu_opt.runtime import processes
from sdu_opt.solvers.milp.formulation import GRID, rounded_down
from sdu_opt.solvers.milp.job import FINE_TOLERANCE, GRACE, POLL, Answer, Job

# The solvers, besides HiGHS, whose proofs have been checked against enumeration.
CHECKED = ("GUROBI", "SCIP_PY", "PULP_CBC_CMD", "COIN_CMD")

_NO_GAP = 1e-12  # PuLP drops a gap of 0 for Gurobi, COPT and cuOpt, which then stop at 1e-4
_SHARE_OF_TIME = 0.9  # the solver's own limit, which leaves it time to hand in its solution
_COARSE_TOLERANCE = 1e-6  # HiGHS's and SCIP's own, on which the margin of a bound was measured


class _Request(NamedTuple):
    model: dict[str, Any]
    solver: str
    threads: int
    careful: bool
    options: dict[str, Any] | None  # None if the solver's proof does not count
    deadline: float  # by the wall clock, which both processes share


def run_external(job: Job, solver: str) -> Answer:
    """Solve within the job's limits. Only a solver in ``CHECKED`` gives a bound."""
    request = _request(job, solver)
    with tempfile.TemporaryDirectory(prefix="sdu-opt-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "request").write_bytes(pickle.dumps(request))
        with _start(folder) as process:
            try:
                while not job.clock.stopped and not processes.ends_within(process, POLL):
                    pass
                if process.poll() is None:
                    processes.interrupt_group(process.pid)  # which asks for the best so far
                processes.ends_within(process, GRACE)
            finally:
                processes.kill_group(process.pid)
        if (folder / "answer").exists():
            values, bound = pickle.loads((folder / "answer").read_bytes())
            return Answer(values and [values.get(v.name) or 0.0 for v in job.lp.variables()], bound)
        if job.clock.stopped:
            return Answer()
        log = (folder / "log").read_text(errors="replace").strip() or "it gave no reason"
    raise InputError(f"solver {solver} failed: {log.splitlines()[-1]}")


def _request(job: Job, solver: str) -> _Request:
    model = job.lp.toDict()
    for row in job.hard_rows:
        for term in model["constraints"][row]["coefficients"]:
            term["value"] = float(rounded_down(term["value"], GRID))
    options = _checked_options(solver, job.careful)
    deadline = time.time() + job.clock.remaining
    return _Request(model, solver, job.threads, job.careful, options, deadline)


def _checked_options(solver: str, careful: bool) -> dict[str, Any] | None:
    """The options under which the solver's proofs hold."""
    if solver not in CHECKED:
        return None
    if solver == "GUROBI":
        tolerance = FINE_TOLERANCE if careful else _COARSE_TOLERANCE
        options = {"FeasibilityTol": tolerance, "IntFeasTol": tolerance}
        return options | {"OptimalityTol": FINE_TOLERANCE, "Presolve": 0 if careful else -1}
    if solver == "SCIP_PY" or not careful:  # SCIP is set up by ``_call_scip``
        return {}
    tolerances = [f"{name} {FINE_TOLERANCE}" for name in ("primalT", "dualT", "integerT")]
    return {"options": ["preprocess off", "presolve off", *tolerances]}


def _start(folder: Path) -> processes.Process:
    with (folder / "log").open("wb") as log:
        return processes.start(
            _serve, {"TMPDIR": str(folder)}, cwd=folder, stdout=subprocess.DEVNULL, stderr=log
        )


# The rest runs in the solver's process.


def _serve() -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # the signal is for the solver, not for Python
    threading.Thread(target=_follow_parent, args=[Path.cwd()], daemon=True).start()
    request = pickle.loads(Path("request").read_bytes())
    _, lp = pulp.LpProblem.fromDict(request.model)
    seconds = _SHARE_OF_TIME * max(request.deadline - time.time(), POLL)
    solver = _solver(request, seconds)
    began = time.time()
    found, verdict = _outcome(lp, lp.solve(solver))
    bound = -math.inf
    if request.options is not None:
        bound = _bound(lp, request.solver, verdict if time.time() - began < seconds else None)
    values = {variable.name: variable.varValue for variable in lp.variables()} if found else None
    Path("partial").write_bytes(pickle.dumps((values, bound)))
    Path("partial").replace("answer")


def _follow_parent(folder: Path) -> None:
    """Standard input closes when the parent dies, even if it had no chance to clean up."""
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(folder, ignore_errors=True)
    processes.kill_group(os.getpid())


def _solver(request: _Request, seconds: float) -> Any:
    common = {"msg": False, "timeLimit": seconds if math.isfinite(seconds) else None}
    options = {"gapRel": _NO_GAP, "threads": request.threads} | (request.options or {})
    try:
        solver = pulp.getSolver(request.solver, **common, **options)
    except TypeError:  # it has no such options
        solver = pulp.getSolver(request.solver, **common)
    solver.tmpDir = ""  # plain file names in this folder, whose own path may have spaces
    if request.solver == "SCIP_PY":
        solver.callSolver = lambda lp, **_: _call_scip(lp.solverModel, request.careful)
    return solver


def _call_scip(model: Any, careful: bool) -> None:
    if careful:
        model.setParams({"presolving/maxrounds": 0, "numerics/feastol": FINE_TOLERANCE})
    model.optimizeNogil()  # so that ``_follow_parent`` can run


def _outcome(lp: Any, answer: Any) -> tuple[bool, str | None]:
    """Whether there is a solution, and whether PuLP says ``optimal`` or ``infeasible``."""
    if isinstance(answer, int):
        found = lp.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        found |= getattr(getattr(lp, "solverModel", None), "SolCount", 0) > 0  # Gurobi, stopped
        optimal = lp.sol_status == pulp.LpSolutionOptimal
        infeasible = answer == pulp.LpStatusInfeasible
    else:
        found = answer.has_solution
        optimal = answer.status in (pulp.LpSolveStatus.Optimal, pulp.LpSolveStatus.GapLimit)
        infeasible = answer.status == pulp.LpSolveStatus.Infeasible
    return found, "optimal" if optimal else "infeasible" if infeasible else None


def _bound(lp: Any, solver: str, verdict: str | None) -> float:
    """The solver's own bound where it has one. CBC has only its word, given within its limit."""
    if verdict == "infeasible":
        return math.inf
    if solver == "SCIP_PY":
        bound = lp.solverModel.getDualbound()
        return -math.inf if lp.solverModel.isInfinity(abs(bound)) else bound
    if solver == "GUROBI":
        bound = getattr(lp.solverModel, "ObjBound", math.nan)
        return bound if abs(bound) < 1e100 else -math.inf
    return lp.objective.value() if verdict == "optimal" else -math.inf
