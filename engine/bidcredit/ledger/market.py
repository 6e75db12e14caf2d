"""What all customers share: the monthly rate tables and the market's clock."""

from bisect import bisect_right, insort
from typing import Literal, NamedTuple

from bidcredit.ledger.facts import RateTable
from bidcredit.tariff.calendar import Instant, Month, parse_month
from bidcredit.tariff.units import Price


class Rate(NamedTuple):
    """A support rate, and how far it can be trusted."""

    price: Price
    basis: Literal["published", "provisional", "unpriced"]
    group: str
    bus: str | None


class Market:
    def __init__(self) -> None:
        self.clock: Instant = 0
        self._tables: dict[Month, RateTable] = {}
        self._months: list[Month] = []

    def publish(self, table: RateTable) -> bool:
        """Says whether the table was news."""
        month = parse_month(table.month)
        if not table.replaces(self._tables.get(month)):
            return False
        if month not in self._tables:
            insort(self._months, month)
        self._tables[month] = table
        return True

    def table_month(self, month: Month) -> Month | None:
        """The month whose table prices `month`: its own, or else the latest before it."""
        index = bisect_right(self._months, month)
        return self._months[index - 1] if index else None

    def rate(self, month: Month, group: str, bus: str | None = None) -> Rate:
        """External groups have a rate for each proxy bus. Virtual groups have one for all their zones."""
        table_month = self.table_month(month)
        if table_month is not None:
            table = self._tables[table_month]
            price = (table.external.get(bus, {}) if bus else table.virtual).get(group)
            if price is not None:
                return Rate(price, "published" if table_month == month else "provisional", group, bus)
        return Rate(0, "unpriced", group, bus)
