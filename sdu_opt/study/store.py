"""The SQLite database of finished runs. Each is committed as it ends."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sdu_opt.model.errors import InputError, located

VERSION = 1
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
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        connection.row_factory = sqlite3.Row
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise InputError(f"has format version {version}, newer than {VERSION}; upgrade sdu-opt")
        if version == 0:
            if connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise InputError("is another program's database")
            connection.executescript(_SCHEMA)

    def get(self, key: str) -> dict[str, Any] | None:
        row = self._connection.execute("SELECT * FROM runs WHERE key = ?", (key,)).fetchone()
        return row and dict(row) | {name: json.loads(row[name]) for name in _JSON_COLUMNS}

    def put(self, run: dict[str, Any]) -> None:
        stored = run | {name: json.dumps(run[name]) for name in _JSON_COLUMNS}
        stored["finished"] = datetime.now(UTC).isoformat(timespec="seconds")
        stored["error"] = run["error"].encode(errors="replace").decode()
        with self._connection:
            self._connection.execute(
                "INSERT OR REPLACE INTO runs VALUES (:key, :instance, :method, :settings, :result, "
                ":details, :error, :environment, :finished)",
                stored,
            )


@contextlib.contextmanager
def opened(folder: Path) -> Iterator[Store]:
    """The folder's store, for this process alone. The system frees the lock if it is killed."""
    with located(folder):
        folder.mkdir(parents=True, exist_ok=True)
    path = folder / "study.sqlite"
    with contextlib.ExitStack() as stack:
        try:
            lock = stack.enter_context(
                contextlib.closing(sqlite3.connect(folder / ".lock", timeout=0.2))
            )
            lock.execute("BEGIN EXCLUSIVE")
            connection = stack.enter_context(contextlib.closing(sqlite3.connect(path, timeout=60)))
            with located(path):
                store = Store(connection)
            yield store
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(f"{folder}: another study is running in this folder") from None
            raise InputError(f"{path}: {error}") from None
