"""Each part of an instance, from whichever source the user has for it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdu_opt.inputs import joining
from sdu_opt.inputs.geography import grid_sites
from sdu_opt.inputs.places import Places, read_places, unplaced
from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.costs import Costs, read_costs
from sdu_opt.inputs.tables.options import Options, counted, log
from sdu_opt.inputs.tables.pivot import named_values, positions_in
from sdu_opt.inputs.tables.reader import name_of, read_table, suffix_of
from sdu_opt.inputs.tables.series import Series, read_series
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.errors import InputError, check_choice, located
from sdu_opt.model.terms import is_set, switch

if TYPE_CHECKING:
    from sdu_opt.inputs.networks import Network

Source = Any  # a path or a pandas data frame; for places also a map; for networks also a graph

_CLASHES = (
    ("sites", "grid"),
    ("capacity", "kappa"),
    ("capacity", "gamma"),
    ("cost", "network"),
    ("cost", "grid"),
)


@dataclass(frozen=True, kw_only=True)
class Sources:
    """The keywords of ``build`` that say where the parts come from."""

    cells: Source
    workload: Source
    sites: Source
    grid: int | None
    square_grid: bool
    capacity: Source
    kappa: float | None
    gamma: float | None
    cost: Source
    network: Source
    edge_cost: str | None
    missing_cost: str | None
    keep_idle: bool

    def __post_init__(self) -> None:
        for name in ("square_grid", "keep_idle"):
            switch(name, getattr(self, name))
        given = {name for name, value in vars(self).items() if is_set(value)}
        for first, second in _CLASHES:
            if {first, second} <= given:
                raise InputError(f"give --{first} or --{second}, not both")
        if not given & {"cells", "network", "cost"}:
            raise InputError("give --cells FILE, or a --network or --cost that names the cells")
        if "edge_cost" in given and "network" not in given:
            raise InputError("--edge-cost needs a --network")
        if "square_grid" in given and "grid" not in given:
            raise InputError("--square-grid needs --grid SIDE")
        if self.missing_cost is not None:
            check_choice("--missing-cost", self.missing_cost, ("error", "unreachable"))

    @property
    def allows_missing_cost(self) -> bool:
        return self.missing_cost == "unreachable"


class Parts(NamedTuple):
    """Everything as it was read, before it is joined into matrices."""

    cells: Places
    sites: Places
    workload: Series
    capacity: Series | None
    periods: Periods | None
    prices: Costs | None
    network: "Network | None"

    @property
    def shape(self) -> tuple[int, int, int]:
        periods = len(self.periods.keys) if self.periods else 1
        return len(self.cells.ids), len(self.sites.ids), periods


def read_parts(given: Sources, options: Options) -> Parts:
    """Read every source. Each is read after those whose ids help to tell its layout."""
    network = None if given.network is None else _network(given.network, options)
    listed = None if given.cells is None else _places(given.cells, "cell", options)
    sites = None if given.sites is None else _places(given.sites, "site", options)
    prices = None if given.cost is None else _prices(given.cost, listed, sites, options)
    if prices is not None:
        listed = listed or unplaced(prices.origin, prices.cells)
        sites = sites or unplaced(prices.origin, prices.sites)
    if listed is None:
        assert network is not None
        listed = network.nodes
        if sites is None and given.grid is None:
            sites = network.nodes

    workload = _series(given.workload, "workload", listed, options) or _one_each(listed)
    if given.allows_missing_cost and given.cells is None and prices is not None:
        listed = _with_omitted(listed, workload)
    with located(workload.origin):
        cells = joining.busy_cells(listed, workload, given.keep_idle)

    sites = _candidates(sites, given, cells, listed)
    capacity = None
    if given.kappa is None and given.gamma is None:
        capacity = _series(given.capacity, "capacity", sites, options)
    if given.allows_missing_cost and given.sites is None and prices and capacity:
        sites = _with_omitted(sites, capacity)
    periods = joining.shared_periods(workload, capacity)
    return Parts(cells, sites, workload, capacity, periods, prices, network)


def _network(source: Source, options: Options) -> "Network":
    from sdu_opt.inputs.networks import read_network

    with located(name_of(source, "network")):
        return read_network(source, options)


def _places(source: Source, role: str, options: Options) -> Places:
    if suffix_of(source) in (".graphml", ".gml") or hasattr(type(source), "is_multigraph"):
        return _network(source, options).nodes
    with located(name_of(source, f"{role}s")):
        return read_places(source, role, options)


def _prices(source: Source, cells: Places | None, sites: Places | None, options: Options) -> Costs:
    known = [places.ids if places else [] for places in (cells, sites)]
    with located(name_of(source, "cost")):
        return read_costs(read_table(source, "cost", options), *known)


def _series(source: Source, kind: str, owners: Places, options: Options) -> Series | None:
    """Workload or capacity from its own table, or else from a column beside the positions."""
    if source is not None:
        with located(name_of(source, kind)):
            return read_series(read_table(source, kind, options), kind, owners.ids)
    table = owners.table
    with located(owners.origin):
        # In a list of places, a column that is merely called "value" is no capacity.
        header = table.header if table else {}
        among = [c for c in header if kind == "workload" or names.plain(header[c]) != "value"]
        if table is None or (column := named_values(table, kind, among)) is None:
            if kind == "workload" and options.value is not None:
                raise InputError(f"has no column {options.value!r} for --value")
            return None
        values, title = table.numbers([column]), table.header[column]
        if kind == "workload" and (empty := int(np.isnan(values).sum())):
            table.notice(f"{counted(empty, 'empty value')} read as no workload")
        return Series(table.name, owners.ids, None, values, f"column {title!r}", names.unit(title))


def _one_each(cells: Places) -> Series:
    log.warning("no workload is given, so every cell has a workload of 1")
    return Series("1 each", cells.ids, None, np.ones((len(cells.ids), 1)), "")


def _with_omitted(named_by_costs: Places, series: Series) -> Places:
    """A table of only the reachable pairs omits a place that has none."""
    return unplaced(named_by_costs.origin, list(dict.fromkeys(named_by_costs.ids + series.ids)))


def _candidates(sites: Places | None, given: Sources, cells: Places, listed: Places) -> Places:
    """The sites. Those that are given by id alone stand at the ``listed`` cells of those ids."""
    if (side := given.grid) is not None:
        points = grid_sites(cells.all_positions("cell"), side, cells.geographic, given.square_grid)
        ids = [f"s{at}" for at in range(len(points))]
        return Places(f"a {side} x {side} grid", ids, points, cells.geographic)
    if sites is None:
        return cells
    if sites.table is None or sites.located.any() or not listed.located.any():
        return sites
    # A column that was not recognised may be a position, so only a bare list is looked up.
    header = sites.table.header
    others = [c for c in header if not names.is_known(header[c]) and not sites.table.is_term(c)]
    if len(others) > 1 or not set(sites.ids) <= set(listed.ids):
        return sites
    sites.table.notice("no positions, so each site stands at the cell of the same id")
    at = positions_in(listed.ids, sites.ids, "site", listed.origin)
    return replace(sites, positions=listed.positions[at], geographic=listed.geographic)
