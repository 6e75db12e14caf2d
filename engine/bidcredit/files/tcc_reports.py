"""NYISO's two reports on a round of a TCC auction: the Summary of Awards, and Nodal Price."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.events.values import YEARS
from bidcredit.files.numbers import hundredths
from bidcredit.files.tables import LINE, read_table, read_title
from bidcredit.files.text import decode, read_bytes
from bidcredit.tariff.calendar import Month, month_of
from bidcredit.tariff.units import unscaled

_START, _END, _DURATION = "Start Date", "End Date", "Period Duration"
_PERIOD = {_START: "startdate", _END: "enddate", _DURATION: "periodduration(ofmonths)?"}
_NODAL = _PERIOD | {"PTID": "ptid", "Nodal Price": "nodalprice(tccperiodduration)?"}
_AWARDS = _PERIOD | {
    "POI": "poi",
    "POI Zone": "poizone",
    "POW": "pow",
    "POW Zone": "powzone",
    "Award Type": "awardtype",
    "TCCs Awarded": "tccsawarded",
    "MCP": "mcp(tccperiodduration)?",
}
_FOOTER = r"(?i:report\s+created)"
_TERMS = {"six": 6, "one": 12, "two": 24}
_DATES = (
    re.compile(r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"),
)


class Period(NamedTuple):
    first_month: Month
    months: int


class Award(NamedTuple):
    is_bid: bool
    mw: Decimal
    poi_zone: str
    pow_zone: str


class Row(NamedTuple):
    line: int
    period: Period
    ptids: tuple[str, ...]
    """A node's, or a POI's and a POW's."""
    price: Decimal
    award: Award | None = None


class Report(NamedTuple):
    name: str
    by_node: bool
    round: int
    version: int
    rows: list[Row]


def read_report(path: Path, note: Callable[[str], None]) -> Report:
    name, data = str(path), read_bytes(path)
    title = "\n".join(read_title(data, name, _PERIOD))
    kind = _required(title, r"(summary of awards|nodal price)", name, "Summary of Awards or Nodal Price")
    version = _required(title, r"version *# *(\d{1,9})\b", name, "its version, like Version #1")
    by_node = kind.lower() == "nodal price"
    table = read_table(data, name, _NODAL if by_node else _AWARDS, _FOOTER)
    rows = [(_node_row if by_node else _award_row)(_Cells(name, row)) for row in table.iter_rows(named=True)]
    if not rows:
        raise BidcreditError(f"{name}: it has no rows, and so no prices. Give the round's other report.")
    _check_term(title, name, rows)

    status, round = _search(title, r"status\W+(\w[^\n]*)"), _search(title, r"\bround *#? *(\d{1,9})\b")
    if status is None or status.lower() not in ("approved", "finalized"):
        note(f"{name}: its status is {quote(status) if status else 'missing'}, not Approved. Check it.")
    if round is None and any(row.period.months > 1 for row in rows):
        note(f"{name}: its title has no round, so it was taken as round 1.")
    if not re.search(_FOOTER, decode(data, name)):
        note(f"{name} does not end with Report Created, so it may be cut short. Download it again.")
    return Report(name, by_node, int(round or 1), int(version), rows)


def _search(title: str, pattern: str) -> str | None:
    match = re.search(pattern, title, re.IGNORECASE)
    return match[1] if match else None


def _required(title: str, pattern: str, name: str, what: str) -> str:
    if found := _search(title, pattern):
        return found
    raise BidcreditError(f"{name}: the title does not give {what}. Keep NYISO's lines above the header.")


def _check_term(title: str, name: str, rows: list[Row]) -> None:
    """A period's length names its Sub-Auction, so one year of a two-year TCC would pass for another's."""
    term = _search(title, r"\bround.*\b(six.month|one.year|two.year)")
    for row in rows:
        if term and row.period.months != _TERMS[term[:3].lower()]:
            raise BidcreditError(
                f"{name} line {row.line}, {_DURATION}: it is {row.period.months}, but the round is for "
                f"{term} TCCs. Send tcc_prices_posted with the price for the whole term."
            )


class _Cells(NamedTuple):
    """One row's text."""

    name: str
    row: dict[str, Any]

    def wrong(self, column: str, problem: str) -> BidcreditError:
        return BidcreditError(
            f"{self.name} line {self.row[LINE]}, {column}: {quote(self.row[column])} {problem}."
        )

    def ptid(self, column: str) -> str:
        if not re.fullmatch(r"[0-9]{1,9}", self.row[column]):
            raise self.wrong(column, "is not a PTID. Write plain digits, like 61752")
        return str(int(self.row[column]))

    def number(self, column: str) -> Decimal:
        if (value := hundredths(self.row[column])) is None:
            raise self.wrong(column, "is not a number. Write it like 1234.56")
        return unscaled(value, 2)

    def day(self, column: str) -> date:
        text = re.sub(r"[ T]+0?0:00(:00)?$", "", self.row[column])
        match = _DATES[0].fullmatch(text) or _DATES[1].fullmatch(text)
        if match and int(match["year"]) in YEARS:
            with suppress(ValueError):
                return date(*map(int, match.group("year", "month", "day")))
        raise self.wrong(column, "is not a date. Write it as month/day/year, like 11/01/2026")

    def period(self) -> Period:
        """The three columns must agree, which also shows up a day and a month that were swapped."""
        start, end = self.day(_START), self.day(_END)
        if start.day != 1:
            raise self.wrong(_START, "is not the first of a month. Write it as month/day/year")
        if end < start or (end + timedelta(days=1)).day != 1:
            raise self.wrong(_END, f"is not the end of a month after {start}. Write it as month/day/year")
        months = month_of(end) - month_of(start) + 1
        if self.number(_DURATION) != months:
            raise self.wrong(_DURATION, f"is not the {months} months from {start} to {end}. Mend the row")
        return Period(month_of(start), months)


def _node_row(cells: _Cells) -> Row:
    return Row(cells.row[LINE], cells.period(), (cells.ptid("PTID"),), cells.number("Nodal Price"))


def _award_row(cells: _Cells) -> Row:
    period, side, mw = cells.period(), cells.row["Award Type"].lower(), cells.number("TCCs Awarded")
    if side not in ("bid", "offer"):
        raise cells.wrong("Award Type", "is not known. Write Bid or Offer")
    award = Award(side == "bid", mw, cells.row["POI Zone"], cells.row["POW Zone"])
    return Row(cells.row[LINE], period, (cells.ptid("POI"), cells.ptid("POW")), cells.number("MCP"), award)
