"""What steers the primal heuristic. No value can make a bound false."""

from dataclasses import dataclass, field
from functools import partial

from sdu_opt.solvers.tree.knapsacks.parameters import KnapsackParameters, Rounds


@dataclass(frozen=True)
class HeuristicParameters:
    """Those marked * are worth tuning; the others can be halved or doubled to little effect. A
    cell's scale and the effective price are those of ``lagrangian/step_sizes.py``."""

    # Sweeps in the first run's annealing, and their growth with each run.
    sweeps: float = 30
    sweep_growth: float = 1.3
    # Where k is small, the chance that a run starts from a dive and not from the best plan.
    dive_chance: float = 0.4
    # The most dives in one run. A dive is repeated if the bound rules its sites out.
    dives: int = 4
    # The noise on y in the dives after the first, so that they differ.
    noise: float = 0.3
    # The chance that such a dive must do without one site of the best plan.
    ban_chance: float = 0.5
    # An annealing may follow the multipliers of its own fixed sites. The chance of that is a site's
    # cells over the first number, up to the second.
    cells_for_fixed_sites: float = 100.0
    fixed_sites_chance: float = 0.9

    # From this many listed pairs on, a dive is slow, and y is often spread thin. Every other run
    # then starts from pivotal rounding, and each moves its servers by relocation.
    many_pairs: float = 5e4
    # Unless the LP is coarse, that needs this share of the expense to be the costs of the pairs.
    relocated_share: float = 1 / 3
    # * Turns of relocation after that. They double with each quick run, up to this many.
    turns: int = 40
    # The spread of the random factors on the cells' weights, at the first of those turns.
    relocation_noise: float = 0.6
    # The first runs are quick, since the multipliers still improve.
    quick_runs: int = 3

    # * Sites in a typical neighbourhood; each is from half to twice as large.
    neighbourhood_sites: int = 12
    # Sweeps in a neighbourhood's first annealing.
    neighbourhood_sweeps: float = 60
    # The work on neighbourhoods, against that on the whole plan.
    neighbourhood_work: float = 3.0

    # * The first temperature, in a cell's scales. Each annealing draws within this factor of it.
    temperature: float = 0.015
    temperature_spread: float = 2.8
    # The last temperature as a share of the first, and the number of steps between.
    cooling: float = 0.05
    temperature_steps: int = 20
    # * A cell tries the pairs whose Lagrangian cost is within this many scales of its present one.
    reach: float = 0.08
    # With fewer than this many cells to a site, a single cell matters more. Temperature and reach
    # then grow with the square root, up to this factor.
    many_cells: float = 400.0
    most_coarseness: float = 7.0
    # * Under a hard limit, overflow starts at this many effective prices, and rises by this factor.
    penalty: float = 1.0
    penalty_rise: float = 10.0
    # Further pairs of sweeps at temperature 0, while they gain.
    descents: int = 2
    # * The temperature of the sites' moves, against that of the cells'.
    site_temperature: float = 0.4
    # The work on the sites' moves, against that on the cells'.
    site_work: float = 0.5

    # Where the covering bound applies, the work on solving neighbourhoods by branch and bound,
    # against that on the whole plan. They start at so many sites, and get so many nodes.
    resolving_work: float = 10.0
    resolved_sites: float = 5.0
    resolved_nodes: int = 10
    # With more cells to a site, packing hardly matters, and annealing is the quicker.
    resolved_cells: float = 50.0
    # Their roots and annealings are shorter than those of the whole problem.
    resolving: KnapsackParameters = field(
        default_factory=partial(KnapsackParameters, Rounds(40, 4, 0.1), sweeps=100)
    )
