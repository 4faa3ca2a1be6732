"""``solve``, and the table of methods that it can name."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from typing import Any

from sdu_opt.model.budget import Budget, Progress, catching_interrupt, default_threads
from sdu_opt.model.deployment import checked, checked_sites
from sdu_opt.model.errors import InputError, check_choice, check_count, located
from sdu_opt.model.instance import Instance
from sdu_opt.model.objective import MODELS
from sdu_opt.model.problem import Outcome, Problem, Run, result_of
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result, scored, within_limits
from sdu_opt.solvers.infeasibility import check_found, check_possible

METHODS = {
    "search": "main_loop:search",
    "sdu": "greedy.sdu:sdu",
    "exact": "exact:exact",
    "enumerate": "enumeration:enumerate_all",
    "facility": "greedy.baselines:facility",
    "knapsack": "greedy.baselines:knapsack",
    "random": "greedy.baselines:random",
    "kmeans": "greedy.clustering:kmeans",
    "top-k": "greedy.baselines:top_k",
}

Method = str | Callable[..., Any]


def solve(
    instance: Instance,
    method: Method = "search",
    *,
    model: str = "saa",
    time_limit: float | None = None,
    seed: int = 0,
    target_gap: float = TOLERANCE,
    target_expense_gap: float = EXPENSE_TOLERANCE,
    threads: int | None = None,
    sites: Iterable[str] | None = None,
    start: Any = None,
    progress: Callable[[Progress], object] | None = None,
    **options: Any,
) -> Result:
    """Choose sites and an assignment. Ctrl-C returns the best found so far.

    Raises ``InfeasibleError`` if no plan within the hard limits is found.

    Args:
        instance: What to solve.
        method: A name from the list of methods, or your own function from an instance to a pair
            ``(sites, assignment)``. Its deployment is checked and rescored. It is also given
            ``model``, ``seed`` and ``time_limit``, if it has parameters of those names.
        model: ``saa`` for the average over scenarios, ``mean`` for the mean-value model.
        time_limit: Seconds, for everything but compilation.
        target_gap: Stop once the result is proven within this share of the optimum.
        target_expense_gap: Stop once no plan can save more than this share of the expense.
        seed: The same seed gives the same plan, unless a limit cuts the run short.
        threads: How many cores to use; by default all that are available.
        sites: Hold these k sites open, and choose only the assignment.
        start: A deployment for ``search`` or ``exact`` to improve on.
        progress: Called now and then with the seconds, objective, bound and gap so far.
        options: The method's own: ``gain`` for ``sdu``; ``strategy`` and ``solver`` for ``exact``.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {instance!r:.60}; sdu_opt.read opens a file")
    check_choice("model", model, MODELS)
    seed = check_count("the seed", seed, 0)
    if sites is not None:
        fixed = checked_sites(instance, sites)
        instance = instance.replace(required=[instance.sites[s] for s in fixed])
    if callable(method):
        offered = {"model": model, "seed": seed, "time_limit": time_limit}
        options |= {} if threads is None else {"threads": threads}
        return _solve_own(instance, method, offered, options)
    function = load(method)
    threads = default_threads() if threads is None else check_count("threads", threads, 1, 1024)
    if unknown := options.keys() - list(inspect.signature(function).parameters)[2:]:
        raise InputError(f"method {method} has no option {min(unknown)!r}")
    if start is not None and method not in ("search", "exact"):
        raise InputError(f"method {method} cannot use a start; search and exact can")
    with located("the starting deployment"):
        start = None if start is None else checked(instance, start)
    with catching_interrupt():
        budget = Budget(time_limit, target_gap, progress, target_expense_gap)
        problem = Problem(instance, model)
        check_possible(problem, budget)
        outcome = function(problem, Run(budget, seed, start, threads), **options)
        check_found(problem, outcome, method, budget)
        return result_of(problem, outcome, method, budget)


def load(method: str) -> Callable[..., Outcome]:
    """Import a method, which compiles its kernels. Do this before starting any clock."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(
            f"method must be one of {', '.join(METHODS)} or a function, not {method!r}"
        )
    module, name = METHODS[method].split(":")
    return getattr(import_module(f"sdu_opt.solvers.{module}"), name)


def method_name(method: Method) -> str:
    if isinstance(method, partial):
        settings = ", ".join(f"{key}={value!r:.20}" for key, value in method.keywords.items())
        return f"{method_name(method.func)}({settings})"
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def _solve_own(
    instance: Instance, function: Callable, offered: dict[str, Any], options: dict[str, Any]
) -> Result:
    wanted = inspect.signature(function).parameters
    budget, name = Budget(offered["time_limit"]), method_name(function)
    plan = function(instance, **{key: offered[key] for key in offered if key in wanted}, **options)
    seconds = budget.elapsed
    with located(f"the deployment of {name}"):
        deployment = within_limits(instance, plan, offered["model"])
    return scored(instance, deployment, method=name, model=offered["model"], seconds=seconds)
