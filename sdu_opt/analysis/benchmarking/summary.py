"""What the runs of each method add up to."""

from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.analysis.benchmarking.anytime import has_plan_in_time
from sdu_opt.analysis.benchmarking.excess import excess_in_time, reached_best
from sdu_opt.analysis.benchmarking.gaps import within_tolerance
from sdu_opt.analysis.benchmarking.pairs import Scores
from sdu_opt.analysis.statistics import CONFIDENCE, margin

_AVERAGED = [
    *("excess", "time_to_best", "gap_low", "gap_high", "expense_gap_low", "expense_gap_high"),
    *("expense", "expense_bound", "expense_gap"),
]


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each model and method."""
    rows = []
    frame = frame.assign(excess=excess_in_time(frame), at_best=reached_best(frame))
    for model, runs in frame.groupby("model", sort=False):
        scores = Scores(runs)
        ranks, (methods, instances) = scores.mean_ranks(), _comparable(scores)
        for method, own in runs.groupby("method", sort=False):
            averaged = own[own["instance"].isin(instances) & (method in methods)]
            figures = _summarised(own, averaged) | {"mean_rank": ranks[method]}
            rows.append({"model": model, "method": method} | figures)
    return pd.DataFrame(rows)


def _comparable(scores: Scores) -> tuple[pd.Index, pd.Index]:
    """The methods that have means, and the instances that those cover: the ones on which all their
    runs have a plan in time. A method that misses on most would leave too few, and has no means."""
    is_whole = scores.missed == 0
    methods = is_whole.columns[2 * is_whole.sum() >= is_whole.any(axis=1).sum()]
    return methods, is_whole.index[is_whole[methods].all(axis=1)]


def _summarised(runs: pd.DataFrame, averaged: pd.DataFrame) -> dict[str, Any]:
    done, in_time = runs[runs["status"] != "failed"], has_plan_in_time(runs)
    # Seeds on one instance are not independent. A missing bound must not pass for a small gap.
    by_instance = averaged.groupby("instance")[_AVERAGED].mean()
    means = by_instance.mean(skipna=False)
    with np.errstate(invalid="ignore"):  # an infinite excess has no margin
        margins = {
            name: margin(by_instance[name], (1 + CONFIDENCE) / 2) for name in ("gap_high", "excess")
        }
    is_final = in_time & ~(runs["expense_in_time"] > runs["expense"])
    return {
        "runs": len(runs),
        "failed": len(runs) - len(done),
        "unproven": int((~done["optimum_proven"]).sum()),
        "gap_low": means["gap_low"],
        "gap_high": means["gap_high"],
        "gap_margin": margins["gap_high"],
        "worst_low": done["gap_low"].max(),
        "worst_high": done["gap_high"].max(skipna=False),
        "optimal": (within_tolerance(runs["gap_high"], runs["expense_gap_high"]) & is_final).mean(),
        "seconds": done["seconds"].mean(),
        "expense": means["expense"],
        "expense_bound": means["expense_bound"],
        "expense_gap": means["expense_gap"],
        "expense_gap_low": means["expense_gap_low"],
        "expense_gap_high": means["expense_gap_high"],
        "no_plan": int(runs["no_plan"].notna().sum()) if "no_plan" in runs else 0,
        "instances": len(by_instance),
        "excess": means["excess"],
        "excess_margin": margins["excess"],
        "worst_excess": runs["excess"].max(),
        "at_best": runs["at_best"].mean(),
        "time_limit": runs["time_limit"].max(),
        "overran": int(runs["overran"].sum()),
        "time_to_best": means["time_to_best"],
        "primal_integral": runs["primal_integral"].mean(),
        "slowest": done["seconds"].max(),
        "proofs": int(((runs["status"] == "optimal") & ~runs["overran"]).sum()),
    }
