"""Counts what one transaction of a feed has put on record: as it comes, and again after an undo."""

from collections.abc import Sequence
from typing import NamedTuple

from bidcredit.counting.undone import Undone
from bidcredit.database.old_expiries import with_real_expiry
from bidcredit.database.record import Entry, Origin, record, set_aside_undone
from bidcredit.database.sheet_edits import FedSheets, SheetEdits, SheetOutcome
from bidcredit.database.transaction import Transaction
from bidcredit.files.packed import PackedList
from bidcredit.settings import Clock


class FeedPart(NamedTuple):
    number: int
    identity: str
    entries: Sequence[Entry]
    sheets: FedSheets | None
    """Without their lines, which are among the entries."""


def count_part(transaction: Transaction, part: FeedPart, undone: Undone, clock: Clock) -> SheetOutcome:
    connection = transaction.connection
    entries, gone = set_aside_undone(connection, part.identity, part.entries, undone)
    if transaction.notes is not None:
        transaction.notes.undone += len(gone)
    if part.sheets is None or part.identity in undone.feeds:
        return SheetOutcome(transaction.count(entries))
    lines = PackedList(with_real_expiry(line) for _, line in entries)
    edits = SheetEdits(transaction, part.sheets._replace(lines=lines), clock, gone)
    versioned = PackedList[Entry]()
    for (n, old), new in zip(entries, edits.versioned(), strict=True):
        versioned.append((n, new))
        if new[1] != old[1]:
            connection.execute("UPDATE events SET counted = ? WHERE id = ?", (new[1], n))
    rejected = transaction.count(versioned)
    edits.record(rejected)
    if not rejected:
        transaction.close_rejections(edits.mended())
    withdrawals = record(connection, part.number, edits.find_missing(), Origin.WITHDRAWAL)
    rejected += transaction.count(set_aside_undone(connection, part.identity, withdrawals, undone)[0])
    edits.outcome.rejected = rejected
    return edits.outcome
