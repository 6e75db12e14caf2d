"""The hours that each of a table's rows is for: one, a range, or a list of those."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import date, timedelta

from bidcredit.events.refusal import Code, quote
from bidcredit.files.numbers import BadCell
from bidcredit.files.times import Stamp, read_clock, read_stamp
from bidcredit.sheets.columns import HOURS, UNTIL
from bidcredit.sheets.hours import (
    LABEL,
    counted_hour,
    counts_through,
    hour_at,
    hour_of_day,
    spans_in,
)
from bidcredit.sheets.sheet import BadRow, Row, Sheet, blaming
from bidcredit.sheets.table import Unreadable
from bidcredit.sheets.titles import numbering_in
from bidcredit.tariff.calendar import HOUR, Instant, day_start, hours_in_day, market_day

_TIME_OF_DAY = re.compile(r"(?i)\d\d?(:| ?[ap]m)")
_INTERVAL = re.compile(r"(\d\d?:00) ?(?:-|\u2013|to) ?(\d\d?:00)")
_NEW_YORK_OFFSETS = ("-04:00", "-05:00")
_MOST_HOURS = 31 * 25


def range_of(column: str, first: str, last: str) -> str:
    """The cells of two columns, as one column would have them."""
    if not (first or last):
        return ""
    # Under Start and End, a bare 22 could be the last hour or the end of it.
    if column != "hour" or _TIME_OF_DAY.match(first) or first[:2].upper() in ("HE", "HB"):
        return "-".join(re.sub(r"^(\d\d?:00):00$", r"\1", each) for each in (first, last))
    return f"{first}{UNTIL}{last}"


class HourColumn:
    def __init__(self, sheet: Sheet, across: int = 0) -> None:
        """`across` is how many hours the headings count from the day's first, with no gap or repeat."""
        self.sheet, self._across = sheet, across
        self.column = next(each for each in HOURS if each in sheet.labels)
        texts = set(sheet.texts(self.column))
        self._has_intervals = any(
            _INTERVAL.fullmatch(text) and not text.endswith(_NEW_YORK_OFFSETS) for text in texts
        )
        short = sorted(filter(_needs_date, texts))
        if short and "date" not in sheet.labels:
            problem = f"no column gives the day of hour {quote(short[0])}. Add date, for the day of flow."
            raise Unreadable(sheet.table.line, f"{problem} {sheet.table.what_was_taken(sheet.meanings)}")
        self._ends = self.column == "hour_ending"
        if self.column == "hour":
            self._ends = self._bare_hours_end(short)
        self._counted: set[date] = set()
        self._doubted: dict[date, int] = {}
        """The days whose hours may be counted through, each with the line that suggests it."""
        self._doubled: set[Row] = set()
        self._find_clock_changes()

    def hours(self, row: Row) -> list[Instant]:
        text = row.require(self.column)
        with blaming(row, self.column):
            hours = self._hours(row, text, self._is_ending(text))
        if self.column == "hour_beginning" and (other := row.cells.get("hour_ending")):
            self._compare(row, hours, other)
        return hours

    def _compare(self, row: Row, hours: list[Instant], ending: str) -> None:
        """An hour beginning and an hour ending that differ may be the ends of a range."""
        with suppress(BadCell):
            if self._hours(row, ending, True) != hours and hours_in_day(market_day(hours[0])) == 24:
                problem = (
                    f"{quote(ending)} does not end the hour that {quote(row.cells[self.column])} begins. "
                    "For a range, keep one column and write it like 8-23."
                )
                raise BadRow(row, "hour_ending", problem, Code.CONFLICT)

    def _hours(self, row: Row, text: str, ending: bool) -> list[Instant]:
        if UNTIL in text:
            return self._from_stamp_to_stamp(row, text)
        if not _needs_date(text):
            return [self._stamped(row, text, ending)]
        day = row.day()
        if self._has_intervals and (interval := _INTERVAL.fullmatch(text)):
            return self._between(day, *interval.groups())
        hours: list[Instant] = []
        for first, last in spans_in(text) or [(text, text)]:
            if first != last and hours_in_day(day) != 24 and _is_whole_day(day, first, last, ending):
                hours += range(day_start(day), day_start(day + timedelta(days=1)), HOUR)
                continue
            start = self._one(row, day, first, ending)
            end = start if last == first else self._one(row, day, last, ending)
            if end < start:
                raise BadCell("runs backwards. Write each part of the day in order, like 1-7, 24")
            hours += range(start, end + HOUR, HOUR)
        if len(set(hours)) < len(hours):
            raise BadCell("names an hour twice. Give each once")
        return hours

    def _stamped(self, row: Row, text: str, ending: bool) -> Instant:
        if len(re.findall(r"\d", text)) < 4:
            raise BadCell("is not an hour or a range of hours. Write it like 16, 8-23 or 2024-07-16 15:00")
        stamp = read_stamp(row.zoned(text), self.sheet.day_first)
        if not stamp.clock and row.cells.get("date") and (stamp.day - row.day()).days not in (0, 1):
            raise BadCell(
                "is a date, and not the row's. If a spreadsheet made it from a range such as 7-22, "
                "write that as HE7-HE22 or HB7-HB22"
            )
        return hour_at(stamp, ending=ending)

    def _from_stamp_to_stamp(self, row: Row, text: str) -> list[Instant]:
        """The second is when the last hour ends."""
        ends = text.split(UNTIL, 1)
        if not all(":" in each for each in ends):
            raise BadCell(
                "does not show which hour is its last. Give both times of day, or head the columns "
                "Start HE and End HE"
            )
        start, stop = (self._stamped(row, each, False) for each in ends)
        hours = range(start, stop, HOUR)
        if not 0 < len(hours) <= _MOST_HOURS:
            raise BadCell("must end after it starts, and within a month. Mend it, or split the row")
        return list(hours)

    def _between(self, day: date, first: str, last: str) -> list[Instant]:
        start, end = (Stamp(day, read_clock(each)[0], None) for each in (first, last))
        hours = list(
            range(start.instant(), end.instant() if end.clock else day_start(day + timedelta(1)), HOUR)
        )
        if not hours or (len(hours) > 1 and self.column != "hour"):
            raise BadCell("does not show which hour is its last. Write the hours' numbers, like 8-23")
        return hours

    def _one(self, row: Row, day: date, text: str, ending: bool) -> Instant:
        if day in self._counted and (hour := counted_hour(day, text, ending=ending)):
            return hour
        hour = hour_of_day(day, row.zoned(text), ending=ending)
        if row in self._doubled:
            raise BadCell(f"is given twice, as it comes twice on {day}. Write HE2* or HB25 for the second")
        if day in self._doubted and hour >= day_start(day) + 2 * HOUR:
            raise BadCell(
                f"is in doubt, since line {self._doubted[day]} suggests that the {hours_in_day(day)} "
                f"hours of {day} are counted through. Number them as the clock shows them, "
                "or set clock_change in a --mapping file"
            )
        return hour

    def _is_ending(self, text: str) -> bool:
        if self.column != "hour":
            return self._ends
        return text.lower().startswith("he") or (self._ends and bool(spans_in(text)) and text[0].isdigit())

    def _bare_hours_end(self, texts: list[str]) -> bool:
        bare = [each for each in texts if each[0].isdigit()]
        if not (bare := [each for each in bare if not (self._has_intervals and _INTERVAL.fullmatch(each))]):
            return False
        if all(map(spans_in, bare)):
            numbers = {int(number) for each in bare for number in re.findall(r"(?<![\d.,])\d+", each)}
            shown = {name for name, ends in (("HE", {1, 24}), ("HB", {0, 23})) if ends <= numbers}
            if len(shown := shown | numbering_in(self.sheet.table)) == 1 and not {0, 24} <= numbers:
                which = "ending" if "HE" in shown else "beginning"
                self.sheet.note(
                    f"{self.sheet.name}: {quote(self.sheet.labels['hour'])} was read as hour {which}."
                )
                return "HE" in shown
        problem = (
            f"{quote(bare[0])} could begin the hour or end it. Name the column hour_beginning or hour_ending."
        )
        raise Unreadable(self.sheet.table.line, problem, "hour")

    def _find_clock_changes(self) -> None:
        days = set()
        unmarked: dict[date, int] = {}
        marked = set()
        early: dict[tuple[date, str, int], list[Row]] = defaultdict(list)
        for row in self.sheet.rows:
            with suppress(BadRow):
                if row.fault or not (spans := spans_in(text := row.cells[self.column])):
                    continue
                if hours_in_day(day := row.day()) == 24:
                    continue
                days.add(day)
                ending = self._is_ending(text)
                ends = {end for span in spans if not _is_whole_day(day, *span, ending) for end in span}
                for label in filter(None, map(LABEL.fullmatch, ends)):
                    start = int(label["number"]) - ending
                    if label[0] == text and start < 3:
                        early[day, row.cells["bid_id"], start].append(row)
                    if label["again"] or label["zone"] or row.cells.get("time_zone") or start == 25:
                        marked.add(day)
                    elif counts_through(day, label[0], ending=ending):
                        self._doubted.setdefault(day, row.line)
                    elif start == 1 and hours_in_day(day) == 25:
                        unmarked.setdefault(day, row.line)
        for day in sorted(days):
            self._decide(day, day in marked)
        for (day, bid_id, start), rows in early.items():
            beside = max(len(early.get((day, bid_id, each), ())) for each in (0, 2))
            is_unmarked = day in unmarked and day not in marked and day not in self._counted
            if is_unmarked and start == 1 and len(rows) == 2 * beside:
                self._doubled.update(rows)
        for day, line in unmarked.items():
            if day not in marked and day not in self._counted:
                self.sheet.note(
                    f"{self.sheet.name} line {line}: 01:00 comes twice on {day}. Every row for it was taken "
                    "for the first. Write HB25 or HE2* for the second."
                )

    def _decide(self, day: date, is_marked: bool) -> None:
        """Headings with just as many hours as the day has are counted through, unless the 25th is unused."""
        said = self.sheet.table.mapping.clock_change
        fills_the_day = self._across == hours_in_day(day) and not is_marked
        if said == "counted" or (not said and fills_the_day and (self._across == 23 or day in self._doubted)):
            self._counted.add(day)
            self.sheet.note(
                f"{self.sheet.name}: the {hours_in_day(day)} hours of {day} were read in order, so that the "
                "last ends at midnight."
            )
        elif fills_the_day:
            self._doubted[day] = self.sheet.table.line
        if said or day in self._counted:
            self._doubted.pop(day, None)


def _needs_date(text: str) -> bool:
    return bool(spans_in(text) or _TIME_OF_DAY.match(text))


def _is_whole_day(day: date, first: str, last: str, ending: bool) -> bool:
    """Whether it is counted through or read off the clock."""
    start, end = (int(re.findall(r"\d+", each)[0]) - ending for each in (first, last))
    return start == 0 and end in (23, hours_in_day(day) - 1)
