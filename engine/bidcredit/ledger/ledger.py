"""Every customer's book, and the market that they share."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from mypy_extensions import mypyc_attr

from bidcredit.events import lifecycle
from bidcredit.events.base import CustomerEvent, Event, MarketFact
from bidcredit.events.estimates import DefaultEstimatesSet, PricesPosted
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.refusal import Refusal
from bidcredit.events.rejections import RejectionEvent
from bidcredit.events.verdicts import VerdictRecorded
from bidcredit.ledger.book import Book
from bidcredit.ledger.calls.credit_news import CreditNews
from bidcredit.ledger.calls.credit_watch import CreditWatch
from bidcredit.ledger.changes.alerts import DEFAULT_LEVELS, AlertCrossing, AlertLevels
from bidcredit.ledger.changes.totals_change import ChangeCause, TotalsChange
from bidcredit.ledger.derived_ids import require_one_meaning
from bidcredit.ledger.facts import stored
from bidcredit.ledger.facts.book_update import BookEntry, BookUpdate, Entry, MarketEntry
from bidcredit.ledger.facts.fact import Fact
from bidcredit.ledger.facts.position import PhaseTransition
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.reading import position_update_of
from bidcredit.ledger.facts.stored import KeyedFact, RateTable
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.ledger.market.posted_prices import places_repriced
from bidcredit.ledger.totals.credit_state import NO_CREDIT_STATE, Call, CreditState
from bidcredit.ledger.totals.gaps import AlertState, GapSummary
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant, in_new_york, instant, parse_month
from bidcredit.tariff.rules import Rules


@mypyc_attr(acyclic=True, free_list_len=1)
class EventResult:
    """All that one event did. For a repeat, it is empty."""

    __slots__ = ("books", "changes", "credit_news", "crossings", "customer", "entries", "placed", "rejected")

    def __init__(self, update: BookUpdate | None = None, customer: str | None = None) -> None:
        self.entries = update.entries if update else []
        """What to store, so that the ledger can be rebuilt."""
        self.customer = customer
        """Whose the entries are. None is the market."""
        self.rejected = update.rejected if update else []
        self.placed = update.placed if update else False
        self.books: list[Book] = []
        """Those whose entries, totals or data gaps changed."""
        self.changes: list[TotalsChange] = []
        self.crossings: list[AlertCrossing] = []
        self.credit_news: list[CreditNews] = []

    @staticmethod
    def rejecting(rejected: RejectedEvent) -> "EventResult":
        return EventResult(BookUpdate([], None, [rejected]))


class Ledger:
    def __init__(
        self, rules: Rules, alert_levels: Sequence[Decimal] = DEFAULT_LEVELS, *, deferred: bool = False
    ) -> None:
        """Totals depend on the facts alone, so a deferred ledger can leave all pricing to `price_all`."""
        self._levels = AlertLevels(alert_levels)
        self.credit_watch = CreditWatch(rules.edition.credit)
        self._deferred = deferred
        self.books: dict[str, Book] = {}
        self.market = MarketData(rules)
        self.departed: dict[str, tuple[int, int, int]] = {}
        """Customers whose every event was undone, with their last change, alert and credit change numbers."""

    def apply(self, event: LedgerEvent, source: Source, raw: bytes) -> EventResult:
        """`source` and `raw` say where the event came from and what it was, in case it is rejected."""
        try:
            if isinstance(event, PositionUpdate):
                if event.meta is not None and event.customer in self.books:
                    require_one_meaning(self.books[event.customer], event)
                return self._apply_to_customer(event.customer, event, source, raw)
            if isinstance(event, (RejectionEvent, VerdictRecorded)):
                return EventResult()
            if isinstance(event, lifecycle.PositionEvent) and event.meta and event.customer in self.books:
                require_one_meaning(self.books[event.customer], position_update_of(event))
            if isinstance(event, CustomerEvent):
                return self._apply_to_customer(event.customer, event, source, raw)
            if isinstance(event, MarketFact):
                return self._record_for_all(event)
            if isinstance(event, PricesPosted):
                return self._post_prices(event)
            if isinstance(event, lifecycle.SupportRatesPublished):
                return self._apply_to_all(event, stored.rate_table(event))
            return self._apply_to_all(event, Fact(instant(event.at), event.revision))
        except Refusal as refusal:
            return EventResult.rejecting(RejectedEvent.of(refusal, source, raw))

    def restore_market(self, entries: Iterable[MarketEntry]) -> None:
        for entry in entries:
            if isinstance(entry, KeyedFact):
                self.market.restore(entry)
            else:
                self._update_market(entry)

    def restore_book(
        self, customer: str, entries: Iterable[BookEntry], snapshot: TotalsSnapshot
    ) -> EventResult:
        """Recomputes the totals. Should they differ from those stored, the result has the change."""
        book = self.books[customer] = Book(customer, self.market)
        book.restore(entries, snapshot)
        result = EventResult()
        self._announce(book, result, in_new_york(book.clock.now), "recomputed")
        # Headroom is stored but never read back, so an equal snapshot does not show that it is right.
        result.books.append(book)
        return result

    def price_all(self) -> None:
        if self._deferred:
            self._deferred = False
            for book in self.books.values():
                book.price_all()
                book.announce()

    def start_over(
        self, calls: Mapping[str, Call] | None = None, told: Mapping[str, Iterable[Decimal]] | None = None
    ) -> EventResult:
        """Makes each customer's totals its change number 1. The `calls` that stood keep their times.

        `told` has customers that subscribers know of, each with the alert levels that they think it over.
        """
        result, told = EventResult(), told or {}
        for customer in sorted({*self.departed, *told} - self.books.keys()):
            self.departed[customer] = 1, 0, 0
            at = in_new_york(self.latest_time())
            result.changes.append(
                TotalsChange(customer, TotalsSnapshot({}), TotalsSnapshot({}, 1), at, "rebuilt")
            )
        for customer, book in self.books.items():
            old, at = book.snapshot, in_new_york(book.clock.now)
            left = set(told.get(customer, ())) - set(old.alerted.levels) if old.posted_credit else set()
            fresh = TotalsSnapshot(
                old.cents, 1, old.gap_summary, old.posted_credit, AlertState(tuple(sorted(left)))
            )
            book.snapshot = self._levels.cross(customer, fresh, at, "rebuilt", result.crossings)
            call = (calls or {}).get(customer, old.credit_state.call)
            state = CreditState(0, call, old.credit_state.expiries, (), bool(call or old.posted_credit))
            if state.is_untold:
                book.snapshot = book.snapshot.with_credit_state(state)
                self.credit_watch.follow(book, book.snapshot, at, "rebuilt", result.credit_news)
            result.changes.append(TotalsChange(customer, TotalsSnapshot({}), book.snapshot, at, "rebuilt"))
            result.books.append(book)
        return result

    def succeed(self, earlier: "Ledger", undo: Event) -> EventResult:
        """For a ledger that was counted afresh. Each customer's messages go on from the earlier one's."""
        self.credit_watch.is_heard = earlier.credit_watch.is_heard
        result = EventResult()
        for customer in sorted({*earlier.departed, *earlier.books, *self.books}):
            known, was = self.books.get(customer), earlier.books.get(customer)
            book = known or Book(customer, self.market)
            last = was.snapshot if was else earlier._first_snapshot(customer)
            book.snapshot = last.with_credit_state(
                last.credit_state.after_recount(book.snapshot.credit_state.call)
            )
            self._announce(book, result, undo.at, undo)
            new = book.snapshot
            if new.posted_credit is None:
                alerted = AlertState((), new.alerted.sequence)
                book.snapshot = TotalsSnapshot(
                    new.cents, new.sequence, new.gap_summary, None, alerted, new.credit_state
                )
            if known:
                result.books.append(book)
            else:
                self.departed[customer] = new.sequence, new.alerted.sequence, new.credit_state.sequence
        return result

    def tell_credit(self) -> EventResult:
        """For when credit changes can be published at last. It tells what stands, of all that went untold."""
        self.credit_watch.is_heard, result = True, EventResult()
        for book in self.books.values():
            if book.snapshot.credit_state.is_untold:
                self._announce(book, result, in_new_york(book.clock.now), "recomputed")
                result.books.append(book)
        return result

    def last_sequences(self, customer: str) -> tuple[int, int, int]:
        """The numbers of its last change, alert and credit change."""
        if (book := self.books.get(customer)) is None:
            return self.departed.get(customer, (0, 0, 0))
        return book.snapshot.sequence, book.snapshot.alerted.sequence, book.snapshot.credit_state.sequence

    def _first_snapshot(self, customer: str) -> TotalsSnapshot:
        changes, alerts, credit_changes = self.departed.get(customer, (0, 0, 0))
        state = CreditState(credit_changes) if credit_changes else NO_CREDIT_STATE
        return TotalsSnapshot({}, changes, GapSummary(), None, AlertState((), alerts), state)

    def latest_time(self) -> Instant:
        return max([self.market.clock] + [book.clock.now for book in self.books.values()])

    def _apply_to_customer(
        self, customer: str, event: LedgerEvent, source: Source, raw: bytes
    ) -> EventResult:
        known = self.books.get(customer)
        book = known or Book(customer, self.market, deferred=self._deferred)
        update = book.apply(event, source, raw)
        result = EventResult(update, customer)
        if update is not None:
            if known is None:
                self.books[customer] = book
                book.snapshot = self._first_snapshot(customer)
            if not self._deferred:
                result.books.append(book)
                self._announce(book, result, event.at, event, update.phases)
        return result

    def _apply_to_all(self, event: Event, entry: MarketEntry) -> EventResult:
        return self._announce_to_all(event, [entry]) if self._update_market(entry) else EventResult()

    def _record_for_all(self, event: MarketFact) -> EventResult:
        keyed_facts = self.market.record(event)
        if not keyed_facts:
            return EventResult()
        for book in self.books.values():
            book.apply_market_keyed_facts(keyed_facts)
            if isinstance(event, DefaultEstimatesSet):
                book.follow_estimates_setting()
        return self._announce_to_all(event, [*keyed_facts])

    def _post_prices(self, event: PricesPosted) -> EventResult:
        earlier = self.market.prices.of(instant(event.hour))
        prices = self.market.prices.record(event, self.market.compacted_before)
        if prices is None:
            return EventResult()
        result = EventResult(BookUpdate([prices]))
        places = places_repriced(earlier, prices)
        for book in self.books.values() if places else ():
            if book.bids.apply_prices(prices.hour, places):
                result.books.append(book)
                self._announce(book, result, event.at, event)
        return result

    def _update_market(self, entry: MarketEntry) -> bool:
        if isinstance(entry, RateTable):
            month = parse_month(entry.month)
            old = self.market.table_of(month)
            is_new = self.market.publish(entry)
            if is_new and not (old and (old.virtual, old.external) == (entry.virtual, entry.external)):
                for book in self.books.values():
                    book.bids.apply_rates(month)
        elif is_new := entry.at > self.market.clock:
            self.market.clock = entry.at
            for book in self.books.values():
                book.advance_clock(entry.at)
        return is_new

    def _announce_to_all(self, event: Event, entries: list[Entry]) -> EventResult:
        result = EventResult(BookUpdate(entries))
        for book in self.books.values():
            has_moved = book.bids.open_sums.take_moved()
            if self._announce(book, result, event.at, event) or book.bids.re_estimated or has_moved:
                result.books.append(book)
        return result

    def _announce(
        self,
        book: Book,
        result: EventResult,
        at: datetime,
        event: ChangeCause,
        phases: PhaseTransition | None = None,
    ) -> bool:
        """Adds the book's change and alerts to the result, and says whether its snapshot differs at all."""
        earlier = book.snapshot
        book.announce()
        moved = earlier.sequence != book.snapshot.sequence
        # On loading, the levels may have been changed though nothing else has.
        if moved or earlier.posted_credit is not book.snapshot.posted_credit or isinstance(event, str):
            book.snapshot = self._levels.cross(book.customer, book.snapshot, at, event, result.crossings)
        self.credit_watch.follow(book, earlier, at, event, result.credit_news)
        if moved:
            result.changes.append(TotalsChange(book.customer, earlier, book.snapshot, at, event, phases))
        return book.snapshot is not earlier
