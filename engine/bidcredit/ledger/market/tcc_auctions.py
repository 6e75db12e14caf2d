"""The results of TCC auctions, arranged for the questions that the stages ask."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from bidcredit.events.tccs import Auctioned, TccPricesPosted
from bidcredit.tariff.calendar import Instant, Month, instant, month_name, parse_month
from bidcredit.tariff.edition import Product
from bidcredit.tariff.stages import product_of

Path: TypeAlias = tuple[str, str]

MONTHS: dict[Product, int] = {"two_year": 24, "one_year": 12, "six_month": 6, "monthly": 1}


class Auction(NamedTuple):
    """A Sub-Auction or a monthly auction, by the first month that it sells."""

    product: Product
    month: Month

    @classmethod
    def of(cls, event: Auctioned) -> "Auction":
        return cls(product_of(event.months), parse_month(event.auction))

    @classmethod
    def of_bid(cls, bid: Auctioned) -> "Auction":
        """A Balance-of-Period Auction sells a whole Capability Period too, and `auction_month` names one."""
        if bid.auction_month and bid.months == MONTHS["six_month"]:
            return cls("monthly", parse_month(bid.auction_month))
        return cls.of(bid)

    def __str__(self) -> str:
        return f"the {self.product.replace('_', '-')} TCC auction for {month_name(self.month)}"


class _Report(NamedTuple):
    event: TccPricesPosted
    paths: dict[Path, Fraction]


class TccAuctions:
    def __init__(self) -> None:
        self._reports: dict[Auction, dict[tuple[Month, int, bool], _Report]] = defaultdict(dict)
        """By the first month priced, the round, and whether it is by node."""

    def add(self, event: TccPricesPosted) -> None:
        paths = {(each.poi, each.pow): Fraction(each.price) for each in event.paths}
        key = parse_month(event.first_month), event.round, event.by_node
        self._reports[Auction.of(event)][key] = _Report(event, paths)

    def final_round(self, auction: Auction, priced: Month | None = None) -> int | None:
        finals = (each.round for each in self._events(auction, priced) if each.final)
        return max(finals, default=None)

    def cleared_at(self, auction: Auction, round: int | None) -> Instant | None:
        """When that round, a later one or the final one was first posted."""
        results = (each for each in self._events(auction) if each.final or (round and each.round >= round))
        return min((instant(each.at) for each in results), default=None)

    def latest(self, product: Product, round: int | None = None) -> Auction | None:
        """The most recent to have completed, or to have had the given round."""
        for auction in self._newest_first(product):
            if any(each.round == round if round else each.final for each in self._events(auction)):
                return auction
        return None

    def latest_to_price(self, month: Month) -> Auction | None:
        """A monthly auction prices no month before its own or beyond its Capability Period."""
        candidates = (Auction("monthly", month - back) for back in range(MONTHS["six_month"]))
        return next((auction for auction in candidates if self.final_round(auction, month)), None)

    def longest_outstanding(self, month: Month) -> range | None:
        """The months of the longest TCCs that have been sold and have not ended."""
        for product, length in MONTHS.items():
            sold = (each for auction in self._newest_first(product) for each in self._events(auction))
            end = max((parse_month(each.first_month) + length for each in sold), default=month)
            if end > month:
                return range(end - length, end)
        return None

    def price(self, auction: Auction, priced: Month, round: int | None, path: Path) -> Fraction | None:
        """With no `round`, the final one's."""
        reports, round = self._reports.get(auction, {}), round or self.final_round(auction, priced) or 0
        by_path, by_node = reports.get((priced, round, False)), reports.get((priced, round, True))
        if by_path and path in by_path.paths:
            return by_path.paths[path]
        if by_node and by_node.event.nodes.keys() >= set(path):
            return Fraction(by_node.event.nodes[path[1]]) - Fraction(by_node.event.nodes[path[0]])
        return None

    def _newest_first(self, product: Product) -> list[Auction]:
        return sorted((auction for auction in self._reports if auction.product == product), reverse=True)

    def _events(self, auction: Auction, priced: Month | None = None) -> Iterator[TccPricesPosted]:
        reports = self._reports.get(auction, {})
        return (report.event for (month, _, _), report in reports.items() if priced in (None, month))
