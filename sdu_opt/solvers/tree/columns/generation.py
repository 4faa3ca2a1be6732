"""Column generation on one master: by local search until that finds no more, and exactly to prove a
bound. The generators yield the work of each step.

The *estimate* is the bound that the duals would give if the columns found so far were all there is.
"""

import math
from collections.abc import Generator

import numpy as np

from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.bound import SAFETY
from sdu_opt.solvers.tree.columns.master import Master
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters
from sdu_opt.solvers.tree.columns.pricing import Pricer
from sdu_opt.solvers.tree.columns.simplex import FEASIBLE

_ROUND_CALLS, _SLICE_CALLS = 120, 25  # from Python, in a round and in a slice of exact pricing


def gap_of(master: Master, cutoff: float, parameters: ColumnParameters) -> float:
    """The yardstick for a node's tolerances."""
    return min(abs(cutoff - master.value), parameters.widest_gap * abs(master.value))


def converge(
    master: Master, pricer: Pricer, cutoff: float, parameters: ColumnParameters
) -> Generator[float, None, float]:
    """Generate columns until the estimate is near the master's value, with the duals inside their
    box, or until it reaches the cutoff. Returns it, or minus infinity if the LP has failed."""
    for _ in range(parameters.most_solves):
        master.solve()
        if not master.solved:
            yield master.take_work()
            continue
        yield pricer.search_locally(master) + master.take_work() + work.calls(_ROUND_CALLS)
        estimate = _estimate(master)
        near = parameters.converged * gap_of(master, cutoff, parameters)
        settled = master.value - estimate <= near + _rounding(master)
        if estimate >= cutoff or (settled and not master.violated().any()):
            return estimate
        centre = master.centre
        if settled or estimate > master.lagrangian(centre, master.least_known(centre)):
            master.move_box(widen=settled)
    return -math.inf


def prove(
    master: Master, pricer: Pricer, cutoff: float, parameters: ColumnParameters
) -> Generator[float, None, float | None]:
    """Price exactly at the master's duals, and return the node's bound. Returns None as soon as the
    columns found show that the master should be solved again."""
    least, count = np.empty(len(master.rules.allowed)), len(master.columns.site)
    estimate, gap = _estimate(master), gap_of(master, cutoff, parameters)
    floor = min(master.value - parameters.setback * gap - _rounding(master), estimate)
    floor = cutoff if estimate >= cutoff else floor

    def tolerance() -> float:
        if estimate >= cutoff:
            return parameters.pruning_tolerance * (estimate - cutoff) / master.tables.counts.most
        return parameters.tolerance * gap / master.tables.counts.most

    pricer.tolerance, spent = tolerance(), 0.0
    for effort in pricer.search_exactly(master, least):
        yield effort + master.take_work() + work.calls(_SLICE_CALLS)
        spent += effort
        if len(master.columns.site) > count:
            count, estimate = len(master.columns.site), _estimate(master)
            pricer.tolerance = tolerance()
        if estimate < floor:
            return None
        if estimate < cutoff and spent > parameters.patience:
            return -math.inf
    return master.lagrangian(master.duals, least)


def _estimate(master: Master) -> float:
    """Like exact pricing, it takes no credit for reduced costs above 0."""
    return master.lagrangian(master.duals, np.minimum(master.least_known(master.duals), 0))


def _rounding(master: Master) -> float:
    """What the simplex method's tolerance and the bound's own margin can put between the master's
    value and the estimate, twice over."""
    return (
        2
        * (master.tables.counts.most + 1)
        * (FEASIBLE + SAFETY * float(np.abs(master.duals).sum()))
    )
