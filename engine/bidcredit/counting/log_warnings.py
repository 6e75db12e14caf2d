"""What may mislead about a replayed log, though every event in it was counted."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from bidcredit.analysis.partial_book import partial_book_of
from bidcredit.events.messages import Source
from bidcredit.ledger.book import Book
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, label
from bidcredit.tariff.calendar import HOUR, Instant, in_new_york, market_day
from bidcredit.tariff.units import dollars

DAY: Final = 24 * HOUR
_FAR_DAYS = 366


class LogWarning(NamedTuple):
    text: str
    customer: str | None = None
    """None if it is for everyone, and then it names nobody."""
    dated: Instant | None = None
    """For an event that is dated far ahead of the rest."""


class DayOfEvents:
    __slots__ = ("at", "count", "source")

    def __init__(self, at: Instant, source: Source) -> None:
        self.at, self.source, self.count = at, source, 1


class EventTimes:
    """When a log's events are dated."""

    def __init__(self) -> None:
        self.latest: Instant = 0
        """Of those that move no clock."""
        self.days: dict[int, DayOfEvents] = {}
        """For each day that has events which move a clock: how many, and the first one's time and source."""

    def add(self, at: Instant, source: Source) -> None:
        known = self.days.get(at // DAY)
        if known is None:
            self.days[at // DAY] = DayOfEvents(at, source)
        else:
            known.count += 1

    def far_ahead(self) -> Iterator[LogWarning]:
        """A few events a year or more after all the others are more likely a slip than a history."""
        days = sorted(self.days)
        for index in range(1, len(days)):
            if days[index] - days[index - 1] < _FAR_DAYS:
                continue
            earlier, later = (
                sum(self.days[day].count for day in some) for some in (days[:index], days[index:])
            )
            if later < earlier:
                at, source = self.days[days[index]].at, self.days[days[index]].source
                others = f", and so are {later - 1:,} more" if later > 1 else ""
                yield LogWarning(
                    f"{source} is dated {market_day(at)}, over a year after the events before it{others}. "
                    "The clock has moved there, so whatever ends sooner is left out. "
                    "Mend its at, or give --as-of.",
                    dated=at,
                )
                return


def stale_clocks(ledger: Ledger, end: Instant) -> Iterator[LogWarning]:
    """Customers whose requirements would be higher at `end`, if their clocks had kept up with the log."""
    for customer, book in sorted(ledger.books.items()):
        days = (market_day(end) - book.clock.today).days
        if days > 0 and (higher := _rises(book, end)):
            yield LogWarning(
                f"{customer}: the log runs {days:,} day{'s' * (days > 1)} past this customer's last event, "
                f"at which its totals stand. As of the log's end, {higher}. "
                f"Give --as-of {in_new_york(end).isoformat()} to see that.",
                customer,
            )


def _rises(book: Book, end: Instant) -> str:
    later = partial_book_of(book, None if book.bids.waits_for_a_later_day() else []).book()
    later.advance_clock(end)
    now, then = book.snapshot.cents, later.totals.cents()
    risen = [name for name in (OPERATING, BIDDING) if then.get(name, 0) > now.get(name, 0)]
    return " and ".join(f"its {label(name).lower()} is {dollars(then[name]):,}" for name in risen)
