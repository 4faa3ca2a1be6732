"""One round on a node: raise its covering bound, and fix what the reduced costs rule out."""

from sdu_opt.runtime.compiled import inlined, loop
from sdu_opt.solvers.lagrangian.bound import SAFETY
from sdu_opt.solvers.tree.knapsacks.fixing import set_reduced_costs
from sdu_opt.solvers.tree.knapsacks.relaxation import evaluate, places_taken
from sdu_opt.solvers.tree.knapsacks.subgradient import FIRST_STEP, Aim, ascend, is_assignment
from sdu_opt.solvers.tree.knapsacks.workspace import Workspace
from sdu_opt.solvers.tree.lp.bounding import EMPTY, propagate
from sdu_opt.solvers.tree.lp.node import Node


@inlined
def _charge_placed_cells(node: Node, space: Workspace) -> float:
    """What the placed cells cost, or ``EMPTY`` if they do not fit. Also sets what they leave."""
    spent = demand = 0.0
    for s, capacity in enumerate(space.capacity):
        space.room[s] = capacity
    for i, s in enumerate(node.placed):
        if s < 0:
            demand += space.weight[i]
        else:
            spent += node.paid[i]
            space.room[s] -= space.weight[i]
            if space.room[s] < 0:
                return EMPTY
    space.demand[0] = demand * (1 - SAFETY)
    return spent * (1 - SAFETY)


@inlined
def _keep_solution(node: Node, space: Workspace) -> None:
    for i, s in enumerate(node.placed):
        space.rounded[i] = s
    for s, chosen in enumerate(space.chosen):
        space.opened[s] = chosen
        for n in places_taken(node, space, s):
            space.rounded[node.pairs.cell[space.taken[n]]] = s


@loop
def take_round(node: Node, space: Workspace, aim: Aim) -> tuple[float, bool]:
    """Shrink the node, in place, to the part that may cost less than the cutoff. Returns its bound,
    to which the reduced costs refer, and whether ``space.rounded`` is a plan."""
    low, high = node.site_vars.low, node.site_vars.high
    if aim.is_first:
        space.step[0] = FIRST_STEP
        for j in range(node.pairs.start[-1]):
            space.reduced_cost[j] = 0
        if not propagate(node, space.options, space.reduced_cost, EMPTY):
            return EMPTY, False
    spent = _charge_placed_cells(node, space)
    if spent == EMPTY:
        return EMPTY, False
    bound = spent + ascend(node, space, Aim(aim.cutoff - spent, *aim[1:]))
    if bound < aim.cutoff:
        bound = spent + evaluate(node, space, aim.tolerance, -1.0)
    slack = aim.cutoff - bound
    if slack <= 0:
        return bound, False
    _keep_solution(node, space)
    is_plan = is_assignment(space)
    set_reduced_costs(node, space, aim)
    for s, reduced_cost in enumerate(space.site_reduced_cost):
        if abs(reduced_cost) >= slack:
            low[s] = high[s] = reduced_cost < 0
    space.operations[0] += 6 * node.pairs.start[-1]
    return bound if propagate(node, space.options, space.reduced_cost, slack) else EMPTY, is_plan
