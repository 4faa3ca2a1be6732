"""Running a command on each instance, and delivering its answers."""

import contextlib
import json
import logging
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from sdu_opt.model.errors import located

if TYPE_CHECKING:
    from sdu_opt.model.instance import Instance


def answer_each(
    instances: "Sequence[Instance]",
    question: Callable[..., Any],
    as_json: bool,
    out: str | None,
    verbose: bool = False,
    steps: Callable[..., Any] | None = None,
) -> None:
    """Call ``question(instance, progress)`` for each instance; exit with 130 after Ctrl-C."""
    from sdu_opt.report import live
    from sdu_opt.runtime.solver_log import showing_log
    from sdu_opt.runtime.stopping import catching_interrupt, interrupted

    folders = _folders(out, instances)
    with catching_interrupt(), showing_log(verbose):
        for instance, folder in zip(instances, folders, strict=True):
            # What a user's own method prints must not end up among the JSON.
            with live.solving(not verbose) as progress, contextlib.redirect_stdout(sys.stderr):
                answer = question(instance, progress)
                assign_steps = steps(instance) if steps else []
            if folder:  # first, so that a closed pipe cannot lose the files
                from sdu_opt.report.folder import write_report

                logging.getLogger("sdu_opt").info(
                    "wrote %s", write_report(answer, instance, folder)
                )
            if as_json:
                more = {} if steps is None else {"steps": [step.to_dict() for step in assign_steps]}
                print(json.dumps(answer.to_dict() | more), flush=True)
            else:
                from sdu_opt.report import summaries, table

                table.show(summaries.tables(answer, instance))
                table.show([summaries.step_table(assign_steps)] if steps else [])
            if interrupted():
                logging.getLogger("sdu_opt").warning("interrupted: this is only the best so far")
                raise typer.Exit(130)


def _folders(out: str | None, instances: "Sequence[Instance]") -> list[Path | None]:
    """A folder for each instance, made now so that a bad path fails before the solve."""
    if out is None:
        return [None] * len(instances)
    with located(out):
        Path(out).mkdir(parents=True, exist_ok=True)
    if len(instances) == 1:
        return [Path(out)]
    names = [re.sub(r"[^\w-]+", "_", instance.name)[:60] or "_" for instance in instances]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{number}-{name}" for number, name in enumerate(names, 1)]
    return [Path(out, name) for name in names]
