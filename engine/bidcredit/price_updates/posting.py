"""Compares prices with those that a book holds, and posts what differs."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date

from bidcredit.events.messages import RejectedEvent
from bidcredit.files.logs import Line
from bidcredit.ledger.facts.stored import PostedPrice
from bidcredit.price_updates.book import Post, PricedBook
from bidcredit.price_updates.progress import PriceOutcome
from bidcredit.prices.history import History
from bidcredit.sheets.prices import DATED, price_line
from bidcredit.tariff.calendar import SECOND, Instant, Month, market_day, month_start
from bidcredit.tariff.locations import Location
from bidcredit.tariff.units import PRICE_PLACES, Cents

PER_CENT = 10 ** (PRICE_PLACES - 2)
"""A book's prices have more places than NYISO's."""

_LINES_PER_COMMIT = 2000
_MOST_REJECTIONS = 5


class Posting:
    """One feed, which is not begun until there is something to post."""

    def __init__(
        self,
        book: PricedBook,
        post: Post,
        now: Instant,
        outcome: PriceOutcome,
        on_rejected: Callable[[RejectedEvent], object] | None,
    ) -> None:
        self._on_rejected = on_rejected
        self._book, self._now, self._outcome = book, now, outcome
        self._post = post
        self._lines: list[Line] = []
        self._is_begun = False
        self._rejections = 0
        self._compacted_before = book.market().compacted_before

    def prices(
        self,
        history: Mapping[Location, History],
        month: Month,
        days: Collection[date] | None,
        read_at: Instant,
    ) -> None:
        """`read_at` is when these were learnt. A price that was fed to the book after that stands.

        An archive's prices, which are for some `days`, wait until their date. Others are not seen again, so
        tomorrow's day-ahead prices are then dated now if they come early. They are also posted whole, so that
        they stand if whatever said the same before is undone.
        """
        found = _by_hour(history, max(month_start(month), self._compacted_before), month_start(month + 1))
        wanted = []
        for hour, market in found:
            at = DATED[market](hour)
            if days is None and market == "dam" and market_day(at) == market_day(self._now):
                at = min(at, self._now)
            if at <= self._now and (days is None or market_day(hour) in days):
                wanted.append((at, hour, market))
        book = {each.hour: each for each in self._book.prices({hour for _, hour, _ in wanted})}
        for at, hour, market in sorted(wanted):
            held: dict[str, PostedPrice] = getattr(book[hour], market) if hour in book else {}
            version = at, min(read_at, self._now) // SECOND
            prices = found[hour, market]
            if news := dict(_news(prices, held, version)):
                is_correction = any(place in held for place in news)
                self._outcome.corrected_hours += is_correction
                self._outcome.new_hours += not is_correction
            if days is None:
                news |= {place: cents for place, cents in prices.items() if _is_held(cents, held.get(place))}
            if news:
                earlier = [held[place].revision + 1 for place in news if place in held]
                self.add(price_line(market, hour, news, at, max([version[1], *earlier])))

    def add(self, line: Line) -> None:
        self._lines.append(line)
        if len(self._lines) >= _LINES_PER_COMMIT:
            self.flush()

    def flush(self, *, is_last: bool = False) -> None:
        if not (self._lines or (is_last and self._is_begun)):
            return
        lines, self._lines, self._is_begun = self._lines, [], True
        for rejected in self._post(lines, is_last):
            if self._on_rejected:
                self._on_rejected(rejected)
            self._rejections += 1
            if self._rejections <= _MOST_REJECTIONS:
                self._outcome.problems.append(f"The book rejected {rejected}")


def _by_hour(
    history: Mapping[Location, History], start: Instant, end: Instant
) -> dict[tuple[Instant, str], dict[str, Cents]]:
    found: dict[tuple[Instant, str], dict[str, Cents]] = defaultdict(dict)
    for location, both in history.items():
        for market, (hours, cents) in zip(DATED, both, strict=True):
            within = slice(*hours.searchsorted([start, end]))
            for hour, price in zip(hours[within].tolist(), cents[within].tolist(), strict=True):
                found[hour, market][location.name] = price
    return found


def _is_held(cents: Cents, held: PostedPrice | None) -> bool:
    return held is not None and held.price == cents * PER_CENT


def _news(
    prices: Mapping[str, Cents], held: Mapping[str, PostedPrice], version: tuple[Instant, int]
) -> Iterator[tuple[str, Cents]]:
    """One that a later version outranks is left out, or it would be posted again at every update."""
    for place, cents in prices.items():
        old = held.get(place)
        if old is None or (old.price != cents * PER_CENT and (old.at, old.revision) <= version):
            yield place, cents
