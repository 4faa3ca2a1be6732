"""The errors that users are meant to see, and the checks shared by every entry point."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and needs no traceback."""


class InfeasibleError(InputError):
    """No plan within the hard limits was found, for the reason in ``message``.

    ``proven`` says whether none exists.
    """

    def __init__(self, message: str, proven: bool = False) -> None:
        super().__init__(message)
        self.proven = proven


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put ``place``, usually a file, in front of any input or file error raised inside."""
    try:
        yield
    except InfeasibleError as error:
        raise InfeasibleError(f"{place}: {error}", error.proven) from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except OSError as error:
        raise InputError(f"{place}: {error.strerror or error}") from None


def printable(text: str) -> str:
    """Control characters spelt out, so that an id cannot drive a terminal or break a row."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_number(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """Return ``value`` as a finite float within ``[low, high]``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if math.isfinite(value) and low <= float(value) <= high:
                return float(value)
    raise InputError(f"{name} must be a number {_span(low, high)}, not {_shown(value)}")


def check_count(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """Return ``value`` as an int within ``[low, high]``."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number {_span(low, high)}, not {_shown(value)}")


def _span(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)
