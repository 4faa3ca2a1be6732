"""Carry out the runs of a study that its store does not have yet."""

import hashlib
import itertools
import json
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

from sdu_opt.analysis.days import day_numbers, split
from sdu_opt.analysis.runs import Study
from sdu_opt.model.counts import ANY
from sdu_opt.model.errors import InputError, check_count, located
from sdu_opt.model.instance import Instance, fingerprint
from sdu_opt.runtime.stopping import interrupted
from sdu_opt.study import executors
from sdu_opt.study.database import Store
from sdu_opt.study.definition import Definition
from sdu_opt.study.sources import Source
from sdu_opt.study.upgrades import first_split, up_to_date, was_interrupted
from sdu_opt.study.worker import Job

_FIGURES = (
    "objective",
    "bound",
    "seconds",
    "computing",
    "communication",
    "served_share",
    "mean_cost",
    "expense",
    "expense_bound",
    "expense_gap",
    "traffic_cost",
    "largest_cost",
    "load_spread",
    "worst_served_share",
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
    rows: dict[str, dict[str, Any]] = {}  # by key, and without their labels

    def collect(leave: int) -> None:
        """Commit what has ended, and wait until at most ``leave`` runs are under way."""
        while True:
            done = wait(running, 0.2 if len(running) > leave else 0, FIRST_COMPLETED).done
            for future in done:
                key, settings, labels = running.pop(future)
                if not was_interrupted(outcome := _outcome(future)):
                    store.put(labels | outcome | {"key": key, "settings": settings})
                    rows[key] = _figures(outcome)
            progress(len(planned) - len(running), len(definition))
            if len(running) <= leave or interrupted():
                return

    check_count("the number of workers", workers, 1, 1024)
    executor = executors.cluster(scheduler) if scheduler else executors.local(workers)
    with executor as (submit, slots):
        try:
            for run, job in _jobs(definition, store):
                planned.append(run)
                known = store.get(run.key)
                if known and not was_interrupted(known):
                    rows[run.key] = _figures(up_to_date(known, job))
                done = run.key in rows and not (retry_failed and rows[run.key]["error"])
                if not done and run.key not in started:
                    started.add(run.key)
                    running[submit(job)] = run
                    collect(slots() - 1)
                if interrupted():
                    break
        except InputError:
            collect(0)  # a bad instance must not cost the runs that are under way
            raise
        collect(0)
    finished = [_row(run.labels, rows[run.key]) for run in planned if run.key in rows]
    executed = (started & rows.keys()) - {run.key for run in running.values()}
    return Study(definition.name, finished, len(definition), len(executed))


def _outcome(future: Future[dict[str, Any]]) -> dict[str, Any]:
    """A run's own faults come back as outcomes, so an exception is the cluster's."""
    try:
        return future.result()
    except Exception as error:
        raise InputError(f"the workers failed: {type(error).__name__}: {error}") from None


def _loaded(source: Source, stored: set[tuple[str, ...]]) -> tuple[Instance, Instance | None]:
    """The instance to plan on, and the later days to score on, if any are held out."""
    with located(f"instance {source.name}"):
        instance = source.make().replace(name=source.name)
        if not source.holdout:
            return instance, None
        day = day_numbers(instance)
        first = first_split(instance, day, source.holdout) if stored else ()
        if tuple(map(fingerprint, first)) not in stored:
            return split(instance, day, source.holdout)[:2]
    logging.getLogger("sdu_opt").warning(
        "this study was begun by version 0.1, and keeps its held-out days, which have a say in the "
        "scale and may end in part of a day; use a new folder to hold them out strictly"
    )
    return first[0], first[1]


def _jobs(definition: Definition, store: Store) -> Iterator[tuple[_Planned, Job]]:
    stored = store.contents() if any(source.holdout for source in definition.sources) else set()
    for source in definition.sources:
        instance, later = _loaded(source, stored)
        content = [fingerprint(part) for part in (instance, later) if part]
        size = dict(zip(("cells", "sites", "scenarios"), instance.shape, strict=True))
        factors = {**size, "k": instance.k or ANY, "lambda": instance.lambda_, **source.factors}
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


def _figures(outcome: dict[str, Any]) -> dict[str, Any]:
    """What a row needs of an outcome, which leaves out the deployment."""
    result = outcome["result"] or {"status": "failed"}
    return (
        {name: result.get(name) for name in ("status", *_FIGURES)}
        | outcome["details"]
        | {"error": outcome["error"], "environment": outcome["environment"]}
    )


def _row(labels: dict[str, Any], figures: dict[str, Any]) -> dict[str, Any]:
    """The names come first, then the result's figures, the factors and the details."""
    order = ("instance", "method", "model", "seed", "status", *_FIGURES)
    return dict.fromkeys(order) | labels | figures
