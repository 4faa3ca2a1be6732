"""``find_worst``: annealing on small instances, and then simplifying the worst one."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.analysis.notices import each_notice_once
from sdu_opt.analysis.reference import TIME_LIMIT, warm_up
from sdu_opt.analysis.worst.layouts import (
    Layout,
    in_lowest_terms,
    neighbour,
    random_layout,
    simpler,
)
from sdu_opt.analysis.worst.trials import MEASURES, Tester, Trial, WorstCase
from sdu_opt.inputs.synthetic import check_size
from sdu_opt.model.counts import checked_k
from sdu_opt.model.errors import InputError, check_choice, check_count, check_number
from sdu_opt.model.objective import MODELS
from sdu_opt.model.result import TOLERANCE
from sdu_opt.model.spelling import option
from sdu_opt.runtime.stopping import Clock, StoppingRule, catching_interrupt
from sdu_opt.solve import Method, method_name

_SEARCH_SHARE = 0.85  # of the time; the rest is for simplifying
_KEPT = 0.98  # of the loss: a simpler instance must keep this much
# A step may lose about this share of the loss. Plain hill climbing ends at lower peaks.
_TEMPERATURE = 0.03
# A climb ends after so many tries in which its largest loss has not grown by this factor.
_PATIENCE, _PROGRESS = 1500, 1.002


class _Point(NamedTuple):
    layout: Layout
    trial: Trial


_Tried = Callable[[Layout, float], _Point | None]  # of a layout, and the loss to beat


def find_worst(
    method: Method = "sdu",
    *,
    cells: int = 6,
    sites: int = 4,
    k: int = 2,
    scenarios: int = 1,
    measure: str = "gap",
    lambda_: float = 0.5,
    model: str = "saa",
    time_limit: float | None = TIME_LIMIT,
    tries: int | None = None,
    run_time_limit: float = 1.0,
    seed: int = 0,
    progress: Callable[[int, float], object] | None = None,
    **options: Any,
) -> WorstCase:
    """Search for an instance on which ``method`` is far from the proven optimum, and simplify it.

    The search ends early at a crash or an invalid plan, and simplifies that instance instead.
    Ctrl-C returns the worst so far.

    Args:
        method: A name, or a function or program of your own, as for ``solve``.
        cells: The most cells. The answer has fewer, where that loses little.
        sites, k, scenarios: The rest of the instance's size.
        measure: ``gap``, or its part from the sites, ``placement_loss``, or from the assignment,
            ``assignment_loss``.
        lambda_: The weight of computing.
        model: ``saa`` or ``mean``, as for ``solve``.
        time_limit: Seconds for the search and the simplifying together.
        tries: The most instances to search among. Without a time limit, the seed then repeats.
        run_time_limit: Seconds for each run of the method.
        seed: Of the search. The method is given it too.
        progress: Called after each try, with the tries and the largest loss so far.
        options: Passed on to ``solve``, such as ``gain``.
    """
    check_choice("measure", measure, MEASURES)
    check_choice("model", model, MODELS)
    counts = {"cells": cells, "sites": sites, "scenarios": scenarios}
    check_size(*(check_count(f"the number of {name}", count) for name, count in counts.items()))
    if checked_k(k, sites) is None:
        raise InputError(f"{option('k')} must be a number here, since no site has an opening cost")
    most_tries = math.inf if tries is None else check_count("the number of tries", tries)
    if time_limit in (None, math.inf) and tries is None:
        raise InputError(f"give {option('time_limit')} or {option('tries')}, or it would not end")
    options |= {"model": model, "seed": check_count("the seed", seed, 0)}
    options["time_limit"] = check_number("the time limit of a run", run_time_limit)
    rng, done = np.random.default_rng(seed), 0
    warm_up()
    with catching_interrupt(), each_notice_once():
        tester = Tester(method, measure, options, clock := Clock(StoppingRule(time_limit)))

        def tried(layout: Layout, to_beat: float) -> _Point | None:
            trial = tester.trial(layout.instance(k, lambda_, f"worst-{measure}"), to_beat)
            return _Point(layout, trial) if trial else None

        worst = None
        start = partial(random_layout, cells, sites, k, scenarios, rng)
        for done, worst in enumerate(_annealing(start, tried, rng), 1):
            if progress and not worst.trial.fault:
                progress(done, worst.trial.value)
            if worst.trial.fault or done >= most_tries or clock.used >= _SEARCH_SHARE:
                break
        if worst is None:
            raise InputError("no optimum was proven in the time; give more, or fewer cells")
        if worst.trial.value > TOLERANCE:
            worst = _simplified(worst, tried, clock)
    trial, name = worst.trial, method_name(method)
    if trial.fault:
        return WorstCase(trial.instance, name, measure, fault=trial.fault, tries=done)
    results = trial.result, trial.best_assignment, trial.optimum
    return WorstCase(trial.instance, name, measure, trial.value, None, *results, done)


def _annealing(
    start: Callable[[], Layout], tried: _Tried, rng: np.random.Generator
) -> Iterator[_Point]:
    """At one temperature, with restarts. It yields the worst point so far after each try."""
    most_cells = len((first := start()).workload)
    if (worst := tried(first, 0.0)) is None:
        return
    current, idle, peak = worst, 0, 0.0
    while True:
        yield worst
        restart = idle >= _PATIENCE
        layout = start() if restart else neighbour(current.layout, most_cells, rng)
        if (point := tried(layout, worst.trial.value)) is None:
            return
        idle += 1
        if restart or point.trial.value > _PROGRESS * peak:
            idle, peak = 0, point.trial.value
        least = current.trial.value * (1 - _TEMPERATURE * rng.exponential())
        if restart or point.trial.value >= least:
            current = point
        if point.trial.value > worst.trial.value:
            worst = point


def _simplified(worst: _Point, tried: _Tried, clock: Clock) -> _Point:
    """Take simpler instances that keep the kind of fault or nearly the loss, while any do. A fault
    that turns up on the way takes the place of a loss."""
    least = _KEPT * worst.trial.value

    def kept(layout: Layout) -> _Point | None:
        if clock.stopped or (point := tried(layout, least)) is None:
            return None
        if worst.trial.fault:
            return point if point.trial.kind_of_fault == worst.trial.kind_of_fault else None
        return point if point.trial.value >= least else None

    failed = 0  # of the simpler layouts; those that are like them would most likely fail again
    while not clock.stopped:
        others = enumerate(islice(simpler(worst.layout), failed, None), failed)
        if found := next(((n, point) for n, one in others if (point := kept(one))), None):
            failed, worst = found
        elif failed:
            failed = 0
        else:
            break
    return kept(in_lowest_terms(worst.layout)) or worst
