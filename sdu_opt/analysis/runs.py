"""A study's rows, and what they add up to."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.analysis.statistics import CONFIDENCE, margin
from sdu_opt.model.result import TOLERANCE

FACTORS = ("cells", "sites", "scenarios", "k", "kappa", "gamma", "lambda", "holdout")


@dataclass(frozen=True, repr=False)
class Study:
    """The finished runs of a study.

    Attributes:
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
        found for its instance and model, and ``gap_high`` below the best bound, if there is one."""
        columns = None if self.rows else ["instance", "method", "model", "status", "error"]
        frame = pd.DataFrame(self.rows, columns=columns).drop(
            columns="environment", errors="ignore"
        )
        for name in ("objective", "bound", "seconds"):
            frame[name] = frame[name].astype(float) if name in frame else np.nan
        group = frame.groupby(["instance", "model"])
        best, bound = group["objective"].transform("max"), group["bound"].transform("min")
        frame["optimum_proven"] = bound - best <= TOLERANCE * bound
        for name, top in (
            ("gap_low", best),
            ("gap_high", bound.mask(frame["optimum_proven"], best)),
        ):
            frame[name] = ((top - frame["objective"]) / top.mask(top == 0, 1)).clip(lower=0)
        return frame[[*frame.columns.drop("error"), "error"]]

    def summary(self) -> pd.DataFrame:
        """A row for each model and method.

        ``gap_high`` is the mean gap to the best bound, and ``gap_margin`` half its 95% confidence
        interval over instances. ``gap_low`` is the mean gap to the best objective found, which
        differs only through the ``unproven`` runs. ``optimal`` is the share of all runs, failed
        ones included, known to have reached the optimum.
        """
        groups = self.to_frame().groupby(["model", "method"], sort=False)
        return pd.DataFrame(
            {"model": model, "method": method} | _summarised(runs)
            for (model, method), runs in groups
        )

    def __repr__(self) -> str:
        failed = sum(row["status"] == "failed" for row in self.rows)
        return (
            f"<Study {self.name!r}: {len(self.rows)} of {self.planned} runs done, {failed} failed>"
        )


def varied_factors(frame: pd.DataFrame) -> list[str]:
    """The factors with several values, less any whose value follows from an earlier one."""
    kept: list[str] = []
    for name in FACTORS:
        if name in frame and 1 < frame[name].nunique() <= 12:
            follows = (frame.groupby(other)[name].nunique().max() == 1 for other in kept)
            if not any(follows):
                kept.append(name)
    return kept


def improvement(frame: pd.DataFrame, method: str, rivals: list[str], column: str) -> pd.Series:
    """For each instance, by what share ``method`` beats the best of ``rivals`` in ``column``."""
    scores = frame.pivot_table(index="instance", columns="method", values=column, sort=False)
    scores = scores.reindex(columns=[method, *rivals])
    best = scores[rivals].max(axis=1)
    return (scores[method] / best.where(best > 0) - 1).dropna()


def _summarised(runs: pd.DataFrame) -> dict[str, Any]:
    done = runs[runs["status"] != "failed"]
    # Seeds on one instance are not independent. A missing bound must not pass for a small gap.
    by_instance = done.groupby("instance")[["gap_low", "gap_high"]].mean()
    return {
        "runs": len(runs),
        "failed": len(runs) - len(done),
        "unproven": int((~done["optimum_proven"]).sum()),
        "gap_low": by_instance["gap_low"].mean(),
        "gap_high": by_instance["gap_high"].mean(skipna=False),
        "gap_margin": margin(by_instance["gap_high"], (1 + CONFIDENCE) / 2),
        "worst_low": done["gap_low"].max(),
        "worst_high": done["gap_high"].max(skipna=False),
        "optimal": (runs["gap_high"] <= TOLERANCE).mean(),
        "seconds": done["seconds"].mean(),
    }
