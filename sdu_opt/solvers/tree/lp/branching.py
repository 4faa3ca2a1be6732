"""The branching rule: the most fractional site, and then the heaviest fractional cell."""

from sdu_opt.runtime.compiled import inner_loop
from sdu_opt.solvers.tree.lp.node import Node, Workspace

# The site with the largest y * (this - y) is chosen. Above 1, it favours nearly open sites.
_SITE_LEAN = 1.3
# The cell with the largest weight * (this - its largest x) is chosen.
_CELL_LEAN = 1.05


@inner_loop
def branching_choice(node: Node, space: Workspace) -> tuple[int, int]:
    """What to branch on: a site, as (-1, site), or once all are fixed a cell, as (cell, -1). Both
    are -1 if the node is one deployment."""
    y, low, high, _, _ = node.site_vars
    site, most = -1, -1.0
    for s in range(len(y)):
        split = y[s] * (_SITE_LEAN - y[s])
        if low[s] < high[s] and split > most:
            site, most = s, split
    if site >= 0:
        return -1, site
    largest = space.least
    for i in range(len(largest)):
        largest[i] = 0
    for j in range(node.pairs.start[len(y)]):
        i = node.pairs.cell[j]
        largest[i] = max(largest[i], node.pairs.x[j])
    cell = -1
    for i in range(len(largest)):
        split = space.weight[i] * (_CELL_LEAN - largest[i])
        if node.placed[i] < 0 and split > most:
            cell, most = i, split
    return cell, -1
