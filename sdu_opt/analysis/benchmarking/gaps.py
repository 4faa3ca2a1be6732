"""Each run's gap to the optimum, which the runs on an instance bracket together."""

import numpy as np
import pandas as pd

from sdu_opt.model.result import is_optimal


def add_gaps(frame: pd.DataFrame) -> None:
    group = frame.groupby(["instance", "model"])
    best, bound = group["objective"].transform("max"), group["bound"].transform("min")
    least, floor = group["expense"].transform("min"), group["expense_bound"].transform("max")
    proven = within_tolerance(_shortfall(best, bound), _shortfall(floor, least))
    frame["optimum_proven"] = proven
    frame["gap_low"], frame["gap_high"] = _gaps(frame["objective"], best, bound.mask(proven, best))
    frame["expense_gap_low"] = _shortfall(least, frame["expense"])
    frame["expense_gap_high"] = _shortfall(floor.mask(proven, least), frame["expense"])


def within_tolerance(gap: pd.Series, expense_gap: pd.Series) -> pd.Series:
    """Rows that a user made may have no expense, and are then judged by their objective."""
    return is_optimal(gap, expense_gap.fillna(0))


def _shortfall(value: pd.Series, best: pd.Series) -> pd.Series:
    """``shortfall`` for columns; NaN where either is."""
    size = np.maximum(best, -value)
    return (best - value).clip(lower=0) / size.where(size > 0, 1)


def _gaps(value: pd.Series, best: pd.Series, bound: pd.Series) -> tuple[pd.Series, pd.Series]:
    """``shortfalls`` for columns. The upper end is NaN where there is no bound."""
    peak = np.minimum(np.maximum(-value, best), bound)
    near, far, most = (_shortfall(value, end) for end in (best, bound, peak))
    return np.fmin(near, far), np.maximum(np.maximum(near, far), most)
