"""What a run in the database counts for today. The database itself is never rewritten."""

import dataclasses
from typing import Any

import numpy as np

from sdu_opt.analysis.attempts import scored_with_overflow
from sdu_opt.model.arrays import Indices
from sdu_opt.model.instance import Instance, rates_of
from sdu_opt.model.proofs import expense_of, expense_range, savings, with_expense
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result
from sdu_opt.study.jobs import Job, on_scenarios

_CTRL_C_ON_WINDOWS = "exit status 3221225786"


def was_interrupted(run: dict[str, Any]) -> bool:
    """Whether Ctrl-C cut the run short, so that it is still to be done."""
    if run["result"]:
        return run["result"]["status"] == "interrupted"
    return run["error"].startswith("KeyboardInterrupt") or run["error"].endswith(_CTRL_C_ON_WINDOWS)


def first_split(instance: Instance, day: Indices, holdout: float) -> tuple[Instance, ...]:
    """The days to plan on and to score on as version 0.1 made them: on the scale of all the days,
    and with a last part of a day counted as one. Nothing where there are too few."""
    days = np.unique(day)
    held = max(round(len(days) * holdout), 2)
    if held >= len(days):
        return ()
    later = day >= days[-held]
    return instance.select(np.flatnonzero(~later)), instance.select(np.flatnonzero(later))


def up_to_date(run: dict[str, Any], job: Job) -> dict[str, Any]:
    """A stored run with the figures that its release did not have."""
    if run["result"] and run["result"].get("expense") is None:
        run = _with_expense(run, job)
    if run["result"] and job.model == "mean" and "expense_on_scenarios" not in run["details"]:
        run = run | {"details": run["details"] | on_scenarios(job, _saved(run))}
    return run


def _saved(run: dict[str, Any]) -> Result:
    content = run["result"] | {"lambda_": run["result"]["lambda"]}
    return Result(*(content.get(field.name) for field in dataclasses.fields(Result)))


def _with_expense(run: dict[str, Any], job: Job) -> dict[str, Any]:
    """A run of version 0.1 gets its expense, and keeps only the proof that it has earned."""
    saved, options = _saved(run), job.contender.options
    if options.get("solver") or options.get("strategy") in ("milp", "textbook"):
        saved = dataclasses.replace(saved, bound=None)  # it took a solver's word unchecked
    result = with_expense(saved, job.instance)
    details = dict(run["details"])
    if job.held_out:
        details["held_out_expense"] = scored_with_overflow(job.held_out, result).expense
    if "sdu_gap_low" in details:
        details |= _sdu_details(details, result, rates_of(job.instance).objective)
    return run | {"result": result.to_dict(), "details": details}


def _sdu_details(details: dict[str, Any], optimum: Result, rate: float) -> dict[str, Any]:
    """SDU's plan and its best assignment were not stored, but their objectives follow."""
    size = optimum.objective / rate  # in units of the expense
    expense = expense_of(optimum)
    low, high = savings(expense + details["sdu_gap_low"] * size, expense_range(optimum))
    assigned = expense + details["sdu_placement_loss_low"] * size
    assignment_proven = assigned == expense or TOLERANCE * size <= EXPENSE_TOLERANCE * assigned
    proven = details["sdu_gap_proven"] and optimum.status == "optimal" and assignment_proven
    return {"sdu_expense_gap_low": low, "sdu_expense_gap_high": high, "sdu_gap_proven": proven}
