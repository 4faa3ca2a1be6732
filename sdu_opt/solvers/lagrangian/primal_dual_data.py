"""What the steps of ``iteration.py`` work on."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Mask, Matrix, Matrix32, Vector, Vector32
from sdu_opt.solvers.lagrangian.bound import Prices
from sdu_opt.solvers.lagrangian.cases import Lists

f4 = np.float32


class Openings(NamedTuple):
    """Each site's level, its limits, and what the levels must add up to."""

    level: Vector
    low: Vector
    high: Vector
    total: int


def openings_within(level: Vector, required: Mask, allowed: Mask, k: int) -> Openings:
    return Openings(level, required.astype(float), allowed.astype(float), k)


class Market(NamedTuple):
    """The data of the relaxation, and what sets its step sizes.

    Attributes:
        room: The capacity that the listed pairs share.
        fit: The most of one cell's workload that counts at a site. The rest is in the pair's cost.
        price: Of overflow, which no q exceeds.
        stiffness: For each cell, the advantage that moves a whole share in one step.
        ceiling: The highest u for which the listed pairs are all that matter.
        norm: The length of each cell's row of workload.
        profile: The unit vector along total workload. Loads respond to prices far more strongly in
            this direction than in any other, so it gets a step size of its own.
        response: For each site, the latest measured response along the profile, and across it.
        level_floor: A closed site's level moves as quickly as if it were this open.
        taken: The cells that each case of a site takes whole.
    """

    workload: Matrix32
    room: Matrix32
    fit: Matrix32
    opening: Vector
    price: float
    stiffness: Vector
    ceiling: Vector
    norm: Vector
    profile: Vector32
    response: Matrix
    level_floor: float
    taken: Lists


class Scratch(NamedTuple):
    """What the steps keep between them.

    Attributes:
        charge, seen: Each pair's latest q . W, and its site's ``drift`` at that time.
        move: The last step's change in each share.
        drift: How far each site's prices have travelled.
        load, change: Each site's load, and the last step's change in it.
        worth, mass: Each site's worth at its present shares, and their total stiffness.
        cover, covered, moving: How much of each cell is taken, how much was a step ago, and the
            total level of the sites where its share is not whole.
        mean_load, mean_cell: The mean of the prices visited.
    """

    charge: Vector32
    seen: Vector32
    move: Vector32
    drift: Vector
    load: Matrix32
    change: Matrix32
    worth: Vector
    mass: Vector
    cover: Vector
    covered: Vector
    moving: Vector
    mean_load: Matrix32
    mean_cell: Vector


def scratch_for(pairs: int, prices: Prices) -> Scratch:
    sites, cells = len(prices.load), len(prices.cell)
    return Scratch(
        charge=np.zeros(pairs, f4),
        seen=np.zeros(pairs, f4),
        move=np.zeros(pairs, f4),
        drift=np.zeros(sites),
        load=np.zeros_like(prices.load),
        change=np.zeros_like(prices.load),
        worth=np.zeros(sites),
        mass=np.zeros(sites),
        cover=np.zeros(cells),
        covered=np.zeros(cells),
        moving=np.zeros(cells),
        mean_load=prices.load.copy(),
        mean_cell=prices.cell.copy(),
    )
