"""Plans for a node's sites: simulated annealing that passes through overfull plans.

Overflow has a price at each site, which rises while that site is overfull and falls once all fit,
as in Yagiura, Ibaraki and Glover (2004). With one scenario a move takes a few operations, so a cell
is tried against every partner at its new site, which exact fits call for.
"""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import IndexMatrix, Indices, Matrix, Vector
from sdu_opt.runtime.compiled import inlined, loop
from sdu_opt.solvers.lagrangian.scaling import PROHIBITIVE
from sdu_opt.solvers.primal.annealing_state import uniform

# The *regret* is what an average cell loses, in Lagrangian cost, by going to its second best site.
_TEMPERATURE, _COOLING = 0.2, 0.5  # the first, in regrets, and the last as a share of that
_NEAR, _CHOICES = 2.0, 3  # a cell tries the sites within so many regrets, and at least so many
_SURCHARGE = 0.3  # an average cell's overflow starts this many regrets dearer than q makes it
_RISE, _FALL = 1.25, 0.8  # of a price, after a sweep
_PRICES = 1e-6, 1e6  # its range, where an average cell weighs and costs about 1
_HOPELESS = 8.0  # a move that loses this many temperatures is not worth a random number


class Packing(NamedTuple):
    """A plan on fixed sites, under change.

    Attributes:
        cost: By site and cell.
        cell, site: The pairs that a sweep tries.
        at, members, size: Each cell's site, and each site's cells.
        excess, price: Each site's load less its capacity, and its price of overflow.
        best: The cheapest plan so far that fits; -1 until there is one.
    """

    cost: Matrix
    weight: Vector
    regret: float
    cell: Indices
    site: Indices
    at: Indices
    members: IndexMatrix
    size: Indices
    excess: Vector
    price: Vector
    best: Indices
    random: Indices

    @property
    def sweep_operations(self) -> float:
        return len(self.cell) * (6 + len(self.at) / len(self.size)) + 1


def packing_for(
    cost: Matrix, weight: Vector, capacity: Vector, q: Vector, at: Indices, rng: np.random.Generator
) -> Packing:
    """A cell that is ``at`` -1 starts where its Lagrangian cost is least."""
    usable = (cost < PROHIBITIVE) & (weight <= capacity[:, None])
    loss = np.where(usable, cost + q[:, None] * weight, PROHIBITIVE)
    at = np.where(at >= 0, at, loss.argmin(axis=0))
    loss -= loss.min(axis=0)
    ranked = np.sort(loss, axis=0)[:_CHOICES]
    second = ranked[1:2, usable.sum(axis=0) > 1]
    regret = float(second.mean() if second.size else 0) + 1e-9
    site, cell = np.nonzero(usable & (loss <= np.maximum(ranked[-1], _NEAR * regret)))
    order, sites = rng.permutation(len(site)), len(cost)
    return Packing(
        cost, weight, regret, cell[order], site[order], at,
        members=np.argsort(at != np.arange(sites)[:, None], axis=1, kind="stable"),
        size=np.bincount(at, minlength=sites),
        excess=np.bincount(at, weight, sites) - capacity,
        price=q + _SURCHARGE * regret / (weight.mean() or 1),
        best=np.full(len(at), -1),
        random=rng.integers(2**62, size=1),
    )  # fmt: skip


@inlined
def _best_move(packing: Packing, i: int, b: int) -> tuple[float, int]:
    """The least rise in cost and priced overflow if cell i goes to site b, and the cell that it is
    then swapped with, or -1."""
    cost, weight, excess, a = packing.cost, packing.weight, packing.excess, packing.at[i]
    over_a, over_b = excess[a] - weight[i], excess[b] + weight[i]
    price_a, price_b = packing.price[a], packing.price[b]
    least, partner = price_a * max(over_a, 0.0) + price_b * max(over_b, 0.0), -1
    for j in packing.members[b, : packing.size[b]]:
        overflow = price_a * max(over_a + weight[j], 0.0) + price_b * max(over_b - weight[j], 0.0)
        if cost[a, j] - cost[b, j] + overflow < least:
            least, partner = cost[a, j] - cost[b, j] + overflow, j
    before = price_a * max(excess[a], 0.0) + price_b * max(excess[b], 0.0)
    return least + cost[b, i] - cost[a, i] - before, partner


@inlined
def _move(packing: Packing, i: int, b: int) -> tuple[float, int]:
    """Returns the changes in the cost and in the number of overfull sites."""
    a, members, size, excess = packing.at[i], packing.members, packing.size, packing.excess
    size[a] -= 1
    for n in range(size[a]):
        if members[a, n] == i:
            members[a, n] = members[a, size[a]]
    members[b, size[b]] = i
    size[b] += 1
    packing.at[i] = b
    before = int(excess[a] > 0) + int(excess[b] > 0)
    excess[a] -= packing.weight[i]
    excess[b] += packing.weight[i]
    after = int(excess[a] > 0) + int(excess[b] > 0)
    return packing.cost[b, i] - packing.cost[a, i], after - before


@loop
def anneal(packing: Packing, sweeps: int) -> None:
    at, excess, price = packing.at, packing.excess, packing.price
    rise, least, overfull = 0.0, np.inf, 0  # costs are counted from that of the first plan
    for over in excess:
        overfull += over > 0
    for sweep in range(sweeps):
        temperature, fitted = _TEMPERATURE * packing.regret * _COOLING ** (sweep / sweeps), False
        for n, i in enumerate(packing.cell):
            fitted |= not overfull
            if not overfull and rise < least:
                least = rise - 1e-9
                for cell, site in enumerate(at):
                    packing.best[cell] = site
            a, b = at[i], packing.site[n]
            if a == b:
                continue
            loss, partner = _best_move(packing, i, b)
            if loss > _HOPELESS * temperature or loss > -temperature * np.log(
                uniform(packing.random)
            ):
                continue
            for cell, site in ((i, b), (partner, a)):
                dearer, more = _move(packing, cell, site) if cell >= 0 else (0.0, 0)
                rise, overfull = rise + dearer, overfull + more
        for s, over in enumerate(excess):
            factor = _FALL if fitted else _RISE if over > 0 else 1.0
            price[s] = min(max(price[s] * factor, _PRICES[0]), _PRICES[1])
