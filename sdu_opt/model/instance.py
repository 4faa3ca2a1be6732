"""The instance: immutable, and validated once."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sdu_opt.model.arrays import Mask, Matrix
from sdu_opt.model.errors import InputError, check_choice, check_count, check_number
from sdu_opt.model.objective import MODELS, random_efficiencies

LARGEST = 1e100  # squares and sums of any accepted value stay finite


class Scale(NamedTuple):
    """The divisors of the two efficiencies, the paper's a and b."""

    computing: float
    communication: float


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Open ``k`` of M sites and assign N cells to them, over T equally likely scenarios.

    Args:
        workload: N x T, or N values that hold in every scenario.
        capacity: M x T, or M values that hold in every scenario.
        cost: N x M, each from 0 to 1.
        k: How many sites to open.
        lambda_: The weight of computing; communication gets the rest.
        scale: The divisors (a, b). By default the averages of random deployments, so that those
            score about 1. ``(1, 1)`` gives the paper's raw objective.
        cells, sites: Ids, by default ``c0, c1, ...`` and ``s0, s1, ...``.
        required, forbidden: Ids of the sites that must be open, and that must not.
        periods: A label for each scenario, in time order; ISO 8601 where they are times.
        cell_positions, site_positions: Rows of (x, y), or of (lon, lat) if ``geographic``.
        cost_scale, cost_unit: What a cost of 1 stands for, such as 63.2 and ``"km"``.
        workload_unit: What workload and capacity count, such as ``"packets"``.
        notes: Assumptions behind the data, which every report repeats.
    """

    workload: Matrix
    capacity: Matrix
    cost: Matrix
    k: int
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
        k: int,
        lambda_: float = 0.5,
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
    ) -> None:
        w, c, d = _shaped(workload, capacity, cost)
        cell_ids = _labels("cells", cells, len(w), "c")
        site_ids = _labels("sites", sites, len(c), "s")
        _check_range("workload", w, LARGEST, "cell", cell_ids, "scenario", range(w.shape[1]))
        _check_range("capacity", c, LARGEST, "site", site_ids, "scenario", range(w.shape[1]))
        _check_range("cost", d, 1, "cell", cell_ids, "site", site_ids)
        if not isinstance(geographic, bool):
            raise InputError(f"geographic must be true or false, not {geographic!r}")
        vars(self).update(
            workload=w,
            capacity=c,
            cost=d,
            k=check_count("k (the number of sites to open)", k, 1, len(c)),
            lambda_=check_number("lambda", lambda_, 0, 1),
            name=_text("name", name),
            cells=cell_ids,
            sites=site_ids,
            required=_known("required", required, site_ids),
            forbidden=_known("forbidden", forbidden, site_ids),
            periods=None if periods is None else _labels("periods", periods, w.shape[1]),
            cell_positions=_positions("cell_positions", cell_positions, len(w), geographic),
            site_positions=_positions("site_positions", site_positions, len(c), geographic),
            geographic=geographic,
            cost_scale=check_number("cost_scale", cost_scale),
            cost_unit=_text("cost_unit", cost_unit),
            workload_unit=_text("workload_unit", workload_unit),
            notes=_texts("notes", notes),
        )
        _check_site_rules(self)
        vars(self)["scale"] = _random_scale(self) if scale is None else _given_scale(scale)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of cells, sites and scenarios."""
        return len(self.cells), len(self.sites), self.workload.shape[1]

    @property
    def weights(self) -> tuple[float, float]:
        """What a unit of computing and a unit of communication add to the objective."""
        return self.lambda_ / self.scale.computing, (1 - self.lambda_) / self.scale.communication

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some arguments changed. The scale is kept unless ``scale=None`` is given."""
        return Instance(**({f.name: getattr(self, f.name) for f in fields(self)} | changes))

    def select(self, scenarios: ArrayLike) -> "Instance":
        """A copy with only these scenarios (positions, which may repeat), on the same scale."""
        at = np.asarray(scenarios)
        return self.replace(
            workload=self.workload[:, at],
            capacity=self.capacity[:, at],
            periods=None if self.periods is None else np.array(self.periods)[at].tolist(),
        )

    @cached_property
    def _means(self) -> tuple[Matrix, Matrix]:
        return self.workload.mean(axis=1, keepdims=True), self.capacity.mean(axis=1, keepdims=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, ({f.name: getattr(self, f.name) for f in fields(self)},)

    def __repr__(self) -> str:
        cells, sites, scenarios = self.shape
        return (
            f"<Instance {self.name!r}: {cells:,} cells, open {self.k} of {sites:,} sites, "
            f"{scenarios:,} scenarios, lambda {self.lambda_:g}>"
        )


def scenarios_of(instance: Instance, model: str) -> tuple[Matrix, Matrix]:
    """Workload and capacity as ``model`` sees them: the mean-value model has one scenario."""
    check_choice("model", model, MODELS)
    return instance._means if model == "mean" else (instance.workload, instance.capacity)


def site_masks(instance: Instance) -> tuple[Mask, Mask]:
    """Which sites must be open, and which may be."""
    required, forbidden = set(instance.required), set(instance.forbidden)
    return (
        np.array([site in required for site in instance.sites]),
        np.array([site not in forbidden for site in instance.sites]),
    )


def fingerprint(instance: Instance) -> str:
    """A digest of everything in the instance but its name and notes. Stored studies are keyed by
    it, so a field that is added later must leave it unchanged while that field is unset."""
    digest = hashlib.sha256()
    for field in fields(instance):
        value = getattr(instance, field.name)
        if isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode())
            digest.update(value.data)
        elif field.name not in ("name", "notes"):
            digest.update(json.dumps(value).encode())
    return digest.hexdigest()


def _rebuild(arguments: dict[str, Any]) -> Instance:
    return Instance(**arguments)


def _frozen(name: str, values: ArrayLike) -> Matrix:
    """A read-only float array that nobody else can change; one made here before is shared."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        flat = np.asarray(values, dtype=object)
        for place, value in np.ndenumerate(flat):
            if isinstance(value, bool) or not isinstance(value, int | float | np.number):
                raise InputError(f"{name}{list(place) or ''} is {value!r:.40}, not a number")
    flags = array.flags
    if array.dtype != float or flags.writeable or not (flags.owndata and flags.c_contiguous):
        try:
            array = np.array(array, dtype=float, order="C")
        except OverflowError:
            raise InputError(f"{name} holds a number above {LARGEST:g}") from None
        array.flags.writeable = False
    return array


def _shaped(workload: ArrayLike, capacity: ArrayLike, cost: ArrayLike) -> tuple[Matrix, ...]:
    series = {"workload": _frozen("workload", workload), "capacity": _frozen("capacity", capacity)}
    for name, array in series.items():
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(f"{name} must be a table with values, but has shape {array.shape}")
    widths = [array.shape[1] for array in series.values() if array.ndim == 2] or [1]
    if widths[0] != widths[-1]:
        raise InputError(f"workload has {widths[0]} scenarios, but capacity has {widths[-1]}")
    w, c = (
        array if array.ndim == 2 else _frozen(name, np.repeat(array[:, None], widths[0], axis=1))
        for name, array in series.items()
    )
    d = _frozen("cost", cost)
    if d.shape != (len(w), len(c)):
        raise InputError(
            f"cost has shape {d.shape}, but workload has {len(w)} cells "
            f"and capacity has {len(c)} sites"
        )
    return w, c, d


def _check_range(
    name: str, array: Matrix, high: float, row: str, rows: Sequence, column: str, columns: Sequence
) -> None:
    if not (array.min() >= 0 and array.max() <= high):
        i, j = divmod(int(np.argmin((array >= 0) & (array <= high))), array.shape[1])
        value = array[i, j]
        cause = "NaN" if np.isnan(value) else f"{value:g}"
        if value < 0:
            cause = f"negative ({cause})"
        raise InputError(
            f"{name} of {row} {rows[i]!r} at {column} {columns[j]!r} is {cause}: "
            f"it must be a number from 0 to {high:g}"
            + (" (divide the costs by the largest)" if high == 1 and value > 1 else "")
        )


def _text(name: str, value: object) -> str:
    if type(value) is str and value.isascii():
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r:.40}")
    if value.encode(errors="replace").decode() != value:
        raise InputError(f"{name} is not valid Unicode: {value!a:.40}")
    return str(value)


def _texts(name: str, values: Iterable[str]) -> tuple[str, ...]:
    if isinstance(values, str | dict) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of ids, not {values!r:.40}")
    return tuple(_text(f"each of {name}", value) for value in values)


def _labels(name: str, given: Iterable[str] | None, count: int, prefix: str = "") -> tuple:
    """``count`` labels. Those with a default ``prefix`` are ids, and must not repeat."""
    if given is None:
        return tuple(f"{prefix}{i}" for i in range(count))
    labels = _texts(name, given)
    if len(labels) != count:
        raise InputError(f"{name} lists {len(labels)} ids, but the arrays have {count} {name}")
    if prefix and len(set(labels)) < count:
        label, times = Counter(labels).most_common(1)[0]
        raise InputError(f"id {label!r} is repeated in {name} ({times} times)")
    return labels


def _known(name: str, given: Iterable[str], sites: tuple[str, ...]) -> tuple[str, ...]:
    ids = set(_texts(name, given))
    if unknown := ids.difference(sites):
        hint = "".join(
            f"; did you mean {near!r}?" for near in get_close_matches(min(unknown), sites, 1)
        )
        raise InputError(f"{name} site {min(unknown)!r} is not among the sites{hint}")
    return tuple(site for site in sites if site in ids)


def _positions(name: str, given: ArrayLike | None, count: int, geographic: bool) -> Matrix | None:
    if given is None:
        return None
    array = _frozen(name, given)
    if array.shape != (count, 2):
        raise InputError(f"{name} has shape {array.shape}, not ({count}, 2)")
    valid = (np.abs(array) <= ((360, 90) if geographic else LARGEST)).all(axis=1)
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(f"{name}[{row}] is {array[row].tolist()}, which is not a position")
    return array


def _check_site_rules(instance: Instance) -> None:
    k, left = instance.k, len(instance.sites) - len(instance.forbidden)
    if both := set(instance.required) & set(instance.forbidden):
        raise InputError(f"site {min(both)!r} is both required and forbidden")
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
        instance.workload, instance.capacity, instance.cost, instance.k, ~anywhere, anywhere
    )
    return Scale(*(average if average > 1e-150 else 1.0 for average in averages))
