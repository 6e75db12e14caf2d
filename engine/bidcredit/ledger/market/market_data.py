"""What all customers share: the rules, the rate tables, other posted figures and the market's clock."""

from bisect import bisect_right, insort
from collections.abc import Iterable
from datetime import timedelta

from bidcredit.events.base import MarketFact
from bidcredit.events.estimates import DefaultEstimatesSet
from bidcredit.events.lifecycle import HistoryCompacted
from bidcredit.events.tccs import TccPricesPosted
from bidcredit.ledger.facts.keyed_facts import KeyedFacts
from bidcredit.ledger.facts.stored import KeyedFact, RateTable
from bidcredit.ledger.market.hours import MarketHour
from bidcredit.ledger.market.posted_prices import PostedPrices
from bidcredit.ledger.market.tcc_auctions import TccAuctions
from bidcredit.ledger.totals.terms import Rate, provisional, unpriced
from bidcredit.tariff.calendar import Instant, Month, day_start, market_day, month_name, month_of, parse_month
from bidcredit.tariff.groups import ChartName, Groups
from bidcredit.tariff.rules import Rules, bus_key

_GRACE = timedelta(days=3)


class MarketData:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.keyed_facts = KeyedFacts()
        self.auctions = TccAuctions()
        self.prices = PostedPrices()
        self.default_estimates: DefaultEstimatesSet | None = None
        self.clock: Instant = 0
        self.compacted_before: Instant = 0
        self._tables: dict[Month, RateTable] = {}
        self._months: list[Month] = []
        self._rates: dict[tuple[str, int, str], Rate] = {}

    def record(self, event: MarketFact) -> list[KeyedFact]:
        new = self.keyed_facts.record(event)
        if new:
            self._index(event)
        return new

    def restore(self, keyed_fact: KeyedFact) -> None:
        self._index(self.keyed_facts.restore(keyed_fact))

    def _index(self, event: object) -> None:
        if isinstance(event, TccPricesPosted):
            self.auctions.add(event)
        elif isinstance(event, DefaultEstimatesSet):
            self.default_estimates = event
        elif isinstance(event, HistoryCompacted):
            self.compacted_before = max(self.compacted_before, day_start(event.before))

    def publish(self, table: RateTable) -> bool:
        """Says whether the table was new."""
        month = parse_month(table.month)
        if not table.replaces(self._tables.get(month)):
            return False
        if month not in self._tables:
            insort(self._months, month)
        self._tables[month] = table
        self._rates.clear()
        return True

    def table_of(self, month: Month) -> RateTable | None:
        return self._tables.get(month)

    def with_tables(self, tables: Iterable[RateTable]) -> "MarketData":
        """A copy that has those too. It shares all else, and so must take no event."""
        other = MarketData(self.rules)
        other.keyed_facts, other.auctions = self.keyed_facts, self.auctions
        other.prices, other.default_estimates = self.prices, self.default_estimates
        other.clock, other.compacted_before = self.clock, self.compacted_before
        for table in (*self._tables.values(), *tables):
            other.publish(table)
        return other

    def overdue_month(self, now: Instant) -> Month | None:
        """The latest month that is three days old, if it has no table of its own."""
        month = month_of(market_day(now) - _GRACE)
        return None if month in self._tables else month

    def table_month(self, month: Month) -> Month | None:
        """The month whose table prices `month`: its own, or else the latest before it."""
        index = bisect_right(self._months, month)
        return self._months[index - 1] if index else None

    def rate(self, chart: ChartName, hour: MarketHour, place: str) -> Rate:
        """External groups have a rate for each proxy bus. Virtual groups have one for all their zones."""
        key = chart, hour.sort, place
        rate = self._rates.get(key)
        if rate is None:
            zone, bus = (place, None) if chart in ("vsg", "vlg") else (None, place)
            groups: Groups = getattr(self.rules, chart)
            rate = self._rates[key] = self._look_up(hour.month, groups.group(hour.kind, zone), bus)
        return rate

    def _look_up(self, month: Month, group: str, bus: str | None) -> Rate:
        table_month, lender = self.table_month(month), self.rules.lender_to(bus) if bus else None
        if table_month is not None:
            table = self._tables[table_month]
            price = (table.external.get(bus, {}) if bus else table.virtual).get(group)
            gaps = [] if table_month == month else [provisional(f"the support rates for {month_name(month)}")]
            if price is None and lender:
                for name, rates in table.external.items():
                    if bus_key(name) == lender:
                        price = rates.get(group)
                        gaps.append(
                            provisional(f"{bus}'s own rates, so it borrows {name}'s (support.borrow)")
                        )
            if price is not None:
                return Rate(price, group, table_month, tuple(gaps))
        whose = f"{bus} (or {lender}, which it borrows from) " if lender else f"{bus} " if bus else ""
        return Rate(0, group, None, (unpriced(f"the {month_name(month)} rate for {whose}{group}"),))
