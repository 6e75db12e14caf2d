"""One table's rows under the reader's own column names, and the value in each cell."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from typing import Any

from pydantic import ValidationError

from bidcredit.events.refusal import Code, quote
from bidcredit.events.values import MAX_ID_LENGTH
from bidcredit.files.cells import Note
from bidcredit.files.header import plain
from bidcredit.files.numbers import BadCell, decimal_mark, read_number
from bidcredit.files.times import is_day_first, read_stamp, reads_both_ways
from bidcredit.sheets.columns import HOURS, NUMBERS, TIMES, UNTIL, WORDS
from bidcredit.sheets.table import Table
from bidcredit.sheets.units import FAILED_FORMULA
from bidcredit.tariff.calendar import Instant

_SHORTENED = re.compile(r"\d[.,]\d+E\+\d\d")


@dataclass(slots=True, eq=False)
class Row:
    """A line of a table, or one of the blocks that run across a line."""

    sheet: "Sheet"
    line: int
    cells: dict[str, str]
    fault: str | None = None
    """Why its cells cannot be relied on, and what to do."""
    problem: "BadRow | None" = None
    """Why it cannot be counted, though its cells can be relied on."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Its headings, where they are not the same for the whole table."""
    hour_count: int = 1

    def value(self, column: str) -> Any:
        """None for an empty cell. A time is an instant, and a number is a `Decimal`."""
        if not (text := self.cells.get(column)):
            return None
        with blaming(self, column):
            if column in NUMBERS:
                return _number(column, text, self.sheet.mark(column))
            if column in TIMES:
                return self.time(column)
            if column in WORDS:
                return _word(column, plain(text))
            return whole_number(text) if column == "revision" else name_in(text)

    def required(self, column: str) -> Any:
        self.require(column)
        return self.value(column)

    def require(self, column: str) -> str:
        if not (text := self.cells.get(column)):
            raise BadRow(self, column, "It is empty. Fill it in.", Code.MISSING_FIELD)
        return text

    def number(self, column: str) -> Decimal:
        return read_number(self.cells[column], self.sheet.mark(column))

    def time(self, column: str) -> Instant:
        return read_stamp(self.zoned(self.cells[column]), self.sheet.day_first).instant()

    def day(self) -> date:
        text = self.require("date")
        with blaming(self, "date"):
            stamp = read_stamp(text, self.sheet.day_first)
            if stamp.clock:
                raise BadCell("has a time in it, beside the hour's own column. Give the date alone")
            return stamp.day

    def zoned(self, text: str) -> str:
        zone = self.cells.get("time_zone", "").upper()
        if zone in ("", "ET", "EPT", "AMERICA/NEW_YORK") or text.upper().endswith(zone):
            return text
        if zone not in ("EDT", "EST"):
            raise BadRow(self, "time_zone", f"{quote(zone)} is not New York's. Write EDT, EST or nothing.")
        return text if re.search(r":.*[-+Z]", text) else f"{text} {zone}"

    def label(self, column: str) -> str:
        """As the sheet has it."""
        return self.labels.get(column) or self.sheet.labels.get(column, column)

    def named_from(self, other: "Row") -> str:
        """`line 4`, with its tab if the other is on another."""
        return f"line {self.line}" + (f" of {self.sheet.name}" * (self.sheet.name != other.sheet.name))


class BadRow(Exception):
    def __init__(self, row: Row, column: str | None, message: str, code: Code = Code.INVALID_VALUE) -> None:
        self.row, self.column, self.message, self.code = row, column, message, code


class Sheet:
    """All of its rows must be added before any is read, since together they show how it writes things."""

    def __init__(
        self,
        table: Table,
        holds: str,
        note: Note,
        numbers: Collection[str] = NUMBERS,
        dates: Collection[str] = ("date", *HOURS, *TIMES),
    ) -> None:
        self.table, self.name, self.holds, self.note = table, table.grid.name, holds, note
        self.rows: list[Row] = []
        self.labels: dict[str, str] = {}
        """The heading of each column."""
        self.meanings: dict[int, str] = {}
        """What each of the table's columns was taken for."""
        self.given: dict[str, str] = {}
        """For each column that it lacks, the value and where that came from."""
        self.unread: list[tuple[int, str, str | None]] = []
        """The line, cause and heading of each part that may matter and was not read."""
        self.has_hours_across = False
        self._numbers, self._dates = numbers, dates
        self._marks: dict[str, str | None] = {}

    def texts(self, *columns: str) -> list[str]:
        return [
            text for row in self.rows if not row.fault for each in columns if (text := row.cells.get(each))
        ]

    def mark(self, column: str) -> str | None:
        """Its decimal mark."""
        if column not in self._marks:
            others = (text for each in self._numbers if each in self.labels for text in self.texts(each))
            self._marks[column] = decimal_mark(self.texts(column), others, self.table.grid.separator)
        return self._marks[column]

    @cached_property
    def day_first(self) -> bool | None:
        """Month first, as in New York, unless the sheet shows signs of coming from elsewhere."""
        texts = {end for text in self.texts(*self._dates) for end in text.split(UNTIL)}
        if (shown := is_day_first(texts)) is not None:
            if shown:
                self.note(f"{self.name}: its dates were read as day/month/year, which some must be.")
            return shown
        if not (either := sorted(filter(reads_both_ways, texts))):
            return None
        foreign = self.table.grid.separator == ";" or self.mark("price") == ","
        if foreign or any(is_day_first([text]) for text in texts):
            return None
        self.note(f"{self.name}: dates like {quote(either[0])} were read as month/day/year.")
        return False


def whole_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,15}", text):
        raise BadCell("is not a whole number. Write it like 2")
    return int(text)


def name_in(text: str) -> str:
    if _SHORTENED.fullmatch(text):
        raise BadCell("has lost digits to a spreadsheet. Format the column as text and type it again")
    if FAILED_FORMULA.fullmatch(text):
        raise BadCell("is a formula that gave no value. Mend it, and save the sheet again")
    if len(text) > MAX_ID_LENGTH:
        raise BadCell(f"is too long. Use {MAX_ID_LENGTH} characters at most")
    # What cannot be seen would split one customer or bid into two.
    if not (name := text.replace("\xa0", " ")).isprintable():
        raise BadCell("has a character that cannot be seen. Type it again")
    return name


@lru_cache(maxsize=1 << 14, typed=True)
def _number(column: str, text: str, mark: str | None) -> Any:
    return NUMBERS[column].validate_python(read_number(text, mark))


@cache
def _word(column: str, text: str) -> str:
    for word, pattern in WORDS[column].items():
        if re.fullmatch(pattern, text):
            return word
    raise BadCell(f"is not known. Write one of {', '.join(WORDS[column])}")


@contextmanager
def blaming(row: Row, column: str) -> Iterator[None]:
    try:
        yield
    except BadCell as problem:
        raise BadRow(row, column, f"{quote(row.cells[column])} {problem}.") from None
    except ValidationError as error:
        refusal = error.errors()[0]["ctx"]["error"]
        raise BadRow(row, column, refusal.message, refusal.code) from None
