"""``solve``, the pipeline that every caller runs a method through, and the table of methods."""

import inspect
from collections.abc import Callable, Iterable, Mapping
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
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result, scored
from sdu_opt.own_methods.command import Command, as_command
from sdu_opt.own_methods.functions import run_function, wanted_arguments
from sdu_opt.own_methods.recorder import Recorder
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

Method = str | Callable[..., Any] | Mapping[str, Any] | Command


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
        method: A name from the list of methods, or your own, whose plans are checked and rescored.
            That is a function from an instance to a pair ``(sites, assignment)``, or a program,
            as in ``{"command": ["./ils", "{instance}", "{seed}", "{time_limit}"]}``. A function is
            also given ``model``, ``seed``, ``time_limit``, ``work_limit`` and ``report``, if it
            has such parameters. It may call ``report(sites, assignment)`` with each better plan.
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
            With ``certificate``, ``exact`` writes a proof to that file, for ``verify``.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {instance!r:.60}; sdu_opt.read opens a file")
    check_choice("model", model, MODELS)
    seed = check_count("the seed", seed, 0)
    if sites is not None:
        fixed = checked_sites(instance, sites)
        instance = instance.replace(k=len(fixed), required=[instance.sites[s] for s in fixed])
    if is_own(method):
        offered = {"model": model, "seed": seed, "time_limit": time_limit}
        given = {"work_limit": work_limit, "verbose": verbose, "threads": threads}
        return _solve_own(Problem(instance, model), method, offered, given, options, progress)
    function, name = load(method), str(method)
    threads = thread_count(threads)
    certificate = options.pop("certificate", None)
    if unknown := options.keys() - list(inspect.signature(function).parameters)[2:]:
        raise InputError(f"method {method} has no option {min(unknown)!r}")
    if start is not None and method not in ("search", "exact"):
        raise InputError(f"method {method} cannot use a start; search and exact can")
    with located("the starting deployment"):
        start = None if start is None else checked(instance, start)
    target = GapTarget(target_gap, target_expense_gap)
    problem, rule = (
        Problem(instance, model),
        StoppingRule(time_limit, target, work_limit=work_limit),
    )
    run = partial(
        run_method, problem, name, rule, seed=seed, start=start, threads=threads, progress=progress
    )
    with solver_log.showing_log(bool(verbose)):
        if certificate is None:
            return run(function=partial(function, **options))
        from sdu_opt.certificates.solving import check_request, run_certified

        check_request(name, options, certificate, holds_sites=sites is not None)
        return run_certified(run, problem, certificate)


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
    quick_checks: bool = True,
) -> Result:
    """The pipeline behind every solve: check the problem, run a method until ``rule`` stops it,
    check its plan, and score that. ``function`` is by default the one listed under ``name``.
    The ``quick_checks`` may prove that there is no plan before it runs."""
    function = function or load(name)
    with catching_interrupt():
        clock = Clock(rule)
        monitor = Monitor(problem, clock, progress)
        solver_log.say_head(f"{_title(problem, name)}, threads {threads}")
        with monitor.timing("checks"):
            if quick_checks:
                check_possible(problem, clock)
        run = Run(clock, monitor, seed, start, threads, parameters or Parameters())
        outcome = function(problem, run)
        check_found(problem, outcome, name, clock)
        return monitor.finished(_result_of(problem, outcome, name, clock))


def load(method: Any) -> Callable[..., Outcome]:
    """Import a method, which compiles its kernels. Do this before starting any clock."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(
            f"method must be one of {', '.join(METHODS)}, a function or a command, not {method!r}"
        )
    module, name = METHODS[method].split(":")
    return getattr(import_module(f"sdu_opt.solvers.{module}"), name)


def is_own(method: object) -> bool:
    """Whether the method is a user's function or program."""
    return callable(method) or isinstance(method, Mapping | Command)


def method_name(method: Method) -> str:
    if is_own(method) and not callable(method):
        return as_command(method).name
    if isinstance(method, partial):
        settings = ", ".join(f"{key}={value!r:.20}" for key, value in method.keywords.items())
        return f"{method_name(method.func)}({settings})"
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def _solve_own(
    problem: Problem,
    method: Method,
    offered: dict[str, Any],
    given: dict[str, Any],
    options: dict[str, Any],
    progress: Callable[[Progress], object] | None,
) -> Result:
    """A user's method is only timed, checked and scored. ``wanted_arguments`` says which of
    ``offered`` and ``given`` a function gets beside the ``options``."""
    name = method_name(method)
    if callable(method):
        options = options | wanted_arguments(method, offered, given)
    elif options:
        raise InputError(f"method {name} has no option {min(options)!r}; put it in the command")
    if given["work_limit"] is not None and "work_limit" not in options:
        raise InputError(f"method {name} has no parameter named work_limit")
    with solver_log.showing_log(bool(given["verbose"]) and "verbose" not in options):
        solver_log.say_head(_title(problem, name))
        recorder = Recorder(problem, name, progress)
        if callable(method):
            return run_function(method, recorder, offered["time_limit"], options)
        from sdu_opt.own_methods.executables import run_command

        return run_command(as_command(method), recorder, offered["time_limit"], offered["seed"])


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
