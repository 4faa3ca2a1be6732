"""Keeping a spreadsheet from running an id as a formula, reversibly."""

import re

# A spreadsheet that splits at semicolons or tabs starts a field there, whatever the quotes say.
_FIELD = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=['" ]*[=+\-@\t\r])"""


def protect(text: str) -> str:
    """Put ``'`` before text that a spreadsheet would run, and before text that looks protected."""
    return re.sub(_FIELD + _FORMULA, "'", text)


def unprotect(text: str) -> str:
    """The inverse of ``protect``."""
    return re.sub(f"{_FIELD}'{_FORMULA}", "", text)
