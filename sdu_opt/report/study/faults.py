"""The tables of what went wrong in a study."""

from collections.abc import Iterator

import pandas as pd

from sdu_opt.model.errors import counted
from sdu_opt.model.spelling import option
from sdu_opt.report.study import cells
from sdu_opt.report.table import TextTable

_CAUSES = 3  # that are shown for each method
_LONGEST_CAUSE = 110  # characters
_CONTRADICTIONS = 20  # that are shown of each kind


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
    if failed.empty:
        return
    causes = failed["error"].map({error: _cause(error) for error in failed["error"].unique()})
    groups = failed.groupby(["method", causes], sort=False)["instance"].agg(["first", "size"])
    shown = groups.groupby(level="method", sort=False).head(_CAUSES)
    rows = [
        (method, cause, first, str(size)) for (method, cause), (first, size) in shown.iterrows()
    ]
    note = (
        f"results.csv has all {len(failed):,}, each with its whole cause and any log. "
        f"Run with {option('retry_failed', True)} to try them again."
    )
    yield TextTable("Failed runs", ("Method", "Cause", "First on", "Runs"), rows, [note], labels=3)


def contradictions(frame: pd.DataFrame) -> Iterator[TextTable]:
    """The plans below a best known value, and the bounds above one."""
    plans = frame[frame["beats_best_known"]].sort_values("expense", kind="stable")
    bounds = frame[frame["bound_above_best_known"]]
    bounds = bounds.sort_values("expense_bound", ascending=False, kind="stable")
    rows = _findings(plans, "plan below it", "expense")
    rows += _findings(bounds, "bound above it", "expense_bound")
    if rows:
        columns = ("Instance", "Method", "Finding", "Value", "Best known")
        note = (
            "A plan below the value is a new record, if the instance is read as its authors meant. "
            "A bound above it means that the value, the instance or the bound is wrong. "
            "results.csv flags every such run."
        )
        yield TextTable("WARNING: best known values are in doubt", columns, rows, [note], labels=3)


def alarm(frame: pd.DataFrame) -> str:
    """The contradictions in a sentence, if there are any."""
    findings = [
        f"{finding} on {counted(count, 'instance')}"
        for flag, finding in (
            ("beats_best_known", "a run BEATS the best known value"),
            ("bound_above_best_known", "a bound CONTRADICTS the best known value"),
        )
        if (count := frame["instance"][frame[flag]].nunique())
    ]
    return f"WARNING: {', and '.join(findings)}." if findings else ""


def _findings(runs: pd.DataFrame, finding: str, figure: str) -> list[tuple[str, ...]]:
    """The first of the runs on each instance, in the study's order."""
    shown = runs.drop_duplicates(["instance", "model"]).sort_index().head(_CONTRADICTIONS)
    return [
        (run["instance"], run["method"], finding, _exact(run[figure]), _exact(run["best_known"]))
        for run in shown.to_dict("records")
    ]


def _exact(value: float) -> str:
    return "no plan exists" if pd.isna(value) else f"{value:.12g}"


def _cause(error: str) -> str:
    """One short line. A traceback has its cause at the end, and any other text at the start."""
    lines = [line.strip() for line in error.splitlines() if line.strip()] or [""]
    line = cells.without_paths(lines[-1 if "Traceback (most recent call last)" in error else 0])
    return line if len(line) <= _LONGEST_CAUSE else line[: _LONGEST_CAUSE - 1] + "…"
