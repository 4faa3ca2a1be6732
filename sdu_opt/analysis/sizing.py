"""How many sites to open: the fewest for a service level, or the number of least expense."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from sdu_opt.analysis.notebook import html_table
from sdu_opt.analysis.reference import TIME_LIMIT
from sdu_opt.inputs.synthetic import has_generated_capacity
from sdu_opt.model.errors import InputError, check_choice, check_count, check_number
from sdu_opt.model.instance import Instance, has_unusable_pairs
from sdu_opt.model.objective import MODELS
from sdu_opt.model.progress import Progress
from sdu_opt.model.proofs import expense_of
from sdu_opt.model.result import (
    EXPENSE_TOLERANCE,
    Result,
    shortfall,
    stop_of,
    with_bounds,
)
from sdu_opt.model.spelling import option
from sdu_opt.runtime.cores import thread_count
from sdu_opt.runtime.stopping import Clock, StoppingRule, catching_interrupt
from sdu_opt.solve import load, run_method
from sdu_opt.solvers.model_size import prover
from sdu_opt.solvers.sizing.fewest_sites import fewest_sites
from sdu_opt.solvers.sizing.least_expense import least_expense
from sdu_opt.solvers.sizing.variants import Point, VariantSolver

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Sizing:
    """How many sites to open, and which.

    Attributes:
        k: The fewest sites found to serve the share, or the number of least expense.
        k_bound: It is proven that no smaller number serves the share, or has as low an expense.
        result: The plan. Its own bounds are on all plans of k sites, whatever they serve.
        serve: The share that had to be served; None where the expense decided.
        expense_bound: No plan of k sites that serves the share has a lower expense; or, where the
            expense decided, no plan of any number of sites.
        points: The numbers tried, each with its ``k``, its plan's ``served_share`` and
            ``expense``, and the ``served_bound`` and ``expense_bound`` on any plan of that many.
    """

    k: int
    k_bound: int
    result: Result
    serve: float | None
    expense_bound: float
    points: tuple[Point, ...]

    @property
    def expense(self) -> float:
        """That of the plan."""
        return expense_of(self.result)

    @property
    def expense_gap(self) -> float:
        """The share of the expense that ``expense_bound`` leaves to gain."""
        return shortfall(self.expense_bound, self.expense)

    @property
    def expense_is_least(self) -> bool:
        """Whether ``expense_bound`` proves that no plan it covers is cheaper."""
        return self.expense_gap <= EXPENSE_TOLERANCE

    @property
    def proven(self) -> bool:
        """Whether k is known to be the fewest, or to give the least expense."""
        return self.expense_is_least if self.serve is None else self.k == self.k_bound

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        own = ("k", "k_bound", "proven", "serve", "expense", "expense_bound", "expense_gap")
        return (
            {"instance": self.result.instance, "model": self.result.model}
            | {name: getattr(self, name) for name in own}
            | {"points": list(map(_row, self.points)), "result": self.result.to_dict()}
        )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each of the ``points``."""
        import pandas as pd

        return pd.DataFrame(map(_row, self.points))

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.to_frame())

    def __repr__(self) -> str:
        proof = "proven" if self.proven else f"at least {self.k_bound}"
        return (
            f"<Sizing of {self.result.instance!r}: k = {self.k} ({proof}), serving "
            f"{self.result.served_share:.2%} at an expense of {self.expense:.7g}>"
        )


def size(
    instance: Instance,
    serve: float | None = None,
    *,
    model: str = "saa",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Sizing:
    """Find how many sites to open, within the hard limits. Ctrl-C returns the best found so far.

    Raises ``InfeasibleError`` if no number of sites will do.

    Args:
        instance: What to solve, with real capacities. Its own k is not used.
        serve: Find the fewest sites that serve this share of the workload at the edge, and a plan
            of low expense among those that do. Without it, find the number of least expense, or,
            if there are no opening costs, the fewest that keep to the hard limits.
        model: ``saa`` or ``mean``, as for ``solve``.
        time_limit: Seconds for all the solves together. Without it, each search ends when it
            stalls, and the whole within 60 seconds.
        seed: Given to each solve.
        threads: How many cores to use; by default all that are available.
        progress: Called now and then with the state of the solve that is under way.
    """
    _check_question(instance, serve)
    check_choice("model", model, MODELS)
    seed = check_count("the seed", seed, 0)
    threads = thread_count(threads)
    if serve is not None or instance.opening_cost is None:
        serve = 0 if serve is None else serve
        serve = check_number(f"the share to serve ({option('serve')})", serve, 0, 1)
    load(prover(instance, model, None))
    with catching_interrupt():
        clock = Clock(StoppingRule(TIME_LIMIT if time_limit is None else time_limit))
        run = partial(run_method, seed=seed, threads=threads, progress=progress)
        solver = VariantSolver(instance, model, clock, time_limit is not None, run)
        found = least_expense(solver) if serve is None else fewest_sites(solver, serve)
        stopped = clock.stopped or stop_of(found.result)
    result = dataclasses.replace(found.result, seconds=clock.elapsed, statistics=None, trace=None)
    result = with_bounds(result, result.bound, result.expense_bound, stopped)
    k = len(result.sites)
    return Sizing(k, found.k_bound, result, serve, found.expense_bound, found.points)


def _check_question(instance: Instance, serve: float | None) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {instance!r:.60}; sdu_opt.read opens a file")
    if has_generated_capacity(instance):
        raise InputError(
            "size needs real capacities, but these are generated to suit one k, which would decide "
            f"the answer; give {option('capacity')}, or a capacity column in {option('sites')}"
        )
    limited = instance.no_overflow or instance.max_cost is not None or has_unusable_pairs(instance)
    if serve is None and instance.opening_cost is None and not limited:
        raise InputError(
            "say what decides the number of sites: "
            f"{option('serve')} for the fewest that serve it, or "
            f"{option('opening_cost')} for the least expense"
        )


def _row(point: Point) -> dict[str, Any]:
    return point._asdict() | {"expense_gap": point.expense_gap}
