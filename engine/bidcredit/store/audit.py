"""Recomputes every total from the stored facts, closed positions included. It writes nothing."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from bidcredit.ledger.bids.position_summary import add_to_summary
from bidcredit.ledger.bids.weeks import weeks_after
from bidcredit.ledger.facts.stored import PositionSummary
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.market.hours import market_hour
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.store import layout, names
from bidcredit.store.store import Store
from bidcredit.store.totals_hash import snapshot_fields
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.rules import Rules

_ADDED_FIELDS = ("tcc_collateral", "estimated_positions", "overdue_positions", "overdue_amount")


class Difference(NamedTuple):
    customer: str
    name: str
    stored: str
    recomputed: str


class StoredBook(NamedTuple):
    market: dict[bytes, bytes]
    totals: dict[bytes, bytes]
    facts: dict[bytes, bytes]
    compacted: bytes | None
    open: list[bytes]
    closed: list[bytes]
    pools: list[bytes] | None
    """None where there is no such index."""
    prices: list[bytes | None]


async def audit_customer(store: Store, partition: int, customer: str, rules: Rules) -> list[Difference]:
    return differences_in(await _read_book(store, partition, customer), customer, rules)


def differences_in(book: StoredBook, customer: str, rules: Rules) -> list[Difference]:
    try:
        return [Difference(customer, *each) for each in _differences(book, customer, rules)]
    except (ValueError, KeyError) as error:
        return [Difference(customer, "facts", f"unreadable: {error}", "")]


async def _read_book(store: Store, partition: int, customer: str) -> StoredBook:
    """Read in one transaction, so that workers can go on meanwhile."""
    keys = store.keys
    hours = await store.client.smembers(keys.hours(customer))
    priced: set[int] = set()
    while True:
        async with store.client.pipeline() as transaction:
            transaction.smembers(keys.hours(customer)).hgetall(keys.market(partition))
            transaction.hgetall(keys.totals(customer)).hgetall(keys.facts(customer))
            transaction.get(keys.compacted(customer)).hvals(keys.open(customer)).zrange(
                keys.pools(customer), 0, -1
            )
            # HMGET needs a field, and no hour is called 0.
            transaction.exists(keys.prices(partition)).hmget(keys.prices(partition), [0, *priced])
            for hour in hours:
                transaction.hvals(keys.closed(customer, int(hour)))
            (
                hours_now,
                market,
                totals,
                facts,
                compacted,
                opened,
                pools,
                has_prices,
                prices,
                *closed,
            ) = await transaction.execute()
        needed = _hours_of(opened) | set(map(int, hours_now)) if has_prices else set()
        if set(hours_now) <= set(hours) and needed <= priced:
            return StoredBook(
                market,
                totals,
                facts,
                compacted,
                opened,
                [each for some in closed for each in some],
                pools,
                prices,
            )
        hours, priced = hours_now, priced | needed


def _hours_of(positions: list[bytes]) -> set[int]:
    return {names.hour_name(layout.decode_position(each).hour) for each in positions}


def _differences(book: StoredBook, customer: str, rules: Rules) -> Iterator[tuple[str, str, str]]:
    facts = [each for each in layout.decode_facts(book.facts) if not isinstance(each, PositionSummary)]
    closed = list(map(layout.decode_position, book.closed))
    ledger = Ledger(rules)
    ledger.restore_market(layout.decode_market(book.market))
    opened = list(map(layout.decode_position, book.open))
    ledger.market.prices.restore(layout.decode_prices(book.prices))
    copies = [position.copy() for position in (*opened, *closed)]
    ledger.restore_book(
        customer, [*facts, layout.decode_summary(book.compacted), *copies], TotalsSnapshot({})
    )
    whole = ledger.books[customer]
    whole.bids.estimate_all()
    whole.announce()
    if wrong := len(whole.bids.re_estimated):
        yield "positions whose estimates do not follow from the prices", str(wrong), "0"
    for name, recomputed in snapshot_fields(whole.snapshot).items():
        stored = book.totals.get(name.encode(), b"").decode(errors="replace")
        # Release 0.1.0 did not write them. Any effect of the first shows in the headroom.
        if name in _ADDED_FIELDS and not stored:
            continue
        if name not in ("sequence", "alerted", "credit_state", "formulas") and stored != recomputed:
            yield name, stored, recomputed

    # Workers and what-ifs read these in place of positions, so wrong ones would spoil later answers.
    summary = layout.decode_summary(book.compacted)
    for position in closed:
        add_to_summary(summary, position, 1, rules.edition.exemption)
    for field, right in ((names.CLOSED_SUMMARY, summary), (names.SUMMARY, whole.summary())):
        kept = layout.decode_summary(book.facts.get(field.encode()))
        sums = ["settled_cents", "import_records", "estimated"]
        if kept.unpaid_cents is not None:
            sums.append("unpaid_cents")
            unknown = max(kept.weeks_unknown_through, right.weeks_unknown_through)
            after = max(whole.clock.certain, market_hour(unknown).paid_at)
            kept.unpaid_cents, right.unpaid_cents = (
                weeks_after(each.unpaid_cents or {}, after) for each in (kept, right)
            )
        for name in sums:
            if getattr(kept, name) != getattr(right, name):
                yield f"{field} {name}", _json(getattr(kept, name)), _json(getattr(right, name))
        after = whole.clock.certain
        if _by_sub_account(kept, after) != _by_sub_account(right, after):
            yield f"{field} sub_accounts", _json(kept.sub_accounts), _json(right.sub_accounts)
        if kept.open_sums not in (None, right.open_sums):
            yield f"{field} open_sums", _json(kept.open_sums or {}), _json(right.open_sums or {})
    if book.pools is None:
        return
    indexed, pooled = {each.decode() for each in book.pools}, set(names.pool_members(opened))
    if indexed != pooled:
        yield "pools", " ".join(sorted(indexed - pooled)), " ".join(sorted(pooled - indexed))


def _by_sub_account(summary: PositionSummary, after: Instant) -> dict[str, object]:
    sums = {
        name: (own.settled_cents, weeks_after(own.unpaid_cents or {}, after))
        for name, own in summary.sub_accounts.items()
    }
    return {name: own for name, own in sums.items() if any(own)}


def _json(mapping: dict[Any, Any]) -> str:
    return msgspec.json.encode(dict(sorted(mapping.items()))).decode()
