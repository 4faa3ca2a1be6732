"""What steers the main loop and its parts. No value can make a bound false."""

from dataclasses import dataclass, field

from sdu_opt.runtime.work import SECOND
from sdu_opt.solvers.lagrangian.parameters import RelaxationParameters
from sdu_opt.solvers.model_size import MAX_COEFFICIENTS
from sdu_opt.solvers.primal.parameters import HeuristicParameters
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters
from sdu_opt.solvers.tree.parameters import TreeParameters


@dataclass(frozen=True)
class Parameters:
    relaxation: RelaxationParameters = field(default_factory=RelaxationParameters)
    heuristic: HeuristicParameters = field(default_factory=HeuristicParameters)
    tree: TreeParameters = field(default_factory=TreeParameters)
    columns: ColumnParameters = field(default_factory=ColumnParameters)

    # A round is this share of the work so far, so that a quick proof is noticed at once. Its limits
    # keep the threads' handovers cheap, and what they know of each other fresh.
    round_share: float = 1 / 8
    shortest_round: float = 0.002 * SECOND
    longest_round: float = 0.3 * SECOND
    # The relaxation takes this many runs of steps before the heuristics use its multipliers, and
    # fewer where it has many pairs. Neither may exceed its `least_rounds`, or all would be idle.
    warm_up_rounds: int = 6
    large_warm_up_rounds: int = 4
    # A plan this much cheaper than the one that set the scale is beyond float32, as when a big-M
    # cost is first avoided. The relaxation and the heuristics then start again on a new scale.
    rescale: float = 1e-3

    # A tree is started on at most this many coefficients. A short `search` would get nowhere with
    # more. Where branch-and-price applies, that limit grows in step with work past `short_work`.
    search_coefficients: float = 5e5
    short_work: float = SECOND
    exact_coefficients: float = MAX_COEFFICIENTS
    # The tree waits for this many heuristic runs, since the plan decides what presolve removes.
    runs_before_tree: int = 3
    # With at most this many pairs, it does not also wait for good multipliers.
    tiny_pairs: int = 200
    # Presolve is tried again when the gap is down to this share of what it was at the last try.
    presolve_again: float = 0.8
    # A tree whose bound is below the root's is started again, if presolve leaves this share of it.
    restart_size: float = 0.5
    # Of this many rounds, one goes to the tree or to the root bound, whichever is not favoured.
    cycle: int = 6
    # A heuristic keeps a worker until the work is this many times that at the last better plan.
    heuristic_patience: float = 2.0
    # Under the covering bound it also keeps one above this expense gap, which few trees close.
    closable_gap: float = 0.003

    # The loop has stalled if its work has doubled, and grown by `stall_work`, since the gap last
    # fell to `narrowed` of what it was.
    stall_work: float = 0.6 * SECOND
    narrowed: float = 0.9
    # A stalled `search` stops before its limit only at an expense gap below this.
    negligible_gap: float = 2e-4

    def round_effort(self, work: float) -> float:
        """The length of the round that follows this much work."""
        return min(max(work * self.round_share, self.shortest_round), self.longest_round)
