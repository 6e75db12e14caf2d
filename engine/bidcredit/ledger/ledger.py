"""Every customer's book, and the market that they share."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import TypeAlias

from msgspec import Struct

from bidcredit.events import lifecycle
from bidcredit.events.base import CustomerEvent, Event, MarketFact
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.refusal import Refusal
from bidcredit.ledger import facts
from bidcredit.ledger.alerts import DEFAULT_LEVELS, Crossing, cross_levels
from bidcredit.ledger.book import Book, Entry
from bidcredit.ledger.changes import Change, OwnCause
from bidcredit.ledger.facts import Fact, Filing, RateTable
from bidcredit.ledger.market import Market
from bidcredit.ledger.position import Phases
from bidcredit.ledger.totals import Alerted, Standing
from bidcredit.tariff.calendar import Instant, in_new_york, instant, parse_month
from bidcredit.tariff.rules import Rules

MarketEntry: TypeAlias = RateTable | Filing | Fact
"""A plain `Fact` is the market's clock."""


class Outcome(Struct, frozen=True, gc=False):
    """All that one event did. For a repeat, it is empty."""

    entries: Sequence[Entry | MarketEntry] = ()
    """What to store, so that the ledger can be rebuilt."""
    books: Sequence[Book] = ()
    """Those whose entries, totals or marks changed."""
    changes: Sequence[Change] = ()
    rejected: Sequence[RejectedEvent] = ()
    customer: str | None = None
    """Whose the entries are. None is the market."""
    crossings: Sequence[Crossing] = ()


class Ledger:
    def __init__(
        self, rules: Rules, alert_levels: Sequence[Decimal] = DEFAULT_LEVELS, *, deferred: bool = False
    ) -> None:
        """Totals depend on the facts alone, so a deferred ledger can leave all pricing to `price_all`."""
        self._alert_levels = alert_levels
        self._deferred = deferred
        self.books: dict[str, Book] = {}
        self.market = Market(rules)

    def apply(self, event: Event, source: Source, raw: bytes) -> Outcome:
        """`source` and `raw` say where the event came from and what it was, in case it is rejected."""
        try:
            if isinstance(event, CustomerEvent):
                return self._apply_to_customer(event.customer, event, source, raw)
            if isinstance(event, MarketFact):
                return self._file_for_all(event)
            if isinstance(event, lifecycle.SupportRatesPublished):
                return self._apply_to_all(event, facts.rate_table(event))
            return self._apply_to_all(event, Fact(instant(event.at), event.revision))
        except Refusal as refusal:
            return Outcome(rejected=[RejectedEvent.of(refusal, source, raw)])

    def restore_market(self, entries: Iterable[MarketEntry]) -> None:
        for entry in entries:
            if isinstance(entry, Filing):
                self.market.restore(entry)
            else:
                self._update_market(entry)

    def restore_book(self, customer: str, entries: Iterable[Entry], standing: Standing) -> Outcome:
        """Recomputes the totals. Should they differ from those stored, the outcome has the change."""
        book = self.books[customer] = Book(customer, self.market)
        book.restore(entries, standing)
        return self._announce([book], (), in_new_york(book.clock.now), "recomputed")

    def price_all(self) -> None:
        if self._deferred:
            self._deferred = False
            for book in self.books.values():
                book.price_all()
                book.announce()

    def start_over(self) -> Outcome:
        """Makes each customer's totals its change number 1, as if it had had none before."""
        changes, crossings = [], []
        for customer, book in self.books.items():
            at, fresh = in_new_york(book.clock.now), book.standing._replace(sequence=1, alerted=Alerted())
            book.standing, crossed = cross_levels(customer, fresh, self._alert_levels, at, "rebuilt")
            changes.append(Change(customer, Standing({}), book.standing, at, "rebuilt"))
            crossings += crossed
        return Outcome(books=list(self.books.values()), changes=changes, crossings=crossings)

    def latest_time(self) -> Instant:
        return max([self.market.clock, *(book.clock.now for book in self.books.values())])

    def _apply_to_customer(self, customer: str, event: Event, source: Source, raw: bytes) -> Outcome:
        book = self.books.get(customer) or Book(customer, self.market, deferred=self._deferred)
        update = book.apply(event, source, raw)
        if update is None:
            return Outcome()
        self.books[customer] = book
        if self._deferred:
            return Outcome(rejected=update.rejected)
        told = self._announce([book], update.entries, event.at, event, update.phases)
        return Outcome(update.entries, [book], told.changes, update.rejected, customer, told.crossings)

    def _apply_to_all(self, event: Event, entry: MarketEntry) -> Outcome:
        if not self._update_market(entry):
            return Outcome()
        return self._announce(self.books.values(), [entry], event.at, event)

    def _file_for_all(self, event: MarketFact) -> Outcome:
        filings = self.market.file(event)
        if not filings:
            return Outcome()
        for book in self.books.values():
            book.apply_market_filings(filings)
        return self._announce(self.books.values(), filings, event.at, event)

    def _update_market(self, entry: MarketEntry) -> bool:
        if isinstance(entry, RateTable):
            if news := self.market.publish(entry):
                for book in self.books.values():
                    book.bids.apply_rates(parse_month(entry.month))
        elif news := entry.at > self.market.clock:
            self.market.clock = entry.at
            for book in self.books.values():
                book.advance_clock(entry.at)
        return news

    def _announce(
        self,
        books: Iterable[Book],
        entries: Sequence[Entry | MarketEntry],
        at: datetime,
        event: Event | OwnCause,
        phases: Phases | None = None,
    ) -> Outcome:
        touched, changes, crossings = [], [], []
        for book in books:
            before, alerted = book.announce(), book.standing.alerted
            # On loading, the levels may have been changed though nothing else has.
            if book.standing.posted and (before or event == "recomputed"):
                book.standing, crossed = cross_levels(
                    book.customer, book.standing, self._alert_levels, at, event
                )
                crossings += crossed
            if before or book.standing.alerted != alerted:
                touched.append(book)
            if before and before.sequence != book.standing.sequence:
                changes.append(Change(book.customer, before, book.standing, at, event, phases))
        return Outcome(entries, touched, changes, crossings=crossings)
