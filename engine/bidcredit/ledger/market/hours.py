"""What the ledger asks of an hour, worked out once for all the positions in it."""

from functools import lru_cache

from bidcredit.tariff.calendar import Instant, market_day, month_of
from bidcredit.tariff.estimates import paid_at, settles_at
from bidcredit.tariff.groups import kind_of


class MarketHour:
    def __init__(self, start: Instant) -> None:
        self.start = start
        self.day = market_day(start)
        self.month = month_of(self.day)
        self.kind = kind_of(start)
        self.sort: int = (self.month * 2 + self.kind.weekend_or_holiday) * 24 + self.kind.hour
        """Hours of one sort have the same rates."""
        self.settles_at = settles_at(self.day)
        self.paid_at = paid_at(self.day)


@lru_cache(maxsize=1 << 14)
def market_hour(start: Instant) -> MarketHour:
    return MarketHour(start)
