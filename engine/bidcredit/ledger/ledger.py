"""Every customer's book, and the market that they share."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from mypy_extensions import mypyc_attr

from bidcredit.events import lifecycle
from bidcredit.events.base import CustomerEvent, Event, MarketFact
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.refusal import Refusal
from bidcredit.ledger.book import Book
from bidcredit.ledger.changes.alerts import DEFAULT_LEVELS, Crossing, Levels
from bidcredit.ledger.changes.totals_change import Change, Reason
from bidcredit.ledger.facts import stored as facts
from bidcredit.ledger.facts.book_update import Entry, MarketEntry, Update
from bidcredit.ledger.facts.position import Phases
from bidcredit.ledger.facts.position_update import Input, News, news_of
from bidcredit.ledger.facts.stored import Fact, Filing, RateTable
from bidcredit.ledger.market.market_data import Market
from bidcredit.ledger.totals.snapshot import Standing
from bidcredit.tariff.calendar import Instant, in_new_york, instant, parse_month
from bidcredit.tariff.rules import Rules


@mypyc_attr(acyclic=True, free_list_len=1)
class Outcome:
    """All that one event did. For a repeat, it is empty."""

    __slots__ = ("books", "changes", "crossings", "customer", "entries", "placed", "rejected")

    def __init__(self, update: Update | None = None, customer: str | None = None) -> None:
        self.entries = update.entries if update else []
        """What to store, so that the ledger can be rebuilt."""
        self.customer = customer
        """Whose the entries are. None is the market."""
        self.rejected = update.rejected if update else []
        self.placed = update.placed if update else False
        self.books: list[Book] = []
        """Those whose entries, totals or marks changed."""
        self.changes: list[Change] = []
        self.crossings: list[Crossing] = []

    @staticmethod
    def rejecting(rejected: RejectedEvent) -> "Outcome":
        return Outcome(Update([], None, [rejected]))


class Ledger:
    def __init__(
        self, rules: Rules, alert_levels: Sequence[Decimal] = DEFAULT_LEVELS, *, deferred: bool = False
    ) -> None:
        """Totals depend on the facts alone, so a deferred ledger can leave all pricing to `price_all`."""
        self._levels = Levels(alert_levels)
        self._deferred = deferred
        self.books: dict[str, Book] = {}
        self.market = Market(rules)

    def apply(self, event: Input, source: Source, raw: bytes) -> Outcome:
        """`source` and `raw` say where the event came from and what it was, in case it is rejected."""
        try:
            if isinstance(event, (News, CustomerEvent)):
                return self._apply_to_customer(event.customer, event, source, raw)
            if isinstance(event, MarketFact):
                return self._file_for_all(event)
            if isinstance(event, lifecycle.SupportRatesPublished):
                return self._apply_to_all(event, facts.rate_table(event))
            return self._apply_to_all(event, Fact(instant(event.at), event.revision))
        except Refusal as refusal:
            return Outcome.rejecting(RejectedEvent.of(refusal, source, raw))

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
        outcome = Outcome()
        if self._announce(book, outcome, in_new_york(book.clock.now), "recomputed"):
            outcome.books.append(book)
        return outcome

    def price_all(self) -> None:
        if self._deferred:
            self._deferred = False
            for book in self.books.values():
                book.price_all()
                book.announce()

    def start_over(self) -> Outcome:
        """Makes each customer's totals its change number 1, as if it had had none before."""
        outcome = Outcome()
        for customer, book in self.books.items():
            old = book.standing
            at, fresh = in_new_york(book.clock.now), Standing(old.cents, 1, old.marks, old.posted)
            book.standing = self._levels.cross(customer, fresh, at, "rebuilt", outcome.crossings)
            outcome.changes.append(Change(customer, Standing({}), book.standing, at, "rebuilt"))
            outcome.books.append(book)
        return outcome

    def hours_to_recall(self, events: Iterable[Input]) -> list[tuple[str, Instant]]:
        """Each customer and hour that may have evicted positions on which one of the events could bear."""
        wanted = set()
        for event in events:
            if not isinstance(event, News) and isinstance(event, lifecycle.PositionEvent):
                event = news_of(event)
            if isinstance(event, News):
                book = self.books.get(event.customer)
                if book and book.bids.may_need_evicted(event.bid_id, event.hour_instant):
                    wanted.add((event.customer, event.hour_instant))
        return list(wanted)

    def latest_time(self) -> Instant:
        return max([self.market.clock] + [book.clock.now for book in self.books.values()])

    def _apply_to_customer(self, customer: str, event: Input, source: Source, raw: bytes) -> Outcome:
        known = self.books.get(customer)
        book = known or Book(customer, self.market, deferred=self._deferred)
        update = book.apply(event, source, raw)
        outcome = Outcome(update, customer)
        if update is not None:
            if known is None:
                self.books[customer] = book
            if not self._deferred:
                outcome.books.append(book)
                self._announce(book, outcome, event.at, event, update.phases)
        return outcome

    def _apply_to_all(self, event: Event, entry: MarketEntry) -> Outcome:
        return self._announce_to_all(event, [entry]) if self._update_market(entry) else Outcome()

    def _file_for_all(self, event: MarketFact) -> Outcome:
        filings = self.market.file(event)
        if not filings:
            return Outcome()
        for book in self.books.values():
            book.apply_market_filings(filings)
        return self._announce_to_all(event, [*filings])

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

    def _announce_to_all(self, event: Event, entries: list[Entry | MarketEntry]) -> Outcome:
        outcome = Outcome(Update(entries))
        for book in self.books.values():
            if self._announce(book, outcome, event.at, event):
                outcome.books.append(book)
        return outcome

    def _announce(
        self, book: Book, outcome: Outcome, at: datetime, event: Reason, phases: Phases | None = None
    ) -> bool:
        """Adds the book's change and alerts to the outcome, and says whether its standing differs at all."""
        earlier = book.standing
        book.announce()
        moved = earlier.sequence != book.standing.sequence
        # On loading, the levels may have been changed though nothing else has.
        if moved or earlier.posted is not book.standing.posted or isinstance(event, str):
            book.standing = self._levels.cross(book.customer, book.standing, at, event, outcome.crossings)
        if moved:
            outcome.changes.append(Change(book.customer, earlier, book.standing, at, event, phases))
        return book.standing is not earlier
