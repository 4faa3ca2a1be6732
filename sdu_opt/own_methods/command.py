"""A method that is a program: its command, and the files that the command names."""

import hashlib
import os
import re
import shlex
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from sdu_opt.model.errors import InputError, check_choice

PLACEHOLDERS = ("instance", "file", "seed", "time_limit", "model", "k")
PLACEHOLDER = re.compile(rf"\{{({'|'.join(PLACEHOLDERS)})\}}")

_MEANT_AS_PLACEHOLDER = re.compile(r"(?:-[\w-]+=)?\{([\w -]+)\}")
_INTERPRETER = re.compile(r"(python|pypy)[\d.]*|java|julia|node|Rscript|ruby|perl|(ba)?sh")


@dataclass(frozen=True)
class Command:
    """``words`` are a program and its arguments, with placeholders. It runs in ``folder``."""

    name: str
    words: tuple[str, ...]
    folder: Path

    def filled(self, values: Mapping[str, object]) -> list[str]:
        """The words, with each placeholder's value in its place."""
        return [PLACEHOLDER.sub(lambda found: str(values[found[1]]), word) for word in self.words]

    def program(self) -> Path:
        """Raises ``InputError`` if this machine cannot run it."""
        word = self.words[0]
        beside = self.folder / word
        is_path = Path(word).name != word
        if found := shutil.which(beside if is_path else word):
            return Path(found).absolute()
        if not _is_file(beside):
            place = f"there is no file {beside}" if is_path else "it is not on the PATH"
            raise InputError(f"cannot run {word}: {place}")
        if is_path:
            raise InputError(f"cannot run {word}: it is not marked as executable")
        raise InputError(f"cannot run {word}: it is not on the PATH; for the file, write ./{word}")

    def files(self) -> dict[str, Path]:
        """The files that its arguments name, each by itself or as in ``--settings=FILE``."""
        parts = [part for word in self.words[1:] for part in (word, word.partition("=")[2])]
        if self._is_interpreted():  # as in `java Main` and `python -m solver`
            parts = [part + suffix for part in parts if part for suffix in ("", ".class", ".py")]
        return {part: self.folder / part for part in parts if _is_file(self.folder / part)}

    def code(self) -> Path:
        """The script, if the program is an interpreter, and otherwise the program."""
        scripts = self.files().values() if self._is_interpreted() else ()
        return next(iter(scripts), self.folder / self.words[0])

    def _is_interpreted(self) -> bool:
        return bool(_INTERPRETER.fullmatch(Path(self.words[0]).name.removesuffix(".exe")))


def as_command(entry: Any, folder: Path | None = None) -> Command:
    """From a table with a ``command``, as a list of words or as a line, and perhaps a ``name``. It
    runs in the working folder, unless another is given."""
    if isinstance(entry, Command):
        return entry
    folder = folder or Path.cwd()
    for key in entry:
        check_choice("each key beside a command", key, ("name", "command"))
    words = _words(entry.get("command"))
    for word in words:
        meant = _MEANT_AS_PLACEHOLDER.fullmatch(word)
        if meant and meant[1] not in PLACEHOLDERS:
            known = ", ".join(f"{{{name}}}" for name in PLACEHOLDERS)
            raise InputError(f"a command's placeholders are {known}, not {{{meant[1]}}}")
    name = entry.get("name", Command("", words, folder).code().stem)
    return Command(str(name), words, folder)


def from_line(text: str) -> dict[str, str] | None:
    """The table for a method that is typed as ``COMMAND`` or ``NAME=COMMAND``. None if the text has
    no placeholder, which is what marks a command."""
    if not re.search(r"\{\w+\}", text):
        return None
    named = re.fullmatch(r"([\w.+-]+)=(.*)", text, re.DOTALL)
    return {"name": named[1], "command": named[2]} if named else {"command": text}


def file_digest(file: Path) -> str | None:
    """None if there is no such file to read."""
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def _words(given: Any) -> tuple[str, ...]:
    if isinstance(given, str):
        try:
            given = shlex.split(given, posix=os.name == "posix")
        except ValueError as error:
            raise InputError(f"the command {given!r:.60} cannot be split: {error}") from None
    is_list = isinstance(given, list | tuple) and len(given) > 0
    if not is_list or not all(map(_is_word, given)) or not given[0]:
        raise InputError(f"a command lists a program and its arguments, not {given!r:.60}")
    return tuple(map(str, given))


def _is_word(given: object) -> bool:
    return isinstance(given, str | Real | os.PathLike) and "\0" not in str(given)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a word may be too long for a file's name
        return False
