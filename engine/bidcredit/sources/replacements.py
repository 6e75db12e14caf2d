"""Says when a bid that is about to be fed under a derived ID replaces one in the live book."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby

from bidcredit.analysis.amendments import amendment_in, replacement_note
from bidcredit.errors import BidcreditError
from bidcredit.events.lifecycle import BidSubmitted
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.files.cells import Note
from bidcredit.files.logs import Line, SheetEvent
from bidcredit.ledger.derived_ids import has_derived_id
from bidcredit.ledger.facts.reading import position_update_of
from bidcredit.sources.source import BookSource


def noting_replacements(lines: Iterable[Line], live: BookSource, note: Note) -> Iterator[Line]:
    """A sheet's events wait for the book to be read. A log's lines come before them, and never wait."""
    waiting: list[Line] = []
    for from_sheet, some in groupby(lines, key=lambda line: isinstance(line[1], SheetEvent)):
        if from_sheet or waiting:
            waiting += some
        else:
            yield from some
    if any(b'"id_derived"' in raw for _, raw in waiting):
        try:
            asyncio.run(_look_up(waiting, live, note))
        except BidcreditError as error:
            note(f"Whether the derived IDs replace bids in the book is not known. {error}")
    yield from waiting


async def _look_up(lines: list[Line], live: BookSource, note: Note) -> None:
    async with live.desk(lambda _: False) as desk:
        by_customer = defaultdict(list)
        for _, raw in lines:
            with suppress(Refusal):
                if isinstance(event := parse_event(raw, desk.rules), BidSubmitted):
                    by_customer[event.customer].append(event)
        for customer, bids in by_customer.items():
            book = (await desk.partial_book(customer, bids)).book()
            for update in filter(has_derived_id, map(position_update_of, bids)):
                if amendment := amendment_in(book, update):
                    note(replacement_note(update, amendment))
