"""How good each run's plan was at each moment."""

from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.model.progress import SAME_EXPENSE, Improvement
from sdu_opt.runtime.stopping import with_grace


def steps_of(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Every improvement, indexed by the position of its run. A run that was stored without a trace
    counts as finding its plan at its end."""
    traces = [_trace(row) for row in rows]
    steps = np.array([step for trace in traces for step in trace], float).reshape(-1, 3)
    runs = np.repeat(np.arange(len(rows)), np.fromiter(map(len, traces), int))
    return pd.DataFrame(steps, runs, list(Improvement._fields))


def add_anytime(frame: pd.DataFrame, steps: pd.DataFrame) -> None:
    deadline = with_grace(frame["time_limit"].fillna(np.inf)).to_numpy()[steps.index]
    in_time = steps["expense"][steps["seconds"].to_numpy() <= deadline].groupby(level=0).min()
    in_time = in_time.reindex(frame.index)
    is_final = in_time <= frame["expense"] * (1 + SAME_EXPENSE)
    frame["expense_in_time"] = in_time.mask(is_final, frame["expense"])
    best = frame["expense_in_time"].fillna(frame["expense"]).to_numpy()[steps.index]
    is_best = steps["expense"].to_numpy() <= best * (1 + SAME_EXPENSE)
    frame["time_to_best"] = steps["seconds"][is_best].groupby(level=0).min()
    frame["primal_integral"] = _primal_integral(frame, steps)


def has_plan_in_time(runs: pd.DataFrame) -> pd.Series:
    """Rows that a user made may have no expense."""
    is_late = runs["expense"].notna() & runs["expense_in_time"].isna()
    return (runs["status"] != "failed") & ~is_late


def primal_gap_changes(frame: pd.DataFrame, steps: pd.DataFrame) -> pd.Series:
    """By how much each step changes its run's primal gap (Berthold, 2013). That is 1 before the
    first plan, and then the share of the plan's expense that the best known plan saves."""
    best = frame["best_known"].reindex(steps.index).to_numpy()
    expense = steps["expense"].to_numpy()
    is_worse = expense > best
    gap = np.divide(expense - best, expense, out=np.zeros(len(steps)), where=is_worse)
    gaps = pd.Series(gap, steps.index)
    return gaps - gaps.groupby(level=0).shift(fill_value=1.0).to_numpy()


def _primal_integral(frame: pd.DataFrame, steps: pd.DataFrame) -> pd.Series:
    """The mean primal gap over the time limit. Each change holds from its moment to the limit."""
    limit = frame["time_limit"].where(frame["time_limit"] > 0)
    rest = (1 - steps["seconds"].to_numpy() / limit.to_numpy()[steps.index]).clip(min=0)
    changes = (primal_gap_changes(frame, steps) * rest).groupby(level=0).sum()
    return (1 + changes.reindex(frame.index, fill_value=0.0)).clip(0, 1).where(limit.notna())


def _trace(row: dict[str, Any]) -> list[Any]:
    if row["status"] == "failed" or pd.isna(row.get("expense")):
        return []
    return row.get("trace") or [(row.get("seconds") or 0, row["expense"], row.get("expense_bound"))]
