"""Running a program as a method."""

import json
import logging
import math
import signal
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from sdu_opt.inputs.files import write
from sdu_opt.model.counts import ANY
from sdu_opt.model.errors import InputError, ProgramError
from sdu_opt.model.instance import file_of
from sdu_opt.model.result import Result
from sdu_opt.own_methods.command import PLACEHOLDER, Command
from sdu_opt.own_methods.output import Output
from sdu_opt.own_methods.recorder import Recorder
from sdu_opt.runtime import solver_log
from sdu_opt.runtime.programs import Program
from sdu_opt.runtime.stopping import StoppingRule, catching_interrupt, interrupted

_DEFAULT_LIMIT = 60.0  # seconds; a program may count on being stopped
_FORM = "a plan is JSON on one line of its own, on standard output"


def run_command(
    command: Command, recorder: Recorder, time_limit: float | None, seed: int
) -> Result:
    """Raises ``ProgramError`` if the program crashes, floods its output, prints an invalid plan, or
    prints none in time."""
    limit = _DEFAULT_LIMIT if time_limit is None or time_limit == math.inf else time_limit
    StoppingRule(limit)  # which checks it
    output = Output(sum(recorder.instance.shape[:2]))
    with tempfile.TemporaryDirectory(prefix="sdu-opt-") as scratch, catching_interrupt():
        arguments = _arguments(command, recorder, Path(scratch), limit, seed)
        try:
            program = Program(arguments, command.folder, limit)
        except OSError as error:
            raise ProgramError(command.name, f"cannot be started: {error.strerror}") from None
        with program:
            fault = _follow(program, output, recorder)
        stopped = "interrupted" if interrupted() else "time_limit" if program.was_stopped else None
    log = str(output.log)
    for line in log.splitlines():
        solver_log.say(line)
    if not fault and recorder.best:
        if output.has_stray_plan:
            logging.getLogger("sdu_opt").warning(
                f"{command.name} printed a plan after other text, so it does not count; {_FORM}"
            )
        result = recorder.result(program.seconds, stopped)
        return replace(result, statistics=(result.statistics or {}) | {"log": log})
    if stopped == "interrupted":
        raise KeyboardInterrupt
    overran = not fault and program.was_stopped
    if recorder.best:
        fault += f", after a valid plan of expense {recorder.best.expense:.10g}"
    cause = fault or "printed no plan" + f" within its limit of {limit:g} s" * overran
    if not fault and "assignment" in log:
        cause += f"; {_FORM}"
    raise ProgramError(command.name, cause, log, program.seconds, overran)


def _arguments(
    command: Command, recorder: Recorder, scratch: Path, limit: float, seed: int
) -> list[str]:
    """The instance is written only if it is asked for. It stands in for a missing original."""
    instance, ours = recorder.instance, scratch / "instance.json"
    values = {"instance": ours, "file": file_of(instance) or ours, "seed": seed}
    values |= {"time_limit": f"{limit:.12g}", "model": recorder.model, "k": instance.k or ANY}
    if any(values[name] == ours for name in PLACEHOLDER.findall(" ".join(command.words))):
        write(instance, ours)
    return [str(command.program()), *command.filled(values)[1:]]


def _follow(program: Program, output: Output, recorder: Recorder) -> str:
    """Record the program's plans until it ends. Returns what it did wrong, if anything."""

    def record(plan: Any, seconds: float) -> None:
        try:
            recorder.add(plan, seconds)
        except InputError as error:
            output.log.add(json.dumps(plan).encode() + b"\n")
            hint = "; positions count from 0" * ("site position" in str(error))
            raise InputError(f"printed an invalid plan: {error}{hint}") from None
        program.has_answered = True

    try:
        for chunk in program.output():
            for plan in output.plans_in(chunk):
                record(plan, chunk.seconds)
        for plan in output.last_plan(is_cut_short=program.was_stopped or program.exit_status != 0):
            record(plan, program.seconds)
    except InputError as error:
        return str(error)
    if program.was_stopped or not (status := program.exit_status):
        return ""
    if status > 0:
        return f"exited with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
