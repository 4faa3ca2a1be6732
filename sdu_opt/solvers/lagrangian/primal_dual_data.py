"""What the steps of ``primal_dual.py`` work on."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Lists, Mask, Matrix, Matrix32, ShortIndices, Vector, Vector32
from sdu_opt.model.counts import Counts
from sdu_opt.solvers.lagrangian.bound import Multipliers

f4 = np.float32


class SiteVariables(NamedTuple):
    """Each site's fractional y, its bounds, and the least and the most that all y add up to."""

    y: Vector
    low: Vector
    high: Vector
    least: int
    most: int


def site_variables(y: Vector, required: Mask, allowed: Mask, counts: Counts) -> SiteVariables:
    return SiteVariables(y, required.astype(float), allowed.astype(float), *counts)


class PrimalDualData(NamedTuple):
    """The data of the relaxation, and what sets its step sizes.

    Attributes:
        room: The capacity that the listed pairs share.
        fit: The most of one cell's workload that counts at a site. The rest is in the pair's cost.
        price: Of overflow, which no q exceeds.
        step_size: That of each cell's u. The step size of its x is the inverse.
        ceiling: The highest u for which no pair outside the list has a negative reduced cost.
        norm: The length of each cell's row of workload.
        profile: The unit vector along total workload. Loads respond to q far more strongly in this
            direction than in any other, so it gets a step size of its own.
        response: For each site, the latest measured response along the profile, and across it.
        y_floor: A closed site's y moves as quickly as if it were this large.
        radius, closed_radius: The most that q moves along the profile in a step, at an open site
            and at a closed one.
        taken: The cells that each case of a site takes whole.
    """

    workload: Matrix32
    room: Matrix32
    fit: Matrix32
    opening: Vector
    price: float
    step_size: Vector
    ceiling: Vector
    norm: Vector
    profile: Vector32
    response: Matrix
    y_floor: float
    radius: float
    closed_radius: float
    taken: Lists


class Scratch(NamedTuple):
    """What the steps keep between them.

    Attributes:
        charge, seen: Each pair's latest q . W, and its site's ``drift`` at that time.
        listed, move: For each site, some of its pairs, and the last step's change in their x.
        drift: How far each site's q has travelled.
        load, change: Each site's load, and the last step's change in it.
        value: Each site's subproblem value at its present x.
        held: For each site, the sum of its cells' step sizes, each times its x.
        y_step: The step size of each y.
        cover, covered, moving: How much of each cell is assigned, how much was a step ago, and the
            total y of the sites where its x is fractional.
        mean_load, mean_cell: The means of the q and of the u visited.
    """

    charge: Vector32
    seen: Vector32
    listed: ShortIndices
    move: Vector32
    drift: Vector
    load: Matrix32
    change: Matrix32
    value: Vector
    held: Vector
    y_step: Vector
    cover: Vector
    covered: Vector
    moving: Vector
    mean_load: Matrix32
    mean_cell: Vector


def scratch_for(pairs: int, multipliers: Multipliers) -> Scratch:
    sites, cells = len(multipliers.load), len(multipliers.cell)
    return Scratch(
        charge=np.zeros(pairs, f4),
        seen=np.zeros(pairs, f4),
        listed=np.zeros(pairs, np.uint32),
        move=np.zeros(pairs, f4),
        drift=np.zeros(sites),
        load=np.zeros_like(multipliers.load),
        change=np.zeros_like(multipliers.load),
        value=np.zeros(sites),
        held=np.zeros(sites),
        y_step=np.zeros(sites),
        cover=np.zeros(cells),
        covered=np.zeros(cells),
        moving=np.zeros(cells),
        mean_load=multipliers.load.copy(),
        mean_cell=multipliers.cell.copy(),
    )
