"""What a program written for a release could rely on is still there.

Each ``formats/surface-*.json`` is what this file prints when it is run against that release.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import pytest

import sdu_opt
from sdu_opt.cli import run

RELEASES = [Path(__file__).parent / "formats" / f"surface-{name}.json" for name in ("0.1", "0.2")]
SAMPLE = Path(__file__).parents[1] / "instances" / "sample"
TABLES = ["--cells", SAMPLE / "cells.csv", "--workload", SAMPLE / "workload.csv", "--grid", 2]
ANSWERS = {
    "solve": ["--scenarios", 4],
    "gap": ["--scenarios", 4, "--steps"],
    "compare": ["--scenarios", 4, "--methods", "sdu,exact"],
    "tradeoff": ["--scenarios", 4, "--lambdas", 0.5],
    "validate": ["--methods", "sdu,random", "--uncertainty", "--time-limit", 0.2],
}


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        assert run([str(argument) for argument in arguments]) == 0
    return stream.getvalue()


def parameters(function):
    """A positional one is given with its place."""
    return [
        f"{place}:{name}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else name
        for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
    ]


def python_names():
    for name in sdu_opt.__all__:
        item = getattr(sdu_opt, name)
        with contextlib.suppress(ValueError):  # an exception has no signature
            yield f"{name}()", parameters(item)
        if inspect.isclass(item):
            members = {*dir(item), *getattr(item, "__dataclass_fields__", ())}
            members -= {*dir(ValueError), *(member for member in members if member[0] == "_")}
            yield name, sorted(members)
            for member in sorted(members):
                if inspect.isfunction(method := getattr(item, member, None)):
                    yield f"{name}.{member}()", parameters(method)


def flags():
    for command in (*ANSWERS, "size", "evaluate", "study", "build", "generate", "export"):
        yield command, sorted(set(re.findall(r" (--?[a-z][a-z-]*)", printed(command, "--help"))))


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if not isinstance(value, dict) or path.endswith(".assignment"):
        return set()
    below = (key_paths(item, f"{path}.{key}") for key, item in value.items())
    return {f"{path}.{key}" for key in value}.union(*below)


def outputs():
    """The keys of ``--json``, and the files of ``--out`` with their columns."""
    for command, options in ANSWERS.items():
        with tempfile.TemporaryDirectory() as out:
            answer = printed(command, *TABLES, "-k", 2, *options, "--json", "--out", out)
            yield f"{command} --json", sorted(key_paths(json.loads(answer)))
            yield f"{command} --out", sorted(path.name for path in Path(out).iterdir())
            for table in sorted(Path(out).glob("*.csv")):
                yield table.name, table.read_text(encoding="utf-8").split()[0].split(",")


def values():
    """Seeded cities, the default scale and the paper's methods, which people hold results of."""
    tables = {"cells": SAMPLE / "cells.csv", "workload": SAMPLE / "workload.csv"}
    cities = sdu_opt.generate(), sdu_opt.build(**tables, grid=3, k=3, scenarios=6)
    for city in cities:
        for method in ("sdu", "facility", "knapsack", "random"):
            results = (sdu_opt.solve(city, method, model=model) for model in ("saa", "mean"))
            yield f"{method} on {city.name}", [f"{result.objective:.9g}" for result in results]


PARTS = python_names, flags, outputs, values


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_nothing_of_a_release_is_gone(part):
    today = dict(part())
    for release in RELEASES:
        released = json.loads(release.read_text())[part.__name__]
        gone = {name: set(items.split()) - set(today[name]) for name, items in released.items()}
        assert gone and {name: items for name, items in gone.items() if items} == {}, release.name


if __name__ == "__main__":
    surface = {part.__name__: {name: " ".join(items) for name, items in part()} for part in PARTS}
    print(json.dumps(surface, indent=1))
