"""Writing files so that a crash leaves the old content or the new, never a part."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sdu_opt.model.errors import InputError, located

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes ``path`` if the block succeeds.

    As in an ordinary overwrite, a file keeps its permissions, and a pipe or a device is written to.
    """
    with located(path):
        is_special = Path(path).exists() and not Path(path).is_file()
        with (_streaming_to if is_special else _renaming_to)(Path(path)) as scratch:
            yield scratch


@contextmanager
def _renaming_to(path: Path) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
    target.parent.mkdir(parents=True, exist_ok=True)
    old = target.stat() if target.exists() else None
    try:
        if old:
            scratch.touch(0o600)  # the old file may be private
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if old:
            for owner in (-1, old.st_uid):  # the group alone is all that most users may set
                with suppress(AttributeError, OSError):  # Windows has no chown
                    os.chown(scratch, owner, old.st_gid)
            with suppress(OSError):  # some file systems have no permissions
                scratch.chmod(stat.S_IMODE(old.st_mode))
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _streaming_to(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield (scratch := Path(folder, path.name))
        with scratch.open("rb") as source, path.open("wb") as sink:
            shutil.copyfileobj(source, sink)


def check_writable(path: PathLike) -> None:
    """Fail as writing to ``path`` would, before the work whose answer is to go there."""
    with located(path):
        if Path(path).is_dir():
            raise InputError("is a folder; give the name of a file")
        if Path(path).is_file() or not Path(path).exists():
            folder = Path(os.path.realpath(path)).parent
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
