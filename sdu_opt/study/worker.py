"""A process that carries out runs, so that one that hangs or crashes takes nothing with it.

It is started afresh, never forked, and reads pickled jobs only from the pipe of its own parent.
"""

import os
import pickle
import queue
import sys
import threading
from dataclasses import dataclass
from typing import Any

from sdu_opt.methods import load, solve
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import evaluate
from sdu_opt.study.contenders import GAP, Contender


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


def failure(message: str) -> dict[str, Any]:
    return {"error": message, "result": None, "details": {}}


def _carry_out(job: Job) -> dict[str, Any]:
    settings = {"model": job.model, "seed": job.seed, "time_limit": job.time_limit}
    settings |= job.contender.options
    details: dict[str, Any] = {}
    if job.contender.method == GAP:
        from sdu_opt.analysis.gap import measure_gap

        gap = measure_gap(job.instance, **settings)  # type: ignore[arg-type]
        result = gap.optimum
        for name in ("gap", "placement_loss", "assignment_loss", "gain_captured", "sandwich_ratio"):
            ends = getattr(gap, name) or (None, None)
            details[f"sdu_{name}_low"], details[f"sdu_{name}_high"] = ends
        details["sdu_guaranteed_ratio"] = gap.guaranteed_ratio
        details["sdu_lower_wins"] = gap.chosen == "lower"
        details["sdu_gap_proven"] = gap.proven
    else:
        result = solve(job.instance, job.contender.method, **settings)  # type: ignore[arg-type]
    if job.held_out:
        details["held_out"] = evaluate(job.held_out, result).objective
    return {"error": "", "result": result.to_dict(), "details": details}


def serve() -> None:
    """Answer each job with None once it starts, and then with its outcome."""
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
        try:
            job = pickle.loads(packed)
            if not callable(method := job.contender.method):
                load("exact" if method == GAP else method)
            reply(None)
            outcome = _carry_out(job)
        except BaseException as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            outcome = failure(f"{kind}{error}")
        sys.stdout.flush()
        reply(outcome)
