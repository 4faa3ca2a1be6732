"""The files of single instances and runs: the logs of failures, and on request all the rest."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sdu_opt.inputs.files import write
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.runtime.atomic import write_text

_MOST_JSON_VALUES = 20_000_000  # about 400 MB; a larger instance is saved as npz
_LONGEST_NAME = 100  # bytes of each name in a file's name


class Files:
    """Each method writes files into the study's ``folder``, and returns the columns that name them.
    None of the ``inputs`` is ever overwritten."""

    def __init__(self, folder: Path, saves_all: bool, inputs: Iterable[Path] = ()) -> None:
        self._folder, self._saves_all = folder, saves_all
        self._stems: dict[tuple[str, str], str] = {}
        self._taken: set[tuple[str, str]] = set()
        ours = {(folder / name).resolve() for name in ("instances", "plans")} if saves_all else ()
        if clash := next((file for file in inputs if file.resolve().parent in ours), None):
            raise InputError(f"saving instances could overwrite {clash}; choose another folder")

    def instance(self, instance: Instance, held_out: Instance | None) -> dict[str, str]:
        if not self._saves_all:
            return {}
        size = instance.workload.size + instance.capacity.size + instance.cost.size
        suffix = "json" if size <= _MOST_JSON_VALUES else "npz"
        stem, columns = self._stem("instance", instance.name), {}
        for column, part, folder in (
            ("instance_file", instance, "instances"),
            ("held_out_file", held_out, "instances/held-out"),
        ):
            if part:
                columns[column] = f"{folder}/{stem}.{suffix}"
                write(part, self._folder / columns[column])
        return columns

    def run(self, labels: dict[str, Any], outcome: dict[str, Any]) -> dict[str, str]:
        result, columns = outcome["result"], {}
        if result and not self._saves_all:
            return {}
        names = {kind: labels[kind] for kind in ("instance", "method")}
        parts = [self._stem(*name) for name in names.items()]
        stem = "--".join([*parts, labels["model"], str(labels["seed"])])
        if result:
            columns["plan_file"] = f"plans/{stem}.json"
            write_text(self._folder / columns["plan_file"], json.dumps(result | names) + "\n")
        details = (result.get("statistics") or {}) if result else outcome["details"]
        if log := details.get("log"):
            columns["log_file"] = f"logs/{stem}.log"
            write_text(self._folder / columns["log_file"], log)
        return columns

    def _stem(self, kind: str, name: str) -> str:
        """A file name that is safe on any system, and differs for each name of this kind."""
        if (kind, name) not in self._stems:
            plain = re.sub(r"(?:[^\w.=-]|(?<=-)-)+", "_", name).strip("._-") or kind
            stem = plain = plain.encode()[:_LONGEST_NAME].decode(errors="ignore")
            count = 1
            while (kind, stem.casefold()) in self._taken:
                stem = f"{plain}_{(count := count + 1)}"
            self._taken.add((kind, stem.casefold()))
            self._stems[kind, name] = stem
        return self._stems[kind, name]
