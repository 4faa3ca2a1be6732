"""How many sites a plan may open."""

from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.errors import InputError, check_count

ANY = "any"  # in place of k, where None would mean that k is not given


class Counts(NamedTuple):
    """From ``least`` to ``most`` sites. Both are k where that is fixed."""

    least: int
    most: int

    def every(self) -> range:
        return range(self.least, self.most + 1)

    def beside(self, others: int) -> "Counts":
        """Those that are left when so many other sites are open."""
        return Counts(max(self.least - others, 0), self.most - others)

    def nearest(self, count: Any) -> int:
        """The allowed number that is nearest to this one."""
        return int(np.clip(round(count), self.least, self.most))


def checked_k(k: object, sites: float = np.inf) -> int | None:
    """A number of sites to open, or None for any number."""
    if k is None or (isinstance(k, str) and k == ANY):
        return None
    try:
        return check_count("k (the number of sites to open)", k, 1, sites)
    except InputError as error:
        hint = f"; {ANY!r} lets the opening costs decide" * isinstance(k, str)
        raise InputError(f"{error}{hint}") from None
