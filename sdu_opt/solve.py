"""``solve``, the pipeline that every caller runs a method through, and the table of methods."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from typing import Any

from sdu_opt.model.counts import ANY
from sdu_opt.model.deployment import Deployment, checked, checked_sites
from sdu_opt.model.errors import InputError, check_choice, check_count, located
from sdu_opt.model.instance import Instance
from sdu_opt.model.objective import MODELS
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.model.progress import Progress
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result, scored, within_limits
from sdu_opt.own_methods.functions import wanted_arguments
from sdu_opt.runtime import solver_log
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
    work_limit: float | None = None,
    seed: int = 0,
    target_gap: float = TOLERANCE,
    target_expense_gap: float = EXPENSE_TOLERANCE,
    threads: int | None = None,
    sites: Iterable[str] | None = None,
    start: Any = None,
    progress: Callable[[Progress], object] | None = None,
    verbose: bool | None = None,
    **options: Any,
) -> Result:
    """Choose sites and an assignment. Ctrl-C returns the best found so far.

    Raises ``InfeasibleError`` if no plan within the hard limits is found.

    Args:
        instance: What to solve.
        method: A name from the list of methods, or your own function from an instance to a pair
            ``(sites, assignment)``. Its deployment is checked and rescored. It is also given
            ``model``, ``seed``, ``time_limit`` and ``work_limit``, if it has such parameters.
        model: ``saa`` for the average over scenarios, ``mean`` for the mean-value model.
        time_limit: Seconds, for everything but compilation.
        work_limit: A limit on counted work, of which a unit takes a second or two. Unlike a time
            limit, it gives the same plan however loaded the machine is.
        target_gap: Stop once the result is proven within this share of the optimum.
        target_expense_gap: Stop once no plan can save more than this share of the expense.
        seed: With a ``work_limit`` and no ``time_limit``, the same seed and ``threads`` always
            give the same plan on one machine. ``docs/reference.md`` says when else they do.
        threads: How many cores to use; by default all that are available.
        sites: Hold exactly these sites open, and choose only the assignment.
        start: A deployment for ``search`` or ``exact`` to improve on.
        progress: Called at each improvement, and now and then between them, with the ``seconds``,
            ``objective``, ``bound``, ``gap``, ``expense``, ``expense_bound`` and ``expense_gap``.
        verbose: Print a log to standard error, as MILP solvers do.
        options: The method's own: ``gain`` for ``sdu``; ``strategy`` and ``solver`` for ``exact``.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {instance!r:.60}; sdu_opt.read opens a file")
    check_choice("model", model, MODELS)
    seed = check_count("the seed", seed, 0)
    if sites is not None:
        fixed = checked_sites(instance, sites)
        instance = instance.replace(k=len(fixed), required=[instance.sites[s] for s in fixed])
    if callable(method):
        offered = {"model": model, "seed": seed, "time_limit": time_limit}
        given = {"work_limit": work_limit, "verbose": verbose, "threads": threads}
        options |= wanted_arguments(method, offered, given)
        if work_limit is not None and "work_limit" not in options:
            raise InputError(f"method {method_name(method)} has no parameter named work_limit")
        with solver_log.showing_log(bool(verbose) and "verbose" not in options):
            return _solve_own(Problem(instance, model), method, time_limit, progress, options)
    function = load(method)
    threads = thread_count(threads)
    if unknown := options.keys() - list(inspect.signature(function).parameters)[2:]:
        raise InputError(f"method {method} has no option {min(unknown)!r}")
    if start is not None and method not in ("search", "exact"):
        raise InputError(f"method {method} cannot use a start; search and exact can")
    with located("the starting deployment"):
        start = None if start is None else checked(instance, start)
    target = GapTarget(target_gap, target_expense_gap)
    with solver_log.showing_log(bool(verbose)):
        return run_method(
            Problem(instance, model),
            method,
            StoppingRule(time_limit, target, work_limit=work_limit),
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
        solver_log.say_head(f"{_title(problem, name)}, threads {threads}")
        with monitor.timing("checks"):
            check_possible(problem, clock)
        run = Run(clock, monitor, seed, start, threads, parameters or Parameters())
        outcome = function(problem, run)
        check_found(problem, outcome, name, clock)
        return monitor.finished(_result_of(problem, outcome, name, clock))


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
    problem: Problem,
    function: Callable,
    time_limit: float | None,
    progress: Callable[[Progress], object] | None,
    options: dict[str, Any],
) -> Result:
    """A user's function is only timed, checked and scored: it has its own way to stop."""
    instance, model, name = problem.instance, problem.model, method_name(function)
    solver_log.say_head(_title(problem, name))
    clock = Clock(StoppingRule(time_limit))
    plan = function(instance, **options)
    seconds = clock.elapsed
    with located(f"the deployment of {name}"):
        deployment = within_limits(instance, plan, model)
    result = scored(instance, deployment, method=name, model=model, seconds=seconds)
    return Monitor(problem, clock, progress).finished(result)


def _title(problem: Problem, method: str) -> str:
    cells, sites, scenarios = problem.instance.shape
    return (
        f"{method} on {problem.instance.name} ({problem.model}): cells {cells}, sites {sites}, "
        f"scenarios {scenarios}, k {problem.k or ANY}"
    )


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
