"""The limits in MW: on a bid, on a location's hour, and NYISO's own on a virtual bus."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import cast

from bidcredit.analysis.sub_accounts import limits_of
from bidcredit.events.limits import WHOLE_CUSTOMER
from bidcredit.events.verdicts import GateRefusal, Ground
from bidcredit.gate.request import Row
from bidcredit.gate.row_rules import mw_held_by, size_of
from bidcredit.gate.standing import named
from bidcredit.ledger.bids.slot import BID_CATEGORIES
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import Submission
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.units import MWH_PLACES, Mwh, scaled, unscaled


class HeldMegawatts:
    """What a book's bids hold at each place. It reads each hour or pool once, and is then told of changes."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._hours: dict[Instant, Counter[tuple[str, str]]] = {}
        self._pools: dict[tuple[Instant, str, str], Mwh] = {}

    def at(self, hour: Instant, place: str, whose: str) -> Mwh:
        if hour not in self._hours:
            self._hours[hour] = Counter()
            for position in self._book.bids.positions_at(hour):
                self._count_at_places(position, 1)
        return self._hours[hour][place, whose]

    def of_kind(self, hour: Instant, place: str, kind: str) -> Mwh:
        """For a kind that is pooled."""
        if (hour, place, kind) not in self._pools:
            pool = self._book.bids.in_pool((BID_CATEGORIES[kind].total, hour, place))
            self._pools[hour, place, kind] = sum([mw_held_by(each) for each in pool if each.kind == kind])
        return self._pools[hour, place, kind]

    def count(self, position: Position | None, sign: int) -> None:
        """With -1 before a position changes, and with 1 after."""
        if position and position.kind:
            self._count_at_places(position, sign)
            if (pool := (position.hour, position.places[0], position.kind)) in self._pools:
                self._pools[pool] += sign * mw_held_by(position)

    def _count_at_places(self, position: Position, sign: int) -> None:
        if position.kind and position.hour in self._hours:
            held, size = self._hours[position.hour], sign * mw_held_by(position)
            for place in set(position.places):
                for whose in {WHOLE_CUSTOMER, position.sub_account}:
                    held[place, whose] += size


def over_megawatts(book: Book, held: HeldMegawatts, rows: Sequence[Row]) -> Iterator[GateRefusal]:
    """The rows are in the book, and none is a cut. A location's excess is told once, at its first row."""
    limits = {
        whose: limits_of(book, whose)
        for whose in {WHOLE_CUSTOMER, *(_sub_account(book, row) for row in rows)}
    }
    per_bus = book.market.rules.edition.credit.virtual_bus_mw
    seen: set[object] = set()
    for row in rows:
        update, hour = row.update, row.update.hour_instant
        if update.kind is None:
            continue
        for whose in dict.fromkeys([WHOLE_CUSTOMER, _sub_account(book, row)]):
            if (limit := limits[whose].max_bid_mw) is not None:
                rule = f"A bid of {named(whose)} is limited to {_mw(limit)}."
                size = size_of(cast(Submission, update.fact))
                yield from _over(Ground.BID_MW_LIMIT, rule, "It is for", size, limit, row, whose)
            if (limit := limits[whose].max_location_mw) is None:
                continue
            for place in update.places:
                if (whose, hour, place) not in seen:
                    seen.add((whose, hour, place))
                    size = held.at(hour, place, whose)
                    rule = f"The bids of {named(whose)} at a location are limited to {_mw(limit)} in an hour."
                    yield from _over(
                        Ground.LOCATION_MW_LIMIT, rule, f"{place} would have", size, limit, row, whose
                    )
        category, bus = BID_CATEGORIES[update.kind], (update.kind, hour, update.places)
        if per_bus is not None and category.component == "virtual" and bus not in seen:
            seen.add(bus)
            size = held.of_kind(hour, update.places[0], update.kind)
            rule = (
                f"NYISO takes at most {_mw(per_bus)} of virtual supply, or of virtual load, in a zone's hour."
            )
            yield from _over(
                Ground.LOCATION_MW_LIMIT, rule, f"{update.places[0]} would have", size, per_bus, row, ""
            )


def _over(
    ground: Ground, rule: str, lead: str, size: Mwh, limit: Decimal, row: Row, whose: str
) -> Iterator[GateRefusal]:
    if (over := size - scaled(limit, MWH_PLACES)) > 0:
        excess = unscaled(over, MWH_PLACES)
        message = f"{lead} {_mw(unscaled(size, MWH_PLACES))}, which is {_mw(excess)} over."
        yield GateRefusal(ground, rule, message, None, excess, whose or None, row.number)


def _sub_account(book: Book, row: Row) -> str:
    position = book.bids.find(row.update.bid_id, row.update.hour_instant)
    return position.sub_account if position else WHOLE_CUSTOMER


def _mw(amount: Decimal) -> str:
    return f"{amount.normalize():,f} MW"
