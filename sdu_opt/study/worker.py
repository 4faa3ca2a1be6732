"""A process that carries out runs, so that one that hangs or crashes takes nothing with it.

It is started afresh, never forked, and reads pickled jobs only from the pipe of its own parent.
"""

import os
import pickle
import queue
import signal
import sys
import threading
from dataclasses import dataclass
from typing import Any

import cloudpickle

from sdu_opt.analysis.attempts import scored_with_overflow
from sdu_opt.analysis.losses import Gap
from sdu_opt.analysis.reference import Effort, best_effort
from sdu_opt.model.deployment import broken_limit, checked
from sdu_opt.model.errors import InfeasibleError, InputError
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Result
from sdu_opt.solve import load, solve
from sdu_opt.study.contenders import GAP, Contender
from sdu_opt.study.neighbours import Importer

_SDU_INTERVALS = (
    "gap",
    "placement_loss",
    "assignment_loss",
    "gain_captured",
    "sandwich_ratio",
    "expense_gap",
)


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


def _optimum(instance: Instance, settings: dict[str, Any]) -> tuple[Result, dict[str, Any]]:
    """The row of the method ``gap``. The optimum stands even where SDU has no plan."""
    from sdu_opt.analysis.gap import measure_gap

    try:
        gap = measure_gap(instance, **settings)
    except InfeasibleError as error:
        if error.proven:
            raise
        effort = Effort(settings["seed"], settings.get("threads"))
        best = best_effort(instance, settings["model"], settings["time_limit"], effort)
        return best, {"sdu_no_plan": str(error)}
    return gap.optimum, _sdu_details(gap)


def _carry_out(job: Job) -> dict[str, Any]:
    settings = {"model": job.model, "seed": job.seed, "time_limit": job.time_limit}
    settings |= job.contender.options
    details: dict[str, Any] = {}
    if job.contender.method == GAP:
        result, details = _optimum(job.instance, settings)
    else:
        result = solve(job.instance, job.contender.method, **settings)  # type: ignore[arg-type]
    if later := job.held_out:
        score = scored_with_overflow(later, result)
        details |= {"held_out": score.objective, "held_out_expense": score.expense}
        if later.no_overflow:
            details["held_out_broken_limit"] = broken_limit(later, checked(later, result), "saa")
    return {"error": "", "result": result.to_dict(), "details": details}


def serve() -> None:
    """Answer each job with None once it starts, and then with its outcome."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the runs that it gives up
    importer = Importer()
    sys.meta_path.insert(0, importer)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a user's function prints must not mix with the replies
    jobs: queue.Queue[tuple[list[str], bytes]] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(0)  # the parent is gone, so no run may outlive it

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        paths, packed = jobs.get()
        sys.path += [path for path in paths if path not in sys.path]
        job = None
        try:
            modules, pickled_job = pickle.loads(packed)
            importer.offer(modules)
            job = pickle.loads(pickled_job)
            if not callable(method := job.contender.method):
                load("exact" if method == GAP else method)
            reply(None)
            outcome = _carry_out(job)
        except InfeasibleError as error:
            proven = error.proven and job and not callable(job.contender.method)
            outcome = failure(str(error), no_plan="proven" if proven else "not found")
        except BaseException as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            outcome = failure(f"{kind}{error}")
        sys.stdout.flush()
        reply(outcome)
