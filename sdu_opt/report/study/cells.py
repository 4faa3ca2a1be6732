"""The figures in a study's tables, as text."""

import pandas as pd

from sdu_opt.model.result import Interval
from sdu_opt.report.table import percent


def span(low: float, high: float) -> str:
    if pd.isna(low):
        return "-"
    return f"at least {low:.2%}" if pd.isna(high) else percent(Interval(low, high))
