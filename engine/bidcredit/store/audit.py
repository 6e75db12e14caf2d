"""Recomputes every total from the stored facts, closed positions included. It writes nothing."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.tally import Tally
from bidcredit.ledger.totals import Standing
from bidcredit.store import layout
from bidcredit.store.store import Store
from bidcredit.tariff.rules import Rules


class Difference(NamedTuple):
    customer: str
    name: str
    stored: str
    recomputed: str


class _Snapshot(NamedTuple):
    market: dict[bytes, bytes]
    totals: dict[bytes, bytes]
    facts: dict[bytes, bytes]
    compacted: bytes | None
    open: list[bytes]
    closed: list[bytes]


async def audit_customer(store: Store, partition: int, customer: str, rules: Rules) -> list[Difference]:
    snapshot = await _snapshot(store, partition, customer)
    try:
        return [Difference(customer, *each) for each in _differences(snapshot, customer, rules)]
    except (ValueError, KeyError) as error:
        return [Difference(customer, "facts", f"unreadable: {error}", "")]


async def _snapshot(store: Store, partition: int, customer: str) -> _Snapshot:
    """Read in one transaction, so that workers can go on meanwhile."""
    keys = store.keys
    hours = await store.client.smembers(keys.hours(customer))
    while True:
        async with store.client.pipeline() as transaction:
            transaction.smembers(keys.hours(customer)).hgetall(keys.market(partition))
            transaction.hgetall(keys.totals(customer)).hgetall(keys.facts(customer))
            transaction.get(keys.compacted(customer)).hvals(keys.open(customer))
            for hour in hours:
                transaction.hvals(keys.closed(customer, int(hour)))
            hours_now, market, totals, facts, compacted, opened, *closed = await transaction.execute()
        if set(hours_now) <= set(hours):
            return _Snapshot(
                market, totals, facts, compacted, opened, [each for some in closed for each in some]
            )
        hours = hours_now


def _differences(snapshot: _Snapshot, customer: str, rules: Rules) -> Iterator[tuple[str, str, str]]:
    facts = [each for each in layout.decode_facts(snapshot.facts) if not isinstance(each, Tally)]
    closed = list(map(layout.decode_position, snapshot.closed))
    ledger = Ledger(rules)
    ledger.restore_market(layout.decode_market(snapshot.market))
    positions = [*map(layout.decode_position, snapshot.open), *closed]
    ledger.restore_book(customer, [*facts, layout.decode_tally(snapshot.compacted), *positions], Standing({}))
    for name, value in layout.standing_fields(ledger.books[customer].standing):
        stored, recomputed = _text(snapshot.totals.get(name.encode(), b"")), _text(value)
        if name != "sequence" and stored != recomputed:
            yield name, stored, recomputed

    # A worker loads this tally in place of the closed positions, so a wrong one would spoil later totals.
    stored_tally, tally = (
        layout.decode_tally(snapshot.facts.get(layout.TALLY.encode())),
        layout.decode_tally(snapshot.compacted),
    )
    for position in closed:
        tally.count(position, 1, rules.edition.exemption)
    for name in ("settled_cents", "import_records"):
        stored, recomputed = (_json(getattr(each, name)) for each in (stored_tally, tally))
        if stored != recomputed:
            yield f"closed positions' {name}", stored, recomputed


def _text(value: str | bytes | int) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _json(mapping: dict[Any, Any]) -> str:
    return msgspec.json.encode(dict(sorted(mapping.items()))).decode()
