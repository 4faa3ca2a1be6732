"""The SQLite database of finished runs. Each is committed as it ends."""

import contextlib
import json
import logging
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sdu_opt.model.errors import InputError, located
from sdu_opt.runtime.atomic import write_text

VERSION = 1
_PATIENCE_MS = 2000  # for another program's lock; a query is over by then, an open editor is not
_JSON_COLUMNS = ("settings", "result", "details", "environment")
_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    key TEXT PRIMARY KEY,       -- a digest of the instance's content and of the settings
    instance TEXT NOT NULL,     -- the names at the time, for people who query this file
    method TEXT NOT NULL,
    settings TEXT NOT NULL,     -- JSON: model, seed, time limit, the method and its options
    result TEXT NOT NULL,       -- JSON: a result, or null if the run failed
    details TEXT NOT NULL,      -- JSON: further figures, such as the held-out objective
    error TEXT NOT NULL,
    environment TEXT NOT NULL,  -- JSON: versions and machine
    finished TEXT NOT NULL
);
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Store:
    """Runs by key. While another program has locked the database, they wait in a file beside it."""

    def __init__(self, connection: sqlite3.Connection, waiting_file: Path) -> None:
        self._connection = connection
        self._waiting_file = waiting_file
        connection.row_factory = sqlite3.Row
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise InputError(f"has format version {version}, newer than {VERSION}; upgrade sdu-opt")
        if version == 0:
            if connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise InputError("is another program's database")
            connection.executescript(_SCHEMA)
        with _unless_locked():  # in this mode, readers do not hold up a writer
            connection.execute("PRAGMA journal_mode = WAL")
        self._waiting: dict[str, dict[str, str]] = {}
        if waiting_file.exists():
            try:
                self._waiting = json.loads(waiting_file.read_bytes())
            except ValueError:
                raise InputError(f"{waiting_file.name} beside it is damaged; remove that") from None

    def get(self, key: str) -> dict[str, Any] | None:
        query = "SELECT * FROM runs WHERE key = ?"
        row = self._waiting.get(key) or self._connection.execute(query, (key,)).fetchone()
        return row and dict(row) | {name: json.loads(row[name]) for name in _JSON_COLUMNS}

    def contents(self) -> set[tuple[str, ...]]:
        """What runs were made on: the fingerprints of an instance and of any held-out days."""
        rows = self._connection.execute("SELECT settings FROM runs").fetchall()
        return {tuple(json.loads(row["settings"])["content"]) for row in rows}

    def names(self) -> set[str]:
        """What the instances were called when their runs were made."""
        rows = self._connection.execute("SELECT DISTINCT instance FROM runs").fetchall()
        return {row["instance"] for row in (*rows, *self._waiting.values())}

    def put(self, run: dict[str, Any]) -> None:
        stored = {name: run[name] for name in ("key", "instance", "method")}
        stored |= {name: json.dumps(run[name]) for name in _JSON_COLUMNS}
        stored["finished"] = datetime.now(UTC).isoformat(timespec="seconds")
        stored["error"] = run["error"].encode(errors="replace").decode()
        patient = not self._waiting
        self._waiting[run["key"]] = stored
        if not self.commit_waiting(patient):
            write_text(self._waiting_file, json.dumps(self._waiting))

    def commit_waiting(self, patient: bool = True) -> bool:
        """Move the waiting runs into the database, and say whether none is left."""
        if not self._waiting:
            return True
        self._connection.execute(f"PRAGMA busy_timeout = {_PATIENCE_MS * patient}")
        with _unless_locked():
            with self._connection:
                self._connection.executemany(
                    "INSERT OR REPLACE INTO runs VALUES (:key, :instance, :method, :settings, "
                    ":result, :details, :error, :environment, :finished)",
                    self._waiting.values(),
                )
            self._waiting.clear()
            self._waiting_file.unlink(missing_ok=True)
        self._connection.execute(f"PRAGMA busy_timeout = {_PATIENCE_MS}")
        return not self._waiting


@contextlib.contextmanager
def opened(folder: Path) -> Iterator[Store]:
    """The folder's store, for this process alone. The system frees the lock if it is killed."""
    with located(folder):
        folder.mkdir(parents=True, exist_ok=True)
    path = folder / "study.sqlite"
    waiting_file = folder / "waiting.json"
    try:
        with _locked(folder), _connected(path, _PATIENCE_MS / 1000) as connection:
            with located(path):
                store = Store(connection, waiting_file)
            yield store
            if not store.commit_waiting():
                logging.getLogger("sdu_opt").warning(
                    f"another program has locked {path}, so the new runs are kept in "
                    f"{waiting_file.name} until the study is next run"
                )
    except sqlite3.Error as error:
        hint = "; close the program that is writing to it" * _is_busy(error)
        raise InputError(f"{path}: {error}{hint}") from None


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with _connected(folder / ".lock", 0.2) as lock:
        with _unless_locked():
            lock.execute("BEGIN EXCLUSIVE")
        if not lock.in_transaction:
            raise InputError(f"{folder}: another study is running in this folder")
        yield


def _connected(path: Path, seconds: float) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(path, timeout=seconds))


@contextlib.contextmanager
def _unless_locked() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if not _is_busy(error):
            raise


def _is_busy(error: sqlite3.Error) -> bool:
    return str(getattr(error, "sqlite_errorname", "")).startswith("SQLITE_BUSY")
