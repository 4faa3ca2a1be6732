"""One run of a study, and its outcome: a result or an error, and further details."""

import contextlib
import pickle
import tempfile
import traceback
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from sdu_opt.analysis.attempts import scored_with_overflow
from sdu_opt.analysis.losses import Gap
from sdu_opt.analysis.reference import Effort, best_effort
from sdu_opt.model.deployment import broken_limit, checked
from sdu_opt.model.errors import InfeasibleError, InputError, ProgramError, with_last_line
from sdu_opt.model.instance import Instance, with_file
from sdu_opt.model.result import Result
from sdu_opt.own_methods.command import Command, file_digest
from sdu_opt.own_methods.output import Log
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solve import is_own, solve
from sdu_opt.study.contenders import GAP, Contender

NO_ANSWER = "no answer in"  # how the error of a run that hung begins

_SDU_INTERVALS = (
    "gap",
    "placement_loss",
    "assignment_loss",
    "gain_captured",
    "sandwich_ratio",
    "expense_gap",
)


class Original(NamedTuple):
    """The file that an instance was read from, for a program that asks for it."""

    path: Path
    content: bytes

    def at_hand(self, scratch: Path) -> Path:
        """The file itself, or else a copy, since a cluster does not have the study's files."""
        with contextlib.suppress(OSError):
            if self.path.read_bytes() == self.content:
                return self.path
        (copy := scratch / self.path.name).write_bytes(self.content)
        return copy


@dataclass(frozen=True)
class Job:
    """One run. It is given up ``timeout`` seconds after it has started."""

    instance: Instance
    held_out: Instance | None
    contender: Contender
    model: str
    seed: int
    time_limit: float
    timeout: float
    original: Original | None = None

    def settings(self) -> dict[str, Any]:
        """The keywords of ``solve``."""
        own = {"model": self.model, "seed": self.seed, "time_limit": self.time_limit}
        return own | self.contender.options

    def packed(self) -> bytes:
        """In two layers, since unpickling the job may import the user's modules."""
        return pickle.dumps((self.contender.modules, cloudpickle.dumps(self)))


def failure(message: str, **details: Any) -> dict[str, Any]:
    return {"error": message, "result": None, "details": details}


def _sdu_details(gap: Gap) -> dict[str, Any]:
    details: dict[str, Any] = {}
    for name in _SDU_INTERVALS:
        ends = getattr(gap, name) or (None, None)
        details[f"sdu_{name}_low"], details[f"sdu_{name}_high"] = ends
    details["sdu_guaranteed_ratio"] = gap.guaranteed_ratio
    details["sdu_lower_wins"] = gap.chosen == "lower"
    details["sdu_gap_proven"] = gap.proven
    return details


def carry_out(job: Job) -> dict[str, Any]:
    """Whatever goes wrong is the run's own outcome."""
    try:
        result, details = _solved(job)
        details |= on_scenarios(job, result) | _held_out(job, result)
        return {"error": "", "result": result.to_dict(), "details": details}
    except InfeasibleError as error:
        proven = error.proven and not is_own(job.contender.method)
        return failure(str(error), no_plan="proven" if proven else "not found")
    except ProgramError as error:
        cause = with_last_line(error.cause, error.log)
        return failure(cause, log=error.log, overran=error.overran)
    except BaseException as error:
        return failure_from(error)


def failure_from(error: BaseException) -> dict[str, Any]:
    if isinstance(error, InputError):
        return failure(str(error))
    trace = traceback.TracebackException.from_exception(error)
    for entry, (frame, _) in zip(trace.stack, traceback.walk_tb(error.__traceback__), strict=False):
        if entry.filename.startswith("<"):  # code that was sent here has lost its file's name
            entry.filename = frame.f_globals.get("__file__", entry.filename)
    log = Log()
    log.add("".join(trace.format()).encode(errors="replace"))
    return failure(f"{type(error).__name__}: {error}", log=str(log))


def on_scenarios(job: Job, result: Result) -> dict[str, Any]:
    """What a plan that was made on the means costs on the scenarios."""
    if job.model != "mean":
        return {}
    expense = scored_with_overflow(job.instance, result).expense
    details: dict[str, Any] = {"expense_on_scenarios": expense}
    if job.instance.no_overflow:
        deployment = checked(job.instance, result)
        details["broken_limit_on_scenarios"] = broken_limit(job.instance, deployment, "saa")
    return details


def _held_out(job: Job, result: Result) -> dict[str, Any]:
    if not (later := job.held_out):
        return {}
    score = scored_with_overflow(later, result)
    details: dict[str, Any] = {"held_out": score.objective, "held_out_expense": score.expense}
    if later.no_overflow:
        details["held_out_broken_limit"] = broken_limit(later, checked(later, result), "saa")
    return details


def _solved(job: Job) -> tuple[Result, dict[str, Any]]:
    method, settings = job.contender.method, job.settings()
    if method == GAP:
        return _optimum(job.instance, settings)
    if not isinstance(method, Command):
        return solve(job.instance, method, **settings), {}
    command = _on_this_machine(method, job.contender.code_digest)
    with tempfile.TemporaryDirectory(prefix="sdu-opt-") as scratch:
        with_file(job.instance, job.original and job.original.at_hand(Path(scratch)))
        return solve(job.instance, command, **settings), {}


def _on_this_machine(command: Command, digest: str | None) -> Command:
    """A cluster's worker that lacks the study's folder runs the command in its own."""
    if not command.folder.is_dir():
        return replace(command, folder=Path.cwd())
    if digest and file_digest(command.code()) not in (digest, None):
        raise InputError(f"{command.code().name} has changed since the study began; run it again")
    return command


def _optimum(instance: Instance, settings: dict[str, Any]) -> tuple[Result, dict[str, Any]]:
    """The row of the method ``gap``. The optimum stands even where SDU has no plan."""
    from sdu_opt.analysis.gap import measure_gap

    clock = Clock()
    try:
        gap = measure_gap(instance, **settings)
    except InfeasibleError as error:
        if error.proven:
            raise
        effort = Effort(settings["seed"], settings.get("threads"))
        best = best_effort(instance, settings["model"], settings["time_limit"], effort)
        return best, {"sdu_no_plan": str(error)}
    return _ending_at(gap.optimum, clock.elapsed), _sdu_details(gap)


def _ending_at(result: Result, seconds: float) -> Result:
    """The last of several solves, with its times counted from the start of the first."""
    before = seconds - result.seconds
    trace = tuple(step._replace(seconds=step.seconds + before) for step in result.trace or ())
    return replace(result, seconds=seconds, trace=trace or None)
