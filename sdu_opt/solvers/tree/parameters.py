"""What steers the tree. No value can make a bound false."""

from dataclasses import dataclass, field

from sdu_opt.runtime.work import SECOND
from sdu_opt.solvers.tree.knapsacks.parameters import KnapsackParameters


@dataclass(frozen=True)
class TreeParameters:
    knapsacks: KnapsackParameters = field(default_factory=KnapsackParameters)

    # Primal-dual steps in one round of a node: more, the more it differs from its parent.
    root_steps: int = 100
    site_steps: int = 30
    cell_steps: int = 10
    # The most rounds at a node.
    rounds: int = 8
    # A node's compiled call cannot be interrupted, so it gets at most this much work.
    longest_call: float = 0.3 * SECOND
    # Without load, k sites whose y is above this are tried as a plan, which saves a plunge.
    nearly_open: float = 0.7
    # With a free k, a total of y that is this far from a whole number is branched on first.
    count_fraction: float = 0.1
    # Nodes that each worker is given for a round of the main loop.
    nodes_per_worker: int = 64
    # Bytes of open nodes, beyond which the tree is searched depth first.
    memory: float = 4e8
