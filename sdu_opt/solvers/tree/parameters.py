"""The constants that steer the tree, and its share of the work. None can make a bound false."""

from dataclasses import dataclass

from sdu_opt.runtime.work import SECOND


@dataclass(frozen=True)
class TreeTuning:
    # `search` starts a tree on at most this many coefficients; a larger one would get nowhere.
    search_coefficients: float = 5e5
    # A tree waits for this many attempts at a plan, since the plan decides what presolve removes.
    first_attempts: int = 3
    # With at most this many pairs, it does not wait for the prices.
    tiny: int = 200
    # Presolve is tried again when the gap is down to this share of what it was.
    retry: float = 0.8
    # A tree that lags behind the bound for whole cells starts again, if at this share of its size.
    replant: float = 0.5
    # Of this many turns, one goes to the tree or to the search, whichever is not favoured.
    cycle: int = 6
    # An explorer keeps a lane until the work is this many times that at the last better plan.
    patience: float = 2.0
    # The work has stalled if it doubled, and grew by this much, before the gap fell to this share.
    least_stall: float = 0.6 * SECOND
    narrowed: float = 0.9
    # A stalled search stops before its time limit only at an expense gap below this.
    negligible: float = 2e-4
    # Proofs go this much finer than the tolerance, so that "optimal" is never a close call. For a
    # looser target, they only leave room for rounding.
    strict_margin: float = 0.1
    loose_margin: float = 0.99

    # Steps in one round of a region: more, the more it differs from its parent.
    root_steps: int = 100
    site_steps: int = 30
    cell_steps: int = 10
    # With several scenarios a placed cell moves the prices far, so they get this much longer steps.
    stiffer: float = 8.0
    # The most rounds, and the share of the distance to the cutoff that earns another.
    rounds: int = 8
    progress: float = 0.2
    # A region's compiled call cannot be interrupted, so it gets at most this much work.
    longest_call: float = 0.3 * SECOND
    # Branch on the site with the largest level x (this - level), which leans towards open ones.
    site_lean: float = 1.3
    # Then on the cell with the largest size^power x (lean - its largest share).
    cell_power: float = 1.6
    cell_lean: float = 1.05
    # Without load, k sites above this level are tried as a plan, which saves a plunge.
    nearly_open: float = 0.7
    # Regions dealt to each worker for a turn.
    dealt: int = 64
    # Bytes of open regions, beyond which the tree is searched depth first.
    memory: float = 4e8

    # The solver's turns begin after this much work.
    first_check: float = 0.5 * SECOND
    # It gets one if doubling the work leaves this share of the gap, for this many times that work.
    # Its cuts usually win without load, often with one scenario, and seldom with several.
    solver_turns: tuple[tuple[float, float], ...] = ((0.5, 10.0), (0.9, 2.0), (0.97, 0.15))
    # A tree that gains nothing at all is stuck on symmetry, and earns the solver a long turn.
    stuck: float = 0.998
    stuck_turn: float = 3.0
    # Beside huge costs, the further work that goes to the ordinary ones: those at this quantile.
    below_markers: float = 0.3 * SECOND
    ordinary: float = 0.1


TUNING = TreeTuning()
