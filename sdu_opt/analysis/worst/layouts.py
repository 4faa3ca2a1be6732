"""Small instances in whole numbers: random ones, their neighbours, and simpler ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import IndexMatrix
from sdu_opt.model.geography import distances, normalised
from sdu_opt.model.instance import Instance

_WIDTH, _HEAVIEST = 20, 100  # of the square, and of a workload
_ROUND = 100, 50, 20, 10, 5, 2  # a multiple of an earlier one is the simpler number


class Layout(NamedTuple):
    """Positions in the plane, and the workloads and capacities by scenario."""

    cell_positions: IndexMatrix
    workload: IndexMatrix
    site_positions: IndexMatrix
    capacity: IndexMatrix

    def instance(self, k: int, lambda_: float, name: str) -> Instance:
        """Its costs are distances, and its scale is the default one."""
        cells, workload, sites, capacity = (table.astype(float) for table in self)
        cost, longest = normalised(distances(cells, sites, False))
        return Instance(
            workload, capacity, cost, k, lambda_,
            name=name, cell_positions=cells, site_positions=sites, cost_scale=longest,
        )  # fmt: skip

    def with_cells(self, cells: np.ndarray) -> "Layout":
        return self._replace(
            cell_positions=self.cell_positions[cells], workload=self.workload[cells]
        )

    def with_table(self, table: int, values: IndexMatrix) -> "Layout":
        return self._replace(**{self._fields[table]: values})

    @property
    def complexity(self) -> tuple[int, int, int]:
        """Less is easier to read: fewer cells, then rounder numbers, then smaller ones."""
        numbers = np.concatenate([table.ravel() for table in self])
        oddness = sum(numbers % step > 0 for step in _ROUND) * (numbers > 2) + (numbers > 0)
        return len(self.workload), int(np.sum(oddness)), int(numbers.sum())


def random_layout(
    cells: int, sites: int, k: int, scenarios: int, rng: np.random.Generator
) -> Layout:
    """Any k sites hold about the whole workload."""
    workload = rng.integers(0, _HEAVIEST // 2, (cells, scenarios))
    capacity = rng.integers(0, _HEAVIEST // 2 * cells // k + 1, (sites, scenarios))
    cell_positions, site_positions = (rng.integers(0, _WIDTH + 1, (n, 2)) for n in (cells, sites))
    return Layout(cell_positions, workload, site_positions, capacity)


def neighbour(layout: Layout, most_cells: int, rng: np.random.Generator) -> Layout:
    """After one random change, or with falling chance after several."""
    for _ in range(rng.geometric(0.5)):
        cells, table = np.arange(len(layout.workload)), int(rng.integers(len(layout) + 1))
        if table < len(layout):
            layout = layout.with_table(table, _changed(layout, table, rng))
        elif len(cells) < most_cells and rng.random() < 0.6:
            layout = layout.with_cells(np.append(cells, rng.choice(cells)))
        elif len(cells) > 1:
            layout = layout.with_cells(np.delete(cells, rng.choice(cells)))
    return layout


def _changed(layout: Layout, table: int, rng: np.random.Generator) -> IndexMatrix:
    """A number or a row takes a small step, a new value, an extreme, or the value of another.
    Worst cases lie at extremes and near ties, which steps alone seldom reach."""
    values, is_place = layout[table].copy(), table % 2 == 0
    peers = np.vstack(layout[table % 2 :: 2])
    row = values[rng.integers(len(values))]
    part = row if rng.random() < 0.4 else row[rng.integers(len(row)) :][:1]
    top = _WIDTH if is_place else _HEAVIEST * (1 if table == 1 else len(layout.workload))
    match rng.integers(5):
        case 0:
            part += rng.choice([-1, 1], len(part))
        case 1:
            part += np.rint(rng.normal(0, 3 + part * (not is_place) / 4)).astype(int)
        case 2:
            part[:] = rng.integers(0, top + 1, len(part))
        case 3:
            part[:] = rng.choice([0, top], len(part))
        case _:
            row[:] = peers[rng.integers(len(peers))]
    return np.clip(values, 0, np.maximum(top, layout[table]))


def simpler(layout: Layout) -> Iterator[Layout]:
    """Layouts of less complexity, with the boldest changes first."""
    return (one for one in _variants(layout) if one.complexity < layout.complexity)


def _variants(layout: Layout) -> Iterator[Layout]:
    cells = np.arange(len(layout.workload))
    for cell in cells if len(cells) > 1 else ():
        yield layout.with_cells(np.delete(cells, cell))
    for table, values in enumerate(layout):
        yield from (layout.with_table(table, _rounded(values, step)) for step in _ROUND)
    for table, values in enumerate(layout):
        for place, value in np.ndenumerate(values):
            roundings = (value // step * step + up for step in _ROUND for up in (0, step))
            for other in dict.fromkeys([0, *roundings, 1, 2]):
                changed = values.copy()
                changed[place] = other
                yield layout.with_table(table, changed)


def _rounded(values: IndexMatrix, step: int) -> IndexMatrix:
    return (values + step // 2) // step * step


def in_lowest_terms(layout: Layout) -> Layout:
    """The same problem in the largest units, with the corner of the map at the origin."""
    corner = np.vstack(layout[::2]).min(axis=0)
    places, loads = [table - corner for table in layout[::2]], layout[1::2]
    length, load = (np.gcd.reduce(np.vstack(tables), None) or 1 for tables in (places, loads))
    return Layout(places[0] // length, loads[0] // load, places[1] // length, loads[1] // load)
