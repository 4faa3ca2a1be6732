"""The record of a branch and bound: each node's decisions, and the multipliers of its bound."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.arrays import IndexMatrix, Indices, Matrix32, Vector
from sdu_opt.solvers.lagrangian.bound import SAFETY
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.simple_bounds import cheapest_costs
from sdu_opt.solvers.tree.columns.decisions import Decision

# The most characters that a certificate takes for one number, and for the rest of one decision.
_NUMBER_BYTES, _DECISION_BYTES = 24, 30


class DualBound(NamedTuple):
    """A bound with what it was computed from, in the units of ``ScaledProblem``.

    Attributes:
        cell: The multipliers u.
        sites, load: Some sites, and their multipliers q.
        values: If q alone does not show it, the most that each site's cells can earn.
        counts: The multipliers of decisions on a number of sites, by their place among the node's.
        triples, penalties: The cuts, and their multipliers.
    """

    bound: float
    cell: Vector
    sites: Indices = np.zeros(0, np.int64)
    load: Matrix32 = np.zeros((0, 0), np.float32)
    values: Vector | None = None
    counts: tuple[tuple[int, float], ...] = ()
    triples: IndexMatrix = np.zeros((0, 3), np.int64)
    penalties: Vector = np.zeros(0)


@dataclass(eq=False)
class ProofNode:
    """The plans that obey the ``decisions``. Its ``dual`` may be an ancestor's, which holds here
    too. Its two children, if it has any, add a decision and the opposite."""

    decisions: tuple[Decision, ...]
    dual: DualBound
    children: list["ProofNode"] = field(default_factory=list)

    def offer(self, dual: DualBound) -> None:
        if dual.bound > self.dual.bound:
            self.dual = dual

    def split(self, decision: Decision) -> list["ProofNode"]:
        sides = decision, decision.opposite()
        self.children = [ProofNode((*self.decisions, side), self.dual) for side in sides]
        return self.children

    def leaves(self, bound: float) -> Iterator["ProofNode"]:
        """Nodes that hold each of its plans once. One that reaches the bound is not looked into."""
        stack = [self]
        while stack:
            node = stack.pop()
            if node.children and node.dual.bound < bound:
                stack += node.children
            else:
                yield node

    @property
    def file_bytes(self) -> int:
        """About the most that it takes as a leaf of a certificate."""
        dual = self.dual
        arrays: Iterable[Any] = dual.cell, dual.load, dual.values, dual.triples
        sets = sum(len(getattr(decision, "sites", ())) for decision in self.decisions)
        numbers = sum(map(np.size, arrays)) + sets // 4
        return _NUMBER_BYTES * numbers + _DECISION_BYTES * len(self.decisions)


def trivial_root(scaled: ScaledProblem) -> ProofNode:
    """Each u is the cell's cheapest cost, so that no site earns anything. A cell without a site has
    0; the checker sees by itself that there is no plan."""
    u = np.nan_to_num(cheapest_costs(scaled.problem), posinf=0.0) / scaled.unit
    return ProofNode((), DualBound(float(u.sum()) * (1 - SAFETY), u))


class Task(NamedTuple):
    """A node as a ``Tree`` holds it: its record, and what its solver starts from."""

    record: ProofNode
    start: Any

    @property
    def nbytes(self) -> int:
        return self.start.nbytes
