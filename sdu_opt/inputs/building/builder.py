"""An instance from a user's tables, maps and networks."""

import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdu_opt.inputs.building import joining, term_columns
from sdu_opt.inputs.building.pairs import costs_between
from sdu_opt.inputs.building.sources import Parts, Source, Sources, read_parts
from sdu_opt.inputs.outliers import notice_outlying_cost
from sdu_opt.inputs.overrides import SiteIds, overridden
from sdu_opt.inputs.synthetic import GENERATED, check_size, random_capacity
from sdu_opt.inputs.tables import units
from sdu_opt.inputs.tables.costs import Costs
from sdu_opt.inputs.tables.options import Options, log, named_columns, period_length
from sdu_opt.inputs.tables.reader import is_path, is_same
from sdu_opt.inputs.tables.series import Series
from sdu_opt.inputs.titles import default_name, report_title
from sdu_opt.model import terms
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.counts import checked_k
from sdu_opt.model.errors import InputError, check_count, counted, located
from sdu_opt.model.geography import normalised
from sdu_opt.model.instance import Instance, with_title
from sdu_opt.model.spelling import option


def build(
    *,
    cells: Source = None,
    workload: Source = None,
    k: int | str | None = None,
    sites: Source = None,
    grid: int | None = None,
    square_grid: bool = False,
    capacity: Source = None,
    kappa: float | None = None,
    gamma: float | None = None,
    cost: Source = None,
    network: Source = None,
    edge_cost: str | None = None,
    missing_cost: str | None = None,
    lambda_: float | None = None,
    overflow_cost: float | None = None,
    weights: str | ArrayLike | None = None,
    max_cost: float | None = None,
    no_overflow: bool = False,
    opening_cost: str | ArrayLike | None = None,
    current: Any = None,
    move_cost: float | None = None,
    probability: str | ArrayLike | None = None,
    scenarios: int | None = None,
    seed: int = 0,
    require: SiteIds | None = None,
    forbid: SiteIds | None = None,
    keep_idle: bool = False,
    drop_strays: bool = False,
    value: str | None = None,
    columns: Mapping[str, str] | None = None,
    no_header: str | Iterable[str] | None = None,
    period: str | int | timedelta | None = None,
    count: bool = False,
    cumulative: bool = False,
    id_pattern: str | None = None,
    repeats: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    name: str | None = None,
) -> Instance:
    """Make an instance from files, data frames and networkx graphs.

    The keywords are the command line's flags, and ``docs/input.md`` describes every form. What was
    assumed is logged to the ``sdu_opt`` logger as warnings, and a summary as information.

    Args:
        cells: Ids and positions, as a table or a map. By default from ``network``, ``cost`` or
            ``workload``.
        workload: A long or wide table, or a log. By default a column of ``cells`` or ``cost``, or
            else 1 for each cell.
        k: How many sites to open, or ``"any"``. With an ``opening_cost``, None means any too.
        sites, grid: Candidate sites, or the side of a grid of them. By default one at each cell.
        square_grid: Make the grid's regions square, as the paper's are.
        capacity: A long or wide table, or one number for every site. By default a column of
            ``sites``, or else generated.
        kappa, gamma: The spread (1.3) and the noise (0.1) of generated capacities.
        cost, network: A cost table, or a backhaul network. By default cost is distance.
        edge_cost: What a link of the network costs: an attribute, ``"length"`` or ``"hops"``.
        missing_cost: ``"unreachable"`` if a blank, omitted or disconnected pair may not be used.
            By default it is an error.
        lambda_, overflow_cost: The weight of computing (0.5), or the price of a unit of overflow.
        weights: ``"workload"``, or a column of ``cells``: the factor on each cell's cost.
        max_cost: No cell may use a pair that costs more.
        no_overflow: Make capacity a hard limit.
        opening_cost: The price of opening any site, or a column of ``sites`` with a price for each.
        current: The plan in use: a result, a pair ``(sites, assignment)``, a table of cells and
            sites, or a file that holds one.
        move_cost: The price of taking a cell from its site in ``current``.
        probability: The column of ``workload`` with each scenario's probability.
        scenarios: Keep a sample of this many periods.
        seed: Seeds that sample, and generated capacities.
        require, forbid: Ids of sites that must be open, and that must not.
        keep_idle: Keep cells that the workload does not mention.
        drop_strays: Leave out cells and sites that lie far from all the others.
        value: The workload's column. Here and elsewhere, ``"@3"`` is the third column.
        columns: Other columns by role, in any input or in one: ``{"time": "Woche",
            "cost.cell": "to"}``.
        no_header: The inputs whose first row is data, such as ``"workload"``.
        period: Merge the workload into periods of this length, such as ``"1h"``.
        count: Count the workload's rows, in place of summing a column.
        crs: The coordinate system of x and y where an input states none, such as ``"EPSG:32632"``.
        cumulative: The workload is running totals, whose differences are taken.
        id_pattern: A regular expression whose first group is the cell id in a workload's label.
        repeats: What repeated rows of workload or cost mean: ``"sum"``, ``"mean"`` or ``"last"``.
            By default, workloads are summed unless another column tells their rows apart.
        encoding, decimal, date_order, timezone: For files that leave these open.
        name: What results call the instance. By default, a file's name.
    """
    if terms.switch("count", count) or period is not None:
        cells, workload = _log_as_workload(cells, workload)
    given = Sources(
        cells=cells,
        workload=workload,
        sites=sites,
        grid=grid,
        square_grid=square_grid,
        capacity=capacity,
        kappa=kappa,
        gamma=gamma,
        cost=cost,
        network=network,
        edge_cost=edge_cost,
        missing_cost=missing_cost,
        keep_idle=keep_idle,
        drop_strays=drop_strays,
    )
    if k is None and opening_cost is None:
        raise InputError(f"say how many sites to open with {option('k')}")
    k = checked_k(k)
    check_count("the seed", seed, 0)
    terms.check_together(lambda_, terms.terms_among(locals()))
    max_cost = terms.price("max_cost", max_cost)
    wanted = {"weights": weights, "opening_cost": opening_cost, "probability": probability}
    options = Options(
        given=given.inputs,
        headerless=given.named(no_header or ()),
        columns=named_columns(columns, value),
        terms=term_columns.named(wanted),
        period=period_length(period),
        count=count,
        cumulative=terms.switch("cumulative", cumulative),
        id_pattern=id_pattern,
        repeats=repeats,
        crs=crs,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        timezone=timezone,
    )

    parts = read_parts(given, options)
    checked_k(k, len(parts.sites.ids))
    if k is None and parts.capacity is None and (lambda_ != 0 or no_overflow):
        raise InputError(
            "any number of sites needs real capacities, since generated ones are sized to one k; "
            f"give {option('capacity')}, a capacity column in {option('sites')}, or "
            f"{option('lambda_', 0)} for no limit"
        )
    check_size(*parts.shape)
    demand = joining.workload_matrix(parts.workload, parts.cells, parts.periods)
    supply, notes = _capacity(parts, given, demand, k or 1, seed)
    costs = costs_between(parts, given)
    from_columns = term_columns.values(parts, wanted, options)
    options.check_all_used()

    cost_matrix, cost_scale = normalised(costs.values, max_cost)
    for array in (demand, supply, cost_matrix):
        array.flags.writeable = False  # the instance can then keep it without a copy
    files = [source for source in (workload, cells, network, cost) if is_path(source)]
    whole = Instance(
        demand,
        supply,
        cost_matrix,
        k,
        lambda_,
        name=name or default_name(files),
        cost_scale=cost_scale,
        cost_unit=costs.unit,
        notes=parts.notes + notes,
        overflow_cost=overflow_cost,
        max_cost=max_cost,
        no_overflow=no_overflow,
        **_labels(parts),
        **from_columns,
    )
    instance = overridden(
        with_title(whole, name or report_title(whole.name, files)),
        current=current,
        move_cost=move_cost,
        scenarios=scenarios,
        require=require,
        forbid=forbid,
        seed=seed,
    )
    sample = f"; {scenarios:,} sampled (seed {seed})" if scenarios else ""
    log.info(_summary(parts, costs, cost_scale, sample))
    for note in instance.notes:
        log.warning(note, extra={"is_note": True})
    notice_outlying_cost(instance)
    if k is None and overflow_cost is None and not no_overflow and 0 < instance.lambda_ < 1:
        log.warning(
            "The price of overflow that lambda implies depends on k. With a free k it is that "
            f"of k = 1, so give {option('overflow_cost')} to compare with a fixed k."
        )
    return instance


def _log_as_workload(cells: Source, workload: Source) -> tuple[Source, Source]:
    """A log names its own cells, whichever of the two flags it is given with."""
    if cells is None and workload is None:
        raise InputError(f"{option('period')} and {option('count')} need a {option('workload')}")
    return (None, cells) if workload is None or is_same(cells, workload) else (cells, workload)


def _capacity(
    parts: Parts, given: Sources, demand: Matrix, k: int, seed: int
) -> tuple[Matrix, list[str]]:
    """Sites x periods, read or else generated, and what every report must say of them."""
    if parts.capacity is not None:
        with located(parts.capacity.origin):
            supply = joining.capacity_matrix(parts.capacity, parts.sites, parts.periods)
        return _in_the_unit_of(parts.workload, supply, parts.capacity)
    kappa = 1.3 if given.kappa is None else given.kappa
    gamma = 0.1 if given.gamma is None else given.gamma
    rng = np.random.default_rng([seed, 1])
    supply = random_capacity(demand, len(parts.sites.ids), k, kappa, gamma, rng)
    note = (
        f"{GENERATED}, not given (kappa {kappa:g}, gamma {gamma:g}, seed {seed}): "
        f"they are sized to this workload and to k = {k}. {option('capacity')} reads real ones."
    )
    return supply, [note]


def _in_the_unit_of(workload: Series, supply: Matrix, capacity: Series) -> tuple[Matrix, list[str]]:
    """Units beside numbers are converted. Those in columns' names are only compared."""
    both = workload.unit, capacity.unit
    wanted, given = map(units.measure, both)
    beside = any(one.table and one.table.unit for one in (workload, capacity))
    if beside and wanted and given and wanted[0] == given[0]:
        return supply * (given[1] / wanted[1]), []
    of_data = all(re.fullmatch(r"[kmgt]?i?(b|bit|bytes)(ps|/s)?", unit.lower()) for unit in both)
    if not of_data or both[0].lower() == both[1].lower():
        return supply, []
    return supply, ["Workload is in {}, but capacity in {}. They are not converted.".format(*both)]


def _labels(parts: Parts) -> dict[str, Any]:
    """The instance's ids, and the positions that are complete and lie on one map."""
    cells, sites = parts.cells.in_degrees(), parts.sites.in_degrees()
    placed = [places for places in (cells, sites) if places.located.all()]
    placed = [places for places in placed if places.geographic == placed[0].geographic]
    return {
        "cells": cells.ids,
        "sites": sites.ids,
        "periods": parts.periods.labels if parts.periods else None,
        "cell_positions": cells.positions if cells in placed else None,
        "site_positions": sites.positions if sites in placed else None,
        "geographic": any(places.geographic for places in placed),
        "workload_unit": parts.workload.unit,
    }


def _summary(parts: Parts, costs: Costs, cost_scale: float, sample: str) -> str:
    lines = [
        f"cells     {len(parts.cells.ids):,} from {parts.cells.origin}",
        f"workload  {_described(parts.workload)}{sample}",
        f"sites     {len(parts.sites.ids):,} from {parts.sites.origin}",
        f"cost      {costs.origin}, up to {cost_scale:,.5g} {costs.unit}".rstrip(),
    ]
    if parts.capacity is not None:
        lines.append(f"capacity  {_described(parts.capacity)}")
    return "\n".join(lines)


def _described(series: Series) -> str:
    text = f"{series.origin} ({series.layout})" if series.layout else series.origin
    if series.periods is None:
        return text
    labels = series.periods.labels
    return f"{text}: {counted(len(labels), 'period')}, {labels[0]} to {labels[-1]}"
