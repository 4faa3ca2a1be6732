"""What steers the nodes of the covering bound. No value can make a bound false."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rounds:
    """A node takes up to ``most`` rounds of ``steps``, while each closes this share of its gap."""

    steps: int
    most: int
    progress: float


@dataclass(frozen=True)
class KnapsackParameters:
    root: Rounds = Rounds(steps=40, most=30, progress=0.01)
    node: Rounds = Rounds(steps=12, most=8, progress=0.12)
    # A gap counts as at most this share of the expense, in case the cutoff is far off.
    widest_gap: float = 0.01
    # All the knapsack problems together may lose this share of the gap.
    tolerance: float = 0.03

    # The share of the work that goes to annealing, and that once it has doubled since a new plan.
    annealing: float = 0.3
    idle_annealing: float = 0.1
    # Sweeps in the first annealing on a set of sites. They grow with the root of its annealings.
    sweeps: float = 300
