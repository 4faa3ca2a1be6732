"""The result of a solve, always rescored from its assignment."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from sdu_opt.model.deployment import Deployment, checked
from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.model.objective import efficiencies

if TYPE_CHECKING:
    import pandas as pd

FORMAT, VERSION = "sdu-result", 1
STATUSES = ("optimal", "feasible", "time_limit", "interrupted")
TOLERANCE = 1e-6


class Interval(NamedTuple):
    """A quantity known to lie between two values, which are equal once it is proven."""

    low: float
    high: float

    def __format__(self, spec: str) -> str:
        """Both ends in the given format, or one where they read the same."""
        low, high = format(self.low, spec), format(self.high, spec)
        return low if low == high else f"{low} to {high}"


@dataclass(frozen=True, repr=False)
class Result:
    """A deployment, its value, and what is proven about it.

    Attributes:
        instance: The instance's name.
        status: ``optimal`` if ``bound`` is within the tolerance of ``objective``; otherwise
            ``time_limit`` or ``interrupted`` if that stopped the method, or else ``feasible``.
        bound: No deployment scores more than this. None if the method proves nothing.
        sites: The ids of the open sites.
        assignment: The site id of each cell id.
        seconds: The time of the solve, without reading files or compiling.
        computing, communication: The two efficiencies, before weights and scale.
        served_share: The share of the workload served at the edge; the rest overflows.
        total_cost: The sum over cells of the cost to their site, in ``cost_unit``.
    """

    instance: str
    method: str
    model: str
    lambda_: float
    status: str
    objective: float
    bound: float | None
    seconds: float
    computing: float
    communication: float
    served_share: float
    total_cost: float
    cost_unit: str
    sites: tuple[str, ...]
    assignment: dict[str, str]

    @property
    def gap(self) -> float | None:
        """The most by which the objective can fall short of the optimum, as a share of it."""
        return None if self.bound is None else shortfall(self.objective, self.bound)

    @property
    def mean_cost(self) -> float:
        """The average cost from a cell to its site, in ``cost_unit``."""
        return self.total_cost / len(self.assignment)

    def to_dict(self) -> dict[str, Any]:
        """The content of a result file."""
        values = {f.name.rstrip("_"): getattr(self, f.name) for f in fields(self)}
        del values["sites"], values["assignment"]
        derived = {"gap": self.gap, "mean_cost": self.mean_cost}
        plan = {"sites": list(self.sites), "assignment": dict(self.assignment)}
        return {"format": FORMAT, "version": VERSION} | values | derived | plan

    def to_frame(self) -> "pd.DataFrame":
        """The assignment, with columns ``cell`` and ``site``."""
        import pandas as pd

        return pd.DataFrame(list(self.assignment.items()), columns=["cell", "site"])

    def __repr__(self) -> str:
        proof = "" if self.bound is None else f", bound {self.bound:.7g}, gap {self.gap:.3%}"
        return (
            f"<Result of {self.method} on {self.instance!r} ({self.model}): {self.status}, "
            f"objective {self.objective:.7g}{proof}, {len(self.sites)} sites, {self.seconds:.2f} s>"
        )


def shortfall(value: float, best: float) -> float:
    """How far ``value`` is below ``best``, as a share of ``best``."""
    return (best - value) / best if best > value else 0.0


def proven_range(result: Result) -> Interval:
    """Where the optimum of the problem that ``result`` solved lies; a point once it is optimal."""
    if result.status == "optimal":
        return Interval(result.objective, result.objective)
    return Interval(result.objective, float("inf") if result.bound is None else result.bound)


def scored(
    instance: Instance,
    deployment: Deployment,
    *,
    method: str,
    model: str,
    bound: float | None = None,
    stopped: str | None = None,
    seconds: float = 0.0,
) -> Result:
    """Score a deployment. This is the only place where a result gets its objective and status."""
    sites, assignment = deployment
    workload, capacity = scenarios_of(instance, model)
    f, g = efficiencies(workload, capacity, instance.cost, assignment)
    objective = instance.weights[0] * f + instance.weights[1] * g
    status = stopped or "feasible"
    if bound is not None:
        if shortfall(bound, objective) > 1e-9:
            raise RuntimeError(f"{method} has a bound of {bound}, below its objective {objective}")
        bound = max(float(bound), objective)
        if shortfall(objective, bound) <= TOLERANCE:
            status = "optimal"
    demand = float(workload.sum(axis=0).mean())
    cost = float(instance.cost[range(len(assignment)), assignment].sum())
    return Result(
        instance=instance.name,
        method=method,
        model=model,
        lambda_=instance.lambda_,
        status=status,
        objective=objective,
        bound=bound,
        seconds=seconds,
        computing=f,
        communication=g,
        served_share=min(f / demand, 1.0) if demand else 1.0,
        total_cost=float(f"{cost * instance.cost_scale:.13g}"),  # whole-number costs stay whole
        cost_unit=instance.cost_unit,
        sites=tuple(instance.sites[s] for s in sites),
        assignment=dict(zip(instance.cells, (instance.sites[s] for s in assignment), strict=True)),
    )


def evaluate(instance: Instance, deployment: Any, model: str = "saa") -> Result:
    """Check a deployment and score it on ``instance``, which may hold other data than it saw.

    ``deployment`` is a result, or a pair ``(sites, assignment)``. Sites are ids or positions. The
    assignment maps cell ids to sites, or lists a site for each cell in order.
    """
    method = deployment.method if isinstance(deployment, Result) else "given"
    return scored(instance, checked(instance, deployment), method=method, model=model)
