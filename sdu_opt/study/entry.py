"""``run_study``: from a definition to a folder with the database, the summaries and the report."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sdu_opt.analysis.notices import each_notice_once
from sdu_opt.analysis.runs import Study
from sdu_opt.report.study.folder import write_study_report
from sdu_opt.runtime.atomic import PathLike
from sdu_opt.runtime.stopping import catching_interrupt
from sdu_opt.study.database import opened
from sdu_opt.study.definition import define
from sdu_opt.study.scheduling import run_missing


def run_study(
    definition: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Study:
    """Run what ``out`` does not hold yet, and write the results, summaries and report there.

    Args:
        definition: A TOML file, or a mapping with its keys. A mapping may also list ``Instance``
            objects under ``instances``, and functions under ``methods``.
        out: The folder for the database, the summaries and the report.
        workers: How many local processes to use, each with one thread.
        scheduler: The address of a Dask scheduler to use instead.
        retry_failed: Run again what failed before.
        progress: Called with the number of runs done, and their total.
    """
    checked = define(definition)
    with opened(Path(out)) as store, catching_interrupt(), each_notice_once():
        study = run_missing(checked, store, workers, scheduler, retry_failed, progress)
        write_study_report(study, Path(out))
    return study
