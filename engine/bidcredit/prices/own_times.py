"""When each price is for, in a layout of its own: from a stamp, or from a date and an hour."""

from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.files.numbers import BadCell
from bidcredit.prices.cells import Cells
from bidcredit.prices.formats import ZONE
from bidcredit.prices.hints import Stamps, TimeZone
from bidcredit.prices.hour_labels import (
    HOUR_LABEL,
    Hour,
    on_clock_change,
    read_hour,
    stamps_shown,
)
from bidcredit.prices.layout import Layout, TimeColumn
from bidcredit.prices.series import Flags, Ints
from bidcredit.prices.stamps import SAY_STAMPS, SAY_TIME_ZONE
from bidcredit.tariff.calendar import HOUR, day_start, hours_in_day, market_day

NO_TIME = -1

_HAS_DATE = r"\d[-/.]\d+[-/.]\d|(?i)[a-z]{3}.*\d\d|^\d{5}"
_AT_MIDNIGHT = r"[ T]0?0:00(:00(\.0*)?)?([+-][\d:]+)?$|^\d{5}([.,]0*)?$"
_HAS_ZONE = r"(?i)[\dm] ?(z|utc|gmt|e[dsp]?t)$|:\d\d(\.\d+)? ?[+-]\d\d(:?\d\d)?$"


class Stamped(NamedTuple):
    """Times as a clock shows them, for each row."""

    heading: str
    earlier: Ints
    later: Ints
    time_zone: str | None
    """None if New York's was assumed."""
    stamps: Stamps | None


class Numbered(NamedTuple):
    """Hours by their number in the day."""

    heading: str
    midnights: Ints
    """For each row."""
    hours: Ints
    """The fields of an `Hour`, by price column and row. One of the two has a length of 1."""
    time_zone: TimeZone
    stamps: Stamps

    def instants(self, columns: Ints, rows: Ints) -> Ints:
        """Of one location's prices in one market, in the file's order. `NO_TIME` where one is in doubt."""
        midnights = self.midnights[rows]
        starts, again = self.hours[columns % self.hours.shape[0], rows % self.hours.shape[1]].T
        instants = np.where((starts < 24) & (again == 0), midnights + starts * HOUR, NO_TIME)
        if self.time_zone is TimeZone.NEW_YORK:
            changes = [each for each in np.unique(midnights).tolist() if hours_in_day(market_day(each)) != 24]
            days = defaultdict(list)
            for at in np.flatnonzero(np.isin(midnights, changes)).tolist():
                days[int(midnights[at])].append(at)
            for midnight, its in days.items():
                hours = [Hour(int(starts[at]), bool(again[at])) for at in its]
                instants[its] = [each or NO_TIME for each in on_clock_change(market_day(midnight), hours)]
        return instants


def read_times(
    cells: Cells, layout: Layout, from_nyiso: bool, note: Callable[[str], None]
) -> Stamped | Numbered:
    """`from_nyiso` is whether the locations are spelt as NYISO spells them, which suggests its clock too."""
    dated = [each for each in layout.times if cells.table[each.heading].str.contains(_HAS_DATE).any()]
    clocks = [each for each in layout.times if each not in dated and not each.is_date]
    if layout.prices[0].is_hour:
        labels = pl.Series([column.heading for column in layout.prices])
        return _numbered(cells, _date(cells, dated, layout), None, labels, note)
    for column in dated:
        texts = cells.table[column.heading]
        at_midnight = texts.str.contains(_AT_MIDNIGHT).all()
        if cells.has_times_of_day(column.heading) and not (clocks and at_midnight):
            return _stamped(cells, column, from_nyiso, note)
    date = _date(cells, dated, layout)
    if not clocks:
        cells.require(
            cells.table[date.heading].is_null(), date.heading, "has no time of day. Add a column of hours"
        )
    clock = clocks[0]
    labels = cells.table[clock.heading]
    if not labels.str.contains(r"(?i):(0[1-9]|[1-5])|[ap]m|e[ds]t").any():
        return _numbered(cells, date, clock, labels, note)
    days = cells.instants(date.heading, note)[0]
    names = {each: str(market_day(each)) for each in np.unique(days).tolist()}
    joined = pl.Series(days).replace_strict(names) + " " + labels
    cells = cells._replace(table=cells.table.with_columns(joined.alias(clock.heading)))
    return _stamped(cells, clock._replace(time_zone=clock.time_zone or date.time_zone), from_nyiso, note)


def _date(cells: Cells, dated: list[TimeColumn], layout: Layout) -> TimeColumn:
    if len(dated) > 1 and not (cells.table[dated[0].heading] == cells.table[dated[1].heading]).all():
        both = " and ".join(quote(each.heading) for each in dated[:2])
        raise BidcreditError(f"{cells.file.name}: two columns are the date, {both}. Keep one.")
    return (dated or layout.times)[0]


def _stamped(cells: Cells, column: TimeColumn, from_nyiso: bool, note: Callable[[str], None]) -> Stamped:
    given, heading = cells.file.contents.given, column.heading
    zone = column.time_zone or given.time_zone
    marked = ZONE in cells.table or cells.table[heading].str.contains(_HAS_ZONE).all()
    unknown = f"{cells.file.name}, {heading}: it does not say which time zone it is in. {SAY_TIME_ZONE}."
    if not (zone or marked or from_nyiso):
        raise BidcreditError(unknown)
    try:
        earlier, later = cells.instants(heading, note, zone.offset if zone else None)
    except BidcreditError as error:
        if zone or marked or "is skipped when" not in str(error):
            raise
        raise BidcreditError(f"{error} If the file keeps another clock: {SAY_TIME_ZONE}.") from None
    return Stamped(
        heading, earlier, later, "the zone that each has" if marked else zone, column.stamps or given.stamps
    )


def _numbered(
    cells: Cells, date: TimeColumn, clock: TimeColumn | None, labels: pl.Series, note: Callable[[str], None]
) -> Numbered:
    """The `labels` are the `clock` column's cells, or the headings of hours across."""
    file, table = cells
    heading, distinct = (
        clock.heading if clock else "the hours across",
        labels.unique(maintain_order=True).to_list(),
    )
    if clock:
        cells.require(
            labels.is_in(list(filter(HOUR_LABEL.fullmatch, distinct))),
            heading,
            "is not an hour. Write it like HE16",
        )
    stamps = (clock and clock.stamps) or stamps_shown(distinct) or file.contents.given.stamps
    if not stamps:
        raise BidcreditError(
            f"{file.name}, {heading}: it does not say whether a number begins or ends its hour. {SAY_STAMPS}."
        )
    known = []
    for label in distinct:
        try:
            known.append(read_hour(label, stamps))
        except BadCell as error:
            if clock:
                cells.require(labels != label, heading, str(error))
            raise BidcreditError(f"{file.name}: the heading {quote(label)} {error}.") from None
    hours = np.array(known, dtype=np.int64)[labels.cast(pl.Enum(distinct)).to_physical().to_numpy()]
    zone = (clock and clock.time_zone) or date.time_zone or file.contents.given.time_zone or TimeZone.NEW_YORK
    dates = cells._replace(table=table.drop(ZONE, strict=False))
    midnights = dates.instants(date.heading, note, zone.offset)[0]
    cells.require(
        pl.Series(_are_midnights(midnights, zone)),
        date.heading,
        f"is not a date in {zone}. Write it like 2024-07-16",
    )
    return Numbered(heading, midnights, hours[None, :] if clock else hours[:, None], zone, stamps)


def _are_midnights(instants: Ints, zone: TimeZone) -> Flags:
    if zone.offset is not None:
        return np.equal((instants + zone.offset // timedelta(hours=1) * HOUR) % (24 * HOUR), 0)
    return np.isin(instants, [day_start(market_day(each)) for each in np.unique(instants).tolist()])
