"""Which pairs of a cell and a site are within reach, so that a plan may use them.

An instance scales its costs so that exactly those pairs cost at most 1. A pair that is unreachable
or beyond ``max_cost`` costs more, up to infinity.
"""

from typing import Any

LARGEST_USABLE = 1.0


def usable(cost: Any) -> Any:
    """Whether a pair of this scaled cost may be used; for an array, a mask."""
    return cost <= LARGEST_USABLE
