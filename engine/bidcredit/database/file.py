"""The SQLite file: making it, knowing it from any other, and taking turns at it."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from pathlib import Path

from bidcredit.database.migrations import FORMAT, STEPS
from bidcredit.errors import BidcreditError
from bidcredit.files.cells import Note

APPLICATION_ID = int.from_bytes(b"bidc")

_SMALLEST_FILE = 512
_TURN_SECONDS = 600
_QUIET_SECONDS = 3
_RETRY_SECONDS = 0.003
_READ_WAIT_SECONDS = 30
_PAGE_BYTES = 16 * 1024
_CACHE_KIB = 32 * 1024
_KEPT_LOG_BYTES = 64 << 20


class DatabaseFile:
    """Any thread may read, and reading waits for no writer. Writers go one at a time."""

    def __init__(self, path: Path, note: Note, first_settings: Callable[[], dict[str, str]] | None) -> None:
        """With `first_settings`, a missing file is made."""
        self.path, self._note = path, note
        self.is_new = self.was_migrated = False
        self.rehearses = False
        """If so, what is written is seen only here, and is dropped on closing. Writers wait until then."""
        self._lock = threading.Lock()
        self._place = path.absolute()
        if path.is_dir():
            raise BidcreditError(f"{path}: it is a folder. Give a file, such as {path / 'desk.db'}.")
        settings = None
        if not path.exists():
            if first_settings is None:
                raise self._missing()
            if not self._place.parent.is_dir():
                raise BidcreditError(f"{path}: there is no such folder. Make it, or check the path.")
            settings = first_settings()
        # SQLite would take a file of one byte for an empty database.
        elif not path.is_file() or 0 < path.stat().st_size < _SMALLEST_FILE:
            raise self._foreign()
        with self._explaining():
            self._writer = self._connect("rwc" if first_settings else "rw")
            try:
                self._inode = self._place.stat().st_ino
                self._in_turn("PRAGMA synchronous = FULL")
                self._in_turn("PRAGMA fullfsync = ON")
                if self._is_blank():
                    if first_settings is None:
                        raise self._missing()
                    self._create(settings or first_settings())
                self._in_turn("PRAGMA journal_mode = WAL")
                self._migrate()
                for pragma in (f"cache_size = -{_CACHE_KIB}", f"journal_size_limit = {_KEPT_LOG_BYTES}"):
                    self._in_turn(f"PRAGMA {pragma}")
            except BaseException:
                self._writer.close()
                raise

    def close(self) -> None:
        with self._lock:
            self._writer.close()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """All that is read inside is as of one instant."""
        self._require_in_place()
        if self.rehearses and self._writer.in_transaction:
            yield self._writer
            return
        with self._explaining(), closing(self._connect("rw", _READ_WAIT_SECONDS)) as connection:
            connection.execute("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """All that is written inside is on the disk when it ends, or none of it is."""
        with self._lock, self._explaining():
            if self.rehearses:
                if not self._writer.in_transaction:
                    self._in_turn("BEGIN IMMEDIATE")
                yield self._writer
                return
            self._in_turn("BEGIN IMMEDIATE")
            try:
                yield self._writer
                self._require_in_place()
                self._in_turn("COMMIT")
            finally:
                # A full disk rolls it back by itself.
                if self._writer.in_transaction:
                    self._writer.execute("ROLLBACK")

    def _connect(self, mode: str, wait_seconds: float = 0) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{self._place.as_uri()}?mode={mode}",
            timeout=wait_seconds,
            uri=True,
            isolation_level=None,
            check_same_thread=False,
        )

    def _in_turn(self, statement: str) -> sqlite3.Cursor:
        """SQLite's own waiting is deaf to Ctrl-C, and looks too seldom to get in between a feed's commits."""
        started, has_said = time.monotonic(), False
        while True:
            try:
                return self._writer.execute(statement)
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - started
                if _code(error) != sqlite3.SQLITE_BUSY or waited > _TURN_SECONDS:
                    raise
            if waited > _QUIET_SECONDS and not has_said:
                self._note(f"Waiting for another program to finish writing to {self.path}.")
                has_said = True
            time.sleep(_RETRY_SECONDS)

    def _is_blank(self) -> bool:
        """If not, it is one that this release can use. Nothing has been written to it yet."""
        [(owner, version, tables)] = self._in_turn(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        )
        if not (owner or version or tables):
            return True
        if owner != APPLICATION_ID:
            raise self._foreign()
        if version != FORMAT and version not in STEPS:
            raise BidcreditError(
                f"{self.path}: it has format {version}, and this release reads format {FORMAT}. "
                "Upgrade bidcredit."
            )
        return False

    def _create(self, settings: dict[str, str]) -> None:
        """Unless another process gets there first. If this one is killed, the file is left blank."""
        self._in_turn(f"PRAGMA page_size = {_PAGE_BYTES}")
        self._in_turn("PRAGMA journal_mode = WAL")
        with self.writing() as connection:
            if self._is_blank():
                for statement in files(__package__).joinpath("schema.sql").read_text().split(";\n"):
                    connection.execute(statement)
                connection.executemany("INSERT INTO settings VALUES (?, ?)", settings.items())
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {FORMAT}")
                self.is_new = True

    def _migrate(self) -> None:
        """In one transaction, unless another process gets there first."""
        if self._format() == FORMAT:
            return
        with self.writing() as connection:
            for version in range(self._format(), FORMAT):
                for statement in STEPS[version]:
                    if isinstance(statement, str):
                        connection.execute(statement)
                    else:
                        statement(connection)
                self.was_migrated = True
            connection.execute(f"PRAGMA user_version = {FORMAT}")

    def _format(self) -> int:
        return int(self._in_turn("PRAGMA user_version").fetchall()[0][0])

    def _require_in_place(self) -> None:
        """SQLite would go on writing to a file that has been deleted."""
        if not (os.access(self._place, os.F_OK) and self._place.stat().st_ino == self._inode):
            raise BidcreditError(f"{self.path}: it was moved or replaced while in use. Start this again.")

    def _missing(self) -> BidcreditError:
        return BidcreditError(
            f"{self.path}: there is no such database. Check the path, or make one with `bidcredit feed`."
        )

    def _foreign(self) -> BidcreditError:
        return BidcreditError(
            f"{self.path}: it is not a bidcredit database, and was left as it is. Give another path."
        )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = _code(error)
            if code == sqlite3.SQLITE_NOTADB:
                raise self._foreign() from None
            if code not in _ADVICE:
                raise
            raise BidcreditError(f"{self.path}: {error}. {_ADVICE[code]}") from None


_NO_ROOM = "What was stored before is safe. Make room on the disk, and do this again: nothing will double."
_NO_RIGHT = "It needs the right to write to the file and to its folder."
_ADVICE = {
    sqlite3.SQLITE_FULL: _NO_ROOM,
    sqlite3.SQLITE_IOERR: f"The disk may be full. {_NO_ROOM}",
    sqlite3.SQLITE_BUSY: "Another program has held it for too long. End that one, and do this again.",
    sqlite3.SQLITE_CORRUPT: "Restore it from a backup, and feed what came after.",
    sqlite3.SQLITE_READONLY: _NO_RIGHT,
    sqlite3.SQLITE_CANTOPEN: _NO_RIGHT,
    sqlite3.SQLITE_PERM: _NO_RIGHT,
}


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
