"""The LBMPs that are at hand. A host that stores them has them forgotten at each commit, and recalled."""

from collections.abc import Iterable

from bidcredit.events.estimates import PricesPosted
from bidcredit.events.refusal import Code, Refusal
from bidcredit.ledger.facts.stored import HourPrices, PostedPrice
from bidcredit.tariff.calendar import Instant, instant, market_day
from bidcredit.tariff.units import PRICE_PLACES, scaled


class PostedPrices:
    def __init__(self) -> None:
        self._hours: dict[Instant, HourPrices] = {}

    def __len__(self) -> int:
        return len(self._hours)

    def of(self, hour: Instant) -> HourPrices | None:
        return self._hours.get(hour)

    def record(self, event: PricesPosted, compacted_before: Instant) -> HourPrices | None:
        """All the hour's prices, if any of the event's is new. If one of them conflicts, none is kept."""
        hour, at = instant(event.hour), instant(event.at)
        old = self._hours.get(hour) or HourPrices(hour, {}, {})
        kept = old.dam if event.market == "dam" else old.rt
        new: dict[str, PostedPrice] = {}
        for place, lbmp in event.lbmps.items():
            price = PostedPrice(at, event.revision, scaled(lbmp, PRICE_PLACES))
            if price.replaces(kept.get(place)):
                new[place] = price
        if not new:
            return None
        if hour < compacted_before and any(
            kept.get(place, each).price != each.price for place, each in new.items()
        ):
            raise Refusal(
                Code.COMPACTED,
                f"Market days before {market_day(compacted_before)} have been compacted, so their prices "
                "cannot be corrected. To adjust what is owed, send a payment_recorded.",
                "hour",
            )
        dam, rt = (kept | new, old.rt) if event.market == "dam" else (old.dam, kept | new)
        self._hours[hour] = HourPrices(hour, dam, rt)
        return self._hours[hour]

    def restore(self, hours: Iterable[HourPrices]) -> None:
        for prices in hours:
            self._hours[prices.hour] = prices

    def forget(self) -> None:
        self._hours.clear()


def places_repriced(earlier: HourPrices | None, later: HourPrices) -> set[str]:
    """A later version of a price that has the same number is left out, since it can move no estimate."""
    earlier = earlier or HourPrices(later.hour, {}, {})
    return {
        place
        for old, new in ((earlier.dam, later.dam), (earlier.rt, later.rt))
        for place, posted in new.items()
        if place not in old or old[place].price != posted.price
    }
