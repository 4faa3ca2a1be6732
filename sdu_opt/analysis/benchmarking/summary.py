"""What the runs of each method add up to."""

from typing import Any

import pandas as pd

from sdu_opt.analysis.benchmarking.gaps import within_tolerance
from sdu_opt.analysis.statistics import CONFIDENCE, margin


def summarised(runs: pd.DataFrame) -> dict[str, Any]:
    done = runs[runs["status"] != "failed"]
    # Seeds on one instance are not independent. A missing bound must not pass for a small gap.
    by_instance = done.groupby("instance")[
        ["gap_low", "gap_high", "expense_gap_low", "expense_gap_high"]
    ].mean()
    return {
        "runs": len(runs),
        "failed": len(runs) - len(done),
        "unproven": int((~done["optimum_proven"]).sum()),
        "gap_low": by_instance["gap_low"].mean(),
        "gap_high": by_instance["gap_high"].mean(skipna=False),
        "gap_margin": margin(by_instance["gap_high"], (1 + CONFIDENCE) / 2),
        "worst_low": done["gap_low"].max(),
        "worst_high": done["gap_high"].max(skipna=False),
        "optimal": within_tolerance(runs["gap_high"], runs["expense_gap_high"]).mean(),
        "seconds": done["seconds"].mean(),
        "expense": done["expense"].mean(),
        "expense_bound": done["expense_bound"].mean(skipna=False),
        "expense_gap": done["expense_gap"].mean(skipna=False),
        "expense_gap_low": by_instance["expense_gap_low"].mean(),
        "expense_gap_high": by_instance["expense_gap_high"].mean(skipna=False),
        "no_plan": int(runs["no_plan"].notna().sum()) if "no_plan" in runs else 0,
    }
