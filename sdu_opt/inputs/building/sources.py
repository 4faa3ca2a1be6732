"""Each part of an instance, from whichever source the user has for it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sdu_opt.inputs import recognition
from sdu_opt.inputs.building import amounts, joining
from sdu_opt.inputs.maps import logs, strays
from sdu_opt.inputs.maps.places import Places, format_of, on_one_map, read_places, unplaced
from sdu_opt.inputs.maps.plausibility import notice_shared_positions
from sdu_opt.inputs.tables import headers, labels, names
from sdu_opt.inputs.tables.columns import INPUTS
from sdu_opt.inputs.tables.costs import Costs, read_costs, with_both_halves
from sdu_opt.inputs.tables.options import Options, log
from sdu_opt.inputs.tables.pivot import positions_in
from sdu_opt.inputs.tables.reader import is_path, is_same, name_of, read_table, suffix_of
from sdu_opt.inputs.tables.series import Series, read_series
from sdu_opt.inputs.tables.times import Periods
from sdu_opt.model.errors import InputError, check_choice, located
from sdu_opt.model.geography import grid_sites
from sdu_opt.model.spelling import option
from sdu_opt.model.terms import is_set, price, switch

if TYPE_CHECKING:
    from sdu_opt.inputs.networks.network import Network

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
    drop_strays: bool

    def __post_init__(self) -> None:
        for name in ("square_grid", "keep_idle", "drop_strays"):
            switch(name, getattr(self, name))
        given = {name for name, value in vars(self).items() if is_set(value)}
        for first, second in _CLASHES:
            if {first, second} <= given:
                raise InputError(f"give {option(first)} or {option(second)}, not both")
        if not given & {"cells", "network", "cost", "workload"}:
            raise InputError(
                f"give {option('cells')}, "
                f"or a {option('network')} or {option('cost')} that names the cells"
            )
        if "edge_cost" in given and "network" not in given:
            raise InputError(f"{option('edge_cost')} needs a {option('network')}")
        if "square_grid" in given and "grid" not in given:
            raise InputError(f"{option('square_grid')} needs {option('grid')}")
        if self.missing_cost is not None:
            check_choice(option("missing_cost"), self.missing_cost, ("error", "unreachable"))

    @property
    def inputs(self) -> list[str]:
        """The names of the files and frames that are given."""
        given = [name for name in INPUTS if getattr(self, name) is not None]
        return [name for name in given if name != "capacity" or self.equal_capacity is None]

    @property
    def equal_capacity(self) -> float | None:
        """The capacity of every site, if that is given as a number. A file of that name wins."""
        given = self.capacity
        with suppress(ValueError, OSError):
            if isinstance(given, str) and not Path(given).exists():
                given = float(given)
        return price("capacity", given) if isinstance(given, Real) else None

    def named(self, wanted: str | Iterable[str]) -> list[str]:
        """Inputs by the names of their flags, from those names or from their paths."""
        listed = [wanted] if is_path(wanted) or not isinstance(wanted, Iterable) else wanted
        found = []
        for text in (name_of(item, repr(item)) for item in listed):
            by_path = [name for name in self.inputs if name_of(getattr(self, name), name) == text]
            found += [text] if text in INPUTS else by_path or text.split(",")
        return found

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
    notes: list[str]

    @property
    def shape(self) -> tuple[int, int, int]:
        periods = len(self.periods.keys) if self.periods else 1
        return len(self.cells.ids), len(self.sites.ids), periods


class _Map(NamedTuple):
    """The places that the inputs list, before the workload says which cells count."""

    cells: Places | None
    sites: Places | None
    network: "Network | None"

    def unified(self) -> "_Map":
        network = self.network
        nodes = network.nodes if network else None
        groups = [self.cells, self.sites]
        if network and network.xy_are_degrees:
            groups = [group and group.with_xy_as_degrees() for group in groups]
        cells, sites, nodes = on_one_map(*groups, nodes)
        return _Map(cells, sites, replace(network, nodes=nodes) if network and nodes else None)


def read_parts(given: Sources, options: Options) -> Parts:
    """Read every source. Each is read after those whose ids help to tell its layout."""
    listed, prices = _read_listed(given, options)
    workload, everywhere = _workload(given, listed.cells, prices, options)
    listed = listed._replace(cells=everywhere).unified()
    assert listed.cells is not None
    with located(workload.origin):
        busy = joining.busy_cells(listed.cells, workload, given.keep_idle)
    cells, notes = _screened(busy, "cell", given)
    dropped = set(busy.ids).difference(cells.ids)

    offered = _candidates(listed, given, busy if given.grid is None else cells)
    capacity, offered = _capacity(given, offered, prices, options)
    sites = cells if offered is busy else offered
    if given.sites is not None:
        sites, site_notes = _screened(offered, "site", given)
        notes += site_notes
    if dropped:
        workload = workload.without(dropped)
    if capacity is not None and sites is not offered:
        capacity = capacity.without(set(offered.ids).difference(sites.ids))
    notice_shared_positions(sites)
    periods = joining.shared_periods(workload, capacity)
    return Parts(cells, sites, workload, capacity, periods, prices, listed.network, notes)


def _read_listed(given: Sources, options: Options) -> tuple[_Map, Costs | None]:
    """Cells and sites from their own files, or else as a cost table or a network names them."""
    network = None if given.network is None else _network(given.network, "network", options)
    cells = None if given.cells is None else _places(given.cells, "cell", options)
    sites = None if given.sites is None else _places(given.sites, "site", options)
    prices = None if given.cost is None else _prices(given.cost, cells, sites, options)
    if prices is not None:
        prices = with_both_halves(prices, given.allows_missing_cost)
        cells = cells or unplaced(prices.origin, prices.cells)
        sites = sites or unplaced(prices.origin, prices.sites)
    elif cells is None and network is not None:
        cells = network.nodes
        if sites is None and given.grid is None:
            sites = network.nodes
    return _Map(cells, sites, network), prices


def _network(source: Source, flag: str, options: Options) -> "Network":
    from sdu_opt.inputs.networks.network import read_network  # SciPy's graphs are slow to import

    with located(name_of(source, "network")):
        return read_network(source, options.of_input(flag))


def _places(source: Source, role: str, options: Options) -> Places:
    found = format_of(source)
    is_graph = suffix_of(source) in (".graphml", ".gml") or hasattr(type(source), "is_multigraph")
    if is_graph or (found is not None and found.advice == recognition.NETWORK):
        return _network(source, f"{role}s", options).nodes
    with located(name_of(source, f"{role}s")):
        return read_places(source, role, options)


def _prices(source: Source, cells: Places | None, sites: Places | None, options: Options) -> Costs:
    known = [places.ids if places else [] for places in (cells, sites)]
    with located(name_of(source, "cost")):
        prices = read_costs(read_table(source, "cost", options), *known)
    for places, role, ids in ((cells, "cell", prices.cells), (sites, "site", prices.sites)):
        table = places and places.table
        if table and role in table.roles and table.header[table.roles[role]] in ids:
            with located(table.name):  # the cost table knows its first row as an id
                raise headers.missing_header(table)
    return prices


def _workload(
    given: Sources, cells: Places | None, prices: Costs | None, options: Options
) -> tuple[Series, Places]:
    """The workload, and the cells, which it may have to name itself."""
    if given.workload is None:
        assert cells is not None
        return amounts.from_columns("workload", cells, prices) or amounts.one_each(cells), cells
    in_costs = is_same(given.workload, given.cost)
    if (
        in_costs
        and prices
        and cells
        and (demand := amounts.beside_costs("workload", cells, prices))
    ):
        return demand, cells
    with located(name_of(given.workload, "workload")):
        table = read_table(given.workload, "workload", options)
        table = labels.with_plain_ids(table, set(cells.ids if cells else ()))
        table, cells = logs.with_cells(table, cells)
        workload = read_series(table, "workload", cells.ids)
    if given.allows_missing_cost and given.cells is None and prices is not None:
        cells = _with_omitted(cells, workload)
    return workload, cells


def _capacity(
    given: Sources, sites: Places, prices: Costs | None, options: Options
) -> tuple[Series | None, Places]:
    """The capacity, unless it is to be generated, and the sites."""
    if given.kappa is not None or given.gamma is not None:
        return None, sites
    if given.capacity is None:
        capacity = amounts.from_columns("capacity", sites, prices)
    elif (each := given.equal_capacity) is not None:
        return amounts.equal(sites, each), sites
    else:
        with located(name_of(given.capacity, "capacity")):
            table = read_table(given.capacity, "capacity", options)
            capacity = read_series(table, "capacity", sites.ids)
    if capacity and capacity.periods is None and options.period and options.sums:
        log.warning(
            f"{capacity.origin}: a capacity without times is read as that of one {option('period')}"
        )
    if capacity and given.allows_missing_cost and given.sites is None and prices is not None:
        sites = _with_omitted(sites, capacity)
    return capacity, sites


def _screened(places: Places, role: str, given: Sources) -> tuple[Places, list[str]]:
    """Strays matter only where positions decide the costs."""
    by_position = given.cost is None and (given.network is None or given.grid is not None)
    if not by_position and not given.drop_strays:
        return places, []
    return strays.screened(places, role, given.drop_strays, given.grid)


def _with_omitted(named_by_costs: Places, series: Series) -> Places:
    """A table of only the reachable pairs omits a place that has none."""
    return unplaced(named_by_costs.origin, list(dict.fromkeys(named_by_costs.ids + series.ids)))


def _candidates(listed: _Map, given: Sources, cells: Places) -> Places:
    if (side := given.grid) is not None:
        points = grid_sites(cells.all_positions("cell"), side, cells.geographic, given.square_grid)
        ids = [f"s{at}" for at in range(len(points))]
        return Places(f"a {side} x {side} grid", ids, points, cells.geographic, cells.crs)
    if listed.sites is None:
        return cells
    assert listed.cells is not None
    return _at_their_cells(listed.sites, listed.cells)


def _at_their_cells(sites: Places, cells: Places) -> Places:
    """Sites that are given by id alone stand at the cells of those ids."""
    table = sites.table
    if table is None or sites.located.any() or not cells.located.any():
        return sites
    # A column that was not recognised may be a position, so only a bare list is looked up.
    known = table.terms | table.amounts
    others = [c for c, text in table.header.items() if not names.is_known(text) and c not in known]
    if len(others) > 1 or not set(sites.ids) <= set(cells.ids):
        return sites
    table.notice("no positions, so each site stands at the cell of the same id")
    at = positions_in(cells.ids, sites.ids, "site", cells.origin)
    return replace(sites, positions=cells.positions[at], geographic=cells.geographic, crs=cells.crs)
