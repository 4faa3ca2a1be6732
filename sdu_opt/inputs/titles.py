"""What an instance is called after the files that it comes from."""

from pathlib import Path

from sdu_opt.inputs.tables.names import is_generic
from sdu_opt.runtime.atomic import PathLike


def default_name(paths: list[PathLike]) -> str:
    return _legible(_stem(paths[0]) if paths else "") or "instance"


def report_title(name: str, paths: list[PathLike]) -> str:
    """The first of ``name``, the files' names and their folders' that says more than what kind of
    data it is, and so may name the city."""
    folders = (Path(path).expanduser().parent.resolve().name for path in paths)
    names = [name, *map(_stem, paths), *folders]
    return _legible(next((text for text in names if not is_generic(text)), name))


def _stem(path: PathLike) -> str:
    return Path(path).name.split(".")[0]


def _legible(text: str) -> str:
    """A file's name may hold bytes that are no text."""
    return text.encode(errors="replace").decode()
