"""A plain local search with random restarts, as a first solver might be written.

It moves a cell, swaps two cells, or replaces an open site by a closed one, until none of these
gains. It knows the paper's model, unreachable pairs and hard capacities, under the model ``saa``.
"""

import numpy as np

import sdu_opt

PENALTY = 1e6  # on each unit by which a hard limit is broken; a usable pair costs at most 1
GAIN = 1e-9  # the least that counts as one


def local_search(
    instance: sdu_opt.Instance, seed: int = 0, restarts: int = 20
) -> tuple[np.ndarray, np.ndarray]:
    search, rng = Search(instance), np.random.default_rng(seed)
    starts = (rng.choice(len(instance.sites), instance.k, replace=False) for _ in range(restarts))
    return min(map(search.from_sites, starts), key=lambda plan: search.expense(*plan))


class Search:
    """A plan is the open ``sites``, and each cell's site ``at``."""

    def __init__(self, instance: sdu_opt.Instance) -> None:
        computing, communication = instance.weights
        self.workload, self.capacity = instance.workload, instance.capacity
        self.cost = np.where(instance.cost <= 1, instance.cost, PENALTY)
        price = computing / communication / instance.shape[2]
        self.price = PENALTY if instance.no_overflow else price
        self.cells = np.arange(len(self.cost))

    def from_sites(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at = sites[self.cost[:, sites].argmin(axis=1)]
        while step := self.cell_step(sites, at) or self.site_step(sites, at):
            sites, at = step
        return sites, at

    def expense(self, _: np.ndarray, at: np.ndarray) -> float:
        return self.cost[self.cells, at].sum() + self.overflow(self.excess(at)).sum()

    def excess(self, at: np.ndarray) -> np.ndarray:
        """Each site's load less its capacity, by scenario."""
        return (at == np.arange(len(self.capacity))[:, None]) @ self.workload - self.capacity

    def overflow(self, excess: np.ndarray) -> np.ndarray:
        return self.price * np.maximum(excess, 0).sum(axis=-1)

    def cell_step(self, sites: np.ndarray, at: np.ndarray) -> tuple | None:
        """The plan after the best move of a cell, or else after the best swap of two."""
        workload, excess, at = self.workload, self.excess(at), at.copy()
        now, without = self.overflow(excess), excess[at] - workload
        held = self.cost[self.cells, at] + now[at]
        joining = (
            self.cost[:, sites] + self.overflow(excess[sites] + workload[:, None]) - now[sites]
        )
        moves = np.where(
            at[:, None] == sites, 0, joining + (self.overflow(without) - held)[:, None]
        )
        if moves.min() < -GAIN:
            cell, slot = np.unravel_index(moves.argmin(), moves.shape)
            at[cell] = sites[slot]
            return sites, at
        replacing = self.cost[:, at] + self.overflow(without + workload[:, None]) - held
        swaps = np.where(at[:, None] == at, 0, replacing + replacing.T)
        first, second = np.unravel_index(swaps.argmin(), swaps.shape)
        at[[first, second]] = at[[second, first]]
        return (sites, at) if swaps.min() < -GAIN else None

    def site_step(self, sites: np.ndarray, at: np.ndarray) -> tuple | None:
        """The plan after the best change of a site. Its cells follow it, or all cells go to their
        nearest."""
        plans = []
        for closed in np.setdiff1d(np.arange(len(self.capacity)), sites):
            for site in sites:
                others = np.where(sites == site, closed, sites)
                nearest = others[self.cost[:, others].argmin(axis=1)]
                plans += (others, np.where(at == site, closed, at)), (others, nearest)
        best = min(plans, key=lambda plan: self.expense(*plan), default=None)
        return best if best and self.expense(*best) < self.expense(sites, at) - GAIN else None
