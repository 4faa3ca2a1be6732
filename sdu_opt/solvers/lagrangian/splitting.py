"""The split-site bound: go on from the LP, and branch inside each site's subproblem."""

from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.runtime import work
from sdu_opt.solvers.lagrangian.bound import Multipliers, best_sites
from sdu_opt.solvers.lagrangian.cases import TAKEN, lists_of
from sdu_opt.solvers.lagrangian.primal_dual_data import PrimalDualData
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

_WHOLE = 0.02  # an x this near to 0 or 1 is not worth a split
_OVERHEAD = 20  # a case takes about as much memory as this many more scenarios would


def size_of(cases: int, scaled: ScaledProblem) -> int:
    """About the memory and the work of so many cases, counted in multipliers."""
    return cases * (scaled.periods + _OVERHEAD)


class CaseRelaxation(Relaxation):
    """A relaxation whose "sites" are cases. Each round splits those that have fractional heavy
    cells."""

    def _refined(self, multipliers: Multipliers) -> Multipliers:
        origin = self._split(*self._choose_splits())
        self.multipliers = Multipliers(self.multipliers.load[origin], self.multipliers.cell)
        return Multipliers(multipliers.load[origin], multipliers.cell)

    def _choose_splits(self) -> tuple[Indices, Indices]:
        """Cases, and a pair of each: the most fractional heavy cell of a case that is open."""
        pairs = self.pairs
        split = np.flatnonzero((pairs.x > _WHOLE) & (pairs.x < 1 - _WHOLE))
        case, x = np.searchsorted(pairs.start, split, "right") - 1, pairs.x[split]
        promise = self.y[case] * x * (1 - x) * self.scaled.norm[pairs.cell[split]] ** 2
        order = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)]
        order = order[np.sort(np.unique(case[order], return_index=True)[1])]
        added = np.cumsum(np.diff(pairs.start)[case[order]])
        count = np.searchsorted(
            added, self.parameters.split_pairs + self.parameters.split_growth * len(pairs.cell)
        )
        full = size_of(len(self.y), self.scaled) > self.parameters.most_multipliers
        order = order[: 0 if full else count + 1]
        return case[order], split[order]

    def _split(self, parents: Indices, pairs: Indices) -> Indices:
        """Both parts go on from their parent's state. Returns the case that each came from."""
        count, x = len(self.y), self.pairs.x[pairs]
        origin = np.append(np.arange(count), parents)
        self.cases = self.cases.split(self.scaled, parents, self.pairs.cell[pairs].astype(int))
        self.y = self.y[origin]
        self.y[parents] *= 1 - x
        self.y[count:] *= x
        self.required = self.required[origin]
        self.allowed = self.allowed[origin]
        self.response = self.response[origin]
        self.working_set = self.working_set[origin]
        self.pairs = self.pairs.of_sites(origin)
        self.work += work.products(16 * self.cases.room.size) + work.calls(150)
        return origin


@dataclass(eq=False, repr=False, kw_only=True)
class SplitRelaxation(CaseRelaxation):
    """At most one case of a site may open. To the iteration that is one more cell for each site,
    which all its cases take. That cell's u, the ``site_multiplier``, is above 0 only if the site is
    required."""

    site_multiplier: Vector

    @classmethod
    def after(cls, lp: Relaxation) -> "SplitRelaxation":
        """Go on from where the LP stands."""
        state = {field.name: getattr(lp, field.name) for field in fields(lp)}
        state |= {"required": np.zeros_like(lp.required), "history": (lp.bound,)}
        return cls(**state, site_multiplier=np.where(lp.required, lp.marginal_value - lp.value, 0))

    def primal_dual_data(self) -> PrimalDualData:
        """With the sites' multipliers as those of further cells."""
        data, problem, site = super().primal_dual_data(), self.scaled.problem, self.cases.site
        own = sparse.csr_array((np.ones(len(site), bool), (np.arange(len(site)), site)))
        step_size = self.parameters.site_step_size * data.step_size.sum() / self.opened
        return data._replace(
            taken=lists_of(sparse.hstack([self.cases.decided == TAKEN, own], format="csr")),
            step_size=np.append(data.step_size, np.full(len(self.site_multiplier), step_size)),
            ceiling=np.append(data.ceiling, np.where(problem.required, 1e300, 0)),
        )

    def _iterate(self, steps: int | None = None) -> Multipliers:
        cells = len(self.step_size)
        extended = Multipliers(
            self.multipliers.load.copy(), np.append(self.multipliers.cell, self.site_multiplier)
        )
        steps = steps or self.parameters.split_steps
        average = self._take_steps(self.primal_dual_data(), extended, steps)
        self.site_multiplier = extended.cell[cells:]
        self.multipliers = Multipliers(extended.load, extended.cell[:cells])
        return Multipliers(average.load, average.cell[:cells])

    def _bonus(self) -> Vector:
        return self.site_multiplier[self.cases.site]

    def _chosen_values(self) -> tuple[Vector, Indices]:
        problem, value = self.scaled.problem, self.cases.site_values(self.value)
        return value, best_sites(value, self.scaled.counts, problem.required, problem.allowed)
