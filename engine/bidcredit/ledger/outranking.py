"""Whether an event would go unheeded, because the books hold a version with a later date."""

from msgspec.structs import replace

from bidcredit.events import lifecycle
from bidcredit.events.base import CustomerFact, MarketFact
from bidcredit.events.estimates import PricesPosted
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts import stored
from bidcredit.ledger.facts.fact import Fact
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.tariff.calendar import Instant, instant, parse_month


def rivals_of(position: Position | None, update: PositionUpdate) -> list[Fact]:
    """The facts that the update must come after, if it is to count."""
    if position is None:
        return []
    names = [f"{update.market}_bid", f"{update.market}_withdrawal"] if update.market else [update.attribute]
    held = [each.fact for each in position.held if each.name == update.attribute]
    return [*filter(None, (getattr(position, name) for name in names)), *held]


def outranking_time(book: Book | None, market: MarketData, event: LedgerEvent) -> Instant:
    """That version's, or 0 if there is none that says otherwise. Ask before the event is applied."""
    if isinstance(event, PositionUpdate):
        rivals = rivals_of(book.bids.find(event.bid_id, event.hour_instant), event) if book else []
        if not rivals or event.fact in rivals:
            return 0
        return max([_later(event.fact, each) for each in rivals])
    if isinstance(event, PricesPosted):
        hour, at = market.prices.of(instant(event.hour)), instant(event.at)
        kept = (hour.dam if event.market == "dam" else hour.rt) if hour else {}
        return max([0] + [each.at for place, each in kept.items() if each.at > at and place in event.lbmps])
    return max([0] + [_later(new, old) for new, old in _versions(book, market, event) if old is not None])


def _versions(book: Book | None, market: MarketData, event: LedgerEvent) -> list[tuple[Fact, Fact | None]]:
    """Each of the event's facts, with the one that is held."""
    if isinstance(event, MarketFact):
        return [*market.keyed_facts.versions(event)]
    if isinstance(event, lifecycle.SupportRatesPublished):
        return [(stored.rate_table(event), market.table_of(parse_month(event.month)))]
    if book is None:
        return []
    if isinstance(event, CustomerFact):
        return [*book.account.keyed_facts.versions(event)]
    if isinstance(event, lifecycle.PaymentRecorded):
        return [(stored.payment(event), book.payment(event.payment_id))]
    if isinstance(event, lifecycle.ImportExemptionSet):
        override = stored.exemption_override(event)
        return [(override, book.bids.exemption.overrides.get(parse_month(override.month)))]
    return []


def _later(new: Fact, old: Fact) -> Instant:
    return old.at if old.at > new.at and replace(old, at=new.at, revision=new.revision) != new else 0
