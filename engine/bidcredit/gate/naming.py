"""Which bid each row is, and the version under which the batch is booked."""

from collections.abc import Sequence
from itertools import count

from bidcredit.gate.reach import namesakes
from bidcredit.gate.request import GateRequest, Row
from bidcredit.ledger.book import Book
from bidcredit.ledger.derived_ids import has_derived_id, numbered_id
from bidcredit.tariff.calendar import Instant


def renumber(book: Book, rows: Sequence[Row], request: GateRequest) -> tuple[dict[int, int], set[int]]:
    """A derived ID that is taken gets the next free number, unless its row is to amend the bid that has it.

    Returns those numbers by row, and the rows that could amend more than one bid.
    """
    own_ids = {(each.bid_id, each.hour_instant) for _, each, _ in rows if not has_derived_id(each)}
    numbers: dict[int, int] = {}
    ambiguous: set[int] = set()
    first_rows: dict[tuple[str, Instant], int] = {}
    for row, update, _ in rows:
        if not has_derived_id(update):
            continue
        if (first := first_rows.setdefault((update.bid_id, update.hour_instant), row)) != row:
            numbers[row] = numbers[first]
            if first in ambiguous:
                ambiguous.add(row)
            continue
        taken = list(namesakes(book, update))
        named = update.fact.sub_account
        own = [
            (n, each) for n, each in enumerate(taken, 1) if _may_be_meant(each.sub_account, named, request)
        ]
        if request.amends and own:
            live = [n for n, each in own if not each.as_reported().is_closed()]
            numbers[row] = live[0] if live else own[0][0]
            if len(live) > 1:
                ambiguous.add(row)
            continue
        keys = ((n, (numbered_id(update.bid_id, n), update.hour_instant)) for n in count(len(taken) + 1))
        numbers[row] = next(n for n, key in keys if key not in own_ids and not book.bids.find(*key))
    return {row: number for row, number in numbers.items() if number > 1}, ambiguous


def _may_be_meant(owner: str, named: str | None, request: GateRequest) -> bool:
    return owner == named if named else request.sub_accounts is None or owner in request.sub_accounts


def next_revision(book: Book, rows: Sequence[Row], at: Instant) -> int:
    """With `at`, which no fact of the book is after, it outranks all that the rows could replace."""
    facts = (fact for row in rows for position in namesakes(book, row.update) for fact in position.facts())
    return max((fact.revision + 1 for fact in facts if fact.at == at), default=0)
