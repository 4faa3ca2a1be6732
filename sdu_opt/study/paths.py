"""Paths in a definition, which may start in the folder of public data."""

import os
import re
from pathlib import Path

from sdu_opt.model.atomic import PathLike
from sdu_opt.model.errors import InputError

VARIABLE = "SDU_OPT_DATA"
_PREFIX = re.compile(rf"\$(?:{VARIABLE}|\{{{VARIABLE}\}})(?:[/\\]+|$)")


def expanded(path: PathLike, folder: Path) -> str:
    """``path``, with the folder of public data in place of a leading ``$SDU_OPT_DATA``."""
    text = os.fspath(path)
    prefix = _PREFIX.match(text)
    return str(_data_folder(folder) / text[prefix.end() :]) if prefix else text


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
