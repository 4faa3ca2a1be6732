"""Rebuild suites of the corpus: ``python instances/make_corpus.py [SUITE ...]``.

An optimum is admitted only if the checker accepts its certificate, and enumeration agrees where
that is quick. ``sdu-opt corpus --suite all --verify`` checks the stored certificates again.
"""

import csv
import importlib
import json
import math
import multiprocessing
import sys
import tempfile
import zipfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sdu_opt

FOLDER = Path(__file__).resolve().parent / "corpus"
SUITES = "basic", "terms", "hard", "worst"
WORK_LIMIT = 4  # for one proof; an instance that needs more is drawn again
MOST_BYTES = 40_000  # of a certificate, which keeps the corpus small and quick to verify
MOST_ATTEMPTS = 200
ENUMERATED_CELLS = 12


class Proven(NamedTuple):
    """A row of ``optima.csv``, and its certificate."""

    row: dict[str, str]
    certificate: str


def proven(instance: sdu_opt.Instance, model: str) -> Proven | None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json")
        options = {"model": model, "threads": 1, "work_limit": WORK_LIMIT}
        result = sdu_opt.solve(instance, "exact", certificate=path, **options)
        content = json.loads(path.read_text(encoding="utf-8"))
        content["result"] |= {"seconds": 0.0, "statistics": None, "trace": None}
        path.write_text(text := json.dumps(content, separators=(",", ":")) + "\n", encoding="utf-8")
        if result.status != "optimal" or len(text) > MOST_BYTES:
            return None
        verdict = sdu_opt.verify(instance, path)
    assert verdict.proves == "optimal", (instance, verdict)
    if len(instance.cells) <= ENUMERATED_CELLS:
        least = sdu_opt.solve(instance, "enumerate", model=model).expense
        assert math.isclose(result.expense, least, rel_tol=1e-9), instance
    plan = {"sites": result.sites, "assignment": result.assignment.values()}
    row = {"optimum": f"{result.objective:.12g}", "expense": f"{result.expense:.13g}"}
    row |= {key: " ".join(str(instance.sites.index(s)) for s in ids) for key, ids in plan.items()}
    return Proven(row, text)


def terms_of(instance: sdu_opt.Instance) -> list[str]:
    """As tags. An instance without any is of the ``paper``'s model."""
    prices = "overflow_cost", "max_cost", "opening_cost", "move_cost", "probability"
    used = {name: getattr(instance, name) is not None for name in prices} | {
        "weights": instance.weighting is not None,
        "unreachable": np.isinf(instance.cost).any(),
        "no_overflow": instance.no_overflow,
        "required": instance.required,
        "forbidden": instance.forbidden,
        "any_k": instance.k is None,
    }
    return [name for name, is_used in used.items() if is_used] or ["paper"]


def recipes_of(suite: str) -> list:
    return list(importlib.import_module(f"recipes.{suite}").recipes())


def made(suite: str, number: int) -> tuple[sdu_opt.Instance, list[Proven]]:
    recipe = recipes_of(suite)[number]
    for attempt in range(MOST_ATTEMPTS):
        if (instance := recipe.make(attempt)) is None:
            continue
        instance = instance.replace(name=recipe.name)
        if all(proofs := [proven(instance, model) for model in recipe.models]):
            print(f"{suite}: {recipe.name}, from draw {attempt}", flush=True)
            tags = " ".join(sorted([*recipe.tags, *terms_of(instance)]))
            heads = ({"instance": recipe.name, "model": model} for model in recipe.models)
            rows = zip(heads, proofs, strict=True)
            labels = {"suite": suite, "tags": tags}
            return instance, [one._replace(row=head | labels | one.row) for head, one in rows]
    raise SystemExit(f"no draw of {recipe.name} was admitted")


def write_suite(suite: str, entries: list[tuple[sdu_opt.Instance, list[Proven]]]) -> None:
    folder = FOLDER if suite == "basic" else FOLDER / suite
    for old in folder.glob("*.json"):
        old.unlink()
    for instance, _ in entries:
        sdu_opt.write(instance, folder / f"{instance.name}.json")
    proofs = [proof for _, own in entries for proof in own]
    with (folder / "optima.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, list(proofs[0].row), lineterminator="\n")
        table.writeheader()
        table.writerows(proof.row for proof in proofs)
    with zipfile.ZipFile(folder / "proofs.zip", "w") as archive:
        for row, certificate in proofs:
            undated = zipfile.ZipInfo(f"{row['instance']}-{row['model']}.json")
            archive.writestr(undated, certificate, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for name in sys.argv[1:] or SUITES:
            numbers = range(len(recipes_of(name)))
            write_suite(name, list(pool.map(partial(made, name), numbers)))
