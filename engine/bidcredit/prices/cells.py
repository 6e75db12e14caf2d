"""A price file's columns of text, as cents, versions and instants."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.numbers import BadCell, decimal_mark, read_number
from bidcredit.files.tables import LINE, separator_in
from bidcredit.files.times import ZONES, is_day_first, read_clock, read_stamp, reads_both_ways
from bidcredit.prices.formats import VERSION, ZONE
from bidcredit.prices.series import DISPUTED, NO_VERSION, Ints
from bidcredit.prices.sources import PriceFile
from bidcredit.tariff.calendar import HOUR, SECOND, Instant, day_start, in_new_york

_PRICE = r"^[+-]?([0-9]{1,6}([.,][0-9]{1,2})?|\.[0-9]{1,2})$"
_DECIMAL = r"^(?<sign>[+-]?)(?<dollars>[0-9]{1,6})(?:\.(?<cents>[0-9]{1,2})(?<rest>[0-9]*))?$"
_LIKE_THOUSANDS = r"\.[0-9]{3}$"
_BLANK = r"(?i)^([-\u2013\u2014.]*|#?n/?a|null|none|nan)$"
_PLAIN_WIDTH = len("07/16/2024 15:00:00")


class Cells(NamedTuple):
    file: PriceFile
    table: pl.DataFrame

    def require(self, valid: pl.Series, column: str, problem: str) -> None:
        if not valid.all():
            raise self._wrong(valid.not_().arg_true()[0], column, problem)

    def has_times_of_day(self, column: str) -> bool:
        """A spreadsheet may write midnight as a bare date, but not every hour."""
        return self.table[column].str.contains(r"(?i):|[ap]m|^\d{5}[.,]").any()

    def require_times_of_day(self, column: str) -> None:
        if self.table.height > 1 and not self.has_times_of_day(column):
            raise self._wrong(0, column, "has no time of day. Write it like 2024-07-16 15:00")

    def cents(
        self, columns: Sequence[str], note: Callable[[str], None], *, blanks: bool = False
    ) -> list[Ints]:
        """Rounded half away from zero. With `blanks`, a cell that has no figure gives `DISPUTED`."""
        found, rounded = [], 0
        mark = cache(lambda: self._decimal_mark(columns))
        for column in columns:
            texts = self.table[column]
            if texts.str.contains(_PRICE).all():
                found.append(in_cents(texts.str.replace(",", ".").cast(pl.Float64)))
                continue
            parts = _undressed(texts, mark).str.extract_groups(_DECIMAL).struct.unnest()
            valid = parts["dollars"].is_not_null() | (texts.str.contains(_BLANK) & blanks)
            self.require(valid, column, "is not a price. Write it like -1234.56")
            digits, rest = (
                parts["dollars"] + parts["cents"].fill_null("").str.pad_end(2, "0"),
                parts["rest"].fill_null(""),
            )
            size = digits.cast(pl.Int64) + rest.str.contains("^[5-9]").cast(pl.Int64)
            found.append(
                (size * (1 - 2 * (parts["sign"] == "-").cast(pl.Int64))).fill_null(DISPUTED).to_numpy()
            )
            rounded += int(rest.str.contains("[1-9]").sum())
        if rounded:
            note(
                f"{self.file.name}: the prices with over two decimals ({rounded:,}) were rounded to the cent."
            )
        return found

    def _decimal_mark(self, columns: Sequence[str]) -> str | None:
        """One text of each shape shows as much as all of them."""
        texts = pl.concat([self.table[column] for column in columns]).unique()
        shapes = texts.str.replace_all("[1-9]", "1").str.replace_all("1[01]{3,}", "1111").unique()
        return decimal_mark(shapes, separator=separator_in(self.file.data, self.file.name))

    def versions(self) -> Ints:
        if VERSION not in self.table:
            return np.full(self.table.height, NO_VERSION)
        digits = self.table[VERSION].str.extract(r"^0*([1-9][0-9]{0,5})(?:[.,]0{1,2})?$")
        self.require(digits.is_not_null(), VERSION, "is not a version. Write 1, 2 and so on")
        return digits.cast(pl.Int64).to_numpy()

    def instants(
        self, column: str, note: Callable[[str], None], offset: timedelta | None = None
    ) -> tuple[Ints, Ints]:
        """Each row's, if it is the first time that New York's clocks show its stamp and if the second.

        With an `offset` from UTC, that is the clock of the stamps that have no zone of their own.
        """
        texts = self.table[column]
        day_first = self._is_day_first(column, note)
        if ZONE in self.table:
            zones = self.table[ZONE].str.to_uppercase()
            self.require(zones.is_in(["EDT", "EST"]), ZONE, "is not New York's. Write EDT or EST")
            texts = texts + "\n" + zones
        else:
            texts = texts + "\n"
        distinct = texts.unique(maintain_order=True)
        index = texts.cast(pl.Enum(distinct)).to_physical().to_numpy()
        readings = []
        for number, text in enumerate(distinct):
            try:
                readings.append(_read(text, day_first, offset))
            except BadCell as error:
                raise self._wrong(int(np.argmax(index == number)), column, str(error)) from None
        earlier, later = np.array(readings, dtype=np.int64)[index].T
        return earlier, later

    def _is_day_first(self, column: str, note: Callable[[str], None]) -> bool:
        """NYISO puts the month first, but a spreadsheet saves dates in its owner's order."""
        dates = self.table[column].str.extract(r"(\d+[/-]\d+[/-]\d+)").drop_nulls().unique().sort().to_list()
        if (shown := is_day_first(dates)) is not None or not any(map(reads_both_ways, dates)):
            return bool(shown)
        try:
            orders = [{read_stamp(text, order).day for text in dates} for order in (False, True)]
        except BadCell:
            return False
        if self.file.day:
            return min(orders[0]) != self.file.day == min(orders[1])
        runs_on = [any(day + timedelta(days=1) in days for day in days) for days in orders]
        day_first = runs_on == [False, True]
        if runs_on != [True, False]:
            text = next(filter(reads_both_ways, dates))
            note(
                f"{self.file.name}, {column}: {quote(text)} could have its day or its month first, and was "
                f"read as {read_stamp(text, day_first).day}. If that is wrong, write dates like 2024-07-16."
            )
        return day_first

    def _wrong(self, index: int, column: str, problem: str) -> BidcreditError:
        row = self.table.row(index, named=True)
        return BidcreditError(f"{self.file.name} line {row[LINE]}, {column}: {quote(row[column])} {problem}.")


def _undressed(texts: pl.Series, mark: Callable[[], str | None]) -> pl.Series:
    """With each number like -1234.5678, and nothing for any other text."""
    plain = texts.str.contains(_DECIMAL)
    if (doubtful := texts.str.contains(_LIKE_THOUSANDS)).any() and mark() != ".":
        plain &= ~doubtful
    known = dict.fromkeys(texts.filter(~plain).unique(), "")
    for text in known:
        with suppress(BadCell):
            known[text] = f"{read_number(text, mark()):f}"
    return texts.replace(known) if known else texts


def in_cents(prices: pl.Series) -> Ints:
    # A float holds a price's eight digits far more closely than the half cent that the rounding allows.
    return np.array(np.rint(prices.to_numpy() * 100), dtype=np.int64)


def plain_instants(stamps: pl.Series) -> Ints | None:
    """Of stamps in the form 07/16/2024 15:00[:00]. None if one is no time, or could be either of two."""
    text = np.frombuffer(stamps.str.pad_end(_PLAIN_WIDTH, "0").str.join().item().encode(), np.uint8)
    digits = text.reshape(-1, _PLAIN_WIDTH).astype(np.int64) - ord("0")
    hours, minutes, seconds = (10 * digits[:, at] + digits[:, at + 1] for at in (11, 14, 17))
    firsts = np.flatnonzero(np.append(True, (digits[1:, :10] != digits[:-1, :10]).any(axis=1)))
    days = [_start_of_24_hour_day(stamps[row][:10], False) or 0 for row in firsts.tolist()]
    midnights = np.repeat(days, np.diff(firsts, append=len(stamps)))
    instants: Ints = midnights + hours * HOUR + (60 * minutes + seconds) * SECOND
    unusual = (midnights == 0) | (hours > 23) | (minutes > 59) | (seconds > 59)
    for row in np.flatnonzero(unusual).tolist():
        try:
            instants[row], later = _read(f"{stamps[row]}\n", False)
        except BadCell:
            return None
        if instants[row] != later:
            return None
    return instants


def _read(stamp_and_zone: str, day_first: bool, offset: timedelta | None = None) -> tuple[Instant, Instant]:
    text, _, zone = stamp_and_zone.rpartition("\n")
    if offset is not None and not zone:
        stamp = read_stamp(text, day_first)
        return stamp._replace(offset=offset if stamp.offset is None else stamp.offset).instants()
    # A short cut for years of stamps, which share few dates and few times of day.
    day, _, clock = text.partition(" ")
    midnight, since = _start_of_24_hour_day(day, day_first), _since_midnight(clock)
    if not zone and midnight is not None and since is not None:
        return midnight + since, midnight + since
    stamp = read_stamp(text, day_first)
    if not zone or stamp.offset is not None:
        return stamp.instants()
    moment = stamp._replace(offset=ZONES[zone]).instant()
    # The interval that ends as the clocks change may be stamped in either zone.
    if zone not in (in_new_york(moment).tzname(), in_new_york(moment - 1).tzname()):
        raise BadCell(f"is marked {zone}, which New York's clocks were not keeping. Mend the {ZONE}")
    return moment, moment


@lru_cache(maxsize=1 << 12)
def _start_of_24_hour_day(text: str, day_first: bool) -> Instant | None:
    try:
        day, clock, _ = read_stamp(text, day_first)
    except BadCell:
        return None
    start = day_start(day)
    return start if clock is None and day_start(day + timedelta(days=1)) - start == 24 * HOUR else None


@lru_cache(maxsize=1 << 12)
def _since_midnight(text: str) -> int | None:
    try:
        clock, offset = read_clock(text)
    except BadCell:
        return None
    return clock * SECOND // timedelta(seconds=1) if offset is None else None
