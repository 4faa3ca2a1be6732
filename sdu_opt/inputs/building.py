"""An instance from a user's tables, maps and networks."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sdu_opt.inputs import joining, sources
from sdu_opt.inputs.geography import normalised
from sdu_opt.inputs.overrides import SiteIds, overridden
from sdu_opt.inputs.places import unplaced
from sdu_opt.inputs.sources import Source
from sdu_opt.inputs.synthetic import check_size, random_capacity
from sdu_opt.inputs.tables.costs import read_costs
from sdu_opt.inputs.tables.options import Options, counted, log
from sdu_opt.inputs.tables.reader import is_path, name_of, read_table
from sdu_opt.inputs.tables.series import Series
from sdu_opt.model.errors import InputError, check_count, located
from sdu_opt.model.instance import Instance


def build(
    *,
    cells: Source = None,
    workload: Source = None,
    k: int | None = None,
    sites: Source = None,
    grid: int | None = None,
    capacity: Source = None,
    kappa: float | None = None,
    gamma: float | None = None,
    cost: Source = None,
    network: Source = None,
    edge_cost: str | None = None,
    lambda_: float = 0.5,
    scenarios: int | None = None,
    seed: int = 0,
    require: SiteIds | None = None,
    forbid: SiteIds | None = None,
    keep_idle: bool = False,
    value: str | None = None,
    columns: Mapping[str, str] | None = None,
    repeats: str = "sum",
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
        cells: Ids and positions, as a table or GeoJSON. By default from ``network`` or ``cost``.
        workload: A long or wide table. By default a column of ``cells``, or else 1 for each cell.
        k: How many sites to open.
        sites, grid: Candidate sites, or the side of a grid of them. By default one at each cell.
        capacity: A long or wide table. By default a column of ``sites``, or else generated with
            ``kappa`` (1.3) and ``gamma`` (0.1).
        cost, network: A cost table, or a backhaul network whose links cost ``edge_cost``
            (an attribute, ``"length"`` or ``"hops"``). By default cost is distance.
        scenarios: Keep a seeded sample of this many periods.
        require, forbid: Ids of sites that must be open, and that must not.
        keep_idle: Keep cells that the workload does not mention.
        value, columns: The workload's column, and other columns by role: ``{"time": "Woche"}``.
        repeats: What repeated rows of workload mean: ``"sum"``, ``"mean"`` or ``"last"``.
        encoding, decimal, date_order, timezone: For files that leave these open.
    """
    _check_together(locals())
    options = Options(columns or {}, value, repeats, encoding, decimal, date_order, timezone)
    count = check_count("k (the number of sites to open)", k)
    rng = np.random.default_rng([check_count("the seed", seed, 0), 1])

    backhaul = None if network is None else sources.network_from(network, options)
    demand = None if cells is None else sources.places_from(cells, "cell", options)
    supply = None if sites is None else sources.places_from(sites, "site", options)
    prices, cost_name = None, name_of(cost, "cost")
    if cost is not None:
        with located(cost_name):
            known = [places.ids if places else [] for places in (demand, supply)]
            prices = read_costs(read_table(cost, "cost", options), *known)
        demand = demand or unplaced(cost_name, prices.cells)
        supply = supply or unplaced(cost_name, prices.sites)
    if demand is None:
        assert backhaul is not None
        demand = backhaul.nodes
        supply = supply or (None if grid is not None else backhaul.nodes)

    load, load_name = sources.series_from(workload, "workload", demand, options)
    if load is None:
        log.warning("no workload is given, so every cell has a workload of 1")
        load, load_name = Series(demand.ids, None, np.ones((len(demand.ids), 1)), ""), "1 each"
    everywhere = demand
    with located(load_name):
        demand = joining.busy_cells(demand, load, keep_idle)
    supply = sources.candidates(supply, grid, demand, everywhere)
    check_count("k (the number of sites to open)", count, 1, len(supply.ids))
    room, room_name = None, ""
    if kappa is None and gamma is None:
        room, room_name = sources.series_from(capacity, "capacity", supply, options)

    periods = joining.shared_periods(load, room)
    check_size(len(demand.ids), len(supply.ids), len(periods.keys) if periods else 1)
    work = joining.workload_matrix(load, demand, periods)
    if room is None:
        kappa, gamma = 1.3 if kappa is None else kappa, 0.1 if gamma is None else gamma
        limits = random_capacity(work, len(supply.ids), count, kappa, gamma, rng)
        notes = [
            f"Capacities are generated, not given (kappa {kappa:g}, gamma {gamma:g}, seed {seed}): "
            f"they are sized to this workload and to k = {count}. --capacity reads real ones."
        ]
    else:
        notes = _unit_clash(load.unit, room.unit)
        with located(room_name):
            limits = joining.capacity_matrix(room, supply, periods)
    costs, unit, measure = sources.costs_between(demand, supply, prices, backhaul, edge_cost)
    if unused := sorted(options.columns.keys() - options.used_roles):
        raise InputError(
            f"--columns {unused[0]}={options.columns[unused[0]]}: "
            f"no table that needs a {unused[0]} has a column of that name"
        )

    costs, longest = normalised(costs)
    for array in (work, limits, costs):
        array.flags.writeable = False  # the instance can then keep it without a copy
    placed = [places for places in (demand, supply) if places.located.all()]
    placed = [places for places in placed if places.geographic == placed[0].geographic]
    whole = Instance(
        work,
        limits,
        costs,
        count,
        lambda_,
        name=name or _title(workload, cells, network, cost),
        cells=demand.ids,
        sites=supply.ids,
        periods=periods.labels if periods else None,
        cell_positions=demand.positions if demand in placed else None,
        site_positions=supply.positions if supply in placed else None,
        geographic=any(places.geographic for places in placed),
        cost_scale=longest,
        cost_unit=unit,
        workload_unit=load.unit,
        notes=notes,
    )
    instance = overridden(whole, scenarios=scenarios, require=require, forbid=forbid, seed=seed)
    log.info(
        "\n".join(
            [
                f"cells     {len(demand.ids):,} from {demand.origin}",
                f"workload  {_described(load, load_name)}"
                + (f"; {scenarios:,} sampled (seed {seed})" if scenarios else ""),
                f"sites     {len(supply.ids):,} from {supply.origin}",
                f"cost      {measure}, up to {longest:,.5g} {unit}".rstrip(),
            ]
            + ([f"capacity  {_described(room, room_name)}"] if room else [])
        )
    )
    for note in notes:
        log.warning(note)
    return instance


def _check_together(arguments: dict[str, Any]) -> None:
    given = {name for name, value in arguments.items() if value is not None}
    clashes = ("sites grid", "capacity kappa", "capacity gamma", "cost network", "cost grid")
    for first, second in map(str.split, clashes):
        if {first, second} <= given:
            raise InputError(f"give --{first} or --{second}, not both")
    if not given & {"cells", "network", "cost"}:
        raise InputError("give --cells FILE, or a --network or --cost that names the cells")
    if "edge_cost" in given and "network" not in given:
        raise InputError("--edge-cost needs a --network")
    if "k" not in given:
        raise InputError("say how many sites to open with -k")
    if not isinstance(arguments["keep_idle"], bool):
        raise InputError(f"keep_idle must be true or false, not {arguments['keep_idle']!r}")


def _unit_clash(*units: str) -> list[str]:
    of_data = all(re.fullmatch(r"[kmgt]?i?(b|bps|bit/s|bytes)", unit.lower()) for unit in units)
    if not of_data or units[0].lower() == units[1].lower():
        return []
    return ["Workload is in {}, but capacity in {}. They are not converted.".format(*units)]


def _title(*given: Source) -> str:
    stem = next((Path(source).name.split(".")[0] for source in given if is_path(source)), "")
    return stem.encode(errors="replace").decode() or "instance"


def _described(series: Series, origin: str) -> str:
    text = f"{origin} ({series.layout})" if series.layout else origin
    if series.periods is None:
        return text
    labels = series.periods.labels
    return f"{text}: {counted(len(labels), 'period')}, {labels[0]} to {labels[-1]}"
