"""The runs of a definition, each with the key under which it is stored."""

import hashlib
import itertools
import json
import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

from sdu_opt.analysis.days import day_numbers, split
from sdu_opt.model.counts import ANY
from sdu_opt.model.errors import located
from sdu_opt.model.instance import Instance, file_of, fingerprint
from sdu_opt.own_methods.command import Command
from sdu_opt.study.best_known import listed_value
from sdu_opt.study.contenders import Contender
from sdu_opt.study.database import Store
from sdu_opt.study.definition import Definition
from sdu_opt.study.jobs import Job, Original
from sdu_opt.study.rebuilding import rebuilding_call
from sdu_opt.study.saving import Files
from sdu_opt.study.sources import Source
from sdu_opt.study.upgrades import first_split


class Planned(NamedTuple):
    """``labels`` are the columns of its row that are known before it has run."""

    key: str
    settings: dict[str, Any]
    labels: dict[str, Any]


def planned_runs(
    definition: Definition, store: Store, files: Files
) -> Iterator[tuple[Planned, Job]]:
    stored = store.contents() if any(source.holdout for source in definition.sources) else set()
    for source, name in zip(definition.sources, _names(definition.sources, store), strict=True):
        with located(f"instance {name}"):
            whole = source.make().replace(name=name)
            instance, later = _split(whole, source.holdout, stored)
        content = [fingerprint(part) for part in (instance, later) if part]
        size = dict(zip(("cells", "sites", "scenarios"), instance.shape, strict=True))
        factors = {**size, "k": instance.k or ANY, "lambda": instance.lambda_, **source.factors}
        origin = {"rebuild": rebuilding_call(source, whole)} | files.instance(instance, later)
        for model, entry in itertools.product(definition.models, definition.contenders):
            limit = float(entry.options.get("time_limit", definition.time_limit))
            timeout = 1.5 * limit + 10 if definition.timeout is None else definition.timeout
            value = listed_value(definition.listed.get(source.name, []), instance, model)
            columns = factors | {"time_limit": limit, "listed_value": value} | origin
            original = _original(instance, entry)
            shared: dict[str, Any] = {"content": content, "method": entry.identity, "model": model}
            for seed in definition.seeds:
                settings = shared | {"seed": seed, "time_limit": limit, "timeout": timeout}
                key = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
                labels = {"instance": name, "method": entry.name, "model": model, "seed": seed}
                job = Job(instance, later, entry, model, seed, limit, timeout, original)
                yield Planned(key, settings, labels | columns), job


def _names(sources: list[Source], store: Store) -> list[str]:
    """A study that an earlier release began keeps its names, in which ``seed`` was only a count."""
    former = {one.former_name for one in sources} - {one.name for one in sources} - {None}
    is_earlier = bool(former and former & store.names())
    return [(is_earlier and one.former_name) or one.name for one in sources]


def _split(
    instance: Instance, holdout: float, stored: set[tuple[str, ...]]
) -> tuple[Instance, Instance | None]:
    """The instance to plan on, and the later days to score on, if any are held out."""
    if not holdout:
        return instance, None
    day = day_numbers(instance)
    first = first_split(instance, day, holdout) if stored else ()
    if tuple(map(fingerprint, first)) not in stored:
        return split(instance, day, holdout)[:2]
    logging.getLogger("sdu_opt").warning(
        "this study was begun by version 0.1, and keeps its held-out days, which have a say in the "
        "scale and may end in part of a day; use a new folder to hold them out strictly"
    )
    return first[0], first[1]


def _original(instance: Instance, entry: Contender) -> Original | None:
    is_wanted = isinstance(entry.method, Command) and "{file}" in " ".join(entry.method.words)
    if not (is_wanted and (file := file_of(instance))):
        return None
    with located(file):
        return Original(file, file.read_bytes())
