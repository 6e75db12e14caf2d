"""Which IPD, EPD, VSG or VLG group an hour falls in, by an edition's charts."""

from calendar import month_name
from functools import lru_cache
from itertools import product
from typing import Literal, NamedTuple, TypeAlias

from bidcredit.errors import BidcreditError
from bidcredit.tariff.calendar import Instant, in_new_york, is_weekend_or_holiday
from bidcredit.tariff.edition import Chart, ChartRow, Edition
from bidcredit.tariff.locations import ZONES

ChartName: TypeAlias = Literal["ipd", "epd", "vsg", "vlg"]

_DAYS = {"weekdays": (False,), "weekends_and_holidays": (True,), "all": (False, True)}
_LETTERS = {zone.name: str(zone.zone) for zone in ZONES}


class HourKind(NamedTuple):
    """All that a chart asks about an hour."""

    month: int
    weekend_or_holiday: bool
    hour: int

    def __str__(self) -> str:
        days = "weekends" if self.weekend_or_holiday else "weekdays"
        return f"HB{self.hour:02} on {days} in {month_name[self.month]}"


@lru_cache(maxsize=1 << 14)
def kind_of(hour: Instant) -> HourKind:
    local = in_new_york(hour)
    return HourKind(local.month, is_weekend_or_holiday(local.date()), local.hour)


class Groups:
    """One chart, checked to give every hour exactly one row."""

    def __init__(self, name: ChartName, edition: Edition) -> None:
        self.chart = chart = edition.charts[name]
        self._name = name
        self.columns = self._columns(chart)
        """By heading, the zones that share a rate. An external chart has one column, with no zones."""
        self.rows = [self._names_in(row) for row in chart.rows]
        """Each row's group for each zone. External groups are under None."""
        self.names = tuple(sorted({group for row in self.rows for group in row.values()}, key=_natural))
        self.row_of: dict[HourKind, int] = {}
        for index, row in enumerate(chart.rows):
            for kind in self._kinds_in(row, edition):
                if self.row_of.setdefault(kind, index) != index:
                    raise self._error(f"two rows cover {kind}")
        for kind in map(HourKind._make, product(range(1, 13), (False, True), range(24))):
            if kind not in self.row_of:
                raise self._error(f"no row covers {kind}")

    def group(self, kind: HourKind, zone: str | None = None) -> str:
        return self.rows[self.row_of[kind]][zone]

    def _columns(self, chart: Chart) -> dict[str, list[str | None]]:
        if self._name in ("ipd", "epd"):
            if chart.columns or chart.per_zone:
                raise self._error("columns and per_zone are for the virtual charts")
            return {"": [None]}
        if sorted("".join(chart.columns)) != sorted(_LETTERS.values()):
            raise self._error("columns must have each of the zones A to K once")
        columns = sorted("".join(chart.columns)) if chart.per_zone else chart.columns
        return {column: [zone for zone, letter in _LETTERS.items() if letter in column] for column in columns}

    def _names_in(self, row: ChartRow) -> dict[str | None, str]:
        width = len(self.chart.columns) or 1
        if len(row.groups) != width:
            raise self._error(f"the row for {row.season} {row.hours} needs {width} groups")
        names = [f"{self._name.upper()}-{number}" for number in row.groups]
        if not self.chart.columns:
            return {None: names[0]}
        return {
            zone: f"{name}-{letter}" if self.chart.per_zone else name
            for name, column in zip(names, self.chart.columns, strict=True)
            for zone, letter in _LETTERS.items()
            if letter in column
        }

    def _kinds_in(self, row: ChartRow, edition: Edition) -> list[HourKind]:
        if row.season not in edition.seasons or row.hours not in edition.hours:
            raise self._error(f"{row.season!r} must be in [seasons], and {row.hours!r} in [hours]")
        block = edition.hours[row.hours]
        hours = [(block.first + step) % 24 for step in range((block.last - block.first) % 24 + 1)]
        return list(map(HourKind._make, product(edition.seasons[row.season], _DAYS[block.days], hours)))

    def _error(self, problem: str) -> BidcreditError:
        return BidcreditError(f"charts.{self._name}: {problem}")


def _natural(group: str) -> tuple[int, str]:
    return int(group.split("-")[1]), group
