"""Notices of how a proof without a limit is getting on, so that the user can tell whether it will
finish."""

import logging
import math

from sdu_opt.model.result import shortfall

_FIRST = 5.0  # seconds until the first look; a notice follows whenever the time has doubled
_UNITS = (("seconds", 1), ("minutes", 60), ("hours", 3600))
_DAY = 86_400


class Pace:
    """A tree's gap tends to fall by the same amount whenever its work doubles."""

    def __init__(self) -> None:
        self._due = _FIRST
        self._last: tuple[float, float] | None = None

    def note(self, seconds: float, expense: float, bound: float) -> None:
        if seconds < self._due:
            return
        gap = shortfall(bound, expense) if expense < math.inf else math.inf
        if self._last:
            logging.getLogger("sdu_opt").warning(
                f"exact has run for {_duration(seconds)}: {_outlook(*self._last, seconds, gap)}; "
                "Ctrl-C keeps the best so far"
            )
        self._due, self._last = 2 * seconds, (seconds, gap)


def _outlook(then: float, before: float, now: float, gap: float) -> str:
    if gap == math.inf:
        return "it has no plan within the hard limits yet, and no proof that there is none"
    if before == math.inf:
        return f"the expense gap is {gap:.3%}"
    state = f"the expense gap is {gap:.3%}, and was {before:.3%} after {_duration(then)}"
    log_end = (
        math.log(now) + math.log(now / then) * gap / (before - gap) if gap < before else math.inf
    )
    if log_end > math.log(_DAY):
        return f"{state}. At that pace it will not finish within a day"
    return f"{state}. At that pace it takes roughly {_duration(math.exp(log_end))} in all"


def _duration(seconds: float) -> str:
    name, size = next(unit for unit in reversed(_UNITS) if seconds >= 2 * unit[1] or unit[1] == 1)
    return f"{seconds / size:.0f} {name}"
