"""The constants that steer the search. None of them can make a bound false.

Those marked * are worth tuning; the others can be halved or doubled to little effect.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchTuning:
    # Rounds of the relaxation before its prices are worth following.
    first_rounds: int = 6
    # A turn is this share of the work so far, so that a quick proof is noticed at once, within
    # limits that keep the threads' handovers cheap and their knowledge fresh.
    turn_share: float = 1 / 8
    shortest_turn: float = 2e6
    longest_turn: float = 3e8
    # A plan this much cheaper than the one that set the scale is beyond float32, as after a marker
    # is avoided. The relaxation then starts again.
    rescale: float = 1e-3
    # The most of the time left that may go to reaching every cell.
    covering_share: float = 1 / 3

    # A dive opens this share of the sites still missing at a time, and at least this share of k.
    stride: float = 0.2
    least_stride: float = 0.01
    # Steps in which the others adjust, in a dive and in a stage of rounding cells.
    dive_steps: int = 20
    # In a dive, u may rise this many further margins: it has no pricing to lift the ceiling.
    dive_margins: float = 3.0
    # How far levels are misread in the dives after the first, so that they differ.
    noise: float = 0.3
    # The chance that such a dive must do without one site of the best plan.
    ban: float = 0.5
    # Dives in one attempt, while the bound rules their sites out.
    dives: int = 4
    # The most pairs in a dive, which has many steps.
    dive_pairs: float = 4e5
    # Rounds on a choice of sites each time that it is used, up to a limit.
    fixed_rounds: int = 3
    most_fixed_rounds: int = 20
    # Stages of rounding cells, each with the same share of the workload.
    stages: int = 20

    # * The first temperature, in a cell's scales. Each annealing draws within this factor of it.
    heat: float = 0.015
    heat_spread: float = 2.8
    # The last temperature as a share of the first, and the number of steps between.
    cooling: float = 0.05
    temperatures: int = 20
    # * Cells try the pairs whose offer is within this many scales of their present one.
    reach: float = 0.08
    # With fewer than this many cells to a site, a single cell matters more. Heat and reach then
    # grow with the square root, up to this factor.
    crowd: float = 400.0
    coarsest: float = 7.0
    # * Under a hard limit, overflow starts at this many going prices, and rises by this factor.
    penalty: float = 1.0
    penalty_rise: float = 10.0
    # A swap is tried with this many cells, from this many neighbours in size on a site's list.
    partners: int = 3
    window: int = 40
    # Further pairs of sweeps at temperature 0, while they gain.
    descents: int = 2

    # Closed sites that an annealing may open: this many for each open one, plus a few.
    spares: float = 3.0
    least_spares: int = 30
    # They are offered the cells whose price is within this many scales of their offer.
    site_reach: float = 0.6
    # * The temperature of their moves, against that of the cells'.
    site_heat: float = 0.4
    # The work on their moves, against that on the cells'.
    site_share: float = 0.5
    # The chance that a new site replaces a neighbour. Otherwise up to this many sites are drawn
    # from anywhere, and the least missed goes.
    nearby: float = 0.7
    contest: int = 6

    # Sweeps in the first attempt, and their growth with each.
    sweeps: float = 30
    growth: float = 1.3
    # Where k is small, the chance that an attempt starts from a rounding and not the best plan.
    fresh: float = 0.4
    # The chance that an annealing keeps its sites, and follows their own prices: a site's cells
    # over this number, up to a limit.
    fitting_crowd: float = 100.0
    most_fitting: float = 0.9
    # * Sites in a typical patch; each is from half to twice as large.
    patch: int = 12
    # Sweeps in a patch's first annealing.
    patch_sweeps: float = 60
    # The work on patches, against that on the whole plan.
    patch_share: float = 3.0


TUNING = SearchTuning()
