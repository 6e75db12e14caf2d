"""The charts of 26.4.2.2.4 (IPD, EPD) and 26.4.2.6 (VSG, VLG): which group an hour falls in."""

from functools import lru_cache
from typing import NamedTuple

from bidcredit.tariff.calendar import Instant, in_new_york, is_weekend_or_holiday
from bidcredit.tariff.locations import ZONES

_SEASON_NAMES = ("Summer", "Winter", "Rest-of-Year")
_SEASONS = ((5, 6, 7, 8), (12, 1, 2), (3, 4, 9, 10, 11))

_BLOCK_NAMES = ("HB07-10", "HB11-14", "HB15-18", "HB19-22", "Weekend/Holiday", "Night")
_WEEKDAY_BLOCKS = (range(7, 11), range(11, 15), range(15, 19), range(19, 23))
_WEEKEND_OR_HOLIDAY, _NIGHT = 4, 5
_BLOCKS = len(_BLOCK_NAMES)

_ZONE_COLUMNS = ("ABCDEF", "GHI", "J", "K")
_COLUMN_OF = {
    zone.name: column
    for zone in ZONES
    for column, letters in enumerate(_ZONE_COLUMNS)
    if zone.zone in tuple(letters)
}
COLUMN_ZONES = {"Zones A-F": "WEST", "Zones G-I": "HUD VL", "Zone J": "N.Y.C.", "Zone K": "LONGIL"}
"""Each column's heading, and one of its zones."""

# fmt: off
_VLG_CHART = (
    # A-F  G-I  J   K
    ((1,   4,   8,  12),   # Summer        HB07-10
     (2,   5,   9,  13),   #               HB11-14
     (2,   6,  10,  14),   #               HB15-18
     (1,   4,   8,  15),   #               HB19-22
     (3,   4,   8,  16),   #               Weekend/Holiday
     (1,   7,  11,  12)),  #               Night
    ((17, 19,  21,  23),   # Winter        HB07-10
     (17, 20,  21,  23),   #               HB11-14
     (18, 19,  22,  24),   #               HB15-18
     (17, 20,  21,  24),   #               HB19-22
     (17, 20,  21,  23),   #               Weekend/Holiday
     (17, 20,  21,  23)),  #               Night
    ((25, 26,  27,  29),   # Rest-of-Year  HB07-10
     (25, 26,  28,  29),   #               HB11-14
     (25, 26,  28,  30),   #               HB15-18
     (25, 26,  27,  30),   #               HB19-22
     (25, 26,  27,  30),   #               Weekend/Holiday
     (25, 26,  27,  29)),  #               Night
)
# fmt: on


class Row(NamedTuple):
    """A row of the charts."""

    season: int
    block: int

    def __str__(self) -> str:
        return f"{_SEASON_NAMES[self.season]} {_BLOCK_NAMES[self.block]}"


ROWS = tuple(Row(season, block) for season in range(len(_SEASONS)) for block in range(_BLOCKS))


@lru_cache(maxsize=1 << 14)
def row_of(hour: Instant) -> Row:
    local = in_new_york(hour)
    season = next(index for index, months in enumerate(_SEASONS) if local.month in months)
    for block, hours in enumerate(_WEEKDAY_BLOCKS):
        if local.hour in hours:
            return Row(season, _WEEKEND_OR_HOLIDAY if is_weekend_or_holiday(local.date()) else block)
    return Row(season, _NIGHT)


def ipd(row: Row) -> str:
    return f"IPD-{row.season * _BLOCKS + row.block + 1}"


def epd(row: Row) -> str:
    return f"EPD-{row.season * _BLOCKS + row.block + 1}"


def vsg(row: Row, zone: str) -> str:
    """The chart numbers down each column of a season before it moves to the next column."""
    return f"VSG-{(row.season * len(_ZONE_COLUMNS) + _COLUMN_OF[zone]) * _BLOCKS + row.block + 1}"


def vlg(row: Row, zone: str) -> str:
    return f"VLG-{_VLG_CHART[row.season][row.block][_COLUMN_OF[zone]]}"


def _in_order(groups: set[str]) -> tuple[str, ...]:
    return tuple(sorted(groups, key=lambda group: (group[:3], int(group[4:]))))


EXTERNAL_GROUPS = _in_order({chart(row) for chart in (ipd, epd) for row in ROWS})
VIRTUAL_GROUPS = _in_order({chart(row, zone) for chart in (vsg, vlg) for row in ROWS for zone in _COLUMN_OF})
