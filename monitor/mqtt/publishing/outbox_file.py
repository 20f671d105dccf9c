"""The outbox's SQLite file. One process at a time holds it."""

import hashlib
import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple, Self

import platformdirs

from monitor.mqtt.broker_settings import Address

FORMAT_VERSION = 1

_TABLES = f"""
CREATE TABLE events (position INTEGER PRIMARY KEY, priority TEXT NOT NULL, payload BLOB NOT NULL);
CREATE TABLE losses (unreported INTEGER NOT NULL);
INSERT INTO losses VALUES (0);
PRAGMA user_version = {FORMAT_VERSION};
"""


class Row(NamedTuple):
    position: int
    priority: str
    payload: bytes


class _UnavailableError(Exception):
    """Another monitor holds the file, or a newer ecgmon wrote it."""


def outbox_path(address: Address, bed: str, origin: str) -> Path:
    """One file for each broker, bed and origin, so that a demo's alarm never reaches a ward."""
    # The digest keeps apart ids that differ only in case or in characters a file name cannot have.
    digest = hashlib.sha256(f"{address}/{bed}/{origin}".encode()).hexdigest()[:16]
    readable = re.sub(r"[^A-Za-z0-9-]+", "_", f"{origin}-{bed}")
    return platformdirs.user_state_path("ecgmon", appauthor=False) / "outbox" / f"{readable}-{digest}.sqlite"


class OutboxFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._database = sqlite3.connect(path, timeout=0)
        try:
            self._lock_and_check()
        except BaseException:
            self._database.close()
            raise

    @classmethod
    def claim(cls, path: Path, warnings: list[str]) -> Self:
        """Open `path`, or a numbered sibling if it is taken, and gather what abandoned siblings hold."""
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        candidates = (path if number == 1 else path.with_suffix(f".{number}.sqlite") for number in count(1))
        file = next(filter(None, (cls._try_open(candidate, warnings) for candidate in candidates)))
        try:
            for sibling_path in sorted({path, *path.parent.glob(f"{path.stem}.*.sqlite")} - {file.path}):
                if sibling := cls._try_open(sibling_path, warnings):
                    with closing(sibling):
                        file._adopt(sibling)
        except BaseException:
            file.close()
            raise
        return file

    def read(self) -> tuple[list[Row], int]:
        """The events in order, and how many were dropped without a report."""
        rows = self._database.execute("SELECT position, priority, payload FROM events ORDER BY position")
        return [Row(*row) for row in rows], self._database.execute("SELECT * FROM losses").fetchone()[0]

    def write(self, added: Iterable[Row], removed: Iterable[int], lost_count: int) -> None:
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO events VALUES (?, ?, ?)", added)
            self._database.executemany("DELETE FROM events WHERE position = ?", ((key,) for key in removed))
            self._database.execute("UPDATE losses SET unreported = ?", (lost_count,))
            # Always dirties a page, so that even a write of nothing shows whether the disk works.
            self._database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def close(self) -> None:
        self._database.close()

    @classmethod
    def _try_open(cls, path: Path, warnings: list[str]) -> Self | None:
        try:
            return cls(path)
        except _UnavailableError as error:
            warnings.extend(error.args)
            return None
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise
        names = (path.with_suffix(f".damaged-{number}") for number in count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        with suppress(FileNotFoundError):
            Path(f"{path}-wal").rename(f"{kept}-wal")
        warnings.append(f"The outbox was damaged, so its events cannot be sent; it is kept as {kept}.")
        return cls(path)

    def _lock_and_check(self) -> None:
        execute = self._database.execute
        try:
            # The lock lasts until the connection closes or the process dies.
            execute("PRAGMA locking_mode = EXCLUSIVE")
            execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
                raise _UnavailableError from None
            raise
        version = execute("PRAGMA user_version").fetchone()[0]
        self._database.commit()
        if version > FORMAT_VERSION:
            raise _UnavailableError(
                f"The outbox {self.path} is from a newer ecgmon, and is left for that to send."
            )
        execute("PRAGMA journal_mode = WAL")
        execute("PRAGMA synchronous = FULL")  # a queued alarm outlives a power cut too
        if version == 0:
            self._database.executescript(f"BEGIN; {_TABLES} COMMIT;")
        execute("SELECT sum(length(payload)) FROM events")  # finds damage now, while it can be set aside

    def _adopt(self, other: "OutboxFile") -> None:
        rows, lost_count = other.read()
        if rows or lost_count:
            with self._database:
                self._database.executemany(
                    "INSERT INTO events VALUES (NULL, ?, ?)", (row[1:] for row in rows)
                )
                self._database.execute("UPDATE losses SET unreported = unreported + ?", (lost_count,))
            other.write((), (row.position for row in rows), 0)
