"""Keeping a spreadsheet from running an id as a formula, reversibly."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def protect(text: str) -> str:
    """Put ``'`` before text that a spreadsheet would run, and before text that looks protected."""
    return "'" + text if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def unprotect(text: str) -> str:
    """The inverse of ``protect``."""
    return text.removeprefix("'") if text.lstrip("'").startswith(_FORMULA_STARTS) else text
