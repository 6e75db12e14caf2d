"""A sheet of the figures that the ISO reported: a row for each figure, or a column for each component."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from bidcredit.derive.columns import NumberColumn, headings_beside, is_blank, note_unread, sound_rows
from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.events.values import MAX_DOLLARS
from bidcredit.files.cells import Note, Table, read_rows
from bidcredit.files.header import NoHeader, plain
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, TOTALS
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, scaled

PARTS = {
    "external_transaction": ("import", "export", "wheel", "external_settled"),
    "virtual_transaction": ("virtual_bids", "virtual_settled"),
} | {total: (total,) for total in TOTALS}
"""The totals that each component adds up, by 26.4.2.2 and 26.4.2.6."""

_SPELLINGS = {name: plain(name) for name in PARTS} | {
    "external_transaction": "external(transactions?)?",
    "virtual_transaction": "virtuals?(transactions?)?",
    "import": "imports?",
    "export": "exports?",
    "wheel": "wheels?(through)?",
    "energy_ancillary": "energy(and)?ancillary(services?)?|eas",
    "true_up": "(projected)?trueup(exposure)?",
    OPERATING: "(total)?operating",
    BIDDING: "(total)?bidding",
}
_UNIT = "(in)?(usd|us|dollars)?"
_SUFFIX = f"(component|(credit)?requirement)?(amount)?{_UNIT}"
_CUSTOMER = {"customer": "(customer|(market)?participant|organi[sz]ation)(name)?"}
_LONG = _CUSTOMER | {
    "component": "(credit)?component(name)?",
    "amount": f"(amount|value|(iso)?reported(amount)?|(credit)?requirement){_UNIT}",
}


class Reported(NamedTuple):
    where: str
    customer: str
    written: str
    component: str | None
    """None if `written` names none."""
    cents: Cents | None
    """None if the cell is empty."""


def component_named(text: str) -> str | None:
    matching = (name for name, each in _SPELLINGS.items() if re.fullmatch(f"({each}){_SUFFIX}", plain(text)))
    return next(matching, None)


def read_reported(data: bytes, name: str, note: Note) -> list[Reported]:
    try:
        figures = [each for table in read_rows(data, name, _LONG, note=note) for each in _long(table, note)]
    except NoHeader:
        figures = list(_wide(data, name, note))
    if all(each.cents is None for each in figures):
        raise BidcreditError(f"{name}: it gives no amount for any component. Fill in the ISO's figures.")
    return list(_without_repeats(figures, note))


def _long(table: Table, note: Note) -> Iterator[Reported]:
    note_unread(table, _LONG, note)
    amounts = NumberColumn(table, "amount")
    for where, cells in sound_rows(table):
        yield _figure(where, cells["customer"], cells["component"], cells["amount"], amounts)


def _wide(data: bytes, name: str, note: Note) -> Iterator[Reported]:
    """The headings are looked at first, since any of them may be a misspelt component."""
    headings: list[str] = []
    with suppress(NoHeader):
        for table in read_rows(data, name, _CUSTOMER, note=lambda _: None):
            if not any(map(component_named, headings)):
                headings = headings_beside(table, _CUSTOMER)
    known = {each: plain(each) for each in headings if component_named(each)}
    if not known:
        raise BidcreditError(
            f"{name}: no header was found. It needs the columns customer, component and amount, "
            "or customer and one for each component, such as Operating Requirement."
        )
    others = {each: plain(each) for each in headings if each not in known and plain(each)}
    for table in read_rows(data, name, _CUSTOMER | known, others, note):
        top = f"{table.name} line {table.header.line}"
        unknown = [each for each in others if NumberColumn(table, each).has_numbers()]
        yield from (Reported(top, "", heading, None, None) for heading in unknown)
        note_unread(table, ["customer", *known, *unknown], note)
        columns = {each: NumberColumn(table, each, known) for each in known}
        for where, cells in sound_rows(table):
            for heading, column in columns.items():
                yield _figure(where, cells["customer"], heading, cells[heading], column)


def _figure(where: str, customer: str, written: str, text: str, column: NumberColumn) -> Reported:
    component = component_named(written)
    if component and not customer:
        raise BidcreditError(f"{where}: the customer is empty. Name it in every row.")
    if not component or is_blank(text):
        return Reported(where, customer, written, component, None)
    amount = column.read(text, where)
    if abs(amount) > MAX_DOLLARS:
        raise BidcreditError(f"{where}, {column.name}: {quote(text)} is over $100 billion. Check it.")
    return Reported(where, customer, written, component, scaled(amount, DOLLAR_PLACES))


def _without_repeats(figures: list[Reported], note: Note) -> Iterator[Reported]:
    seen: dict[tuple[str, str | None], Reported] = {}
    for each in figures:
        first = each if each.cents is None else seen.setdefault((each.customer, each.component), each)
        if first is each:
            yield each
            continue
        what = f"{each.where}: {quote(each.customer)} has {quote(each.written)} at {first.where} too"
        if first.cents != each.cents:
            raise BidcreditError(f"{what}, with another amount. Keep one date's figure.")
        note(f"{what}. It was compared once, and not added up.")
