"""What the updates of one archive remember. It is kept there, so that an idle one leaves the book alone.

None of it says what the book holds, and all of it can be found out again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path

import msgspec
from msgspec import Struct

_NAME = ".updates.json"


class Basis(Struct):
    """The history on which we computed a month's table."""

    revision: int
    inputs: str
    """A digest of the prices."""
    price_count: int
    """Hours with both prices, over all locations. Of two tables, the one with more stands."""
    hours: int
    hours_wanted: int
    is_short: bool
    details: list[str]


class Journal(Struct):
    tried_at: datetime | None = None
    succeeded_at: datetime | None = None
    problems: list[str] = []
    """Of the last fetch."""
    whole: set[str] = set()
    """Past months that need no more fetching, each with its kind of file."""
    absent: dict[str, date] = {}
    """Those that the site lacked, with the day on which it was asked."""
    bases: dict[str, Basis] = {}


def feeds_a_book(archive: Path) -> bool:
    return (archive / _NAME).exists()


def read_journal(archive: Path) -> Journal:
    try:
        return msgspec.json.decode((archive / _NAME).read_bytes(), type=Journal)
    except (OSError, msgspec.DecodeError, UnicodeError):
        return Journal()


@contextmanager
def taking_turn(archive: Path) -> Iterator[Journal]:
    """Waits until no other process is comparing prices with the book. The journal is saved at the end."""
    from filelock import FileLock

    with FileLock(archive / ".updates.lock"):
        journal = read_journal(archive)
        before = msgspec.json.encode(journal, order="sorted") if feeds_a_book(archive) else b""
        try:
            yield journal
        finally:
            if (after := msgspec.json.encode(journal, order="sorted")) != before:
                draft = archive / ".updates.unfinished"
                draft.write_bytes(after)
                draft.replace(archive / _NAME)
