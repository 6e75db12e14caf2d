"""What an update needs of a book, whether a database or the live engine keeps it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

from bidcredit.counting.undone import Undone
from bidcredit.events.messages import RejectedEvent
from bidcredit.files.logs import Line
from bidcredit.ledger.facts.stored import HourPrices, RateTable
from bidcredit.ledger.ledger import Ledger
from bidcredit.store import layout
from bidcredit.tariff.calendar import Instant, Month, parse_month
from bidcredit.tariff.rules import Rules

Post: TypeAlias = Callable[[Sequence[Line], bool], list[RejectedEvent]]
"""Takes some events of one feed, and whether they are its last. It returns those that were rejected."""


class Market(NamedTuple):
    tables: dict[Month, RateTable]
    estimates: bool
    """Whether prices advance the bids of a customer with no setting of its own."""
    compacted_before: Instant
    undone: Undone

    @classmethod
    def stored_as(cls, fields: Mapping[bytes, bytes], rules: Rules) -> Self:
        entries, ledger = layout.decode_market(fields), Ledger(rules)
        ledger.restore_market(entries)
        tables = {parse_month(each.month): each for each in entries if isinstance(each, RateTable)}
        setting = ledger.market.default_estimates
        return cls(
            tables,
            bool(setting and setting.lifecycle),
            ledger.market.compacted_before,
            Undone.in_ledger(ledger),
        )


class Bids(NamedTuple):
    days: set[date]
    """The market days that have a position, open or closed."""
    open_hours: set[Instant]


class PricedBook(ABC):
    """Its calls block."""

    rules: Rules
    archive: Path
    """The folder of the prices that were fetched for it. It is there once prices have been asked for."""

    @abstractmethod
    def present(self) -> Instant:
        """The time by the book's own clock. It is 0 if events set that, and there are none."""

    @abstractmethod
    def market(self) -> Market: ...

    @abstractmethod
    def bids(self) -> Bids: ...

    @abstractmethod
    def priced_hours(self) -> list[Instant]:
        """In order."""

    @abstractmethod
    def prices(self, hours: Iterable[Instant]) -> Iterator[HourPrices]:
        """An hour with no prices is passed over."""

    @abstractmethod
    def feed(self, what: Sequence[str], identity: str) -> Post:
        """Nothing is stored until the result is called."""

    @abstractmethod
    def is_fetching(self) -> bool:
        """Whether `serve` should fetch NYISO's prices."""

    @abstractmethod
    def set_fetching(self, is_on: bool) -> None: ...

    @abstractmethod
    def opener(self) -> Callable[[], "PricedBook"]:
        """It can be pickled, and opens the same book in another process."""

    @abstractmethod
    def wait_until_counted(self) -> None:
        """After this, the book shows what has been posted."""

    @abstractmethod
    def close(self) -> None: ...
