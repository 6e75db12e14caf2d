"""The record, from which all else can be counted again: every line that was fed, and whether it is undone."""

from collections.abc import Sequence
from enum import IntEnum
from sqlite3 import Connection
from typing import TypeAlias

from bidcredit.counting.undone import Undone
from bidcredit.events.messages import Source, encode
from bidcredit.files.logs import Line, Refused, SheetEvent
from bidcredit.files.packed import PackedList
from bidcredit.tariff.calendar import HOUR, Instant, in_new_york

Entry: TypeAlias = tuple[int, Line]
"""A line, after its number in the record."""

OF_THE_GATE = ""
"""The identity of the feeds in which the gate books its batches. No undo can name it, so a verdict stands."""

_OF_A_SHEET = SheetEvent, Refused
_MOST_MISSED_HOURS = 14 * 24


class Origin(IntEnum):
    LOG = 0
    SHEET = 1
    WITHDRAWAL = 2


def next_number(connection: Connection) -> int:
    [(number,)] = connection.execute("SELECT coalesce(max(id), 0) + 1 FROM events")
    return int(number)


def record(
    connection: Connection, feed: int | None, lines: Sequence[Line], origin: int = 0
) -> Sequence[Entry]:
    numbered, sheet = enumerate(lines, next_number(connection)), int(Origin.SHEET)
    entries: Sequence[Entry] = PackedList(numbered) if isinstance(lines, PackedList) else list(numbered)
    connection.executemany(
        "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, 0, NULL)",
        (
            (n, feed, source.file, source.line, raw, sheet if isinstance(raw, _OF_A_SHEET) else origin)
            for n, (source, raw) in entries
        ),
    )
    return entries


def set_aside_undone(
    connection: Connection, identity: str, entries: Sequence[Entry], undone: Undone
) -> tuple[Sequence[Entry], Sequence[Line]]:
    """Returns those that count, and those that it has marked as undone."""
    if identity not in undone.feeds and identity not in undone.events:
        return entries, []
    kept, gone = PackedList[Entry](), PackedList[Line]()
    for n, (source, raw) in entries:
        if undone.covers(Source(source.file, source.line, feed=identity), raw):
            connection.execute("UPDATE events SET is_undone = 1 WHERE id = ?", [n])
            gone.append((source, raw))
        else:
            kept.append((n, (source, raw)))
    return kept, gone


def tick(at: Instant) -> Line:
    return Source("the wall clock", 1), encode({"type": "clock_advanced", "at": in_new_york(at)})


def missed_hours(clock: Instant, at: Instant) -> range:
    """Those that passed while the database was not in use, so that a call dates from when it arose."""
    after = max(clock, at - _MOST_MISSED_HOURS * HOUR) if clock else at
    return range(after // HOUR * HOUR + HOUR, at, HOUR)


def record_tick(connection: Connection, at: Instant) -> Sequence[Entry]:
    """A tick says all that the one just before it said, so it takes that one's place."""
    connection.execute("DELETE FROM events WHERE id = (SELECT max(id) FROM events) AND feed IS NULL")
    return record(connection, None, [tick(at)])


def is_of_a_sheet(line: Line) -> bool:
    return isinstance(line[1], _OF_A_SHEET)
