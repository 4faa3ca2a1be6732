"""The user's own modules that a method may import. Their text travels with each job, since a
cluster does not have the files, and another study may have modules of the same names."""

import ast
import functools
import importlib.abc
import importlib.util
import inspect
import sys
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any, NamedTuple

from sdu_opt.study.identity import is_library


class Source(NamedTuple):
    file: str
    text: bytes


Modules = dict[str, Source]


def modules_for(method: Any, folder: Path) -> Modules:
    """The method's own module, and what that imports from beside it or from ``folder``."""
    while isinstance(method, functools.partial):
        method = method.func
    name = getattr(method, "__module__", None) or ""
    file = getattr(sys.modules.get(name), "__file__", None)
    places = [folder, Path.cwd()]
    if file and not is_library(name, Path(file)):
        depth = name.count(".") + (Path(file).name == "__init__.py")
        places.insert(0, Path(file).resolve().parents[depth])
    names = [name]
    if name == "__main__":  # a script or a notebook: what it has imported, or will
        names = list(sys.modules)
        if inspect.isfunction(method):
            names += method.__code__.co_names
    return modules_in(places, names)


def modules_in(places: list[Path], names: Iterable[str]) -> Modules:
    """Those of ``names`` that are in one of the folders, and all that they import from there."""
    found: Modules = {}
    waiting, seen = list(names), {"__main__"}
    while waiting:
        top = waiting.pop().partition(".")[0]
        if top.isidentifier() and top not in seen:
            seen.add(top)
            for name, file in _files(top, places):
                found[name] = Source(str(file), file.read_bytes() if file.is_file() else b"")
                waiting += _imports(found[name].text)
    return found


class Importer(importlib.abc.MetaPathFinder, importlib.abc.SourceLoader):  # type: ignore[misc]
    """Imports modules from their text. ``__file__`` is where the text came from."""

    def __init__(self) -> None:
        self._modules: Modules = {}

    def offer(self, modules: Modules) -> None:
        """From now on import these, and forget any earlier modules of their names."""
        if modules != self._modules:
            for name in (*self._modules, *modules):
                sys.modules.pop(name, None)
            self._modules = modules

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        return importlib.util.spec_from_file_location(name, self.get_filename(name), loader=self)

    def get_filename(self, name: str) -> str:
        return self._modules[name].file

    def get_data(self, path: str) -> bytes:
        """A module's text, or else a file beside it, as ``pkgutil.get_data`` asks for."""
        text = dict(self._modules.values()).get(path)
        return Path(path).read_bytes() if text is None else text


def _files(top: str, places: list[Path]) -> Iterator[tuple[str, Path]]:
    """The modules of a top-level name, unless that is a library's. A folder without an
    ``__init__.py`` is a package too."""
    roots = [place / part for place in places for part in (f"{top}.py", top)]
    root = next((path for path in roots if path.exists()), None)
    if root is None or _is_shadowed(top, root):
        return
    if root.suffix == ".py":
        yield top, root
    for file in sorted(root.rglob("*.py")):
        parts = file.relative_to(root.parent).with_suffix("").parts
        if all(part.isidentifier() for part in parts):
            for depth in range(1, len(parts)):
                yield ".".join(parts[:depth]), root.parent.joinpath(*parts[:depth], "__init__.py")
            if parts[-1] != "__init__":
                yield ".".join(parts), file


def _is_shadowed(top: str, root: Path) -> bool:
    """Whether an import of this name means something else than ``root``."""
    try:
        origin = getattr(importlib.util.find_spec(top), "origin", None)
    except ValueError:  # a module that was run, not imported
        origin = None
    bare_folder = root.is_dir() and not (root / "__init__.py").is_file()
    return is_library(top, Path(origin or root)) or bool(origin and bare_folder)


def _imports(text: bytes) -> Iterator[str]:
    """Every module that the text names in an import, inside its functions too."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return  # the import will say so, if it happens
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module
