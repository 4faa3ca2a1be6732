"""Notices for whole numbers that could be ids, positions or a mask. They never change a meaning."""

import logging
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from sdu_opt.model.errors import InputError

log = logging.getLogger("sdu_opt")


def _whole_numbers(given: Sequence[object]) -> list[int]:
    return [int(x) for x in given if isinstance(x, Integral) and not isinstance(x, bool)]


def _looks_like_mask(given: Sequence[object], count: int) -> bool:
    """Whether there is a 0 or a 1, or a truth value, for each of ``count`` things."""
    return len(given) == count > 1 and all(
        isinstance(x, Integral | np.bool_) and x in (0, 1) for x in given
    )


def notice_mask(name: str, given: Sequence[object], count: int) -> None:
    """``given`` is read as positions. Of two things, ``[0, 1]`` is simply both."""
    if count > 2 and _looks_like_mask(given, count):
        log.warning(f"the {name} are read as positions, not as a mask; np.flatnonzero converts one")


def notice_read_as_positions(kind: str, given: Sequence[object], ids: Sequence[str]) -> None:
    """``given`` has been read as positions in ``ids``. Say so if as ids it means something else."""
    numbers = _whole_numbers(given)
    if not numbers or not set(ids).issuperset(map(str, numbers)):
        return
    if (number := _first_differing(numbers, ids)) is not None:
        log.warning(
            f"{kind} {number} is read as a position, which is {kind} {ids[number]!r}; "
            f"for the {kind} with the id {number}, write '{number}'"
        )


def notice_read_as_ids(name: str, given: Sequence[object], sites: Sequence[str]) -> None:
    """``given`` is about to be read as site ids. Say so if it could be a mask, or positions."""
    numbers = _whole_numbers(given)
    are_ids = len(numbers) == len(given) and set(sites).issuperset(map(str, numbers))
    if _looks_like_mask(given, len(sites)):
        remedy = "for a mask, give [site for site, chosen in zip(sites, mask) if chosen]"
        if not are_ids:
            raise InputError(f"{name} must list the ids of sites, and looks like a mask; {remedy}")
        log.warning(f"{name} is read as the ids {sorted(set(numbers))}, not as a mask; {remedy}")
        return
    are_positions = all(0 <= number < len(sites) for number in numbers)
    if are_ids and are_positions and (number := _first_differing(numbers, sites)) is not None:
        log.warning(
            f"{number} in {name} is read as the id '{number}', not as the position of site "
            f"{sites[number]!r}; give ids as text to leave no doubt"
        )


def _first_differing(numbers: list[int], ids: Sequence[str]) -> int | None:
    return next((number for number in numbers if ids[number] != str(number)), None)
