"""When each step in a bid's life is taken to happen, where a sheet does not say."""

from bidcredit.tariff.calendar import HOUR, Instant, market_closes, market_day
from bidcredit.tariff.estimates import scheduled_at, settles_at

closes = market_closes


def posted(hour: Instant) -> Instant:
    return scheduled_at(market_day(hour))


def completed(hour: Instant) -> Instant:
    return hour + HOUR


def settled(hour: Instant) -> Instant:
    return settles_at(market_day(hour))
