"""A commit, as rows."""

from collections import defaultdict
from sqlite3 import Connection

from bidcredit.counting.commit import Commit
from bidcredit.counting.outbox import OutboxRecord
from bidcredit.events.lifecycle import Kind
from bidcredit.events.messages import encode_plainly
from bidcredit.events.topics import Topic
from bidcredit.ledger.bids.slot import BID_CATEGORIES
from bidcredit.store import layout, names
from bidcredit.store.totals_hash import snapshot_fields

_MESSAGES_PER_ROW = 500
_MOST_UNCOMPRESSED = 512


def write_commit(connection: Connection, commit: Commit) -> None:
    """All but its rejected events, which are kept beside the events that they are about."""
    _write_facts(connection, commit)
    positions = [
        (
            each.hour,
            customer,
            each.bid_id,
            is_open,
            encode_plainly(each.stored()),
            pool_name(each.kind, each.places) if is_open else None,
        )
        for customer, own in commit.positions.items()
        for is_open, some in ((1, own.to_store_open()), (0, own.to_store_closed()))
        for each in some
    ]
    connection.executemany(
        "INSERT INTO positions VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (hour, customer, bid_id) "
        "DO UPDATE SET is_open = excluded.is_open, value = excluded.value, pool = excluded.pool",
        positions,
    )
    connection.executemany(
        "REPLACE INTO totals VALUES (?, ?)",
        [(name, encode_plainly(snapshot_fields(book.snapshot))) for name, book in commit.books.items()],
    )
    connection.executemany(
        "REPLACE INTO prices VALUES (?, ?)",
        [(hour, layout.encode_entry(each).encode()) for hour, each in commit.prices.items()],
    )
    for key, rejection in commit.open_rejections.items():
        if rejection is None:
            connection.execute("DELETE FROM open_rejections WHERE customer = ? AND id = ?", key)
        else:
            connection.execute(
                "REPLACE INTO open_rejections VALUES (?, ?, ?)", (*key, encode_plainly(rejection))
            )
    verdicts = [(*key, verdict) for key, verdict in commit.verdicts.items()]
    connection.executemany("INSERT OR IGNORE INTO verdicts VALUES (?, ?, ?)", verdicts)
    _write_messages(connection, commit.outgoing)


def pool_name(kind: Kind | None, places: tuple[str, ...]) -> str | None:
    if kind is None or not BID_CATEGORIES[kind].pooled:
        return None
    return f"{BID_CATEGORIES[kind].total[0]}{places[0]}"


def _write_facts(connection: Connection, commit: Commit) -> None:
    latest = {
        (whose, names.field_of(each)): each for whose, entries in commit.facts.items() for each in entries
    }
    for customer, book in commit.books.items():
        latest[customer, names.SUMMARY] = book.summary()
        latest[customer, names.CLOSED_SUMMARY] = book.bids.evicted
    rows = [
        (whose, name.encode(), layout.encode_entry(each).encode()) for (whose, name), each in latest.items()
    ]
    connection.executemany("REPLACE INTO market VALUES (?, ?)", [row[1:] for row in rows if row[0] is None])
    connection.executemany("REPLACE INTO facts VALUES (?, ?, ?)", [row for row in rows if row[0] is not None])


def _write_messages(connection: Connection, outgoing: list[OutboxRecord]) -> None:
    """A customer's changes are much alike, and together they take a tenth of the room."""
    runs: dict[tuple[Topic, bytes | None], list[OutboxRecord]] = defaultdict(list)
    for record in outgoing:
        runs[record.topic, record.key].append(record)
    connection.executemany(
        "INSERT INTO messages (topic, customer, packed) VALUES (?, ?, ?)",
        (
            (topic, key.decode(), layout.encode_outbox(run[at : at + _MESSAGES_PER_ROW], _MOST_UNCOMPRESSED))
            for (topic, key), run in runs.items()
            if key is not None
            for at in range(0, len(run), _MESSAGES_PER_ROW)
        ),
    )
