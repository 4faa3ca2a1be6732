"""What the drivers of MILP solvers are given, and what they hand back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sdu_opt.runtime.stopping import Clock

GRACE = 0.4  # seconds that a solver gets to stop by itself and hand in what it has
POLL = 0.1  # seconds between looks at the clock and at Ctrl-C
FINE_TOLERANCE = 1e-9  # of feasibility and integrality in a careful run; Gurobi allows no less


@dataclass(frozen=True)
class Job:
    """A model to minimise.

    Attributes:
        careful: Run without presolve, which can cut off the optimum where coefficients come near
            its tolerances, and with the finest tolerances.
        warm: The variables' values are a start.
        enough: Whether to stop, given the objectives of the best solution and of the bound.
        hard_rows: The positions of the capacity rows that have no overflow to take up a small
            excess. They are to be ``rounded_down``.
    """

    lp: Any
    clock: Clock
    threads: int
    careful: bool
    warm: bool
    enough: Callable[[float, float], bool]
    hard_rows: Sequence[int] = ()


@dataclass
class Answer:
    """What a solver has so far.

    Attributes:
        values: Its best solution, in the order of ``lp.variables()``.
        bound: Its lower bound on the objective, which is infinite if it finds the model infeasible.
    """

    values: list[float] | None = None
    bound: float = -math.inf
