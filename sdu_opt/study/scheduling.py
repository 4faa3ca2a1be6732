"""Carry out the runs of a study that its store does not have yet."""

import logging
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from sdu_opt.analysis.runs import Study, with_all_columns
from sdu_opt.model.errors import InputError, check_count
from sdu_opt.runtime.stopping import interrupted
from sdu_opt.study import executors
from sdu_opt.study.database import Store
from sdu_opt.study.definition import Definition
from sdu_opt.study.planning import Planned, planned_runs
from sdu_opt.study.rows import figures_of, row_of
from sdu_opt.study.saving import Files
from sdu_opt.study.upgrades import up_to_date, was_interrupted


def run_missing(
    definition: Definition,
    store: Store,
    files: Files,
    workers: int,
    scheduler: str | None,
    retry_failed: bool,
    progress: Callable[[int, int], object],
) -> Study:
    """The rows that are done, in the definition's order: all of them, unless interrupted."""
    planned: list[Planned] = []
    running: dict[Future[dict[str, Any]], Planned] = {}
    started: set[str] = set()
    rows: dict[str, dict[str, Any]] = {}  # by key, and without their labels

    def keep(run: Planned, outcome: dict[str, Any]) -> None:
        figures = figures_of(outcome, run.labels["time_limit"])
        rows[run.key] = figures | files.run(run.labels, outcome)

    def collect(leave: int) -> None:
        """Commit what has ended, and wait until at most ``leave`` runs are under way."""
        while True:
            done = wait(running, 0.2 if len(running) > leave else 0, FIRST_COMPLETED).done
            for future in done:
                run = running.pop(future)
                if not was_interrupted(outcome := _outcome(future)):
                    store.put(run.labels | outcome | {"key": run.key, "settings": run.settings})
                    keep(run, outcome)
                for notice in outcome.get("notices", ()):
                    logging.getLogger("sdu_opt").warning(notice)
            progress(len(planned) - len(running), len(definition))
            if len(running) <= leave or interrupted():
                return

    check_count("the number of workers", workers, 1, 1024)
    executor = executors.cluster(scheduler) if scheduler else executors.local(workers)
    with executor as (submit, slots):
        try:
            for run, job in planned_runs(definition, store, files):
                planned.append(run)
                known = store.get(run.key)
                if known and not was_interrupted(known):
                    keep(run, up_to_date(known, job))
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
    finished = [row_of(run.labels, rows[run.key]) for run in planned if run.key in rows]
    executed = (started & rows.keys()) - {run.key for run in running.values()}
    return Study(definition.name, with_all_columns(finished), len(definition), len(executed))


def _outcome(future: Future[dict[str, Any]]) -> dict[str, Any]:
    """A run's own faults come back as outcomes, so an exception is the cluster's."""
    try:
        return future.result()
    except Exception as error:
        raise InputError(f"the workers failed: {type(error).__name__}: {error}") from None
