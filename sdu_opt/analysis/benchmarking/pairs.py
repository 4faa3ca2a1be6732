"""Methods against each other, instance by instance. The runs of a method on one instance are not
independent, so they make one observation together."""

import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd
import scipy  # whose parts load on first use

from sdu_opt.analysis.benchmarking.anytime import has_plan_in_time
from sdu_opt.analysis.benchmarking.excess import excess_in_time
from sdu_opt.model.arrays import Vector
from sdu_opt.model.progress import SAME_EXPENSE

COLUMNS = ["method", "other", "wins", "ties", "losses", "p", "p_holm", "model"]

_DECIMALS = 12  # of a difference, so that equal ones get equal ranks
_MOST_ENUMERATED = 13  # differences, of which SciPy tries every way to sign them


class Scores:
    """The runs of one model, as tables of instances by methods. NaN where a method has not run.

    Attributes:
        missed: The share of the runs that have no plan in time.
        excess: The mean excess of the others. Over a best of 0 the expense stands in for it, and
            for rows without an expense, the gap.
    """

    def __init__(self, runs: pd.DataFrame) -> None:
        self.methods = list(runs["method"].unique())
        in_time = has_plan_in_time(runs)
        excess = excess_in_time(runs).mask(runs["best_known"] == 0, runs["expense_in_time"])
        figures = {"missed": 1.0 - in_time, "excess": excess.fillna(runs["gap_low"]).where(in_time)}
        means = pd.DataFrame(figures).groupby([runs["instance"], runs["method"]]).mean()
        self.missed, self.excess = (means[name].unstack()[self.methods] for name in figures)

    def disadvantage(self, method: str, other: str) -> pd.Series:
        """How much worse ``method`` is on each instance that both have run; 0 for a tie.

        It is the difference in mean excess. But the one that missed more often is the worse, and by
        more than any such difference.
        """
        missed = (self.missed[method] - self.missed[other]).dropna()
        ours, theirs = self.excess[method], self.excess[other]
        difference = (ours - theirs)[missed.index].fillna(0.0).round(_DECIMALS)
        difference = difference.mask(difference.abs() <= SAME_EXPENSE, 0.0)
        beyond = 2 * difference.abs().max() + 1
        return difference.mask(missed != 0, beyond * (np.sign(missed) + missed))

    def mean_ranks(self) -> pd.Series:
        """Over the instances that every method has run. Methods that tie share their ranks."""
        ranks = pd.DataFrame(1.0, self.missed.dropna().index, self.methods)
        for method, other in itertools.combinations(self.methods, 2):
            sign = np.sign(self.disadvantage(method, other))[ranks.index]
            ranks[method] += (1 + sign) / 2
            ranks[other] += (1 - sign) / 2
        return ranks.mean()


def pairs(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each pair of methods under each model. A model's pairs are one family of tests."""
    rows = []
    for model, runs in frame.groupby("model", sort=False):
        scores = Scores(runs)
        family = [_tested(scores, *pair) for pair in itertools.combinations(scores.methods, 2)]
        corrected = holm(np.array([row["p"] for row in family]))
        rows += [
            row | {"p_holm": p, "model": model} for row, p in zip(family, corrected, strict=True)
        ]
    return pd.DataFrame(rows, columns=COLUMNS)


def holm(p: Vector) -> Vector:
    """Holm's (1979) correction: the least of n values times n, the next times n - 1, and so on,
    where none may fall below an earlier one."""
    order, corrected = np.argsort(p), np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def _tested(scores: Scores, method: str, other: str) -> dict[str, Any]:
    worse = scores.disadvantage(method, other).to_numpy()
    counts = {"wins": (worse < 0).sum(), "ties": (worse == 0).sum(), "losses": (worse > 0).sum()}
    return {"method": method, "other": other, **counts, "p": _wilcoxon(worse)}


def _wilcoxon(differences: Vector) -> float:
    """Two-sided. The ties are left out first, or SciPy would count them towards a sample that is
    large enough for its normal approximation."""
    differences = differences[differences != 0]
    if not len(differences):
        return 1.0
    ranks = scipy.stats.rankdata(np.abs(differences))
    if len(set(ranks)) < len(ranks) <= _MOST_ENUMERATED:
        # With equal ranks, `wilcoxon` makes this same test, but takes seconds over it.
        signed = (np.sign(differences) * ranks,)
        return float(
            scipy.stats.permutation_test(signed, np.sum, permutation_type="samples").pvalue
        )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a small sample
        return float(scipy.stats.wilcoxon(differences).pvalue)
