"""The result of a solve, always rescored from its assignment."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from sdu_opt.model.deployment import Deployment, broken_limit, checked
from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.expense import figures, tidy
from sdu_opt.model.instance import Instance, rates_of
from sdu_opt.model.progress import Improvement

if TYPE_CHECKING:
    import pandas as pd

FORMAT, VERSION = "sdu-result", 1
STATUSES = ("optimal", "feasible", "time_limit", "work_limit", "interrupted")
TOLERANCE = 1e-6  # the largest gap of an optimal plan,
EXPENSE_TOLERANCE = 1e-5  # and its largest expense gap


class Interval(NamedTuple):
    """A quantity known to lie between ``low`` and ``high``, which are equal once it is proven."""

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
        method, model, lambda_: What found the plan, and how it was scored.
        objective: The paper's score, which is about 1 for a random plan. Higher is better.
        status: ``optimal`` if ``gap`` is at most 1e-6 and ``expense_gap`` at most 1e-5; otherwise
            ``time_limit``, ``work_limit`` or ``interrupted`` if that stopped the method, or else
            ``feasible``.
        bound: No deployment scores more than this. None if the method proves nothing.
        sites: The ids of the open sites.
        assignment: The site id of each cell id.
        seconds: The time of the solve, without reading files or compiling.
        computing, communication: The two efficiencies, before weights and scale.
        served_share: The share of the workload served at the edge; the rest overflows.
        total_cost: The sum over cells of the cost to their site, in ``cost_unit``.
        expense: The objective seen as a sum to minimise, in ``cost_unit`` times the cells' weights.
            This and the fields below are None in a result file that does not have them.
        expense_bound: No deployment has a lower expense. None where ``bound`` is.
        expense_terms: The expense's parts: ``cost``, ``overflow``, ``opening`` and ``moving``.
        overflow_cost: What a unit of overflow adds to the expense; None under hard capacity.
        traffic_cost: The average cost to a site, with each cell counted by its workload.
        largest_cost: The largest cost from a cell to its site.
        load_spread: The standard deviation of the open sites' mean loads, over their average.
        worst_served_share: The share served at the edge in the scenario where it is least.
        changes: With a current plan: the sites ``opened`` and ``closed``, the cells ``moved``, the
            ``staying_expense`` of that plan, and the ``gain`` over it. The last two are None if
            that plan cannot be kept.
        statistics: What the run did: its ``rounds``, ``pricing_rounds``, ``heuristic_runs``,
            ``nodes`` and ``work``, what ``presolve`` removed, and the ``seconds`` of each part.
        trace: The ``seconds``, ``expense`` and ``expense_bound`` at each improvement. This and
            ``statistics`` are None for a plan that no single run made, such as an evaluated one.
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
    expense: float | None = None
    expense_bound: float | None = None
    expense_terms: dict[str, float] | None = None
    overflow_cost: float | None = None
    traffic_cost: float | None = None
    largest_cost: float | None = None
    load_spread: float | None = None
    worst_served_share: float | None = None
    changes: dict[str, Any] | None = None
    statistics: dict[str, Any] | None = field(default=None, compare=False)
    trace: tuple[Improvement, ...] | None = field(default=None, compare=False)

    @property
    def gap(self) -> float | None:
        """The most by which the objective can fall short of the optimum, as a share of it."""
        return None if self.bound is None else shortfall(self.objective, self.bound)

    @property
    def expense_gap(self) -> float | None:
        """The most that another plan could save, as a share of the expense."""
        if self.expense is None or self.expense_bound is None:
            return None
        return shortfall(self.expense_bound, self.expense)

    @property
    def mean_cost(self) -> float:
        """The average cost from a cell to its site, in ``cost_unit``."""
        return self.total_cost / len(self.assignment)

    def to_dict(self) -> dict[str, Any]:
        """The content of a result file."""
        values = {f.name.rstrip("_"): getattr(self, f.name) for f in fields(self)}
        del values["sites"], values["assignment"]
        derived = {"gap": self.gap, "expense_gap": self.expense_gap, "mean_cost": self.mean_cost}
        values["trace"] = None if self.trace is None else [step._asdict() for step in self.trace]
        plan = {"sites": list(self.sites), "assignment": dict(self.assignment)}
        return {"format": FORMAT, "version": VERSION} | values | derived | plan

    def to_frame(self) -> "pd.DataFrame":
        """The assignment, with columns ``cell`` and ``site``."""
        import pandas as pd

        return pd.DataFrame(list(self.assignment.items()), columns=["cell", "site"])

    def _repr_html_(self) -> str:
        """The figures as a table in a notebook. Text is escaped, and is not mathematics."""
        import pandas as pd

        shown = {
            name: f"{value:.7g}" if isinstance(value, float) else str(value)
            for name, value in self.to_dict().items()
            if isinstance(value, float | str) and value != "" and name != "format"
        }
        shown["sites"] = ", ".join(self.sites[:20]) + ", ..." * (len(self.sites) > 20)
        classes = ["tex2jax_ignore", "mathjax_ignore"]
        return pd.Series(shown).to_frame().to_html(header=False, classes=classes)

    def __repr__(self) -> str:
        proof = "" if self.bound is None else f", bound {self.bound:.7g}, gap {self.gap:.3%}"
        expense = "" if self.expense is None else f", expense {self.expense:.7g}"
        if self.expense_gap is not None:
            expense += f", expense gap {self.expense_gap:.3%}"
        return (
            f"<Result of {self.method} on {self.instance!r} ({self.model}): {self.status}, "
            f"objective {self.objective:.7g}{proof}{expense}, {len(self.sites)} sites, "
            f"{self.seconds:.2f} s>"
        )


def shortfall(value: float, best: float) -> float:
    """How far ``value`` is below ``best``, as a share of whichever is further from zero."""
    return (best - value) / max(best, -value) if best > value else 0.0


def proven_range(result: Result) -> Interval:
    """Where the optimum of the problem that ``result`` solved lies; a point once it is optimal."""
    if result.status == "optimal":
        return Interval(result.objective, result.objective)
    return Interval(result.objective, float("inf") if result.bound is None else result.bound)


def is_optimal(gap: Any, expense_gap: Any) -> Any:
    """Whether both gaps are within their tolerances. They may be numbers or columns."""
    return (gap <= TOLERANCE) & (expense_gap <= EXPENSE_TOLERANCE)


def with_bounds(
    result: Result, bound: float | None, expense_bound: float | None, stopped: str | None
) -> Result:
    """The result with these bounds. This is the only place that decides a status. ``stopped`` is
    the limit or the Ctrl-C that ended the work, if any did."""
    result = replace(result, bound=bound, expense_bound=expense_bound)
    proven = result.expense_gap is not None and is_optimal(result.gap, result.expense_gap)
    return replace(result, status="optimal" if proven else stopped or "feasible")


def stop_of(result: Result) -> str | None:
    """The limit or the Ctrl-C that kept the result from being optimal, if any did."""
    return None if result.status in ("optimal", "feasible") else result.status


def scored(
    instance: Instance,
    deployment: Deployment,
    *,
    method: str,
    model: str,
    slack: float | None = None,
    stopped: str | None = None,
    seconds: float = 0.0,
) -> Result:
    """Score a deployment. ``slack`` is what is proven: no expense is lower by more than this."""
    ids, values = instance.sites, figures(instance, deployment, model)
    result = Result(
        instance=instance.name,
        method=method,
        model=model,
        lambda_=instance.lambda_,
        status="feasible",
        bound=None,
        seconds=seconds,
        cost_unit=instance.cost_unit,
        sites=tuple(ids[s] for s in deployment.sites),
        assignment=dict(zip(instance.cells, (ids[s] for s in deployment.assignment), strict=True)),
        **values,
    )
    if slack is None:
        return with_bounds(result, None, None, stopped)
    slack = min(max(float(slack), 0.0), values["expense"])
    bound = result.objective + rates_of(instance).objective * slack
    return with_bounds(result, bound, tidy(values["expense"] - slack), stopped)


def within_limits(instance: Instance, plan: Any, model: str) -> Deployment:
    """A user's plan as a deployment. Raises ``InfeasibleError`` if it breaks a hard limit."""
    deployment = checked(instance, plan)
    if fault := broken_limit(instance, deployment, model):
        raise InfeasibleError(f"the plan breaks a hard limit: {fault}")
    return deployment


def evaluate(instance: Instance, deployment: Any, model: str = "saa") -> Result:
    """Check a deployment and score it on ``instance``, which may hold other data than it saw.

    ``deployment`` is a result, or a pair ``(sites, assignment)``. Sites are ids or positions. The
    assignment maps cell ids to sites, or lists a site for each cell in order. ``model`` is as
    for ``solve``. Raises ``InfeasibleError`` if the deployment breaks a hard limit.
    """
    method = deployment.method if isinstance(deployment, Result) else "given"
    return scored(instance, within_limits(instance, deployment, model), method=method, model=model)
