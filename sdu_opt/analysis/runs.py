"""A study's rows, and what they add up to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from sdu_opt.analysis.benchmarking.anytime import add_anytime, steps_of
from sdu_opt.analysis.benchmarking.excess import add_excess
from sdu_opt.analysis.benchmarking.gaps import add_gaps
from sdu_opt.analysis.benchmarking.pairs import pairs
from sdu_opt.analysis.benchmarking.summary import summary
from sdu_opt.analysis.notebook import html_table

FACTORS = (
    *("cells", "sites", "scenarios", "k", "kappa", "gamma", "lambda", "holdout", "concentration"),
    *("overflow_cost", "max_cost", "opening_cost", "move_cost"),
)

_NUMBERS = (
    *("objective", "bound", "seconds", "expense", "expense_bound", "expense_gap"),
    *("time_limit", "listed_value"),
)


@dataclass(frozen=True, repr=False)
class Study:
    """The finished runs of a study.

    Attributes:
        name: The definition's.
        rows: A dict for each finished or failed run, in the definition's order. It has the columns
            of ``to_frame``, the ``environment``, and the ``trace``.
        planned: How many runs the definition has; more than ``rows`` only after Ctrl-C.
        executed: How many were carried out this time, rather than found in the database.
    """

    name: str
    rows: list[dict[str, Any]]
    planned: int
    executed: int

    def to_frame(self) -> pd.DataFrame:
        """A row for each run, as in ``results.csv``. ``docs/studies.md`` defines the columns.

        ``excess`` is the run's expense over the best known, less 1. ``gap_low`` is its distance
        below the best objective that any run found for its instance and model, and ``gap_high``
        below the best bound, if there is one.
        """
        columns = None if self.rows else ["instance", "method", "model", "status", "error"]
        frame = pd.DataFrame(self.rows, columns=columns)
        frame = frame.drop(columns=["environment", "trace"], errors="ignore")
        for name in _NUMBERS:
            frame[name] = frame[name].astype(float) if name in frame else np.nan
        frame["overran"] = frame["overran"].isin([True]) if "overran" in frame else False
        add_gaps(frame)
        add_excess(frame)
        add_anytime(frame, steps_of(self.rows))
        return frame[[*frame.columns.drop("error"), "error"]]

    def summary(self) -> pd.DataFrame:
        """A row for each model and method. ``docs/studies.md`` defines the columns.

        The means of ``excess``, of the gaps and of the expenses cover the same ``instances`` for
        every method. ``mean_rank``, ``at_best``, ``optimal`` and ``primal_integral`` cover all the
        runs, so that failed and late ones count against their method.
        """
        return summary(self.to_frame())

    def pairs(self) -> pd.DataFrame:
        """Each pair of methods, as in ``pairs.csv``: the instances that ``method`` wins, ties and
        loses against ``other``, the ``p`` of Wilcoxon's signed-rank test, and ``p_holm``."""
        return pairs(self.to_frame())

    def trace(self) -> pd.DataFrame:
        """A row for each improvement of a run's plan or bound, as in ``trace.csv``."""
        steps = steps_of(self.rows)
        runs = pd.DataFrame(self.rows, columns=["instance", "method", "model", "seed"])
        parts = (part.reset_index(drop=True) for part in (runs.iloc[steps.index], steps))
        return pd.concat(parts, axis=1)

    def _repr_html_(self) -> str:
        return html_table(f"{self.name}: {len(self.rows)} of {self.planned} runs", self.summary())

    def __repr__(self) -> str:
        failed = sum(row["status"] == "failed" for row in self.rows)
        return (
            f"<Study {self.name!r}: {len(self.rows)} of {self.planned} runs done, {failed} failed>"
        )


class FinishedStudy(Study):
    """A study whose rows no longer change, so that a report works out each of its tables once."""

    def to_frame(self) -> pd.DataFrame:
        return self._frame.copy()

    def summary(self) -> pd.DataFrame:
        return self._summary.copy()

    def pairs(self) -> pd.DataFrame:
        return self._pairs.copy()

    _frame = cached_property(Study.to_frame)
    _summary = cached_property(Study.summary)
    _pairs = cached_property(Study.pairs)


def with_all_columns(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows, each with every column of their frame, and None where it has no value."""
    frame = Study("", rows, len(rows), 0).to_frame()
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return [record | row for record, row in zip(records, rows, strict=True)]


def varied_factors(frame: pd.DataFrame) -> list[str]:
    """The factors with several values, less any whose value follows from an earlier one."""
    kept: list[str] = []
    priced = "overflow_cost" in frame and frame["overflow_cost"].notna().all()
    for name in FACTORS:
        if name == "lambda" and priced:  # it then follows from the price and the instance's scale
            continue
        if name in frame and is_numeric_dtype(frame[name]) and 1 < frame[name].nunique() <= 12:
            follows = (frame.groupby(other)[name].nunique().max() == 1 for other in kept)
            if not any(follows):
                kept.append(name)
    return kept


def improvement(frame: pd.DataFrame, method: str, rivals: list[str], column: str) -> pd.Series:
    """For each instance, by what share ``method`` beats the best of ``rivals`` in ``column``."""
    scores = frame.pivot_table(index="instance", columns="method", values=column, sort=False)
    scores = scores.reindex(columns=[method, *rivals])
    best = scores[rivals].max(axis=1)
    return ((scores[method] - best) / best.abs().where(best != 0)).dropna()
