"""What steers the search for multipliers. No value can make a bound false."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class RelaxationParameters:
    """Those marked * are worth tuning; the others can be halved or doubled to little effect."""

    # * The step size of a cell's u, as a share of the cell's scale. That of its x is the inverse.
    step_size: float = 0.07
    # A closed site's y moves as quickly as if it were at most this large.
    y_floor: float = 0.1
    # * In one step, a site's q changes the average cell's charge by at most this many step sizes.
    # Its measured response can be tiny, and without a limit q then jumps, and the bound collapses.
    # The limit shrinks by the second number with each run of steps, down to the third.
    first_radius: float = 0.8
    radius_decay: float = 0.8
    least_radius: float = 0.08
    # A closed site gets this share of it, since it lacks the pairs that would stop q from falling.
    closed_radius: float = 0.25
    # * A shortage of 1% in a scenario shifts all its q by this many percent of their range.
    shift: float = 20.0
    # Only sites with this share of the largest y limit that shift.
    in_use: float = 0.05

    # Steps in a round. Early rounds are short, because the pairs that matter change quickly. Later
    # ones are long enough to pay for the pricing between them.
    first_steps: int = 10
    step_growth: float = 1.3
    most_steps: int = 50
    # A round's steps take at least this share of the work of pricing the sites that it leaves out.
    least_step_share: float = 0.7
    # * Pairs with a reduced cost of up to this many step sizes are listed, and u may rise that far.
    margin: float = 1.5

    # Besides the open sites, the working set has this many times k of the next best, plus a few.
    candidates_per_site: float = 0.5
    least_candidates: int = 8
    # It also has all whose value is within this many times the last round's change in values.
    candidate_reach: float = 2.0

    # * From coarse to fine: the first working set has this many sites for each open one, or as many
    # as have this many pairs. If that is above the given share of all sites, all are taken.
    first_sites: float = 8
    first_pairs: float = 1e5
    largest_first_share: float = 1 / 4
    # The other sites are first priced after this many times the work of pricing those.
    first_wait: float = 6
    # * The most sites that enter in a round, as a share of the working set.
    entering: float = 0.5
    # Idle sites take this many steps by themselves, on this many times the working set's pairs.
    refit_steps: int = 10
    refit_share: float = 2.0

    # No relaxation has converged before this many rounds.
    least_rounds: int = 10
    # One has converged when the last third of its rounds closed less than this share of the gap.
    converged: float = 0.01
    # Splitting begins at this looser share, since it goes on improving the multipliers.
    ready_to_split: float = 0.15
    # Steps between two rounds of splits.
    split_steps: int = 20
    # * A round's splits may add this many pairs, and this share of the listed ones.
    split_pairs: float = 3000
    split_growth: float = 0.12
    # The step size of a site's multiplier, as a share of that of an average site's cells together.
    site_step_size: float = 0.1
    # Splitting ends at this many multipliers q, which is about 600 MB in all.
    most_multipliers: float = 1e7

    # Equal sites are merged first if the gap is this share of the bound, without the overflow that
    # no plan avoids.
    merging_gap: float = 0.5
    # And only if the cases below would otherwise have this many multipliers: fewer are soon split.
    merging_multipliers: float = 1.5e6
    # Splitting joins in when the last third of the rounds closed less than this share of the gap.
    merged_slows: float = 0.05
    # Each group gets a case for this many heavy cells to an open site.
    heavy_per_site: float = 1.25
    # * All groups start with about this many cases. Fewer groups than the second number would hide
    # the costs, and fewer sites to a group than the third would save little.
    merged_cases: int = 6000
    least_groups: int = 10
    least_group: int = 3

    def for_merged_sites(self) -> "RelaxationParameters":
        """There, u has far to rise, and the cases are many from the start."""
        longer = replace(self, step_size=0.2, margin=0.7, candidate_reach=0.5)
        return replace(longer, split_pairs=0, split_growth=0.03)

    def radius_after(self, runs: int) -> float:
        """The limit on a step of q, after so many runs of steps."""
        return max(self.first_radius * self.radius_decay**runs, self.least_radius)
