"""Subset-row cuts (Jepsen, Petersen, Spoorendonk and Pisinger, 2008). Of any three cells, at most
one site can hold two or more, but the master may use three such columns by half each."""

import numpy as np

from sdu_opt.model.arrays import IndexMatrix, Vector
from sdu_opt.solvers.tree.columns.columns import Columns
from sdu_opt.solvers.tree.columns.master import POSITIVE
from sdu_opt.solvers.tree.columns.parameters import ColumnParameters

_MOST_PAIRS = 2000  # that are completed to a triple, which takes a product with every column
_THIRDS = 3  # cells that each pair is tried with


def violated_triples(columns: Columns, x: Vector, parameters: ColumnParameters) -> IndexMatrix:
    """The most violated ones, spread over the cells, and no two with the same columns."""
    shared = columns.shared_fractions(x)
    # A violated triple has two cells that share more than a third.
    first, second = np.nonzero(np.triu((shared > 1 / 3) & (shared < 1 - POSITIVE), 1))
    nearest_half = np.argsort(np.abs(shared[first, second] - 0.5), kind="stable")[:_MOST_PAIRS]
    first, second = first[nearest_half], second[nearest_half]
    all_three = ((columns.cells[:, first] & columns.cells[:, second]).T * x) @ columns.cells
    excess = shared[first, second, None] + shared[first] + shared[second] - 2 * all_three - 1
    third = np.argsort(-excess, axis=1, kind="stable")[:, :_THIRDS]
    excess = np.take_along_axis(excess, third, axis=1)
    pair, rank = np.nonzero(excess > parameters.violation)
    triples = np.column_stack([first[pair], second[pair], third[pair, rank]])

    chosen: dict[bytes, list[int]] = {}
    uses = [0] * len(shared)
    for triple in triples[np.argsort(-excess[pair, rank], kind="stable")].tolist():
        if max(uses[cell] for cell in triple) >= parameters.cuts_per_cell:
            continue
        key = (columns.cells[:, triple].sum(axis=1) >= 2).tobytes()
        if key not in chosen and len(set(triple)) == 3:
            chosen[key] = triple
            for cell in triple:
                uses[cell] += 1
        if len(chosen) == parameters.cuts:
            break
    return np.array(list(chosen.values()), np.int64).reshape(-1, 3)
