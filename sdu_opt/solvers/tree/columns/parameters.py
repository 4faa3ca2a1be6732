"""What steers branch-and-price. No value can make a bound false."""

from dataclasses import dataclass

from sdu_opt.runtime.work import SECOND


@dataclass(frozen=True)
class ColumnParameters:
    """A node's *gap* is the distance from its master's value to the cutoff."""

    # A master has a row for each cell and site. With more, its dense inverse is too slow.
    most_rows: int = 1000
    # The LP's tree first gets this long to finish by itself. With more cells to a site than the
    # second number, that grows with their cube, as does the work of column generation.
    head_start: float = 0.15 * SECOND
    short_columns: float = 10.0
    # With a free k the covering bound is usually the stronger, and gets this many times as long.
    behind_knapsacks: float = 10.0
    # Plans are first sought below this many times the bound. If the best one so far pays a big-M
    # cost, presolve could otherwise remove none of those pairs.
    aspiration: float = 4.0
    # With the best bound it leaves one of this many rounds to the rest of the main loop. Without,
    # it gets half of the workers: in every round until its root is done, and then in one of these.
    leading_cycle: int = 40
    trailing_cycle: int = 3

    # The cells' duals may move by this share of their size, before the box has to follow them.
    box: float = 0.04
    # Column generation has converged when its estimate is within this share of the gap.
    converged: float = 0.04
    # A node that cannot be pruned needs no exact pricing while its bound is within this share.
    lag: float = 0.3
    # Exact pricing may lose this share of the gap, or of the estimate's excess over the cutoff.
    tolerance: float = 0.05
    pruning_tolerance: float = 0.7
    # It gives way to the master when its columns take this share off the estimate.
    setback: float = 0.15
    # It is given up after this much work at a node that it cannot prune.
    patience: float = 5 * SECOND
    # Those shares are of at most this share of the master's value, in case the cutoff is far off.
    widest_gap: float = 0.1
    # In case rounding makes them cycle: the most solves of a master in one run of column
    # generation, and the most runs of exact pricing at one node.
    most_solves: int = 2000
    most_proofs: int = 200

    # The local search starts from one of this many columns in use, in turn, and from so many of the
    # newest columns. Each site also borrows the set of those that suits it best.
    start_cycle: int = 3
    newest_starts: int = 25

    # Cuts in a round, and those of a round that may hold the same cell.
    cuts: int = 30
    cuts_per_cell: int = 3
    # A cut must be violated by this much.
    violation: float = 0.1
    # The root takes rounds of cuts while each closes this share of the gap. Other nodes take at
    # most the second number.
    cut_gain: float = 0.03
    node_rounds: int = 1
    # No more are added to this many, since each slows pricing down.
    most_cuts: int = 150

    # Strong branching tries this many decisions of each kind, with this many pivots for each side.
    candidates: int = 4
    pivots: int = 40

    # The share of the work that goes to dives, and that once the work has doubled since one paid.
    diving: float = 0.25
    idle_diving: float = 0.08
    # A dive places this share of the fractional cells at a time, of those whose largest fraction is
    # above the second number.
    stride: float = 0.15
    likely: float = 0.6
