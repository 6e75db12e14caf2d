import re
from datetime import date, datetime

import pytest

from bidcredit.tariff.calendar import counts_from, holidays, instant
from bidcredit.tariff.groups import kind_of
from tests.support.events import RULES
from tests.support.shared import shared

ZONES_BY_COLUMN = (
    ["WEST", "GENESE", "CENTRL", "NORTH", "MHK VL", "CAPITL"],
    ["HUD VL", "MILLWD", "DUNWOD"],
    ["N.Y.C."],
    ["LONGIL"],
)


def at(text):
    return instant(datetime.fromisoformat(text))


@pytest.mark.parametrize(
    ("hour", "number"),
    [
        ("2019-07-16T06:00-04:00", 6),
        ("2019-07-16T07:00-04:00", 1),
        ("2019-07-16T10:00-04:00", 1),
        ("2019-07-16T11:00-04:00", 2),
        ("2019-07-16T14:00-04:00", 2),
        ("2019-07-16T15:00-04:00", 3),
        ("2019-07-16T18:00-04:00", 3),
        ("2019-07-16T19:00-04:00", 4),
        ("2019-07-16T22:00-04:00", 4),
        ("2019-07-16T23:00-04:00", 6),
        ("2019-07-20T07:00-04:00", 5),  # Saturday.
        ("2019-07-21T23:00-04:00", 6),  # Sunday night.
        ("2019-07-04T12:00-04:00", 5),  # A holiday on a Thursday.
        ("2019-04-30T23:00-04:00", 18),  # May already, in UTC.
        ("2019-05-01T00:00-04:00", 6),
        ("2019-08-31T23:00-04:00", 6),
        ("2019-09-03T08:00-04:00", 13),
        ("2019-11-29T08:00-05:00", 13),  # The day after Thanksgiving is a weekday.
        ("2019-12-02T08:00-05:00", 7),
        ("2020-02-29T08:00-05:00", 11),
        ("2019-03-10T06:00-04:00", 18),  # The 23-hour day.
        ("2019-03-10T07:00-04:00", 17),
        ("2019-11-03T06:00-05:00", 18),  # The 25-hour day.
        ("2019-11-03T07:00-05:00", 17),
    ],
)
def test_an_hour_falls_in_its_group_by_new_york_time(hour, number):
    kind = kind_of(at(hour))
    assert (RULES.ipd.group(kind), RULES.epd.group(kind)) == (f"IPD-{number}", f"EPD-{number}")


@pytest.mark.parametrize(("name", "chart"), [("VSG", RULES.vsg), ("VLG", RULES.vlg)])
def test_every_cell_of_the_virtual_charts_is_the_tariffs(name, chart):
    assert [(row.season, row.hours) for row in chart.chart.rows] == [
        (row.season, row.hours) for row in RULES.ipd.chart.rows
    ]
    lines = shared("tariff/2017-section-26.4.txt").read_text().splitlines()
    printed = [cells for line in lines if len(cells := re.findall(rf"{name}-\d+", line)) == 4]
    for row, cells in zip(chart.rows, printed, strict=True):
        for zones, cell in zip(ZONES_BY_COLUMN, cells, strict=True):
            assert {row[zone] for zone in zones} == {cell}


def test_the_charts_have_the_tariffs_numbers_of_groups():
    assert [len(chart.names) for chart in (RULES.ipd, RULES.epd, RULES.vsg, RULES.vlg)] == [18, 18, 72, 30]


@pytest.mark.parametrize(
    ("year", "days"),
    [
        (2019, "01-01 05-27 07-04 09-02 11-28 12-25"),
        (2020, "01-01 05-25 07-04 09-07 11-26 12-25"),  # The Fourth is a Saturday, and stays.
        (2021, "01-01 05-31 07-05 09-06 11-25 12-25"),  # The Fourth is a Sunday, and moves.
        (2023, "01-02 05-29 07-04 09-04 11-23 12-25"),
    ],
)
def test_the_six_holidays(year, days):
    assert holidays(year) == {date.fromisoformat(f"{year}-{day}") for day in days.split()}


@pytest.mark.parametrize(
    ("day", "moment"),
    [
        ("2019-07-16", "2019-07-12T05:00-04:00"),
        ("2019-11-06", "2019-11-02T05:00-04:00"),
        ("2019-11-07", "2019-11-03T05:00-05:00"),
        ("2019-03-13", "2019-03-09T05:00-05:00"),
        ("2019-03-14", "2019-03-10T05:00-04:00"),
    ],
)
def test_pending_bids_count_from_five_in_the_morning_across_clock_changes(day, moment):
    assert counts_from(date.fromisoformat(day), 3) == at(moment)
