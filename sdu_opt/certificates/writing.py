"""A proof as a file, in the user's units. ``docs/certificates.md`` has the format."""

import json
from typing import Any

import numpy as np

from sdu_opt.inputs.files import CERTIFICATE
from sdu_opt.runtime.atomic import PathLike, write_text
from sdu_opt.solvers.certifying.method import Proof
from sdu_opt.solvers.certifying.proof_tree import DualBound
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.tree.columns.decisions import AT_MOST, Decision, Pairing, Placing

VERSION = 1


def write_certificate(result: dict[str, Any], proof: Proof, path: PathLike) -> None:
    """With a line for each leaf."""
    offsets = proof.scaled.problem.cell_offsets()
    leaves = (
        {"decisions": list(map(_decision, leaf.decisions))}
        | _multipliers(leaf.dual, proof.scaled, offsets)
        for leaf in proof.leaves
    )
    head = _compact({"format": CERTIFICATE, "version": VERSION, "result": result}).removesuffix("}")
    write_text(path, head + ',"leaves":[\n' + ",\n".join(map(_compact, leaves)) + "\n]}\n")


def _compact(content: dict[str, Any]) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def _decision(decision: Decision) -> list[Any]:
    """A statement about a plan, and whether it holds."""
    if isinstance(decision, Pairing):
        return ["together", decision.first, decision.second, decision.together]
    if isinstance(decision, Placing):
        return ["at", decision.cell, decision.site, decision.there]
    holds = decision.sense == AT_MOST
    return ["at_most", decision.count if holds else decision.count - 1, decision.sites, holds]


def _multipliers(dual: DualBound, scaled: ScaledProblem, offsets: Any) -> dict[str, Any]:
    """A cell's multiplier takes back the overflow that ``Problem`` has set aside for it."""
    unit, problem = scaled.unit, scaled.problem
    multipliers: dict[str, Any] = {"cells": (dual.cell * unit + offsets).tolist()}
    if dual.load.any():
        # ``Problem`` cuts down a capacity that no load can reach. A q of 0 is the best there.
        can_bind = problem.capacity[dual.sites] <= problem.workload.sum(axis=0)
        prices = dual.load.astype(float) * can_bind * problem.chances * (unit / scaled.load_unit)
        rows = zip(dual.sites.tolist(), prices.tolist(), strict=True)
        multipliers["capacities"] = [[site, row] for site, row in rows if any(row)]
    if dual.counts:
        multipliers["decisions"] = [[place, price * unit] for place, price in dual.counts]
    if len(dual.triples):
        cuts = zip(dual.triples.tolist(), (dual.penalties * unit).tolist(), strict=True)
        multipliers["cuts"] = list(cuts)
    values = {} if dual.values is None else {"values": np.multiply(dual.values, unit).tolist()}
    return {"multipliers": multipliers} | values
