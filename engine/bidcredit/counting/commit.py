"""All that a batch of events leaves to store and to publish, in no store's format."""

from collections import defaultdict

from bidcredit.counting.open_rejections import RejectionWrites
from bidcredit.counting.outbox import OutboxRecord, TopicProgress
from bidcredit.events.topics import Topic
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.book_update import BookEntry, MarketEntry
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import HourPrices
from bidcredit.ledger.ledger import EventResult
from bidcredit.tariff.calendar import Instant


class PositionWrites:
    """One customer's positions to write or move. A store keeps the open ones apart from the closed."""

    def __init__(self) -> None:
        self.changed: set[Position] = set()
        self.placed: set[Position] = set()
        """Those that have joined a slot."""
        self.recalled: set[Position] = set()
        self.evicted: set[Position] = set()

    def reopened(self) -> set[Position]:
        return self.recalled - self.evicted

    def newly_closed(self) -> set[Position]:
        return self.evicted - self.recalled

    def to_store_open(self) -> set[Position]:
        return (self.changed - self.evicted) | self.reopened()

    def to_store_closed(self) -> set[Position]:
        return self.newly_closed() | (self.evicted & self.changed)

    def joining_open_slots(self) -> set[Position]:
        return (self.placed - self.evicted) | self.reopened()

    def leaving_open_slots(self) -> set[Position]:
        return self.newly_closed() - self.placed

    def changes_closed_summary(self) -> bool:
        return bool(self.evicted or self.recalled)


class Commit:
    """Its host stores all of it or none, and only then publishes `outgoing`."""

    def __init__(self, partition: int) -> None:
        self.partition = partition
        self.progress: dict[Topic, TopicProgress] = {}
        self.outgoing: list[OutboxRecord] = []
        self.books: dict[str, Book] = {}
        """Those whose totals and summaries are to be stored, as they end up."""
        self.facts: dict[str | None, list[BookEntry | MarketEntry]] = defaultdict(list)
        """All but positions, by customer or under None for the market. A later one replaces an earlier."""
        self.positions: dict[str, PositionWrites] = defaultdict(PositionWrites)
        self.prices: dict[Instant, HourPrices] = {}
        """Each replaces what is stored for its hour. They are never loaded, but only recalled."""
        self.open_rejections: RejectionWrites = {}
        self.verdicts: dict[tuple[str, str], bytes] = {}
        """By customer and batch ID. One that is stored already stands."""
        self.forwards = False
        """Whether any of `outgoing` is an input on its way to another ledger."""
        self.is_silent = False
        """Its changes are not published, since a new generation is to sum them up."""
        self.generation: int | None = None
        """The one that it begins, if any."""
        self.departed: dict[str, tuple[int, int, int]] = {}
        """With a new generation, the ledger's customers that have no book."""

    def add(self, result: EventResult) -> None:
        for book in result.books:
            self.books[book.customer] = book
        for entry in result.entries:
            if result.customer is not None and isinstance(entry, Position):
                positions = self.positions[result.customer]
                positions.changed.add(entry)
                if result.placed:
                    positions.placed.add(entry)
            elif isinstance(entry, HourPrices):
                self.prices[entry.hour] = entry
            else:
                self.facts[result.customer].append(entry)

    def readmit(self, book: Book, positions: list[Position]) -> None:
        """Gives a book back the closed positions of an hour, until this commit ends."""
        book.bids.readmit(positions)
        self.books[book.customer] = book
        self.positions[book.customer].recalled.update(positions)

    def evict_closed(self) -> None:
        """Moves closed positions out of memory and into this commit. It is the last step."""
        for customer, book in self.books.items():
            if book.bids.re_estimated:
                self.positions[customer].changed |= book.bids.re_estimated
                book.bids.re_estimated = set()
            if evicted := book.bids.evict():
                self.positions[customer].evicted = set(evicted)

    def is_empty(self) -> bool:
        stored = self.progress, self.books, self.facts, self.prices, self.open_rejections, self.verdicts
        return not (self.outgoing or any(stored))
