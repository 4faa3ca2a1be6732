"""The paper's bounds on the objective, and the greedy site sets that they lead to."""

import numpy as np

from sdu_opt.heuristics.greedy import lazy_greedy
from sdu_opt.model.arrays import Given, Indices, Matrix, Vector
from sdu_opt.model.compiled import kernel, vector_kernel
from sdu_opt.model.instance import Instance, scenarios_of, site_masks
from sdu_opt.model.objective import computing, site_loads


class Sandwich:
    """The bounds of Tran, Truong and Le, under the paper's names. Sites are positions.

    For every site set S and either model, ``pi_l(S) <= Pi(S) <= pi_u(S)``, where ``Pi(S)`` is the
    best objective with S open. For every assignment z, ``f_l1(z) <= f <= f_u1(z) <= f_u(S)`` and
    ``g <= g_u(S)``. The two ``pi`` carry the objective's weights; the others do not.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._means = scenarios_of(instance, "mean")
        self._mu = float(self._means[0].sum())
        self._kappa = self._means[1][:, 0]
        self._closeness = np.empty(instance.cost.shape[::-1])  # c = 1 - d, a row for each site
        _transposed_closeness(instance.cost, self._closeness)
        nu = (instance.capacity - instance.workload.sum(axis=0)).std(axis=1)
        alone = np.minimum(self._kappa, self._mu) - nu / np.sqrt(2)
        self._h = self._weighted(alone, self._closeness.sum(axis=1))

    def f_u1(self, assignment: Indices) -> float:
        """The sum over sites of min(mean capacity, mean load)."""
        return computing(self._means, np.asarray(assignment))

    def f_l1(self, assignment: Indices) -> float:
        """``f_u1`` less the sum over sites in use of sqrt(Var[capacity - load] / 2)."""
        instance, used = self._instance, np.unique(assignment)
        loads = site_loads(instance.workload, np.asarray(assignment), len(instance.sites))
        spread = (instance.capacity - loads)[used].std(axis=1).sum()
        return self.f_u1(assignment) - float(spread / np.sqrt(2))

    def f_u(self, sites: Indices) -> float:
        """min(total mean workload, total mean capacity of the sites)."""
        return min(self._mu, float(self._kappa[list(sites)].sum()))

    def g_u(self, sites: Indices) -> float:
        """The facility location objective: every cell at its nearest site."""
        return float(self._closeness[list(sites)].max(axis=0).sum())

    def pi_u(self, sites: Indices) -> float:
        """The weighted sum of ``f_u`` and ``g_u``."""
        return float(self._weighted(self.f_u(sites), self.g_u(sites)))

    def pi_l(self, sites: Indices) -> float:
        """The largest h(s): what one of the sites is sure to earn if it takes every cell."""
        return float(self._h[list(sites)].max())

    def lower_sites(self) -> Indices:
        """GREEDY(``pi_l``). Every gain after the first is zero, so sites go by falling h(s)."""
        instance = self._instance
        return lazy_greedy(self._h.item, lambda _: None, instance.k, *site_masks(instance))

    def upper_sites(self) -> Indices:
        """GREEDY(``pi_u``), in the order picked."""
        unserved, nearest = self._mu, np.zeros(len(self._instance.cells))

        def gain(site: int) -> float:
            closer = _improvement(self._closeness[site], nearest)
            return float(self._weighted(min(self._kappa[site], unserved), closer))

        def add(site: int) -> None:
            nonlocal unserved
            unserved = max(unserved - self._kappa[site], 0.0)
            np.maximum(nearest, self._closeness[site], out=nearest)

        return lazy_greedy(gain, add, self._instance.k, *site_masks(self._instance))

    def _weighted(self, f: float | Vector, g: float | Vector) -> Vector:
        computing, communication = self._instance.weights
        return np.asarray(computing * f + communication * g)


@kernel
def _transposed_closeness(cost: Given, closeness: Matrix) -> None:
    for first in range(0, len(cost), 64):  # in blocks that stay in the cache
        for s in range(cost.shape[1]):
            for i in range(first, min(first + 64, len(cost))):
                closeness[s, i] = 1 - cost[i, s]


@vector_kernel
def _improvement(offered: Vector, held: Vector) -> float:
    total = 0.0
    for i in range(len(held)):
        total += max(offered[i] - held[i], 0.0)
    return total
