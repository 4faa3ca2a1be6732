"""The figures in a study's tables, as text."""

import re

import pandas as pd

from sdu_opt.model.result import Interval
from sdu_opt.report.table import percent

# The folders of an absolute path. Their names may have spaces only if the path is in quotes.
_ROOT, _SLASH = r"(?:[A-Za-z]:)?[/\\]+", r"[/\\]+"
_FOLDERS = re.compile(
    rf"""(?<=['"]){_ROOT}(?:[^/\\'"]+{_SLASH})+|(?<![\w.:/\\)]){_ROOT}(?:[^/\\'"\s]+{_SLASH})+"""
)


def span(low: float, high: float) -> str:
    if pd.isna(low):
        return "-"
    return f"at least {low:.2%}" if pd.isna(high) else percent(Interval(low, high))


def excess(value: float) -> str:
    """With a third decimal, since the best methods differ by little, and never -0."""
    return "-" if pd.isna(value) else f"{value:z.3%}"


def plus_minus(half: float, digits: int = 2) -> str:
    return "-" if pd.isna(half) else f"± {half:.{digits}%}"


def number(value: float, decimals: int) -> str:
    return "-" if pd.isna(value) else f"{value:.{decimals}f}"


def limit(seconds: float) -> str:
    return "-" if pd.isna(seconds) else f"{seconds:g} s"


def without_paths(text: str) -> str:
    """A table goes into a paper, so of a path on this machine only the last name stays."""
    return _FOLDERS.sub("", text)


def of_model(title: str, model: str, frame: pd.DataFrame) -> str:
    """The model is named unless the study has only the default."""
    return title if set(frame["model"].unique()) == {"saa"} else f"{title} ({model})"
