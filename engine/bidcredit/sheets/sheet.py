"""One table of bids: how its numbers and dates are written, and the value in each cell."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from functools import cache, lru_cache
from typing import Any

from pydantic import ValidationError

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.events.values import MAX_ID_LENGTH
from bidcredit.files.cells import Note, Row, Table
from bidcredit.files.header import plain
from bidcredit.files.logs import Line, Refused
from bidcredit.files.numbers import BadCell, decimal_mark, read_number
from bidcredit.files.times import is_day_first, read_stamp, reads_both_ways
from bidcredit.sheets.columns import HOURS, NUMBERS, TIMES, WORDS
from bidcredit.sheets.hours import LABEL, counts_through, hour_at, hour_of_day, hours_in
from bidcredit.tariff.calendar import HOUR, Instant, day_start

_TIME_OF_DAY = re.compile(r"(?i)\d\d?(:| ?[ap]m)")
_SHORTENED = re.compile(r"\d[.,]\d+E\+\d\d")
_FAILED_FORMULA = re.compile(r"#(N/A|NOT CALCULATED|[A-Z/0]+[!?])")


class BadRow(Exception):
    def __init__(self, row: Row, column: str | None, message: str, code: Code = Code.INVALID_VALUE) -> None:
        self.row, self.column, self.message, self.code = row, column, message, code


class Sheet:
    def __init__(self, table: Table, note: Note) -> None:
        self.name, self.rows, self._header, self._note = table.name, table.rows, table.header, note
        self._whole = [row for row in table.rows if not row.fault]
        self.hour_column = self._find_hour_column()
        numbers = self._texts(*NUMBERS)
        self._mark: Callable[[str], str | None] = cache(
            lambda column: decimal_mark(self._texts(column), numbers, table.header.separator)
        )
        self._day_first = self._date_order()
        self._counted_days = self._clock_changes()
        used = table.header.places.values()
        if unused := [each for at, each in enumerate(table.header.headings) if each and at not in used]:
            note(f"{self.name}: these columns are not known, and not used: {', '.join(map(quote, unused))}.")

    def refused(self, bad: BadRow) -> Line:
        """It names the column as the sheet does."""
        place = self._header.places.get(bad.column or "")
        column = bad.column if place is None else self._header.headings[place]
        cells = {name: str(text) for name, text in bad.row.cells.items() if text}
        return Source(self.name, bad.row.line), Refused(encode(cells), Refusal(bad.code, bad.message, column))

    def value(self, row: Row, column: str) -> Any:
        """None for an empty cell. A time is an instant, and a number is a `Decimal`."""
        if not (text := row.cells.get(column)):
            return None
        with _blaming(row, column):
            if column in NUMBERS:
                return _number(column, text, self._mark(column))
            if column in TIMES:
                return read_stamp(self._zoned(row, text), self._day_first).instant()
            if column in WORDS:
                return _word(column, plain(text))
            if column == "revision":
                if not re.fullmatch(r"[0-9]{1,15}", text):
                    raise BadCell("is not a whole number. Write it like 2")
                return int(text)
            if _SHORTENED.fullmatch(text):
                raise BadCell("has lost digits to a spreadsheet. Format the column as text and type it again")
            if _FAILED_FORMULA.fullmatch(text):
                raise BadCell("is a formula that gave no value. Mend it, and save the sheet again")
            if len(text) > MAX_ID_LENGTH:
                raise BadCell(f"is too long. Use {MAX_ID_LENGTH} characters at most")
            # What cannot be seen would split one customer or bid into two.
            if not (name := text.replace("\xa0", " ")).isprintable():
                raise BadCell("has a character that cannot be seen. Type it again")
            return name

    def required(self, row: Row, column: str) -> Any:
        _require(row, column)
        return self.value(row, column)

    def day(self, row: Row) -> date:
        _require(row, "date")
        with _blaming(row, "date"):
            stamp = read_stamp(row.cells["date"], self._day_first)
            if stamp.clock:
                raise BadCell("has a time in it, beside the hour's own column. Give the date alone")
            return stamp.day

    def hour(self, row: Row) -> Instant:
        column = self.hour_column
        _require(row, column)
        text, ending = row.cells[column], self._is_ending(row)
        with _blaming(row, column):
            if not _needs_date(text):
                return hour_at(read_stamp(self._zoned(row, text), self._day_first), ending=ending)
            day = self.day(row)
            hour = hour_of_day(day, self._zoned(row, text), ending=ending)
            if day in self._counted_days and hour >= day_start(day) + 2 * HOUR:
                raise BadCell(
                    f"is in doubt, since line {self._counted_days[day]} suggests that the {hours_in(day)} "
                    f"hours of {day} are counted through. Number them as the clock shows them"
                )
            return hour

    def _is_ending(self, row: Row) -> bool:
        if self.hour_column == "hour":
            return row.cells["hour"].lower().startswith("he")
        return self.hour_column == "hour_ending"

    def _zoned(self, row: Row, text: str) -> str:
        zone = row.cells.get("time_zone", "").upper()
        if zone in ("", "ET", "EPT", "AMERICA/NEW_YORK") or text.upper().endswith(zone):
            return text
        if zone not in ("EDT", "EST"):
            raise BadRow(row, "time_zone", f"{quote(zone)} is not New York's. Write EDT, EST or nothing.")
        return text if re.search(r":.*[-+Z]", text) else f"{text} {zone}"

    def _texts(self, *columns: str) -> list[str]:
        present = [column for column in columns if column in self._header.places]
        return [text for row in self._whole for column in present if (text := row.cells[column])]

    def _find_hour_column(self) -> str:
        """Of an hour beginning and an hour ending, the first is enough."""
        where = f"{self.name} line {self._header.line}"
        column = next((each for each in HOURS if each in self._header.places), None)
        if column is None:
            raise BidcreditError(f"{where}: no column gives the hour. Add hour_beginning or hour_ending.")
        short = [text for text in self._texts(column) if _needs_date(text)]
        if short and "date" not in self._header.places:
            raise BidcreditError(f"{where}: no column gives the day of hour {quote(short[0])}. Add date.")
        if column == "hour" and (bare := [text for text in short if text[0].isdigit()]):
            raise BidcreditError(
                f"{where}, hour: {quote(bare[0])} could begin the hour or end it. "
                "Name the column hour_beginning or hour_ending."
            )
        return column

    def _date_order(self) -> bool | None:
        """Month first, as in New York, unless the sheet shows signs of coming from elsewhere."""
        texts = set(self._texts("date", self.hour_column, *TIMES))
        if (shown := is_day_first(texts)) is not None:
            if shown:
                self._note(f"{self.name}: its dates were read as day/month/year, which some must be.")
            return shown
        if not (either := sorted(filter(reads_both_ways, texts))):
            return None
        foreign = self._header.separator == ";" or self._mark("price") == ","
        if foreign or any(is_day_first([text]) for text in texts):
            return None
        self._note(f"{self.name}: dates like {quote(either[0])} were read as month/day/year.")
        return False

    def _clock_changes(self) -> dict[date, int]:
        """The days whose hours may be counted through, each with the line that suggests it."""
        counted: dict[date, int] = {}
        unmarked: dict[date, int] = {}
        marked = set()
        for row in self._whole:
            if not (label := LABEL.fullmatch(text := row.cells[self.hour_column])):
                continue
            with suppress(BadRow):
                day, ending = self.day(row), self._is_ending(row)
                if hours_in(day) == 24:
                    continue
                start = int(label["number"]) - ending
                if label["again"] or label["zone"] or row.cells.get("time_zone") or start == 25:
                    marked.add(day)
                elif counts_through(day, text, ending=ending):
                    counted.setdefault(day, row.line)
                elif start == 1 and hours_in(day) == 25:
                    unmarked.setdefault(day, row.line)
        for day, line in unmarked.items():
            if day not in marked:
                self._note(
                    f"{self.name} line {line}: 01:00 comes twice on {day}. Every row for it was taken for "
                    "the first. Write HB25 or HE2* for the second."
                )
        return counted


def _needs_date(text: str) -> bool:
    return bool(LABEL.fullmatch(text) or _TIME_OF_DAY.match(text))


def _require(row: Row, column: str) -> None:
    if not row.cells.get(column):
        raise BadRow(row, column, "It is empty. Fill it in.", Code.MISSING_FIELD)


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
def _blaming(row: Row, column: str) -> Iterator[None]:
    try:
        yield
    except BadCell as problem:
        raise BadRow(row, column, f"{quote(row.cells[column])} {problem}.") from None
    except ValidationError as error:
        refusal = error.errors()[0]["ctx"]["error"]
        raise BadRow(row, column, refusal.message, refusal.code) from None
