"""When each step in a bid's life is taken to happen, where a sheet does not say."""

from datetime import datetime, time, timedelta

from bidcredit.tariff.calendar import HOUR, NEW_YORK, SECOND, Instant, counts_from, instant, market_day

_HAM_LEAD = 75 * 60 * SECOND


def closes(market: str, hour: Instant) -> Instant:
    return counts_from(market_day(hour), 0) if market == "dam" else hour - _HAM_LEAD


def posted(hour: Instant) -> Instant:
    return _on_day(hour, -1, time(11))


def completed(hour: Instant) -> Instant:
    return hour + HOUR


def settled(hour: Instant) -> Instant:
    return _on_day(hour, 2, time(8))


def _on_day(hour: Instant, days_after: int, clock: time) -> Instant:
    return instant(datetime.combine(market_day(hour) + timedelta(days=days_after), clock, NEW_YORK))
