"""The search for multipliers: the deflected subgradient method (Camerini, Fratta and Maffioli,
1975), with Polyak's step. The running mean of the subproblems' solutions gives a fractional y and
x, as in the volume algorithm of Barahona and Anbil (2000).

Raising every u in proportion to its cell's weight only makes capacity dearer. Where the open sites
are nearly full, the bound changes very slowly in that direction, so it gets longer steps and a line
search of its own. Nothing here has to be right for a bound to be true.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.runtime.compiled import inlined
from sdu_opt.solvers.tree.knapsacks.relaxation import evaluate, places_taken
from sdu_opt.solvers.tree.knapsacks.workspace import Workspace
from sdu_opt.solvers.tree.lp.bounding import EMPTY
from sdu_opt.solvers.tree.lp.node import Node

_DEFLECTION = 0.1  # the newest subgradient's share of the direction, and its solution's of y and x
_AVERAGING = 0.15  # the newest u's share of the mean, at which the bound is often the best
# A step aims to close a share of the gap. That starts at the first number, up to the second.
FIRST_STEP, _LONGEST_STEP = 0.2, 2.0
# It grows with a better bound in the same direction, and shrinks after so many steps without one.
_GROWTH, _SHRINKAGE, _PATIENCE = 1.2, 0.85, 3
_LEAST_LENGTH = 0.05  # added to the direction's squared length, which may be 0
_ALONG_WEIGHTS = 40.0  # the factor on the part of a step that follows the weights
# The line search tries so many shifts, of at most this share of u, and cuts one that fails by this.
_SHIFTS, _LARGEST_SHIFT, _RETREAT = 3, 0.25, 3.0
_LIKELY = 0.02  # a site with a smaller y is seldom chosen


class Aim(NamedTuple):
    """What one round of steps works towards.

    Attributes:
        reach: A gap to the cutoff counts as at most this, in case the cutoff is far off.
        tolerance: What each knapsack problem may leave open.
        steps, operations: The round ends after so many of either.
        is_first: Whether y and x are still those of the node's parent.
    """

    cutoff: float
    reach: float
    tolerance: float
    steps: int
    operations: int
    is_first: bool


@inlined
def is_assignment(space: Workspace) -> bool:
    """Whether the chosen sites take each cell exactly once."""
    wrong = 0.0
    for shortage in space.shortage:
        wrong += abs(shortage)
    return wrong == 0


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def _update_means(node: Node, space: Workspace, share: float, share_of_u: float) -> bool:
    """Returns whether the subgradient agrees with the direction so far."""
    y, x, listed = node.site_vars.y, node.pairs.x, node.pairs.start[-1]
    for j in range(listed):
        x[j] *= np.float32(1 - share)
    for s in range(len(y)):
        y[s] += share * (space.chosen[s] - y[s])
        for n in places_taken(node, space, s):
            x[space.taken[n]] += share
    agreement = 0.0
    for i, shortage in enumerate(space.shortage):
        agreement += space.direction[i] * shortage
        space.direction[i] += share * (shortage - space.direction[i])
        space.direction[i] *= node.placed[i] < 0
        space.mean[i] += share_of_u * (space.u[i] - space.mean[i])
    space.operations[0] += listed // 16 + 4 * len(space.u)
    return agreement >= 0


@inlined
def _move(node: Node, space: Workspace, rise: float) -> None:
    """Go along the direction as far as would bring this rise, if the bound were linear."""
    length = slope = norm = 0.0
    for i, weight in enumerate(space.weight):
        length += space.direction[i] ** 2
        slope += space.direction[i] * weight
        norm += weight**2 * (node.placed[i] < 0)
    shift = _ALONG_WEIGHTS * slope / (norm + 1e-100)
    size = rise / (length + shift * slope + _LEAST_LENGTH)
    for i, weight in enumerate(space.weight):
        space.u[i] += size * (space.direction[i] + shift * weight)


@inlined
def _take_steps(node: Node, space: Workspace, aim: Aim) -> float:
    best, failures = -EMPTY, 0
    for step in range(aim.steps):
        bound = evaluate(node, space, aim.tolerance, _LIKELY)
        share = max(aim.is_first / (step + 1), _DEFLECTION)
        agrees = _update_means(node, space, share, max(1 / (step + 1), _AVERAGING))
        failures += 1
        if bound > best:
            best, failures = bound, 0
            _copy(space.u, node.multipliers.cell)
            if step and agrees:
                space.step[0] = min(space.step[0] * _GROWTH, _LONGEST_STEP)
        elif failures % _PATIENCE == 0:
            space.step[0] *= _SHRINKAGE
        if best >= aim.cutoff or is_assignment(space) or space.operations[0] > aim.operations:
            break
        _move(node, space, space.step[0] * min(aim.cutoff - best, aim.reach))
    return best


@inlined
def _shift(node: Node, space: Workspace, rise: float) -> float:
    """The multiple of the weights whose addition to u would bring this rise."""
    slope = total = 0.0
    for i, weight in enumerate(space.weight):
        slope += space.direction[i] * weight
        total += abs(node.multipliers.cell[i]) * (node.placed[i] < 0)
    largest = _LARGEST_SHIFT * total / (space.demand[0] + 1e-100)
    return np.sign(slope) * min(rise / (abs(slope) + 1e-100), largest)


@inlined
def ascend(node: Node, space: Workspace, aim: Aim) -> float:
    """Take a round of steps, and then try their mean and a few shifts along the weights. Leaves
    the best u in the node and in the workspace, and returns its bound."""
    best_u = node.multipliers.cell
    _copy(best_u, space.u)
    best = _take_steps(node, space, aim)
    shift = _shift(node, space, min(aim.cutoff - best, aim.reach))
    for trial in range(1 + _SHIFTS):
        if best >= aim.cutoff or is_assignment(space) or space.operations[0] > 2 * aim.operations:
            break
        for i, weight in enumerate(space.weight):
            space.u[i] = best_u[i] + shift * weight if trial else space.mean[i]
        bound = evaluate(node, space, aim.tolerance, _LIKELY)
        if bound > best:
            best = bound
            _copy(space.u, best_u)
        elif trial:
            shift /= _RETREAT
    _copy(best_u, space.u)
    return best
