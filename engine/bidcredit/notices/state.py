"""The notifier's own SQLite file: how far it has read, what it is holding, and what is still to be sent.

It is locked for as long as it is open, and the system lets go however the process ends.
"""

import os
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec
from msgspec.json import decode, encode

from bidcredit.errors import BidcreditError
from bidcredit.notices.damping import Subject
from bidcredit.notices.notice import Notice, counted, notice_id, when

MOST_WAITING = 1000
"""For one destination, besides the last notice of each subject."""

_T = TypeVar("_T")
_FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"bidn")
_LOCK_SECONDS = 0.5
_VERDICTS_REMEMBERED = 100_000
_SCHEMA = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value BLOB NOT NULL)",
    "CREATE TABLE subjects (name TEXT PRIMARY KEY, due_at REAL, value BLOB NOT NULL)",
    "CREATE INDEX held ON subjects (due_at) WHERE due_at IS NOT NULL",
    "CREATE TABLE verdicts (id INTEGER PRIMARY KEY, notice TEXT NOT NULL UNIQUE)",
    # A row with no subject is a summary. One that has been tried keeps its ID, since it may have arrived.
    "CREATE TABLE queue (id INTEGER PRIMARY KEY AUTOINCREMENT, destination TEXT NOT NULL, subject TEXT, "
    "tries INTEGER NOT NULL DEFAULT 0, notice BLOB NOT NULL)",
    "CREATE INDEX queue_by_destination ON queue (destination, id)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {_FORMAT}",
)


class Queued(NamedTuple):
    row: int
    tries: int
    notice: Notice


class _Shed(msgspec.Struct):
    first: str
    kinds: dict[str, int]


class State:
    """One thread at a time may use it. What is written in `together` is on the disk whole, or not at all."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            # Closing any other handle on the file would drop this process's lock, so one that exists is left.
            with suppress(FileExistsError):
                os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
            self._inode = path.stat().st_ino
            self._db = sqlite3.connect(path, _LOCK_SECONDS, isolation_level=None, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            raise BidcreditError(
                f"{path}: {reason}. Set `state` in the settings to a file in a folder that you may write to."
            ) from None
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def _prepare(self) -> None:
        with self._explaining():
            for pragma in ("locking_mode = EXCLUSIVE", "synchronous = FULL", "fullfsync = ON"):
                self._db.execute(f"PRAGMA {pragma}")
        with self.together():
            [found] = self._db.execute(
                "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
                "FROM pragma_application_id, pragma_user_version"
            )
            if not any(found):
                for statement in _SCHEMA:
                    self._db.execute(statement)
            elif found[0] != _APPLICATION_ID:
                raise self._foreign()
            elif found[1] != _FORMAT:
                raise BidcreditError(f"{self.path}: a later release wrote it. Upgrade bidcredit.")

    @contextmanager
    def together(self) -> Iterator[None]:
        """Nothing inside may await."""
        if not (self.path.exists() and self.path.stat().st_ino == self._inode):
            raise BidcreditError(f"{self.path}: it was moved or deleted while in use. Start this again.")
        with self._explaining():
            self._db.execute("BEGIN EXCLUSIVE")
            try:
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")

    def fact(self, name: str, shape: type[_T]) -> _T | None:
        found = self._db.execute("SELECT value FROM facts WHERE name = ?", [name]).fetchone()
        return decode(found[0], type=shape) if found else None

    def set_fact(self, name: str, value: object) -> None:
        if value is None:
            self._db.execute("DELETE FROM facts WHERE name = ?", [name])
        else:
            self._db.execute("REPLACE INTO facts VALUES (?, ?)", (name, encode(value)))

    def forget_facts(self, prefix: str) -> None:
        self._db.execute("DELETE FROM facts WHERE substr(name, 1, ?) = ?", (len(prefix), prefix))

    def is_new_verdict(self, notice: str) -> bool:
        added = self._db.execute("INSERT OR IGNORE INTO verdicts (notice) VALUES (?)", [notice])
        if added.rowcount:
            self._db.execute(
                "DELETE FROM verdicts WHERE id <= ? - ?", (added.lastrowid, _VERDICTS_REMEMBERED)
            )
        return bool(added.rowcount)

    def subject(self, name: str) -> Subject | None:
        found = self._db.execute("SELECT value FROM subjects WHERE name = ?", [name]).fetchone()
        return decode(found[0], type=Subject) if found else None

    def subjects(self, prefix: str = "") -> dict[str, Subject]:
        select = "SELECT name, value FROM subjects WHERE name >= ? AND name < ?"
        found = self._db.execute(select, (prefix, f"{prefix}\U0010ffff"))
        return {name: decode(value, type=Subject) for name, value in found}

    def forget_subjects(self, prefix: str) -> None:
        self._db.execute("DELETE FROM subjects WHERE substr(name, 1, ?) = ?", (len(prefix), prefix))

    def subjects_due(self, now: float, latest: float) -> dict[str, Subject]:
        """One that is due after the `latest` possible time was held before the clock was set back."""
        select = "SELECT name, value FROM subjects WHERE due_at <= ? OR due_at > ?"
        return {name: decode(value, type=Subject) for name, value in self._db.execute(select, (now, latest))}

    def held(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM subjects WHERE due_at IS NOT NULL").fetchone()[0])

    def save_subject(self, name: str, subject: Subject, due_at: float | None) -> None:
        self._db.execute("REPLACE INTO subjects VALUES (?, ?, ?)", (name, due_at, encode(subject)))

    def enqueue(self, destination: str, subject: str, notice: Notice) -> None:
        insert = "INSERT INTO queue (destination, subject, notice) VALUES (?, ?, ?)"
        self._db.execute(insert, (destination, subject, encode(notice)))

    def waiting(self) -> Counter[str]:
        return Counter(dict(self._db.execute("SELECT destination, count(*) FROM queue GROUP BY destination")))

    def queued(self, destination: str, most: int = -1) -> list[Queued]:
        select = "SELECT id, tries, notice FROM queue WHERE destination = ? ORDER BY id LIMIT ?"
        found = self._db.execute(select, (destination, most))
        return [Queued(row, tries, decode(notice, type=Notice)) for row, tries, notice in found]

    def note_try(self, row: int) -> None:
        self._db.execute("UPDATE queue SET tries = tries + 1 WHERE id = ?", [row])

    def remove(self, rows: Sequence[int]) -> None:
        self._db.executemany("DELETE FROM queue WHERE id = ?", [[row] for row in rows])

    def fold(self, rows: Sequence[int], summary: Notice) -> None:
        """It takes the place of the first."""
        self._db.execute(
            "UPDATE queue SET subject = NULL, notice = ? WHERE id = ?", (encode(summary), rows[0])
        )
        self.remove(rows[1:])

    def shed(self, destination: str) -> None:
        """Leaves each subject's last notice, and one that counts those that came before."""
        outdated = self._db.execute(
            "SELECT id, notice FROM queue WHERE destination = ?1 AND subject IS NOT NULL AND tries = 0 "
            "AND id NOT IN (SELECT max(id) FROM queue WHERE destination = ?1 GROUP BY subject) ORDER BY id",
            [destination],
        ).fetchall()
        if len(outdated) < MOST_WAITING:
            return
        notices = [decode(each, type=Notice) for _, each in outdated]
        rows, kinds = [row for row, _ in outdated], Counter[str](each.kind for each in notices)
        first = when(notices[0].at)
        earlier = self._db.execute(
            "SELECT id FROM queue WHERE destination = ? AND subject IS NULL AND tries = 0", [destination]
        ).fetchone()
        if earlier and (shed := self.fact(f"shed {destination}", _Shed)):
            rows, kinds, first = [earlier[0], *rows], kinds + Counter(shed.kinds), shed.first
        self.set_fact(f"shed {destination}", _Shed(first, dict(kinds)))
        lines = (
            f"They date from {first} to {when(notices[-1].at)}.",
            "By kind: " + ", ".join(f"{count:,} {kind}" for kind, count in sorted(kinds.items())) + ".",
            "The last notice on each matter follows. The book still has every alert, call and verdict.",
        )
        title = f"{counted(kinds.total(), 'notice')} could not be delivered before later ones replaced them"
        identity = notice_id("shed", first, notices[-1].id)
        self.fold(rows, Notice(identity, "summary", "warning", notices[-1].at, title, lines))

    def _foreign(self) -> BidcreditError:
        return BidcreditError(
            f"{self.path}: it is not a notifier's state, and was left as it is. Set `state` to another file."
        )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise self._foreign() from None
            if code == sqlite3.SQLITE_BUSY:
                raise BidcreditError(
                    f"{self.path}: another notifier is using it. Leave that one to it, or end it first."
                ) from None
            fix = (
                "Delete it, to begin again."
                if code == sqlite3.SQLITE_CORRUPT
                else "Check the disk and its rights."
            )
            raise BidcreditError(f"{self.path}: {error}. {fix}") from None
