"""The instance: immutable, and validated once."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sdu_opt.model import checks, terms
from sdu_opt.model.arrays import Mask, Matrix, Vector
from sdu_opt.model.counts import ANY, Counts, checked_k
from sdu_opt.model.errors import InputError, check_choice, check_number
from sdu_opt.model.labels import aligned
from sdu_opt.model.objective import MODELS, Rates, Scenarios, random_efficiencies
from sdu_opt.model.terms import TERMS, Terms
from sdu_opt.model.usable import usable


class Scale(NamedTuple):
    """The divisors of the two efficiencies, the paper's a and b."""

    computing: float
    communication: float


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance(Terms):
    """Open ``k`` of M sites and assign N cells to them, over T scenarios.

    Labelled pandas objects are matched by label, to the ids or else to each other, or refused.

    Args:
        workload: N x T, or N values that hold in every scenario.
        capacity: M x T, or M values that hold in every scenario.
        cost: N x M, each from 0 to 1, or ``inf`` for a pair that may not be used.
        k: How many sites to open; None or ``"any"`` for any number, so that the opening costs
            decide.
        lambda_: The weight of computing, 0.5 by default; communication gets the rest.
        scale: The divisors (a, b). By default the averages of random deployments, so that those
            score about 1; with any number of sites, of those with one site. ``(1, 1)`` gives the
            paper's raw objective.
        name: What results and reports call the instance.
        cells, sites: Ids, by default ``c0, c1, ...`` and ``s0, s1, ...``.
        required, forbidden: Ids of the sites that must be open, and that must not.
        periods: A label for each scenario, in time order; ISO 8601 where they are times.
        cell_positions, site_positions: Rows of (x, y), or of (lon, lat) if ``geographic``.
        geographic: Whether positions are longitude and latitude.
        cost_scale, cost_unit: What a cost of 1 stands for, such as 63.2 and ``"km"``.
        workload_unit: What workload and capacity count, such as ``"packets"``.
        notes: Assumptions behind the data, which every report repeats.
        overflow_cost: The price of a unit of overflow, in ``cost_unit``, in place of ``lambda_``.
        weights: ``"workload"``, or N factors on the cells' costs. The attribute ``cell_weights``
            has the factors.
        max_cost: No cell may use a pair that costs more, in ``cost_unit``. The attribute ``cost``
            is rescaled so that exactly those pairs are above 1.
        no_overflow: Whether capacity is a hard limit, in every scenario.
        opening_cost: One price for any site, or M prices, in the unit of the expense.
        current: The plan in use: a result, or a pair ``(sites, assignment)`` of ids. Its sites
            have no opening cost.
        move_cost: The price of taking a cell from its site in ``current``.
        probability: T chances, or numbers in proportion to them. By default all are equal.
    """

    workload: Matrix
    capacity: Matrix
    cost: Matrix
    k: int | None
    lambda_: float
    scale: Scale
    name: str
    cells: tuple[str, ...]
    sites: tuple[str, ...]
    required: tuple[str, ...]
    forbidden: tuple[str, ...]
    periods: tuple[str, ...] | None
    cell_positions: Matrix | None
    site_positions: Matrix | None
    geographic: bool
    cost_scale: float
    cost_unit: str
    workload_unit: str
    notes: tuple[str, ...]

    def __init__(
        self,
        workload: ArrayLike,
        capacity: ArrayLike,
        cost: ArrayLike,
        k: int | str | None,
        lambda_: float | None = None,
        *,
        scale: tuple[float, float] | None = None,
        name: str = "instance",
        cells: Iterable[str] | None = None,
        sites: Iterable[str] | None = None,
        required: Iterable[str] = (),
        forbidden: Iterable[str] = (),
        periods: Iterable[str] | None = None,
        cell_positions: ArrayLike | None = None,
        site_positions: ArrayLike | None = None,
        geographic: bool = False,
        cost_scale: float = 1.0,
        cost_unit: str = "",
        workload_unit: str = "",
        notes: Iterable[str] = (),
        overflow_cost: float | None = None,
        weights: str | ArrayLike | None = None,
        max_cost: float | None = None,
        no_overflow: bool = False,
        opening_cost: ArrayLike | None = None,
        current: Any = None,
        move_cost: float | None = None,
        probability: ArrayLike | None = None,
    ) -> None:
        given = terms.terms_among(locals())
        given |= aligned(
            {"cells": cells, "sites": sites, "periods": periods}
            | {"workload": workload, "capacity": capacity, "cost": cost}
            | {"cell_positions": cell_positions, "site_positions": site_positions}
            | {"weights": weights, "opening_cost": opening_cost, "probability": probability}
        )
        w, c, d = checks.shaped(given["workload"], given["capacity"], given["cost"])
        cell_ids = checks.labels("cells", given["cells"], len(w), "c")
        site_ids = checks.labels("sites", given["sites"], len(c), "s")
        periods = given["periods"]
        cell_positions = given["cell_positions"]
        site_positions = given["site_positions"]
        scenarios = range(w.shape[1])
        checks.check_range("workload", w, checks.LARGEST, "cell", cell_ids, "scenario", scenarios)
        checks.check_range("capacity", c, checks.LARGEST, "site", site_ids, "scenario", scenarios)
        geographic = terms.switch("geographic", geographic)
        terms.check_together(lambda_, given)
        checked = terms.checked_terms(given, cell_ids, site_ids, w.shape[1])
        cost_scale = check_number("cost_scale", cost_scale)
        d, cost_scale = terms.limited_costs(d, cost_scale, checked.max_cost, cell_ids, site_ids)
        vars(self).update(
            workload=w,
            capacity=c,
            cost=d,
            k=checked_k(k, len(c)),
            lambda_=check_number("lambda", 0.5 if lambda_ is None else lambda_, 0, 1),
            name=checks.text("name", name),
            cells=cell_ids,
            sites=site_ids,
            required=checks.known_sites("required", required, site_ids),
            forbidden=checks.known_sites("forbidden", forbidden, site_ids),
            periods=None if periods is None else checks.labels("periods", periods, w.shape[1]),
            cell_positions=checks.positions("cell_positions", cell_positions, len(w), geographic),
            site_positions=checks.positions("site_positions", site_positions, len(c), geographic),
            geographic=geographic,
            cost_scale=cost_scale,
            cost_unit=checks.text("cost_unit", cost_unit),
            workload_unit=checks.text("workload_unit", workload_unit),
            notes=checks.texts("notes", notes),
            **vars(checked),
        )
        _check_site_rules(self)
        vars(self)["scale"] = _random_scale(self) if scale is None else _given_scale(scale)
        if overflow_cost is not None:
            vars(self)["lambda_"] = min(self.weights[0] * self.scale.computing, 1.0)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of cells, sites and scenarios."""
        return len(self.cells), len(self.sites), self.workload.shape[1]

    @property
    def weights(self) -> tuple[float, float]:
        """What a unit of computing and a unit of communication add to the objective."""
        a, b = self.scale
        if self.overflow_cost is None:
            return self.lambda_ / a, (1 - self.lambda_) / b
        ratio = self.overflow_cost / (self.cost_scale or 1.0)
        return ratio / (ratio * a + b), 1 / (ratio * a + b)

    @cached_property
    def cell_weights(self) -> Vector:
        """The factor on each cell's cost."""
        if self.weighting is None:
            return np.ones(len(self.cells))
        return self._means.workload[:, 0] if isinstance(self.weighting, str) else self.weighting

    def replace(self, **changes: Any) -> "Instance":
        """A copy with ``changes``, which are any of the arguments of ``Instance``.

        The scale is kept, unless ``scale=None`` is given or new ``weights`` or a new ``max_cost``
        change what it averages. ``lambda_``, ``overflow_cost`` and ``no_overflow`` each take the
        place of an earlier price of overflow.
        """
        kept = arguments_of(self)
        if changes.get("overflow_cost") is not None:
            kept |= {"lambda_": None, "no_overflow": False}
        elif changes.get("lambda_") is not None or changes.get("no_overflow"):
            kept["overflow_cost"] = None
        if "current" in changes and changes["current"] is None:
            kept["move_cost"] = None
        if changes.get("max_cost", self.max_cost) != self.max_cost and "cost" not in changes:
            limit = terms.price("max_cost", changes["max_cost"])
            cost, cost_scale = terms.rescaled_costs(self.cost, self.cost_scale, limit)
            if cost is not self.cost:
                kept |= {"cost": cost, "cost_scale": cost_scale, "scale": None}
        if "weights" in changes and not np.array_equal(changes["weights"], kept["weights"]):
            kept["scale"] = None
        copy = Instance(**(kept | changes))
        if "name" not in changes:
            with_title(copy, title_of(self))
        has_same_data = not changes.keys() & {"workload", "capacity", "cost"}
        return with_file(copy, file_of(self) if has_same_data else None)

    def select(self, scenarios: ArrayLike) -> "Instance":
        """A copy with only these ``scenarios`` (positions, which may repeat), on the same scale."""
        at = checks.scenario_positions(scenarios, self.shape[2])
        return self.replace(
            workload=self.workload[:, at],
            capacity=self.capacity[:, at],
            periods=None if self.periods is None else np.array(self.periods)[at].tolist(),
            probability=None if self.probability is None else self.probability[at],
        )

    @cached_property
    def _means(self) -> Scenarios:
        workload, capacity = (
            np.average(series, axis=1, weights=self.probability, keepdims=True)
            for series in (self.workload, self.capacity)
        )
        return Scenarios(workload, capacity)

    @cached_property
    def _has_unusable_pairs(self) -> bool:
        return not usable(self.cost.max())

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (arguments_of(self),)

    def __repr__(self) -> str:
        cells, sites, scenarios = self.shape
        return (
            f"<Instance {self.name!r}: {cells:,} cells, open {self.k or ANY} of {sites:,} sites, "
            f"{scenarios:,} scenarios, lambda {self.lambda_:g}>"
        )


_TERM_FIELDS = tuple(field.name for field in fields(Terms))
OWN_FIELDS = tuple(field.name for field in fields(Instance) if field.name not in _TERM_FIELDS)


def arguments_of(instance: Instance) -> dict[str, Any]:
    """The keywords that would make this instance again."""
    arguments = {name: getattr(instance, name) for name in (*OWN_FIELDS, *_TERM_FIELDS)}
    arguments["weights"] = arguments.pop("weighting")
    if instance.overflow_cost is not None:
        arguments["lambda_"] = None
    return arguments


def file_of(instance: Instance) -> Path | None:
    """The file that its workload, capacity and cost were read from, if it holds only these."""
    return vars(instance).get("_file")


def with_file(instance: Instance, file: Path | None) -> Instance:
    """Note the file on an instance that was just made. It is no part of the instance's content."""
    vars(instance)["_file"] = file
    return instance


def title_of(instance: Instance) -> str:
    """What heads its reports: the name, unless that says as little as "workload" does."""
    return str(vars(instance).get("_title") or instance.name)


def with_title(instance: Instance, title: str) -> Instance:
    """Note a title on an instance that was just made. Results and studies still go by its name."""
    vars(instance)["_title"] = title
    return instance


def terms_in_use(instance: Instance) -> list[str]:
    """The keywords of the planner's terms that are set, and ``"unreachable"`` if a pair is."""
    arguments = arguments_of(instance)
    used = [name for name in TERMS if terms.is_set(arguments[name])]
    return used + ["unreachable"] * bool(np.isinf(instance.cost.max()))


def has_unusable_pairs(instance: Instance) -> bool:
    """Whether any pair is unreachable, or beyond ``max_cost``."""
    return instance._has_unusable_pairs


def scenarios_of(instance: Instance, model: str) -> Scenarios:
    """The scenarios as ``model`` sees them: the mean-value model has one."""
    check_choice("model", model, MODELS)
    if model == "mean":
        return instance._means
    return Scenarios(instance.workload, instance.capacity, instance.probability)


def rates_of(instance: Instance) -> Rates:
    """The exchange rates between the instance's arrays, its expense and its objective."""
    computing, communication = instance.weights
    if not communication:
        return Rates(cost=0.0, overflow=1.0, objective=computing)
    cost = instance.cost_scale or 1.0
    overflow = instance.overflow_cost
    if overflow is None:
        overflow = computing / communication * cost
    return Rates(cost, overflow, communication / cost)


def site_masks(instance: Instance) -> tuple[Mask, Mask]:
    """Which sites must be open, and which may be."""
    required, forbidden = set(instance.required), set(instance.forbidden)
    return (
        np.array([site in required for site in instance.sites]),
        np.array([site not in forbidden for site in instance.sites]),
    )


def counts_of(instance: Instance) -> Counts:
    """The numbers of sites that a plan may open."""
    if instance.k is not None:
        return Counts(instance.k, instance.k)
    return Counts(max(len(instance.required), 1), len(instance.sites) - len(instance.forbidden))


def fingerprint(instance: Instance) -> str:
    """A digest of everything in the instance but its name and notes. Stored studies are keyed by
    it, so a field that is added later must leave it unchanged while that field is unset."""
    digest = hashlib.sha256()
    for name in (*OWN_FIELDS, *_TERM_FIELDS):
        value = getattr(instance, name)
        if name in _TERM_FIELDS:
            if not terms.is_set(value):
                continue
            digest.update(name.encode())
        if isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode())
            digest.update(value.data)
        elif name not in ("name", "notes"):
            digest.update(json.dumps(value).encode())
    return digest.hexdigest()


def _rebuild(arguments: dict[str, Any]) -> Instance:
    return Instance(**arguments)


def _check_site_rules(instance: Instance) -> None:
    k, left = instance.k, len(instance.sites) - len(instance.forbidden)
    if both := set(instance.required) & set(instance.forbidden):
        raise InputError(f"site {min(both)!r} is both required and forbidden")
    if not left:
        raise InputError("every site is forbidden")
    if k is None:
        return
    if len(instance.required) > k:
        raise InputError(f"{len(instance.required)} sites are required, but k is {k}")
    if left < k:
        raise InputError(f"only {left} sites are not forbidden, but k is {k}")


def _given_scale(scale: tuple[float, float]) -> Scale:
    if not isinstance(scale, tuple | list | np.ndarray) or len(scale) != 2:
        raise InputError(f"scale must be a pair (computing, communication), not {scale!r:.40}")
    parts = zip(Scale._fields, scale, strict=True)
    return Scale(*(check_number(f"the {part} scale", x, 1e-150, 1e150) for part, x in parts))


def _random_scale(instance: Instance) -> Scale:
    """The paper's normalisation. Site rules are ignored, so that adding one rescales nothing."""
    anywhere = np.ones(len(instance.sites), bool)
    averages = random_efficiencies(
        scenarios_of(instance, "saa"),
        instance.cost,
        instance.cell_weights,
        instance.k or 1,
        ~anywhere,
        anywhere,
    )
    return Scale(*(average if average > 1e-150 else 1.0 for average in averages))
