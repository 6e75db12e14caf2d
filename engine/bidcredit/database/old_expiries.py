"""Sheets once passed a credit's expiry in `meta`, where it ended nothing. Their rows get the real field."""

from contextlib import suppress
from sqlite3 import Connection

import msgspec

from bidcredit.database.record import Origin
from bidcredit.events.credit import CreditPosted
from bidcredit.events.decode import decode_object, encode_exactly
from bidcredit.events.messages import Source
from bidcredit.events.refusal import Refusal
from bidcredit.files.logs import Line, SheetEvent
from bidcredit.ledger.facts.keyed_facts import KeyedFacts
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.store import layout, names

_OLD_FORM = b'"meta":{"expires":"'


def with_real_expiry(line: Line) -> Line:
    source, raw = line
    if not (isinstance(raw, SheetEvent) and _OLD_FORM in bytes(raw)):
        return line
    fields = decode_object(bytes(raw))
    meta = fields.pop("meta")
    return source, SheetEvent(encode_exactly(fields | meta))


def move_expiries(connection: Connection) -> None:
    """The lines stay as they were fed. The totals follow when the books are next loaded."""
    rows = connection.execute(
        "SELECT id, coalesce(counted, raw) FROM events WHERE origin = ? AND NOT is_undone AND instr(raw, ?)",
        (Origin.SHEET, _OLD_FORM),
    )
    for number, old in rows.fetchall():
        with suppress(Refusal, ValueError):
            raw = bytes(with_real_expiry((Source(), SheetEvent(old)))[1])
            event = CreditPosted.model_validate(decode_object(raw))
            connection.execute("UPDATE events SET counted = ? WHERE id = ?", (raw, number))
            _replace_fact(connection, event)


def _replace_fact(connection: Connection, event: CreditPosted) -> None:
    """If this is the version that stands."""
    facts = KeyedFacts()
    [fact] = KeyedFacts().record(event)
    where, key = "WHERE customer = ? AND name = ?", (event.customer, names.field_of(fact).encode())
    for (value,) in connection.execute(f"SELECT value FROM facts {where}", key).fetchall():
        facts.restore(kept := msgspec.json.decode(value, type=KeyedFact))
        if (kept.at, kept.revision) == (fact.at, fact.revision) and facts.record(event):
            connection.execute(
                f"UPDATE facts SET value = ? {where}", (layout.encode_entry(fact).encode(), *key)
            )
