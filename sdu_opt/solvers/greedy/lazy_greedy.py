"""GREEDY, the standard greedy for submodular maximisation, with the lazy evaluation of Minoux
(1978)."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.greedy.hard_limits import Needs


class Gains(Protocol):
    """What each site would add to a set function. No gain rises as the set grows."""

    def ceilings(self) -> Vector:
        """A quick upper bound on the gain of every site."""

    def gain(self, site: int) -> float:
        """The gain of one site."""

    def add(self, site: int) -> None:
        """Put a site in the set."""


class Ranking:
    """Gains that do not depend on the set."""

    def __init__(self, values: Vector) -> None:
        self._values = values

    def ceilings(self) -> Vector:
        return self._values

    def gain(self, site: int) -> float:
        return float(self._values[site])

    def add(self, site: int) -> None:
        pass


def greedy(problem: Problem, gains: Gains, stop: Callable[[], object] = lambda: False) -> Indices:
    """The first k ``picks``; fewer if ``stop()``."""
    return np.fromiter(picks(problem, gains, stop), np.int64)


def picks(problem: Problem, gains: Gains, stop: Callable[[], object]) -> Iterator[int]:
    """As many sites as may open, each of largest gain, with ties to the lowest index.

    Each pick is among the sites that do most for the hard limits. A site whose fresh gain still
    tops every other site's ceiling is the plain greedy's pick.
    """
    needs = Needs(problem)
    ceilings = np.full(len(problem.allowed), np.inf)
    for _ in range(problem.counts.most):
        np.minimum(ceilings, gains.ceilings(), out=ceilings)
        eligible = needs.most_helpful()
        site = -1
        while (top := int(eligible[ceilings[eligible].argmax()])) != site:
            if stop():
                return
            site = top
            ceilings[site] = gains.gain(site)
        gains.add(site)
        needs.add(site)
        yield site
