"""Paths in a definition, which may start in the folder of public data."""

import os
import re
from pathlib import Path

from sdu_opt.model.errors import InputError

VARIABLE = "SDU_OPT_DATA"
_PREFIX = re.compile(rf"\$(?:{VARIABLE}|\{{{VARIABLE}\}})(?:[/\\]+|$)")


def rooted(path: str, folder: Path) -> tuple[Path, str]:
    """The folder that ``path`` starts in, and the rest of it. That is the folder of public data
    after a leading ``$SDU_OPT_DATA``, and otherwise ``folder``."""
    if "\0" in path:
        raise InputError(f"{path!r:.60} is not a path")
    prefix = _PREFIX.match(path)
    return (_data_folder(folder), path[prefix.end() :]) if prefix else (folder, path)


def _data_folder(folder: Path) -> Path:
    """Where the variable says, or else ``shared`` beside the checkout that holds ``folder``."""
    if named := os.environ.get(VARIABLE):
        if not Path(named).is_dir():
            raise InputError(f"{VARIABLE} is {named!r}, which is not a folder")
        return Path(named).resolve()
    checkouts = (up for up in (folder, *folder.parents) if (up / "pyproject.toml").is_file())
    beside = next(checkouts, folder).parent / "shared"
    if not beside.is_dir():
        raise InputError(
            f"a path starts with ${VARIABLE}, but that is not set and there is no folder {beside}; "
            f"set {VARIABLE} to the folder that holds the data"
        )
    return beside
