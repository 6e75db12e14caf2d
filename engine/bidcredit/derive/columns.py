"""Small sheets of figures, in which any doubt stops the command."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.cells import Note, Table
from bidcredit.files.numbers import BadCell, decimal_mark, read_number

_BLANK = re.compile(r"(?i)[$ ]*[-\u2013\u2014]*[$ ]*|#?n/?a|null|none|nan")


def is_blank(text: str) -> bool:
    """A dash is zero to some and unknown to others, so it gives no figure."""
    return bool(_BLANK.fullmatch(text))


def sound_rows(table: Table) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row's place and cells."""
    for row in table.rows:
        where = f"{table.name} line {row.line}"
        if row.fault:
            raise BidcreditError(f"{where}: {row.fault}.")
        yield where, row.cells


def note_unread(table: Table, read: Iterable[str], note: Note) -> None:
    if unread := headings_beside(table, read):
        note(f"{table.name}: these columns were not read: {', '.join(map(quote, unread))}.")


def headings_beside(table: Table, columns: Iterable[str]) -> list[str]:
    places = {table.header.places[column] for column in columns}
    return [each for place, each in enumerate(table.header.headings) if each and place not in places]


class NumberColumn:
    def __init__(self, table: Table, name: str, alike: Iterable[str] = ()) -> None:
        """The columns that are `alike` show the decimal mark where this one does not."""
        self.name = name
        self._texts = [row.cells.get(name, "") for row in table.rows]
        others = (row.cells[column] for column in alike for row in table.rows)
        self._mark = decimal_mark(self._texts, others, table.header.separator)

    def read(self, text: str, where: str) -> Decimal:
        try:
            return read_number(text, self._mark)
        except BadCell as problem:
            raise BidcreditError(f"{where}, {self.name}: {quote(text)} {problem}.") from None

    def has_numbers(self) -> bool:
        return any(map(_is_number, self._texts))


def _is_number(text: str) -> bool:
    try:
        read_number(text, ".")
    except BadCell:
        return False
    return True
