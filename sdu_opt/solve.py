"""``solve``, the pipeline that every caller runs a method through, and the table of methods."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from typing import Any

from sdu_opt.model.deployment import Deployment, checked, checked_sites
from sdu_opt.model.errors import InputError, check_choice, check_count, located
from sdu_opt.model.instance import Instance
from sdu_opt.model.objective import MODELS
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.model.progress import Progress
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result, scored, within_limits
from sdu_opt.runtime.cores import thread_count
from sdu_opt.runtime.stopping import Clock, GapTarget, StoppingRule, catching_interrupt
from sdu_opt.solvers.infeasibility import check_found, check_possible
from sdu_opt.solvers.method import MethodFunction, Outcome, Run
from sdu_opt.solvers.monitor import Monitor
from sdu_opt.solvers.parameters import Parameters

METHODS = {
    "search": "search:search",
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
    threads = thread_count(threads)
    if unknown := options.keys() - list(inspect.signature(function).parameters)[2:]:
        raise InputError(f"method {method} has no option {min(unknown)!r}")
    if start is not None and method not in ("search", "exact"):
        raise InputError(f"method {method} cannot use a start; search and exact can")
    with located("the starting deployment"):
        start = None if start is None else checked(instance, start)
    rule = StoppingRule(time_limit, GapTarget(target_gap, target_expense_gap))
    return run_method(
        Problem(instance, model),
        method,
        rule,
        function=partial(function, **options),
        seed=seed,
        start=start,
        threads=threads,
        progress=progress,
    )


def run_method(
    problem: Problem,
    name: str,
    rule: StoppingRule,
    *,
    function: MethodFunction | None = None,
    seed: int = 0,
    start: Deployment | None = None,
    threads: int = 1,
    parameters: Parameters | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """The pipeline behind every solve: check the problem, run a method until ``rule`` stops it,
    check its plan, and score that. ``function`` is by default the one listed under ``name``."""
    function = function or load(name)
    with catching_interrupt():
        clock = Clock(rule)
        monitor = Monitor(problem, clock, progress)
        check_possible(problem, clock)
        outcome = function(
            problem, Run(clock, monitor, seed, start, threads, parameters or Parameters())
        )
        check_found(problem, outcome, name, clock)
        return _result_of(problem, outcome, name, clock)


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
    clock, name = Clock(StoppingRule(offered["time_limit"])), method_name(function)
    plan = function(instance, **{key: offered[key] for key in offered if key in wanted}, **options)
    seconds = clock.elapsed
    with located(f"the deployment of {name}"):
        deployment = within_limits(instance, plan, offered["model"])
    return scored(instance, deployment, method=name, model=offered["model"], seconds=seconds)


def _result_of(problem: Problem, outcome: Outcome, method: str, clock: Clock) -> Result:
    """The result of an outcome whose deployment is within the hard limits."""
    assert outcome.deployment is not None
    slack = None
    if outcome.bound is not None:
        expense = problem.expense(outcome.deployment)
        slack = expense - max(outcome.bound, 0.0)
        if slack < -1e-9 * expense:
            raise RuntimeError(f"{method} has a bound of {outcome.bound}, above {expense}")
        slack = slack if slack > ROUNDING * expense else 0.0
    return scored(
        problem.instance,
        outcome.deployment,
        method=method,
        model=problem.model,
        slack=slack,
        stopped=outcome.stopped,
        seconds=clock.elapsed,
    )
