"""The tables of what went wrong in a study."""

from collections.abc import Iterator

import pandas as pd

from sdu_opt.model.spelling import option
from sdu_opt.report.table import TextTable


def breaches(frame: pd.DataFrame) -> Iterator[TextTable]:
    if "held_out_broken_limit" not in frame:
        return
    broken = frame.groupby("method", sort=False)["held_out_broken_limit"].count()
    if broken.any():
        rows = [(method, str(count)) for method, count in broken.items() if count]
        title = "Plans that exceed a hard capacity on the held-out days"
        note = "Their held-out values count the excess as overflow; results.csv says where it is."
        yield TextTable(title, ("Method", "Runs"), rows, [note])


def failures(frame: pd.DataFrame) -> Iterator[TextTable]:
    failed = frame[frame["status"] == "failed"]
    if len(failed):
        causes = failed.groupby(["method", "error"], sort=False)["instance"].agg(["first", "size"])
        rows = [
            (method, error[:200], first, str(size))
            for (method, error), (first, size) in causes.head(15).iterrows()
        ]
        note = (
            "Each is a row of results.csv. "
            f"Run with {option('retry_failed', True)} to try them again."
        )
        yield TextTable(
            "Failed runs", ("Method", "Cause", "First on", "Runs"), rows, [note], labels=3
        )
