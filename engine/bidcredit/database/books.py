"""Reading the books: totals, a whole ledger, or the part of one book that a question needs."""

from collections.abc import Iterable, Sequence
from sqlite3 import Connection

import msgspec

from bidcredit.analysis.partial_book import PartialBook, position_keys
from bidcredit.counting.counter import Recall
from bidcredit.counting.open_rejections import OpenRejection
from bidcredit.events.base import Event
from bidcredit.events.verdicts import Verdict, decode_verdict
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.ledger import EventResult, Ledger
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.store import layout, names
from bidcredit.store.totals_hash import decode_snapshot
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.rules import Rules

_OPEN = "INDEXED BY open_positions WHERE customer = ? AND is_open"
# It goes by the indexes alone, since the hour's open rows may lie all over the file.
_CLOSED = (
    "WHERE hour = ?1 AND customer = ?2 AND rowid NOT IN "
    "(SELECT rowid FROM positions INDEXED BY open_positions WHERE customer = ?2 AND hour = ?1 AND is_open)"
)


def market_fields(connection: Connection) -> dict[bytes, bytes]:
    return dict(connection.execute("SELECT name, value FROM market"))


def fact_fields(connection: Connection, customer: str) -> dict[bytes, bytes]:
    return dict(connection.execute("SELECT name, value FROM facts WHERE customer = ?", [customer]))


def customers(connection: Connection) -> list[str]:
    return [name for (name,) in connection.execute("SELECT customer FROM totals")]


def totals_fields(connection: Connection, customers: Iterable[str] | None) -> dict[str, dict[bytes, bytes]]:
    """A customer that the database does not know is left out."""
    select = "SELECT customer, value FROM totals"
    if customers is None:
        rows = sorted(connection.execute(select))
    else:
        wanted = (name.encode(errors="replace").decode() for name in customers)
        rows = [row for name in wanted for row in connection.execute(f"{select} WHERE customer = ?", [name])]
    return {
        customer: {name.encode(): text.encode() for name, text in msgspec.json.decode(value).items()}
        for customer, value in rows
    }


def snapshots(connection: Connection, customers: Iterable[str] | None = None) -> dict[str, TotalsSnapshot]:
    return {name: decode_snapshot(name, each) for name, each in totals_fields(connection, customers).items()}


def market_clock(connection: Connection) -> Instant:
    stored = dict(connection.execute("SELECT name, value FROM market WHERE name = ?", [b"clock"]))
    return max((each.at for each in layout.decode_market(stored)), default=0)


def latest_time(connection: Connection) -> Instant:
    rows = connection.execute(
        "SELECT facts.value FROM totals CROSS JOIN facts USING (customer) WHERE name = ?",
        [names.SUMMARY.encode()],
    )
    summaries = (layout.decode_summary(each) for (each,) in rows)
    return max([market_clock(connection), *(max(each.latest_at, each.held_at) for each in summaries)])


def price_values(connection: Connection, hours: Iterable[Instant]) -> list[bytes | None]:
    select = "SELECT value FROM prices WHERE hour = ?"
    return [value for hour in hours for (value,) in connection.execute(select, [hour])]


def open_rejections(connection: Connection, customer: str | None = None) -> list[tuple[str, OpenRejection]]:
    """With their customers. By default, everyone's."""
    rows = connection.execute(
        "SELECT customer, value FROM open_rejections WHERE ?1 IS NULL OR customer = ?1", [customer]
    )
    found = [(whose, msgspec.json.decode(value, type=OpenRejection)) for whose, value in rows]
    return sorted(found, key=lambda each: (each[1].where, each[1].id))


def find_verdict(connection: Connection, customer: str, batch_id: str) -> Verdict | None:
    select = "SELECT value FROM verdicts WHERE customer = ? AND batch_id = ?"
    return next((decode_verdict(each) for (each,) in connection.execute(select, (customer, batch_id))), None)


def load_ledger(connection: Connection, rules: Rules) -> tuple[Ledger, list[EventResult]]:
    """With it come any differences between its totals and those stored."""
    ledger = Ledger(rules)
    ledger.restore_market(layout.decode_market(market_fields(connection)))
    ledger.departed = {row[0]: row[1:] for row in connection.execute("SELECT * FROM departed")}
    results = []
    for customer, snapshot in snapshots(connection).items():
        facts = layout.decode_facts(fact_fields(connection, customer))
        entries = [*facts, *read_positions(connection, _OPEN, customer)]
        results.append(ledger.restore_book(customer, entries, snapshot))
    return ledger, results


def answer(connection: Connection, recall: Recall) -> None:
    recall.found = [read_positions(connection, _CLOSED, hour, customer) for customer, hour in recall.hours]
    recall.prices = layout.decode_prices(price_values(connection, recall.price_hours))


def find_position(connection: Connection, customer: str, bid_id: str, hour: Instant) -> Position | None:
    """Without its estimates, which give way to whatever is reported."""
    found = read_positions(
        connection, "WHERE hour = ? AND customer = ? AND bid_id = ?", hour, customer, bid_id
    )
    return found[0].as_reported() if found else None


def read_partial_book(
    connection: Connection,
    rules: Rules,
    customer: str,
    events: Sequence[Event],
    *,
    all_open: bool,
    bid_id: str | None = None,
) -> PartialBook:
    """The positions in the events' hours, with `all_open` every open one, and any closed ones of `bid_id`."""
    positions = read_positions(connection, _OPEN, customer) if all_open else []
    rest = "AND NOT is_open" if all_open else ""
    hours = sorted({hour for _, hour in position_keys(events)})
    for hour in hours:
        positions += read_positions(connection, f"WHERE hour = ? AND customer = ? {rest}", hour, customer)
    if bid_id:
        keys = "SELECT rowid FROM positions WHERE customer = ? AND bid_id = ?"
        positions += read_positions(connection, f"WHERE rowid IN ({keys}) AND NOT is_open", customer, bid_id)
    snapshot = snapshots(connection, [customer]).get(customer, TotalsSnapshot({}))
    market, facts = market_fields(connection), fact_fields(connection, customer)
    prices = price_values(connection, hours)
    return layout.decode_partial_book(customer, rules, market, snapshot, facts, positions, prices)


def read_positions(connection: Connection, which: str, *values: object) -> list[Position]:
    rows = connection.execute(f"SELECT value FROM positions {which}", values)
    return [layout.decode_position(value) for (value,) in rows]
