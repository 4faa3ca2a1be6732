"""One run of a method against the proven optimum."""

import inspect
import math
import os
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdu_opt.analysis.losses import objective_losses
from sdu_opt.model.errors import InputError, ProgramError, counted
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Interval, Result
from sdu_opt.runtime.stopping import Clock, interrupted
from sdu_opt.solve import Method, method_name, solve

MEASURES = ("gap", "placement_loss", "assignment_loss")
_PACKAGE = f"{Path(__file__).parents[2]}{os.sep}"
_ENUMERATED = 200_000  # plans, above which ``exact`` is the quicker


@dataclass(frozen=True, repr=False)
class WorstCase:
    """The instance on which a method did worst, or on which it failed.

    Attributes:
        instance: Its costs are distances in the plane, and it has the default scale.
        method, measure: What was tried, and which loss was sought.
        value: That loss, as a share of the optimum; None if the method failed.
        fault: How it failed, by a crash or an invalid plan; None if it did not.
        result, best_assignment, optimum: The method's plan, the best one on its sites, and the
            best of all. They are None if it failed.
        tries: How many instances the search tried, before the simplifying.
    """

    instance: Instance
    method: str
    measure: str
    value: float | None = None
    fault: str | None = None
    result: Result | None = None
    best_assignment: Result | None = None
    optimum: Result | None = None
    tries: int = 0

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints, with all three ``MEASURES``."""
        results = {name: getattr(self, name) for name in ("result", "best_assignment", "optimum")}
        content = {name: value for name, value in vars(self).items() if name not in results}
        content |= {"instance": self.instance.name} | dict.fromkeys(MEASURES)
        if self.result and self.best_assignment and self.optimum:
            content |= losses(self.result, self.best_assignment, self.optimum)
        return content | {name: result and result.to_dict() for name, result in results.items()}

    def __repr__(self) -> str:
        found = (
            f"fails: {self.fault}" if self.fault else f"has a {self.measure} of {self.value:.2%}"
        )
        return f"<WorstCase: on {counted(self.instance.shape[0], 'cell')}, {self.method} {found}>"


def losses(result: Result, best_assignment: Result, optimum: Result) -> dict[str, float]:
    points = (Interval(best.objective, best.objective) for best in (best_assignment, optimum))
    shares = objective_losses(result.objective, *points)
    return {name: share.low for name, share in zip(MEASURES, shares, strict=True)}


@dataclass(frozen=True)
class Trial:
    """What a method did on one instance. ``fault`` starts with its kind, up to a colon, and counts
    as an infinite loss."""

    instance: Instance
    value: float = math.inf
    fault: str | None = None
    result: Result | None = None
    best_assignment: Result | None = None
    optimum: Result | None = None

    @property
    def kind_of_fault(self) -> str | None:
        return self.fault and self.fault.partition(":")[0]


@dataclass(frozen=True)
class Tester:
    """Runs a method with its ``options``."""

    method: Method
    measure: str
    options: dict[str, Any]
    clock: Clock

    def __post_init__(self) -> None:
        """A request that cannot be met is no fault of the method."""
        extra = dict.fromkeys(self.options.keys() - inspect.signature(solve).parameters.keys(), 0)
        if callable(self.method):
            try:
                inspect.signature(self.method).bind_partial(None, **extra)
            except TypeError as error:
                raise InputError(f"method {method_name(self.method)} {error}") from None

    def trial(self, instance: Instance, to_beat: float) -> Trial | None:
        """None if the run was stopped before the optimum was proven. A loss below ``to_beat`` may
        come without the results."""
        try:
            result = solve(instance, self.method, **self.options)
        except InputError as error:
            if not (callable(self.method) or isinstance(error, ProgramError)):
                raise
            return None if interrupted() else Trial(instance, fault=f"no valid plan: {error}")
        except (Exception, SystemExit) as error:
            return None if interrupted() else Trial(instance, fault=_crash(error))
        except KeyboardInterrupt:  # from a program without a plan yet, or a second Ctrl-C
            if not interrupted():
                raise
            return None
        if (optimum := self._best(instance)) is None:
            return None
        is_scored = _has_own_scale(instance)
        gap = losses(result, result, optimum)["gap"] * is_scored
        if self.measure == "gap" and gap < to_beat:
            return Trial(instance, gap)
        if (on_sites := self._best(instance, result.sites)) is None:
            return None
        value = losses(result, on_sites, optimum)[self.measure] * is_scored
        return Trial(instance, value, None, result, on_sites, optimum)

    def _best(self, instance: Instance, sites: Any = None) -> Result | None:
        """The proven optimum, on these sites if they are given."""
        (cells, count, _), k = instance.shape, instance.k or 1
        method, seconds = "enumerate", None
        if k**cells * (1 if sites else math.comb(count, k)) > _ENUMERATED:
            method, seconds = "exact", self.clock.share(1.0)
        model = self.options["model"]
        best = solve(instance, method, model=model, time_limit=seconds, sites=sites, threads=1)
        return best if best.status == "optimal" and not interrupted() else None


def _has_own_scale(instance: Instance) -> bool:
    """A divisor is 1 where random plans score nothing. A loss would then depend on the units."""
    return not any(
        weight and part == 1 for weight, part in zip(instance.weights, instance.scale, strict=True)
    )


def _crash(error: BaseException) -> str:
    """With the last line that ran in the file of a user's function, or else the last of all."""
    frames = traceback.extract_tb(error.__traceback__)
    files = (frame.filename for frame in frames if not frame.filename.startswith(_PACKAGE))
    own = next(files, frames[-1].filename)
    line = [frame.lineno for frame in frames if frame.filename == own][-1]
    return f"{type(error).__name__}: {error} (at line {line} of {own})"
