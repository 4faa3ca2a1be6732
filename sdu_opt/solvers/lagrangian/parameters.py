"""The constants that steer the search for prices. None of them can make a bound false.

Those marked * are worth tuning; the others can be halved or doubled to little effect.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class DualTuning:
    # * The share of a cell's scale that moves a whole share in one step. More favours the prices
    # over the shares.
    stiffness: float = 0.07
    # A cell's scale is its largest advantage, this much of its typical cost, and this much of its
    # load at the going price. The advantage alone would vanish where two sites tie.
    cost_scale: float = 0.7
    load_scale: float = 0.06
    # The going price of load is the price of overflow, but no more than this many typical costs
    # plus this many times the mean q. A hard limit would otherwise make every step huge.
    going_costs: float = 30.0
    going_prices: float = 10.0
    # An overflow price above this many typical costs is a hard limit, and no guide to q.
    hard_price: float = 1e4
    # How much of a scale's history is kept each round.
    memory: float = 0.7

    # Step sizes, as shares of the largest at which the iteration converges in theory.
    cell_pace: float = 0.45
    load_pace: float = 0.4
    # A site's measured response fades by this factor each step, so that steps can grow again.
    forgetting: float = 0.98
    # Across the profile, the response is taken as at least this share of that along it.
    least_response: float = 1e-3
    # A whole share is repriced once this much of the worst possible drift could have upset it.
    drift: float = 0.5
    # A closed site's level moves as quickly as if it were at most this open.
    level_floor: float = 0.1
    # * A shortage of 1% in a scenario shifts all its prices by this many percent of their range.
    shift: float = 20.0
    # Only sites with this share of the highest level limit that shift.
    in_use: float = 0.05

    # Early rounds are short, because the pairs that matter change quickly. Later ones are long
    # enough to pay for the pricing between them.
    first_steps: int = 10
    more_steps: float = 1.3
    most_steps: int = 50
    # * Pairs within this many stiffnesses of an advantage are listed, and u may rise that far.
    margin: float = 1.5
    # Besides the open sites, a round works on this many times k of the next best, plus a few, and
    # on all within this many times the last move of the prices.
    rivals: float = 0.5
    least_rivals: int = 8
    hold: float = 2.0
    # Beyond this many pairs, time and memory force a sample of the rivals. Sampling unsettles the
    # prices, but by then sites are so alike that a small sample does as well as a large one.
    most_pairs: float = 6e6
    sampled_pairs: float = 8e5
    # The sample may always add this share of the open sites' pairs.
    newcomers: float = 0.2
    # A round's steps take at least this share of the work of pricing the sites that it leaves out.
    stepping: float = 0.7
    # Idle sites that seem too worthy take this many steps by themselves, up to this many pairs.
    repricing_steps: int = 30
    repriced_pairs: float = 3e6

    # No relaxation has settled before this many rounds.
    least_rounds: int = 10
    # One has settled when the last third of its rounds closed less than this share of the gap.
    settled: float = 0.01
    # Splitting begins at this looser share, since it goes on improving the prices.
    ready_to_split: float = 0.15
    # Steps between two rounds of splits.
    split_steps: int = 20
    # * A round's splits may add this many pairs, and this share of the listed ones.
    split_pairs: float = 3000
    split_growth: float = 0.12
    # A toll's stiffness, as a share of that of an average site's cells together.
    toll: float = 0.1
    # Splitting ends at this many prices q, which is about 600 MB in all.
    most_prices: float = 1e7


TUNING = DualTuning()
