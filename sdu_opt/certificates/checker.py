"""Check a result or a certificate of sdu-opt against its instance.

    python checker.py INSTANCE FILE

It exits with 0 if the claims in FILE hold, with 4 and the first reason if they do not, and with 2
if a file cannot be read. It needs only NumPy, and shares no code with the solver.

A plan opens some sites and gives each cell to one of them. Its *expense* is the cost of those
pairs, plus the sites' opening costs, plus a price for the load above each site's capacity. A
certificate shows that no plan's expense is below a bound:

1. ``Model`` reads the instance, and ``check_result`` scores the result's plan afresh.
2. ``check_coverage`` shows that every plan obeys the decisions of one of the leaves.
3. ``Leaf`` turns a leaf's multipliers into a lower bound on the expense of its plans.
4. That bound needs the most that each site can earn, which ``Knapsacks`` proves.

No number of the certificate is trusted. Any multipliers give a true bound, and wrong ones only give
a weak one.
"""

import io
import json
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

GAP, EXPENSE_GAP = 1e-6, 1e-5  # the largest gaps of a plan that is called optimal
TOLERANCE = 1e-10  # the share by which a claimed bound may be above the one that is proven
FIGURES = 1e-9  # the share by which a figure of the plan may differ from the one computed here
FIT = 1e-13  # a load fits a capacity that it exceeds by no more than this share
ROUNDING = 1e-13  # of the terms of a bound, which is lowered by this much
PROHIBITIVE = 1e150  # stands in for an infinite price; a bound under a lower price is still a bound
MAX_BYTES, MAX_CUTS = 200_000_000, 1000  # of a file, and of a leaf
TERMS = {
    "overflow_cost", "weights", "max_cost", "no_overflow", "opening_cost", "current", "move_cost",
    "probability",
}  # fmt: skip

Array = np.ndarray
MALFORMED = (KeyError, TypeError, ValueError, IndexError, AttributeError, ArithmeticError)


class Rejected(Exception):
    """A claim is false, or is not proven."""


class Unreadable(Exception):
    """A file is not what it should be."""


def require(holds: Any, reason: str) -> None:
    if not holds:
        raise Rejected(reason)


def overflow(load: Array, capacity: Array) -> Array:
    return np.where(load > capacity * (1 + FIT), load - capacity, 0.0)


def numbers(values: Any, *shape: int, least: float = 0.0) -> Array:
    array = np.array(values, float)
    if array.shape != shape or not ((least <= array) & (array <= PROHIBITIVE)).all():
        raise ValueError(f"expected {shape} numbers from {least:g} to {PROHIBITIVE:g}")
    return array


def mask(positions: Any, count: int) -> Array:
    if not all(type(position) is int and 0 <= position < count for position in positions):
        raise ValueError(f"expected positions from 0 to {count - 1}")
    return np.bincount(positions, minlength=count) > 0


class Model:
    """An instance under the model ``saa``, which has every scenario, or ``mean``, which has one.

    Attributes:
        cost: By cell and site, with every term of a pair; infinite where no plan may use it.
        price: Of a unit of overflow in each scenario, times the scenario's chance.
        factor: The objective that a unit of expense takes away.
    """

    def __init__(self, instance: dict[str, Any], model: str) -> None:
        self.cells, self.sites = instance["cells"], instance["sites"]
        cells, sites, periods = len(self.cells), len(self.sites), len(instance["workload"][0])
        self.workload = numbers(instance["workload"], cells, periods)
        self.capacity = numbers(instance["capacity"], sites, periods)
        odds = numbers(instance.get("probability", [1] * periods), periods)
        self.chance = numbers(odds / odds.sum(), periods)
        mean_workload = self.workload @ self.chance
        if model == "mean":
            self.workload, self.capacity = mean_workload[:, None], self.capacity @ self.chance
            self.capacity, self.chance = self.capacity[:, None], np.ones(1)
        weights = instance.get("weights", [1] * cells)
        self.weights = mean_workload if weights == "workload" else numbers(weights, cells)
        self.required = self._among(instance.get("required", []))
        self.allowed = ~self._among(instance.get("forbidden", []))
        self.least, self.most = instance["k"] or 1, instance["k"] or sites
        self.hard = "no_overflow" in instance
        self._set_costs(instance, self._set_rates(instance))

    def _among(self, ids: Any) -> Array:
        return np.array([site in ids for site in self.sites])

    def _set_rates(self, instance: dict[str, Any]) -> float:
        """The objective is ``per_load`` times the load that is served, plus ``per_closeness`` times
        the sum of 1 - distance. Returns the expense of a distance of 1."""
        a, b = instance["scale"]["computing"], instance["scale"]["communication"]
        self.unit, price = instance.get("cost_scale", 1.0), instance.get("overflow_cost")
        rate = self.unit or 1.0
        if price is None:
            self.per_load, self.per_closeness = instance["lambda"] / a, (1 - instance["lambda"]) / b
        else:
            self.per_closeness = 1 / (price / rate * a + b)
            self.per_load = price / rate * self.per_closeness
        self.factor = self.per_closeness / rate or self.per_load
        self.price = self.per_load / self.factor * self.chance
        if self.hard:
            self.price = np.full(len(self.chance), PROHIBITIVE)
        numbers([self.per_load, self.per_closeness, rate, *self.price], 3 + len(self.price))
        return rate if self.per_closeness else 0.0  # at lambda 1 only overflow counts

    def _set_costs(self, instance: dict[str, Any], rate: float) -> None:
        distance = np.array(instance["cost"], float)
        usable = distance <= 1  # null is read as NaN, which is not
        self.distance = numbers(np.where(usable, distance, 0), len(self.cells), len(self.sites))
        limit, cost = instance.get("max_cost", np.finfo(float).max / 2), distance * self.unit
        if np.where(usable, cost > limit * (1 + FIGURES), cost < limit * (1 - FIGURES)).any():
            raise ValueError("the costs above 1 must be those beyond max_cost")
        current = instance.get("current") or {"sites": [], "assignment": {}}
        homes = current["assignment"]
        in_use = self._among({*current["sites"], *homes.values()})
        opening = np.where(in_use, 0, instance.get("opening_cost") or 0)
        self.opening = numbers(opening, len(self.sites))
        self.moving, move_cost = np.zeros(distance.shape), numbers(instance.get("move_cost") or 0)
        for i, cell in enumerate(self.cells):
            if cell in homes:
                self.moving[i, ~self._among([homes[cell]])] = move_cost
        cost = rate * self.weights[:, None] * self.distance + self.moving
        self.cost = np.where(usable, cost, np.inf)
        for site, capacity in enumerate(self.capacity if self.hard else []):
            self.cost[overflow(self.workload, capacity).any(axis=1), site] = np.inf

    def score(self, sites: Any, assignment: Any) -> dict[str, float]:
        """The figures of a plan: the open sites and each cell's site, by position from 0."""
        sites, at = np.array(sites), np.array(assignment)
        is_open = np.isin(np.arange(len(self.sites)), sites)
        require(is_open.sum() == len(sites), "the plan opens a site twice, or an unknown one")
        require(self.least <= len(sites) <= self.most, f"the plan opens {len(sites)} sites")
        require(is_open[self.required].all(), "the plan leaves a required site closed")
        require(self.allowed[is_open].all(), "the plan opens a forbidden site")
        require(at.shape == (len(self.cells),), "the plan does not give each cell one site")
        require(np.isin(at, sites).all(), "the plan gives a cell to a site that is not open")
        pairs = np.arange(len(at)), at
        load = np.zeros_like(self.capacity)
        np.add.at(load, at, self.workload)
        excess = overflow(load, self.capacity).sum(axis=0)
        require(not (self.hard and excess.any()), "the plan overflows a hard capacity")
        require(np.isfinite(self.cost[pairs]).all(), "the plan gives a cell a site out of reach")
        served = np.minimum(load, self.capacity).sum(axis=0) @ self.chance
        closeness = self.weights @ (1 - self.distance[pairs])
        opening, moving = self.opening[sites].sum(), self.moving[pairs].sum()
        earned = self.per_load * served + self.per_closeness * closeness
        return {
            "expense": float(self.cost[pairs].sum() + opening + excess @ self.price),
            "objective": float(earned - self.factor * (opening + moving)),
            "computing": float(served),
            "communication": float(closeness),
            "total_cost": float(self.distance[pairs].sum() * self.unit),
        }

    def worst_expense(self) -> float:
        """No plan costs more, so a bound above this shows that there is none."""
        cost = self.cost[:, self.allowed]
        pairs = cost.max(axis=1, where=cost < np.inf, initial=0).sum()
        excess = overflow(self.workload.sum(axis=0), self.capacity[self.allowed].min(axis=0))
        opening = np.sort(self.opening)[-self.most :].sum()
        return float(pairs + opening + (0 if self.hard else excess @ self.price))

    def has_whole_expenses(self) -> bool:
        """Whether they are whole numbers, but for the last digit that scaling disturbs."""
        prices = np.append(self.cost[self.cost < np.inf], self.opening)
        are_whole = (np.abs(prices - np.rint(prices)) <= 4e-15 * prices).all()
        return bool(are_whole and (self.hard or not self.price.any()))


def check_result(model: Model, result: dict[str, Any]) -> float:
    """Check the plan and its figures, and return its expense."""
    position = {site: s for s, site in enumerate(model.sites)}
    require(result["assignment"].keys() == set(model.cells), "the plan is for other cells")
    assignment = [position.get(result["assignment"][cell], -1) for cell in model.cells]
    figures = model.score([position.get(site, -1) for site in result["sites"]], assignment)
    # These are differences, so their rounding is relative to the numbers that they are made from.
    noise = {"objective": model.factor * figures["expense"], "expense": 0.0}
    if not model.hard:
        noise["expense"] = model.workload.sum(axis=0) @ model.price
    for name, value in figures.items():
        claimed = value if result.get(name) is None else result[name]  # early files lack some
        allowed = FIGURES * abs(value) + 1e-15 * noise.get(name, 0)
        require(abs(claimed - value) <= allowed, f"the {name} is {value:.12g}, not {claimed:.12g}")
    return figures["expense"]


def claimed_bound(model: Model, result: dict[str, Any], expense: float) -> float:
    """The least expense that any plan can have, by the strongest of the result's claims."""
    objective, bound = result["objective"], result["bound"]
    slack = result["expense"] - result["expense_bound"]
    rounding = 1e-12 * (abs(bound) + model.factor * expense)
    agrees = bound >= objective + model.factor * slack - rounding
    require(agrees, "the bound on the objective claims more than the one on the expense")
    gap = (bound - objective) / max(bound, -objective) if bound > objective else 0.0
    expense_gap = slack / expense if slack > 0 else 0.0
    require(result["gap"] >= gap - 1e-12, f"the gap is {gap:.6g}")
    require(result["expense_gap"] >= expense_gap - FIGURES, f"the expense gap is {expense_gap:.6g}")
    if result["status"] == "optimal":
        require(gap <= GAP and expense_gap <= EXPENSE_GAP, "the gap is too wide for an optimum")
    return max(result["expense_bound"], expense - slack)


def check_coverage(leaves: list[dict[str, Any]]) -> None:
    """A decision is a statement about a plan, followed by true or false. Every plan obeys the
    decisions of one leaf if they form a tree, in which each statement has both of its answers."""
    require(leaves, "there are none")
    root: dict[Any, Any] = {}
    for number, leaf in enumerate(leaves):
        node = root
        for *statement, holds in leaf["decisions"]:
            require(isinstance(holds, bool), f"leaf {number} has a decision with no answer")
            node = node.setdefault((json.dumps(statement), holds), {})
        require(not node, f"leaf {number} overlaps an earlier one")
        node["leaf"] = number
    stack = [root]
    while stack:
        node = stack.pop()
        if list(node) != ["leaf"]:
            statement, holds = next(key for key in node if key != "leaf")
            missing = f"none holds the plans for which {statement:.80} is {json.dumps(not holds)}"
            require((statement, not holds) in node, missing)
            require(len(node) == 2, f"some overlap, at {statement:.80}")
            stack += node.values()


class Leaf:
    """The plans that obey some decisions, and a Lagrangian bound on their expense.

    Take any multiplier u for each cell. Say that a site *earns* the u of its cells, less their
    costs and its overflow. Each cell has one site, so a plan's expense is the sum of all u, less
    what its sites earn, plus their opening costs. Two more kinds of multipliers, both at least 0,
    add terms that are never positive for a plan of the leaf:

    - For a decision on a number of sites: p times (the number that are open, less the limit), or
      the negative of that if the limit is a lower one.
    - For a *cut*, which is three cells: p times (the sites that hold two or more of them, less 1).

    The bound lets each site earn the most that it can by itself, and opens the best sites.
    """

    def __init__(self, model: Model, leaf: dict[str, Any]) -> None:
        cells, sites = model.cost.shape
        self.model, self.cost = model, model.cost.copy()
        self.required, self.allowed = model.required.copy(), model.allowed.copy()
        self.least, self.most = model.least, model.most
        self.leader = np.arange(cells)  # for each cell, one of those with which it must go
        self.penalties: list[tuple[Array, float]] = []  # for a site that holds two of these cells
        multipliers = leaf["multipliers"]
        self.u = numbers(multipliers["cells"], cells, least=-PROHIBITIVE)
        self.terms, self.charge = self.u.tolist(), model.opening.copy()  # and what a site pays
        prices = dict(multipliers.get("decisions", []))
        for place, (kind, *parts) in enumerate(leaf["decisions"]):
            if kind == "at_most":
                self._limit_sites(float(numbers(prices.get(place, 0))), *parts)
            else:
                {"at": self._place, "together": self._pair}[kind](*parts)
        require(len(multipliers.get("cuts", [])) <= MAX_CUTS, f"it has over {MAX_CUTS} cuts")
        for (a, b, c), price in multipliers.get("cuts", []):
            self.penalties.append((mask([a, b, c], cells), float(numbers(price))))
            self.terms.append(-float(price))
        self.q = np.zeros_like(model.capacity)
        for site, row in multipliers.get("capacities", []):
            self.q[mask([site], sites)] = numbers(row, len(model.price))
        self.values = None
        if "values" in leaf:
            self.values = numbers(leaf["values"], sites, least=-PROHIBITIVE)
        self.is_empty = self._draw_consequences()

    def _limit_sites(self, price: float, count: int, sites: list[int], holds: bool) -> None:
        """At most ``count`` of these sites are open, or more are."""
        among = mask(sites, len(self.allowed))
        require(type(count) is int and 0 <= count <= len(among), "a limit is no number of sites")
        if holds:
            self.most = min(self.most, count + (self.allowed & ~among).sum())
            self.allowed &= ~(among & (count == 0))
        else:
            self.least = max(self.least, count + 1)
            self.required |= among & (count + 1 == among.sum())
        self.terms.append(-price * count if holds else price * (count + 1))
        self.charge += among * (price if holds else -price)

    def _place(self, cell: int, site: int, holds: bool) -> None:
        """The cell is at the site, or is not."""
        ruled_out = mask([site], len(self.allowed)) != holds
        self.cost[mask([cell], len(self.u)).argmax(), ruled_out] = np.inf

    def _pair(self, first: int, second: int, holds: bool) -> None:
        """The two cells share a site, or do not."""
        both = mask([first, second], len(self.u))
        require(holds or first != second, "a cell cannot be apart from itself")
        if holds:
            self.leader[self.leader == self.leader[second]] = self.leader[first]
        else:
            self.penalties.append((both, PROHIBITIVE))

    def _draw_consequences(self) -> bool:
        """Narrow the rules for the sites, and find the cells that have only one. Returns whether
        that shows that no plan is left."""
        model = self.model
        if model.hard:  # the open sites must hold all the workload, give or take rounding
            largest = np.sort(model.capacity[self.allowed & ~self.required], axis=0)[::-1]
            held = np.vstack([model.capacity[self.required].sum(axis=0), largest]).cumsum(axis=0)
            too_few = (held * (1 + 10 * FIT) < model.workload.sum(axis=0)).any(axis=1).sum()
            self.least = max(self.least, self.required.sum() + too_few)
        while True:
            must, may = self.required.sum(), self.allowed.sum()
            options = (self.cost < np.inf) & self.allowed
            if max(must, self.least) > min(may, self.most) or not options.any(axis=1).all():
                return True
            if (self.required & ~self.allowed).any():
                return True
            self.placed = options & (options.sum(axis=1, keepdims=True) == 1)
            self.required |= self.placed.any(axis=0) | (self.allowed & (may == self.least))
            self.allowed &= self.required | (self.required.sum() != self.most)
            if (must, may) == (self.required.sum(), self.allowed.sum()):
                return False

    def bound(self, values: Array) -> float:
        """If no site can earn more than its value."""
        net = self.charge - values
        fixed, optional = net[self.required], np.sort(net[self.allowed & ~self.required])
        count = np.clip((optional < 0).sum(), self.least - len(fixed), self.most - len(fixed))
        terms = np.concatenate([self.terms, fixed, optional[:count]])
        return float(terms.sum() - ROUNDING * np.abs(terms).sum())

    def check_sum(self, needed: float) -> None:
        """Show that no plan here costs less, if the ``values`` that the leaf states are true."""
        if not self.is_empty:
            bound = self.bound(
                Knapsacks(self).upper_values() if self.values is None else self.values
            )
            require(bound >= needed, f"its bound is {bound:.12g}, and must be {needed:.12g}")

    def check_values(self, needed: float) -> None:
        """Show that they are true, or near enough: each of the sites that open may use its share of
        what the bound has to spare. That shortens the search."""
        if not self.is_empty and self.values is not None:
            spare = (self.bound(self.values) - needed) / self.most
            Knapsacks(self).check_values(self.values + spare)


class Nodes(NamedTuple):
    """A batch of nodes of the search. Each is the sets of cells for one site that hold the
    ``taken`` cells and any of the ``free`` ones. Its ``q`` and ``x`` only steer the search."""

    site: Array
    taken: Array
    free: Array
    q: Array
    x: Array

    def at(self, chosen: Any) -> "Nodes":
        return Nodes(*(array[chosen] for array in self))


class Knapsacks:
    """What each site of a leaf can earn: a knapsack problem with soft limits, one in each *row*.

    A scenario is a row. So is a penalty for holding two of some cells: each of them weighs 1, the
    capacity is 1, and at most 1 of overflow is paid for. Cells that must go together are one item.
    """

    BATCH = 1_000_000  # numbers in the largest array of a batch
    STEPS = 20  # in search of q at each node; more save fewer nodes than they cost

    def __init__(self, leaf: Leaf) -> None:
        model, count = leaf.model, len(leaf.penalties)
        self.names, sites = model.sites, np.flatnonzero(leaf.allowed)
        columns = (
            leaf.u[:, None] - leaf.cost,
            leaf.placed,
            np.column_stack([model.workload, *(cells for cells, _ in leaf.penalties)]),
        )
        profit, placed, self.weight = merged = [np.zeros_like(array) for array in columns]
        for total, array in zip(merged, columns, strict=True):
            np.add.at(total, leaf.leader, array)
        self.profit, taken = np.maximum(profit.T, -PROHIBITIVE), placed.T[sites]
        self.capacity = np.pad(model.capacity, [(0, 0), (0, count)], constant_values=1)
        self.price = np.append(model.price, [price for _, price in leaf.penalties])
        self.most_paid = np.append(np.full(len(model.price), np.inf), np.ones(count))
        free, q = (self.profit[sites] > 0) & ~taken, np.pad(leaf.q[sites], [(0, 0), (0, count)])
        self.roots = Nodes(sites, taken, free, q, np.zeros(free.shape))

    def upper_values(self) -> Array:
        """The bound for each site at the leaf's own q, with no search."""
        values = np.zeros(len(self.names))
        for nodes in self._batches([self.roots]):
            values[nodes.site] = self._relax(nodes, steps=0)[1]
        return values

    def check_values(self, values: Array) -> None:
        """Show by branch and bound that no site can earn more than its value."""
        stack = [self.roots]
        for nodes in self._batches(stack):
            earned, bound, surplus, merit = self._relax(nodes, steps=self.STEPS)
            slack = bound - values[nodes.site]
            if not (within := earned <= values[nodes.site]).all():
                name = self.names[nodes.site[within.argmin()]]
                raise Rejected(f"site {name!r} can earn more than its value says")
            # Deciding a cell against the sign of its surplus lowers the bound by that much.
            site, taken, free, q, x = nodes
            taken = taken | (free & (surplus >= slack[:, None]))
            free = free & ~(np.abs(surplus) >= slack[:, None])
            cell = np.where(free, merit, -1).argmax(axis=1)
            chosen = free & (np.arange(free.shape[1]) == cell[:, None])
            without, is_open = Nodes(site, taken, free & ~chosen, q, x), ~(slack <= 0)
            taking = without._replace(taken=taken | chosen)
            stack += without.at(is_open), taking.at(is_open & chosen.any(axis=1))

    def _batches(self, stack: list[Nodes]) -> Iterator[Nodes]:
        """Empty the stack from the top. The caller may add to it."""
        widest = len(self.price) * self.roots.free.sum(axis=1).max() + len(self.weight)
        size = 1 + self.BATCH // widest
        while stack:
            nodes = Nodes(*map(np.concatenate, zip(*stack[-2:], strict=True)))
            stack[-2:] = [nodes.at(slice(size, None))] if len(nodes.site) > size else []
            if len(nodes.site):
                yield nodes.at(slice(size))

    def _relax(self, nodes: Nodes, steps: int) -> tuple[Array, Array, Array, Array]:
        """For each node: what its taken cells earn, a bound on what any of its sets earns, each
        cell's *surplus* in that bound, and its merit for branching.

        A free cell's *gain* is its profit, less the price of the part of its weight that is above
        the room by itself. For the parts that fit, price * overflow >= q * (load - room) for any q
        from 0 to the price. So no set adds more than q . room and the positive surpluses, where a
        surplus is the gain less q . (the part that fits).
        """
        site, taken, free, q, x = nodes
        load, capacity = taken @ self.weight, self.capacity[site]
        paid = np.minimum(overflow(load, capacity), self.most_paid)
        earned = (taken * self.profit[site]).sum(axis=1) - paid @ self.price
        room = np.maximum(capacity * (1 + 1.5 * FIT) - load, 0)  # more than fits, after rounding
        # Where not all further overflow would be paid for, its price is spread over all of it.
        further = np.maximum(free @ self.weight - room, 0)
        share = np.minimum(self.most_paid - paid, further) / np.where(further, further, 1)
        price = self.price * share

        # For speed, each node lists its free cells, and others up to the longest such list.
        listed = np.arange(len(site))[:, None], np.argsort(~free)[:, : free.sum(axis=1).max()]
        weight = self.weight[listed[1]]
        fit = np.minimum(weight, room[:, None])
        profit, above = self.profit[site[:, None], listed[1]], weight - fit
        # Overflow that is paid in full costs no less once more cells are taken. So a cell that does
        # not make up for it now never will, and can be left out.
        useful = free[listed] & (profit > times(above, price * (share == 1)))
        gain = np.where(useful, profit - times(above, price), -np.inf)
        surplus, merit = np.full((2, *free.shape), -np.inf)
        if steps:  # the node keeps q and x, for its children to start from
            q[:], x[listed], merit[listed] = improve(gain, fit, room, price, q, x[listed], steps)
        q = np.clip(q, 0, price)
        surplus[listed] = gain - times(fit, q)
        bound = earned + (q * room).sum(axis=1) + np.maximum(surplus, 0).sum(axis=1)
        return earned, bound, surplus, merit


def times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def improve(
    gain: Array, fit: Array, room: Array, price: Array, q: Array, x: Array, steps: int
) -> tuple[Array, Array, Array]:
    """Seek a q with a low bound, by primal-dual steps on the knapsack's LP, where x is the fraction
    of each cell. Returns q, x and the cells' merits. No proof depends on this function."""
    fit, q = fit * (gain > 0)[:, :, None], np.minimum(q, price)
    gain, turned = np.maximum(gain, 0), fit.transpose(0, 2, 1)
    total = fit.sum(axis=1) + 1e-300
    rows = (price > 0).sum(axis=1, keepdims=True) + 1
    scale = np.minimum(price, gain.sum(axis=1, keepdims=True) / rows / total)
    size = times(fit, scale)  # about what each cell is charged
    balance = 0.2  # between the two step sizes, whose product keeps the steps stable
    x_step, q_step = balance / (size + 1e-6 * gain + 1e-300), scale / total / balance
    best, least = q, np.full(len(q), np.inf)
    for _ in range(steps):
        surplus = gain - times(fit, q)
        bound = (q * room).sum(axis=1) + np.maximum(surplus, 0).sum(axis=1)
        best, least = np.where((bound < least)[:, None], q, best), np.fmin(bound, least)
        x, before = np.clip(x + x_step * surplus, 0, 1), x
        q = np.clip(q + q_step * (times(turned, 2 * x - before) - room), 0, price)
    merit = size * (x * (1.1 - x) + 0.05)  # heavy and fractional cells first
    return best, np.nan_to_num(x), np.nan_to_num(merit)


@np.errstate(all="ignore")  # every comparison is written so that a NaN proves nothing
def verify(
    instance: dict[str, Any],
    content: dict[str, Any],
    progress: Callable[[float], object] = lambda share: None,
) -> tuple[str, str]:
    """What is proven, as one word and as a sentence; or raise ``Rejected`` or ``Unreadable``.
    ``progress`` is told the share of the search that is done."""
    kind = content.get("format"), content.get("version")
    if kind not in (("sdu-certificate", 1), ("sdu-result", 1)):
        raise Unreadable(f"expected a certificate or a result of version 1, not {kind!r:.80}")
    with blaming("the result"):
        result = content["result"] if kind[0] == "sdu-certificate" else content
        require(result["model"] in ("saa", "mean"), "its model is neither saa nor mean")
        model, under = read_model(instance, result["model"]), f"under the model {result['model']}"
        if result["status"] == "infeasible":
            needed = just_above(model.worst_expense())
            proven = "infeasible", f"{under}, no plan keeps to the hard limits"
        else:
            expense = check_result(model, result)
            plan = f"{under}, the plan is valid, with an expense of {expense:.10g}"
            if result is content:
                return "plan", f"{plan}. A plain result has no proof, so only its plan is checked"
            bound = claimed_bound(model, result, expense) - 2e-13 * expense  # of 13 digits
            proven = "bound", f"{plan}, and no plan is below {max(bound, 0):.10g}"
            if result["status"] == "optimal":
                proven = "optimal", f"{proven[1]}, so it is optimal"
            needed = bound * (1 - TOLERANCE)
            if needed > 0 and model.has_whole_expenses():  # it is enough to beat the next lower
                needed = just_above(np.ceil(needed) - 1)
    with blaming("the leaves"):
        check_coverage(leaves := content["leaves"])
    if needed <= 0:  # no expense is lower
        return proven
    for number, leaf in enumerate(leaves):  # the quick part first
        with blaming(f"leaf {number}"):
            Leaf(model, leaf).check_sum(needed)
    searched = {number: leaf for number, leaf in enumerate(leaves) if "values" in leaf}
    for done, (number, leaf) in enumerate(searched.items()):
        progress(done / len(searched))
        with blaming(f"leaf {number}"):
            Leaf(model, leaf).check_values(needed)
    return proven


def just_above(expense: float) -> float:
    """By more than rounding, and also above 0."""
    return expense * (1 + 1e-12) + 1e-300


@contextmanager
def blaming(place: str) -> Iterator[None]:
    try:
        yield
    except Rejected as error:
        raise Rejected(f"{place}: {error}") from None
    except MALFORMED as error:
        raise Rejected(f"{place}: it is malformed ({error!r:.100})") from None


def read_model(instance: dict[str, Any], model: str) -> Model:
    """sdu-opt also reads looser forms, written by hand. Those are refused here, not misread."""
    try:
        if instance["format"] != "sdu-instance" or instance["version"] not in (1, 2, 3):
            raise ValueError("its format must be sdu-instance, of version 1 to 3")
        if instance["version"] == 1 and instance.keys() & TERMS:
            raise ValueError("version 1 has none of the planner's terms")
        if instance.get("no_overflow", True) is not True:
            raise ValueError("no_overflow must be true, or left out")
        current = instance.get("current", {"sites": [], "assignment": {}})
        lists = [instance["cells"], instance["sites"], current["sites"]]
        lists += [instance.get(rule, []) for rule in ("required", "forbidden")]
        for ids in (*lists, list({*current["assignment"].values()})):
            if type(ids) is not list or set(map(type, ids)) - {str} or len(set(ids)) < len(ids):
                raise ValueError("ids must be lists of distinct texts")
        if not {*lists[3], *lists[4]} <= set(instance["sites"]):
            raise ValueError("a required or forbidden site is unknown")
        if instance["k"] is not None and instance["k"] not in range(1, len(lists[1]) + 1):
            raise ValueError("k must be a number of sites, or null")
        return Model(instance, model)
    except MALFORMED as error:
        raise Unreadable(
            f"the instance is not as sdu-opt build writes it: {error!r:.100}"
        ) from None


def load(path: Any) -> dict[str, Any]:
    """A JSON file, or an instance as ``.npz``."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ValueError(f"it is larger than {MAX_BYTES:,} bytes")
        if data.startswith(b"PK"):
            with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                tables = {key: arrays[key] for key in ("workload", "capacity", "cost")}
                return json.loads(arrays["meta"].item()) | tables
        if not isinstance(content := json.loads(data, object_pairs_hook=without_repeats), dict):
            raise ValueError("it is not a JSON object")
        return content
    except json.JSONDecodeError as error:
        raise Unreadable(f"{path} is not valid JSON, or is cut short: {error}") from None
    except (OSError, EOFError, RecursionError, BadZipFile, zlib.error, *MALFORMED) as error:
        raise Unreadable(f"{path} cannot be read: {error}") from None


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return content


def main(arguments: list[str]) -> int:
    try:
        if len(arguments) != 2:
            raise Unreadable("give two files: python checker.py INSTANCE FILE")
        print("verified:", verify(load(arguments[0]), load(arguments[1]))[1])
    except Unreadable as error:
        print("error:", error, file=sys.stderr)
        return 2
    except Rejected as error:
        print("rejected:", error)
        return 4
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
