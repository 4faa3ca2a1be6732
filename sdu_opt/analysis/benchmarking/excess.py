"""The excess over the best known value, which is the literature's gap."""

from decimal import Decimal

import numpy as np
import pandas as pd

from sdu_opt.model.progress import SAME_EXPENSE

# A listed value is taken to be rounded or cut off at its last digit, within these shares of it.
_LEAST_DOUBT, _MOST_DOUBT = 2e-8, 1e-3


def add_excess(frame: pd.DataFrame) -> None:
    """Without a listed value, the best known is the least expense of the study."""
    least = frame.groupby(["instance", "model"])["expense"].transform("min")
    best = frame["best_known"] = frame["listed_value"].fillna(least)
    frame["excess"] = excess(frame["expense"], best)
    doubt = _doubt(frame)
    is_said_to_have_no_plan = frame.get("no_plan", pd.Series(index=frame.index)).isin(["proven"])
    bound = frame["expense_bound"].mask(is_said_to_have_no_plan, np.inf)
    frame["beats_best_known"] = frame["expense"] < best - doubt
    frame["bound_above_best_known"] = bound > best + doubt
    if "expense_on_scenarios" in frame:
        frame["excess_on_scenarios"] = _excess_on_scenarios(frame)


def excess(expense: pd.Series, best: pd.Series) -> pd.Series:
    """Infinite over a best of 0, unless the expense is 0 too."""
    return (expense / best - 1).mask(expense == best, 0.0)


def excess_in_time(frame: pd.DataFrame) -> pd.Series:
    """That of the best plan which came in time, which is what ranks a run. NaN without one."""
    return excess(frame["expense_in_time"], frame["best_known"])


def reached_best(frame: pd.DataFrame) -> pd.Series:
    """Whether a run had the best known value, or a better one, in time."""
    return frame["expense_in_time"] <= frame["best_known"] + _doubt(frame)


def _doubt(frame: pd.DataFrame) -> pd.Series:
    """By how much the true expense of the best known plan may differ from ``best_known``."""
    listed = frame["listed_value"]
    digits = {value: _last_digit(value) for value in listed.dropna().unique()}
    rounding = (0.99 * listed.map(digits)).clip(_LEAST_DOUBT * listed, _MOST_DOUBT * listed)
    return rounding.fillna(SAME_EXPENSE * frame["best_known"])


def _last_digit(value: float) -> float:
    """What its last decimal stands for; 1 for a whole number."""
    return 10.0 ** min(int(Decimal(repr(float(value))).normalize().as_tuple().exponent), 0)


def _excess_on_scenarios(frame: pd.DataFrame) -> pd.Series:
    """Over the best that is known on the scenarios. NaN for a plan that breaks a limit there."""
    expense = frame["expense_on_scenarios"].astype(float)
    if "broken_limit_on_scenarios" in frame:
        expense = expense.mask(frame["broken_limit_on_scenarios"].notna())
    known = frame["best_known"].where(frame["model"] == "saa", expense)
    return excess(expense, known.groupby(frame["instance"]).transform("min"))
