"""``run_study``: from a definition to a folder with the database, the summaries and the report."""

import contextlib
import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sdu_opt.analysis.notices import each_notice_once
from sdu_opt.analysis.runs import FinishedStudy, Study
from sdu_opt.model.errors import located
from sdu_opt.report.study.faults import alarm
from sdu_opt.report.study.folder import write_study_report
from sdu_opt.runtime.atomic import PathLike
from sdu_opt.runtime.stopping import catching_interrupt
from sdu_opt.study.contenders import check_programs
from sdu_opt.study.database import opened
from sdu_opt.study.definition import define
from sdu_opt.study.saving import Files
from sdu_opt.study.scheduling import run_missing


def run_study(
    definition: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    save_instances: bool = False,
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
        save_instances: Also write each instance into ``instances/``, each plan into ``plans/``, and
            each program's log into ``logs/``.
        progress: Called with the number of runs done, and their total.
    """
    checked = define(definition)
    with contextlib.nullcontext() if isinstance(definition, Mapping) else located(definition):
        check_programs(checked.contenders, is_local=not scheduler)
    files = Files(Path(out), save_instances, (one.file for one in checked.sources if one.file))
    with opened(Path(out)) as store, catching_interrupt(), each_notice_once():
        study = run_missing(checked, store, files, workers, scheduler, retry_failed, progress)
        finished = FinishedStudy(**vars(study))
        write_study_report(finished, Path(out))
    if warning := alarm(finished.to_frame()):
        logging.getLogger("sdu_opt").warning(warning)
    return study
