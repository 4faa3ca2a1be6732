"""Branching decisions, and the rules that a list of them makes.

Each decision has an opposite, and every plan obeys exactly one of the two.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sdu_opt.model.arrays import Mask
from sdu_opt.solvers.tree.columns.columns import Columns, Tables

AT_MOST, EXACTLY, AT_LEAST = -1, 0, 1  # a row's sense, and so the sign that its dual may have


@dataclass(frozen=True)
class Opening:
    """At most, or at least, ``count`` of these sites open."""

    sites: tuple[int, ...]
    sense: int
    count: int

    def opposite(self) -> "Opening":
        return Opening(self.sites, -self.sense, self.count - self.sense)


@dataclass(frozen=True)
class Pairing:
    """Two cells share a site, or do not (Ryan and Foster, 1981)."""

    first: int
    second: int
    together: bool

    def opposite(self) -> "Pairing":
        return replace(self, together=not self.together)

    def rules_out(self, columns: Columns) -> Mask:
        first, second = columns.cells[:, self.first], columns.cells[:, self.second]
        return first != second if self.together else first & second


@dataclass(frozen=True)
class Placing:
    """A cell is at this site, or is not."""

    cell: int
    site: int
    there: bool

    def opposite(self) -> "Placing":
        return replace(self, there=not self.there)

    def rules_out(self, columns: Columns) -> Mask:
        return columns.cells[:, self.cell] & ((columns.site == self.site) != self.there)


Decision = Opening | Pairing | Placing


class Rules:
    """What some decisions leave of a problem.

    Attributes:
        cost: By site and cell; infinite where the pair is ruled out.
        required, allowed: The sites that must and that may open.
        leader: For each cell, the first of those with which it must go.
        apart: Pairs of cells that may not share a site.
        site_sets, count, sense: Limits on the open sites of a set, with a column of ``site_sets``
            for each. First comes each site alone, then all sites, and then the decisions' sets.
        limits: Those of all sites and of the decisions' sets.
    """

    def __init__(self, tables: Tables, decisions: Iterable[Decision]) -> None:
        sites, cells = tables.cost.shape
        self.cost = tables.cost.copy()
        self.required, self.allowed = tables.required.copy(), np.ones(sites, bool)
        self.leader = np.arange(cells)
        self.apart = np.zeros((0, 2), np.int64)
        every, (least, most) = tuple(range(sites)), tables.counts
        self.limits = [Opening(every, EXACTLY, most)]
        if least < most:
            self.limits = [Opening(every, AT_LEAST, least), Opening(every, AT_MOST, most)]
        for decision in decisions:
            self._apply(decision)
        sets = [np.isin(np.arange(sites), limit.sites) for limit in self.limits]
        self.site_sets = np.column_stack([np.eye(sites, dtype=bool), *sets])
        self.count = np.array([*[1] * sites, *(limit.count for limit in self.limits)])
        alone = np.where(self.required, EXACTLY, AT_MOST)
        self.sense = np.array([*alone, *(limit.sense for limit in self.limits)])
        has_k = self.required.sum() <= most and least <= self.allowed.sum()
        self.has_sites = bool(has_k and self.allowed[self.required].all())

    def _apply(self, decision: Decision) -> None:
        match decision:
            case Opening(sites, _, 0):
                self.allowed[list(sites)] = False
            case Opening((site,), sense, 1) if sense == AT_LEAST:
                self.required[site] = True
            case Opening():
                self.limits.append(decision)
            case Pairing(first, second, True):
                kept, merged = sorted(self.leader[[first, second]])
                self.leader[self.leader == merged] = kept
            case Pairing(first, second, False):
                self.apart = np.vstack([self.apart, (first, second)])
            case Placing(cell, site, True):
                self.cost[:site, cell] = self.cost[site + 1 :, cell] = np.inf
                self.required[site] = True
            case Placing(cell, site, False):
                self.cost[site, cell] = np.inf

    def rule_out(self, columns: Columns) -> Mask:
        cells = columns.cells
        broken = (cells & np.isinf(self.cost)[columns.site]) | (cells != cells[:, self.leader])
        together = cells[:, self.apart[:, 0]] & cells[:, self.apart[:, 1]]
        return ~self.allowed[columns.site] | broken.any(axis=1) | together.any(axis=1)
