"""A ledger with only the positions that a batch reaches, so that a verdict need not load a large book."""

from collections import defaultdict
from collections.abc import Sequence
from sqlite3 import Connection

from bidcredit.analysis.late_prices import last_due, may_be_estimated
from bidcredit.counting.gating import bids_in
from bidcredit.counting.open_rejections import OpenRejections
from bidcredit.database import books
from bidcredit.database.transaction import Loaded
from bidcredit.database.writes import pool_name
from bidcredit.events.messages import encode_plainly
from bidcredit.gate.reach import limits_locations
from bidcredit.gate.request import GateRequest
from bidcredit.ledger.book import Book
from bidcredit.ledger.derived_ids import has_derived_id
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.totals.terms import DataGap, provisional
from bidcredit.store import layout, names
from bidcredit.store.totals_hash import OUTDATED
from bidcredit.tariff.calendar import HOUR, Instant
from bidcredit.tariff.rules import Rules

_AT_AN_HOUR = "WHERE hour = ? AND customer = ? AND +is_open"
_IN_A_POOL = "INDEXED BY open_positions WHERE customer = ? AND hour = ? AND pool = ? AND is_open"


class BatchBooks:
    def __init__(self, requests: Sequence[GateRequest], rules: Rules, follows_wall: bool) -> None:
        self._requests, self._rules, self._follows_wall = requests, rules, follows_wall
        self._gaps: list[tuple[Book, frozenset[DataGap]]] = []

    def load(self, connection: Connection, now: Instant) -> Loaded | None:
        """None if it takes the whole book: the hour has turned, or what is stored cannot stand in for it."""
        ledger = Ledger(self._rules)
        ledger.restore_market(layout.decode_market(books.market_fields(connection)))
        if self._follows_wall and ledger.market.clock // HOUR < now // HOUR:
            return None
        rejections = []
        for request in self._requests:
            rejections += books.open_rejections(connection, request.customer)
            if books.snapshots(connection, [request.customer]):
                if (book := self._book(connection, ledger, request)) is None:
                    return None
                ledger.books[request.customer] = book
        return Loaded(ledger, OpenRejections(rejections))

    def were_enough(self) -> bool:
        """Not if a slot no longer lacks some input, since others may or may not still lack it."""
        return all(before <= book.totals.gaps() for book, before in self._gaps)

    def _book(self, connection: Connection, ledger: Ledger, request: GateRequest) -> Book | None:
        customer = request.customer
        part = books.read_partial_book(connection, self._rules, customer, [], all_open=False)
        part, gaps = part._replace(market=ledger.market), part.snapshot.gap_summary
        bare = part.book()
        is_held = bare.clock.now // HOUR > bare.clock.certain // HOUR
        if part.summary.open_sums is None or gaps.unpriced_terms or OUTDATED in gaps.missing or is_held:
            return None
        found = _reached(connection, bids_in(request, self._rules), limits_locations(bare))
        if may_be_estimated(part):
            late = "INDEXED BY open_positions WHERE customer = ? AND hour < ? AND is_open"
            found += books.read_positions(connection, late, customer, last_due(bare.clock.now + HOUR))
        book = part._replace(
            positions=list({(each.bid_id, each.hour): each for each in found}.values())
        ).book()
        closed = books.fact_fields(connection, customer).get(names.CLOSED_SUMMARY.encode())
        book.bids.evicted = layout.decode_summary(closed)
        own = book.totals.gaps()
        self._gaps.append((book, own))
        book.totals.add_gaps([gap for gap in map(provisional, gaps.missing) if gap not in own])
        return book


def _reached(connection: Connection, bids: Sequence[PositionUpdate], all_there: bool) -> list[Position]:
    """Whole open slots, and a few positions more than the gate will copy."""
    found: list[Position] = []
    for bid in bids:
        # Those that were numbered apart from a derived ID have a tilde and digits after it.
        ranges = [(bid.bid_id, bid.bid_id)] + [(f"{bid.bid_id}~0", f"{bid.bid_id}~:")] * has_derived_id(bid)
        for ids in ranges:
            named = f"{_AT_AN_HOUR} AND bid_id BETWEEN ? AND ?"
            found += books.read_positions(connection, named, bid.hour_instant, bid.customer, *ids)
    kinds = [(each.kind, each.hour, each.places) for each in found]
    kinds += [(each.kind, each.hour_instant, each.places) for each in bids]
    if all_there:
        places_at: dict[Instant, set[bytes]] = defaultdict(set)
        for hour, place in {(hour, place) for _, hour, places in kinds for place in places}:
            places_at[hour].add(encode_plainly(place))
        for hour, some in places_at.items():
            there = f"{_AT_AN_HOUR} AND ({' OR '.join(['instr(value, ?)'] * len(some))})"
            found += books.read_positions(connection, there, hour, bids[0].customer, *some)
        return found
    for hour, pool in {(hour, pool_name(kind, places)) for kind, hour, places in kinds}:
        found += books.read_positions(connection, _IN_A_POOL, bids[0].customer, hour, pool) if pool else ()
    return found
