"""Bids whose hour is over and whose prices have not come. What they lost is not in the totals."""

from collections.abc import Iterable, Iterator

from bidcredit.analysis.partial_book import PartialBook
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.tariff.calendar import HOUR, Instant, market_day

GRACE = 3 * HOUR
"""After the time at which a price is dated. An hour is not known to be whole until the next has begun."""


def may_be_estimated(partial_book: PartialBook) -> bool:
    """Quick to tell, and true of every customer whose results are estimated."""
    return partial_book.market.default_estimates is not None or any(
        isinstance(each, KeyedFact) and each.type == "estimates_set" for each in partial_book.facts
    )


def late_prices(all_open: PartialBook) -> Iterator[str]:
    book = all_open._replace(positions=[]).book()
    return late_prices_among(all_open.positions if book.bids.estimating else (), book.clock.certain)


def last_due(now: Instant) -> Instant:
    """The prices of the hours before it should have come."""
    return now - HOUR - GRACE


def late_prices_among(estimated: Iterable[Position], now: Instant) -> Iterator[str]:
    late = [each.hour for each in estimated if each.hour < last_due(now) and _waits_for_a_price(each)]
    if late:
        some = "1 position" if len(late) == 1 else f"{len(late):,} positions"
        yield (
            f"Prices have not come for {some} whose hour is over, the first on {market_day(min(late))}. "
            "Their losses are not known, so the requirement may be too low. Add the prices, or the results."
        )


def _waits_for_a_price(position: Position) -> bool:
    """The result of an hour-ahead bid is never estimated."""
    is_known = position.is_closed() or position.completed() or position.live_ham_bid()
    return position.kind is not None and not is_known
