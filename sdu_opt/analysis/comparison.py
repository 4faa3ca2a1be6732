"""Several methods on one instance, each against the best bound that any of them proved."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sdu_opt.analysis.reference import TIME_LIMIT, provable
from sdu_opt.methods import Method, load, solve
from sdu_opt.model.budget import catching_interrupt
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import TOLERANCE, Interval, Result, shortfall

if TYPE_CHECKING:
    import pandas as pd

HEURISTICS = ("search", "sdu", "facility", "knapsack", "random")


@dataclass(frozen=True, repr=False)
class Comparison:
    """Results in the order run. ``optimum`` spans the best objective and the least bound."""

    results: tuple[Result, ...]
    optimum: Interval

    def gap(self, result: Result) -> Interval:
        """How far a result is below the optimum, as a share of it."""
        return Interval(*(shortfall(result.objective, end) for end in self.optimum))

    def to_dict(self) -> dict[str, Any]:
        first = self.results[0]
        return {
            "instance": first.instance,
            "model": first.model,
            "optimum": list(self.optimum),
            "results": [r.to_dict() | {"gap_to_optimum": list(self.gap(r))} for r in self.results],
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each method."""
        import pandas as pd

        shown = ("method", "status", "objective", "bound", "served_share", "mean_cost", "seconds")
        frame = pd.DataFrame([{name: getattr(r, name) for name in shown} for r in self.results])
        frame[["gap_low", "gap_high"]] = [self.gap(result) for result in self.results]
        return frame

    def __repr__(self) -> str:
        gaps = ", ".join(f"{r.method} {self.gap(r):.2%}" for r in self.results)
        return f"<Comparison on {self.results[0].instance!r}, below the optimum: {gaps}>"


def compare(
    instance: Instance,
    methods: Iterable[Method] | None = None,
    *,
    model: str = "saa",
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
) -> Comparison:
    """Run each method, for at most ``time_limit`` each. Your own functions are methods too.

    By default these are all the heuristics, and ``exact`` where it has a chance. If none of the
    methods proves a bound, ``exact`` or ``search`` is added to supply one.
    """
    chosen = checked_methods(HEURISTICS if methods is None else methods)
    reference = "exact" if provable(instance, model, time_limit) else "search"
    if methods is None and reference == "exact":
        chosen.append(reference)

    def run(method: Method) -> Result:
        return solve(instance, method, model=model, time_limit=time_limit, seed=seed)

    with catching_interrupt():
        results = [run(method) for method in chosen]
        if all(result.bound is None for result in results):
            results.append(run(reference))
    best = max(result.objective for result in results)
    bound = min(result.bound for result in results if result.bound is not None)
    proven = shortfall(best, bound) <= TOLERANCE
    return Comparison(tuple(results), Interval(best, best if proven else bound))


def checked_methods(methods: Iterable[Method]) -> list[Method]:
    """A list of methods, loaded, so that a misspelt name fails before anything has run."""
    chosen: list[Any] = (
        [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    )
    if not chosen:
        raise InputError("give at least one method")
    for method in chosen:
        if not callable(method):
            load(method)
    return chosen
