"""A study's rows, and what they add up to."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from sdu_opt.analysis.benchmarking.gaps import add_gaps
from sdu_opt.analysis.benchmarking.summary import summarised
from sdu_opt.analysis.notebook import html_table

FACTORS = (
    *("cells", "sites", "scenarios", "k", "kappa", "gamma", "lambda", "holdout", "concentration"),
    *("overflow_cost", "max_cost", "opening_cost", "move_cost"),
)


@dataclass(frozen=True, repr=False)
class Study:
    """The finished runs of a study.

    Attributes:
        name: The definition's.
        rows: A dict for each finished or failed run, in the definition's order.
        planned: How many runs the definition has; more than ``rows`` only after Ctrl-C.
        executed: How many were carried out this time, rather than found in the database.
    """

    name: str
    rows: list[dict[str, Any]]
    planned: int
    executed: int

    def to_frame(self) -> pd.DataFrame:
        """A row for each run. ``gap_low`` is its distance below the best objective that any run
        found for its instance and model, and ``gap_high`` below the best bound, if there is one.
        ``expense_gap_low`` and ``expense_gap_high`` are the same as shares of the run's expense."""
        columns = None if self.rows else ["instance", "method", "model", "status", "error"]
        frame = pd.DataFrame(self.rows, columns=columns).drop(
            columns="environment", errors="ignore"
        )
        for name in ("objective", "bound", "seconds", "expense", "expense_bound", "expense_gap"):
            frame[name] = frame[name].astype(float) if name in frame else np.nan
        add_gaps(frame)
        return frame[[*frame.columns.drop("error"), "error"]]

    def summary(self) -> pd.DataFrame:
        """A row for each model and method.

        ``gap_high`` is the mean gap to the best bound, and ``gap_margin`` half its 95% confidence
        interval over instances. ``gap_low`` is the mean gap to the best objective found, which
        differs only through the ``unproven`` runs. ``optimal`` is the share of all runs, failed
        ones included, known to have reached the optimum, in objective and in expense.
        ``expense_gap_low`` and ``expense_gap_high`` are the means as shares of the expense, and
        ``no_plan`` counts the failed runs that found no plan within the hard limits.
        """
        groups = self.to_frame().groupby(["model", "method"], sort=False)
        return pd.DataFrame(
            {"model": model, "method": method} | summarised(runs)
            for (model, method), runs in groups
        )

    def _repr_html_(self) -> str:
        return html_table(f"{self.name}: {len(self.rows)} of {self.planned} runs", self.summary())

    def __repr__(self) -> str:
        failed = sum(row["status"] == "failed" for row in self.rows)
        return (
            f"<Study {self.name!r}: {len(self.rows)} of {self.planned} runs done, {failed} failed>"
        )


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
