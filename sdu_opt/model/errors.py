"""The errors that users are meant to see, and the checks shared by every entry point."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral, Real

_LOG_LINES, _LOG_WIDTH = 10, 200  # of a program's log, in a message


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and needs no traceback."""


class InfeasibleError(InputError):
    """No plan within the hard limits was found, for the reason in ``message``.

    ``proven`` says whether none exists.
    """

    def __init__(self, message: str, proven: bool = False) -> None:
        super().__init__(message)
        self.proven = proven


class ProgramError(InputError):
    """A user's program gave no plan that counts. The message ends with the last lines of ``log``.

    ``overran`` says that it was still without a plan when its time was up.
    """

    def __init__(
        self, name: str, cause: str, log: str = "", seconds: float = 0.0, overran: bool = False
    ) -> None:
        self.cause, self.log, self.seconds, self.overran = cause, log, seconds, overran
        lines = [f"  {line:.{_LOG_WIDTH}}" for line in log.splitlines() if line.strip()]
        ending = "\n".join([". Its log ends:", *lines[-_LOG_LINES:]]) if lines else ""
        super().__init__(f"{name} {cause}{ending}")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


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
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def with_last_line(cause: str, log: str) -> str:
    """A program's fault in one line. The end of its log often says why."""
    last = log.strip().rpartition("\n")[2].strip()
    is_telling = len(last) > 2 and '"assignment"' not in last  # a plan is too long to tell much
    return f"{cause}; its log ends: {last:.{_LOG_WIDTH}}" if is_telling else cause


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
