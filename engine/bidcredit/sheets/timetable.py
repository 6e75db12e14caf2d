"""When each step in a bid's life is taken to happen, where a sheet does not say."""

from bidcredit.tariff.calendar import HOUR, SECOND, Instant, counts_from, market_day
from bidcredit.tariff.estimates import scheduled_at, settles_at

_HAM_LEAD = 75 * 60 * SECOND


def closes(market: str, hour: Instant) -> Instant:
    return counts_from(market_day(hour), 0) if market == "dam" else hour - _HAM_LEAD


def posted(hour: Instant) -> Instant:
    return scheduled_at(market_day(hour))


def completed(hour: Instant) -> Instant:
    return hour + HOUR


def settled(hour: Instant) -> Instant:
    return settles_at(market_day(hour))
