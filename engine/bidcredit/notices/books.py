"""What the notifier reads of a book, whether a database or the live engine keeps it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from msgspec import Struct

from bidcredit.desk.desk import Freshness
from bidcredit.events.topics import Topic
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.price_updates.book import PricedBook


class Cursor(Struct, frozen=True):
    offsets: dict[int, int] = {}
    """The next to read, by partition. A database has one."""
    checksum: int = 0
    """Of a database's last row that was read, since a restored one uses its numbers again."""


class Lot(NamedTuple):
    values: list[bytes]
    cursor: Cursor
    is_last: bool
    lost: int = 0
    """How many records were deleted before they could be read."""


class Rewound(Exception):
    """The topic no longer has what the cursor says was read."""


class Book(ABC):
    """A failure is a `BidcreditError`, after which any call may be tried again."""

    @abstractmethod
    async def identity(self) -> str: ...

    @abstractmethod
    async def missing(self) -> dict[Topic, str]:
        """The topics that are not there yet, with their full names."""

    @abstractmethod
    async def read(self, topic: Topic, cursor: Cursor) -> Lot:
        """Some of the messages after the cursor, without waiting for more."""

    @abstractmethod
    async def health(self) -> Freshness: ...

    @abstractmethod
    async def snapshots(self) -> dict[str, TotalsSnapshot]: ...

    @abstractmethod
    def prices(self) -> tuple[PricedBook, bool]:
        """And whether they ought to keep up with the present. It blocks."""

    @abstractmethod
    async def close(self) -> None: ...
