"""The LP relaxation with the open sites given, so that only the cells are fractional."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.solvers.lagrangian.bound import Multipliers
from sdu_opt.solvers.lagrangian.cases import whole_sites
from sdu_opt.solvers.lagrangian.pairs import Pairs
from sdu_opt.solvers.lagrangian.relaxation import Relaxation


@dataclass(eq=False, repr=False)
class FixedSites(Relaxation):
    """Its arrays have a row for each of its ``sites``, and none for the others."""

    @classmethod
    def after(cls, lp: Relaxation, sites: Indices) -> "FixedSites":
        """Go on from where the LP stands."""
        every = np.ones(len(sites), bool)
        fixed = replace(
            cls(**{field.name: getattr(lp, field.name) for field in fields(lp)}),
            required=every, allowed=every, working_set=every, coarse=False, y=np.ones(len(sites)),
            multipliers=Multipliers(lp.multipliers.load[sites], lp.multipliers.cell),
            pairs=lp.pairs.of_sites(sites), response=lp.response[sites], work=0.0,
        )  # fmt: skip
        fixed._start_at(sites, Multipliers(lp.average.load[sites], lp.average.cell.copy()))
        return fixed

    @property
    def sites(self) -> Indices:
        return self.cases.site

    def advance_moving(self, steps: int, move: Callable[[Pairs], Indices]) -> None:
        """Take steps, and then let each row go on with its q and x at the site that ``move`` gives
        it."""
        average = self._iterate(steps)
        self._start_at(move(self.pairs), average)

    def within(self, lp: Relaxation) -> Relaxation:
        """A snapshot of the LP with these sites and multipliers in place of its own. It is to guide
        an annealing, and not to be advanced."""
        load, value = lp.average.load.copy(), np.full(len(lp.y), -np.inf)
        load[self.sites], value[self.sites] = self.average.load, self.value
        is_open = np.isin(np.arange(len(lp.y)), self.sites)
        return replace(
            lp, required=is_open, allowed=is_open, y=is_open.astype(float), value=value,
            average=Multipliers(load, self.average.cell), scales=self.scales, rounds=self.rounds,
        )  # fmt: skip

    def _start_at(self, sites: Indices, multipliers: Multipliers) -> None:
        self.cases = whole_sites(self.scaled, sites)
        self.bound, self.history = -math.inf, ()
        self._price_all(multipliers)
