"""Carry out the runs of a study that its store does not have yet."""

import hashlib
import itertools
import json
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

from sdu_opt.analysis.runs import Study
from sdu_opt.model.budget import interrupted
from sdu_opt.model.errors import InputError, check_count
from sdu_opt.model.instance import fingerprint
from sdu_opt.study import executors
from sdu_opt.study.definition import Definition
from sdu_opt.study.store import Store
from sdu_opt.study.worker import Job

_FIGURES = (
    "objective",
    "bound",
    "seconds",
    "computing",
    "communication",
    "served_share",
    "mean_cost",
)


class _Planned(NamedTuple):
    key: str
    settings: dict[str, Any]
    labels: dict[str, Any]


def run_missing(
    definition: Definition,
    store: Store,
    workers: int,
    scheduler: str | None,
    retry_failed: bool,
    progress: Callable[[int, int], object],
) -> Study:
    """The rows that are done, in the definition's order: all of them, unless interrupted."""
    planned: list[_Planned] = []
    running: dict[Future[dict[str, Any]], _Planned] = {}
    started: set[str] = set()

    def collect(leave: int) -> None:
        """Commit what has ended, and wait until at most ``leave`` runs are under way."""
        while True:
            done = wait(running, 0.2 if len(running) > leave else 0, FIRST_COMPLETED).done
            for future in done:
                key, settings, labels = running.pop(future)
                store.put(labels | _outcome(future) | {"key": key, "settings": settings})
            progress(len(planned) - len(running), len(definition))
            if len(running) <= leave or interrupted():
                return

    check_count("the number of workers", workers, 1, 1024)
    executor = executors.cluster(scheduler) if scheduler else executors.local(workers)
    with executor as (submit, slots):
        try:
            for run, job in _jobs(definition):
                planned.append(run)
                known = store.get(run.key)
                if run.key not in started and (not known or (retry_failed and known["error"])):
                    started.add(run.key)
                    running[submit(job)] = run
                    collect(slots() - 1)
                if interrupted():
                    break
        except InputError:
            collect(0)  # a bad instance must not cost the runs that are under way
            raise
        collect(0)
    rows = [_row(run.labels, stored) for run in planned if (stored := store.get(run.key))]
    return Study(definition.name, rows, len(definition), len(started) - len(running))


def _outcome(future: Future[dict[str, Any]]) -> dict[str, Any]:
    """A run's own faults come back as outcomes, so an exception is the cluster's."""
    try:
        return future.result()
    except Exception as error:
        raise InputError(f"the workers failed: {type(error).__name__}: {error}") from None


def _jobs(definition: Definition) -> Iterator[tuple[_Planned, Job]]:
    for source in definition.sources:
        instance, later = source.load()
        content = [fingerprint(part) for part in (instance, later) if part]
        size = dict(zip(("cells", "sites", "scenarios"), instance.shape, strict=True))
        factors = {**size, "k": instance.k, "lambda": instance.lambda_, **source.factors}
        for model, entry, seed in itertools.product(
            definition.models, definition.contenders, definition.seeds
        ):
            limit = float(entry.options.get("time_limit", definition.time_limit))
            timeout = 1.5 * limit + 10 if definition.timeout is None else definition.timeout
            settings = {"content": content, "method": entry.identity, "model": model, "seed": seed}
            settings |= {"time_limit": limit, "timeout": timeout}
            key = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
            labels = {"instance": source.name, "method": entry.name, "model": model, "seed": seed}
            job = Job(instance, later, entry, model, seed, limit, timeout)
            yield _Planned(key, settings, labels | factors), job


def _row(labels: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    result = stored["result"] or {"status": "failed"}
    return (
        {name: labels[name] for name in ("instance", "method", "model", "seed")}
        | {name: result.get(name) for name in ("status", *_FIGURES)}
        | labels
        | stored["details"]
        | {"error": stored["error"], "environment": stored["environment"]}
    )
