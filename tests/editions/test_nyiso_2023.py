"""The reconstruction of the 2023 rates, against a second copy of its charts and a separate calculation."""

import csv
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from statistics import quantiles

import pytest
from msgspec.structs import replace

import bidcredit
from bidcredit.editions import load_rules
from bidcredit.tariff.calendar import instant
from bidcredit.tariff.groups import kind_of
from tests.support.commands import run
from tests.support.events import RULES, bid
from tests.support.naive import NEW_YORK
from tests.support.shared import shared

LATER = load_rules("nyiso-2023")

# The group of each hour beginning, from 0 to 23, on a weekday and then on a Saturday.
SUPPLY = {
    "2024-07-16": "13 14 14 14 14 14 14 1 1 1 2 2 2 3 3 3 3 3 4 5 5 6 6 13",
    "2024-07-20": "13 14 14 14 14 14 14 7 7 8 8 8 8 9 9 10 10 11 11 12 12 12 12 13",
    "2024-01-09": "23 23 24 24 24 24 25 25 15 15 16 16 16 17 17 17 18 18 19 19 19 20 20 23",
    "2024-01-13": "23 23 24 24 24 24 25 25 22 22 22 22 22 22 22 22 21 21 21 21 21 22 22 23",
    "2024-04-09": "32 33 33 33 33 33 32 26 26 26 26 27 27 27 27 28 28 28 28 28 29 29 29 32",
    "2024-04-13": "32 33 33 33 33 33 32 31 31 31 31 31 31 31 31 31 31 30 30 30 30 31 31 32",
}
LOAD = {
    "2024-07-16": "9 10 10 10 10 10 10 1 1 1 2 2 3 3 4 4 4 4 5 5 5 6 6 9",
    "2024-07-20": "9 10 10 10 10 10 10 8 8 8 8 8 8 7 7 7 7 7 7 7 8 8 8 9",
    "2024-01-09": "20 20 19 19 19 20 20 11 11 11 12 12 12 13 13 13 14 14 15 15 15 16 16 20",
    "2024-01-13": "20 20 19 19 19 20 20 18 18 18 18 18 18 18 18 18 17 17 17 17 17 18 18 20",
    "2024-04-09": "27 28 28 28 28 28 27 21 21 21 21 22 22 22 22 23 23 23 23 23 24 24 24 27",
    "2024-04-13": "27 28 28 28 28 28 27 26 26 26 26 26 26 26 26 26 26 25 25 25 25 26 26 27",
}
WINTER_HOLIDAYS = {
    *map(
        date.fromisoformat,
        ["2020-01-01", "2020-12-25", "2021-01-01", "2022-12-26", "2023-01-02", "2023-12-25"],
    )
}


def hours_of(day):
    return [datetime.fromisoformat(day).replace(hour=hour, tzinfo=NEW_YORK) for hour in range(24)]


@pytest.mark.parametrize(
    ("virtual", "external", "chart", "percentile"), [("vsg", "ipd", SUPPLY, 98), ("vlg", "epd", LOAD, 97)]
)
def test_every_hour_is_in_its_group(virtual, external, chart, percentile):
    zones, buses = getattr(LATER, virtual), getattr(LATER, external)
    assert zones.chart.percentile == buses.chart.percentile == percentile
    for day, numbers in chart.items():
        for hour, number in zip(hours_of(day), numbers.split(), strict=True):
            kind = kind_of(instant(hour))
            assert zones.group(kind, "CAPITL") == f"{virtual.upper()}-{number}-F"
            assert buses.group(kind) == f"{external.upper()}-{number}"


def test_it_says_what_it_is_and_changes_nothing_but_the_rates():
    assert "reconstruction" in LATER.edition.caveat
    assert "model-recalled" in LATER.edition.caveat
    own = ("support", "hours", "charts", "caveat", "superseded")
    assert replace(LATER.edition, **{name: getattr(RULES.edition, name) for name in own}) == RULES.edition


@pytest.fixture(scope="module")
def capitl():
    """Real day-ahead and real-time prices by the hour's start, read with no help from bidcredit."""
    day_ahead, real_time = {}, {}
    for year in range(2020, 2024):
        lines = shared(f"nyiso/2020-2023/US-NY-NYIS_electricity_prices_{year}.csv").read_text().splitlines()
        day_ahead |= {in_utc(start): Decimal(price) for start, price in csv.reader(lines[1:]) if price}
        lines = shared(f"nyiso/2020-2023/nyiso_lmp_rt_hr_zones_{year}.csv").read_text().splitlines()
        for row in csv.DictReader(lines[3:]):
            if price := row["F - Capital LMP"]:
                real_time[in_utc(row["UTC Timestamp (Interval Ending)"]) - timedelta(hours=1)] = Decimal(
                    price
                )
    return day_ahead, real_time


def in_utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def in_cents(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


@pytest.fixture
def prices(tmp_path):
    """The same files, as a user imports them."""
    options = "--day-ahead", "US-NY-*", "--location", "CAPITL", "--time-zone", "UTC"
    run("prices", "import", tmp_path / "archive", shared("nyiso/2020-2023"), *options)
    return tmp_path / "archive"


def january_weekday(day_ahead, real_time, holidays):
    """A third of 2023's 98th percentile and two thirds of all four years', for each hour's group."""
    weekday, weekend = SUPPLY["2024-01-09"].split(), SUPPLY["2024-01-13"].split()
    losses = {group: [] for group in weekday + weekend}
    for hour in day_ahead.keys() & real_time.keys():
        local = hour.astimezone(NEW_YORK)
        if local.month in (12, 1, 2) and local.year < 2024:
            groups = weekend if local.weekday() > 4 or local.date() in holidays else weekday
            losses[groups[local.hour]].append(
                (local.year, in_cents(real_time[hour]) - in_cents(day_ahead[hour]))
            )

    def since(first, group):
        return quantiles([loss for year, loss in losses[group] if year >= first], n=100, method="inclusive")[
            97
        ]

    return sum(in_cents((since(2023, group) + 2 * since(2019, group)) / 3) for group in weekday)


def test_a_megawatt_of_supply_in_each_hour_of_a_january_weekday_on_real_prices(capitl, prices):
    bids = [
        bid(
            "virtual_supply", (1, 0), location="CAPITL", hour=hour.isoformat(), at="2024-01-07T09:00:00-05:00"
        )
        for hour in hours_of("2024-01-09")
    ]
    found = bidcredit.replay(bids, prices=prices, tariff="nyiso-2023").customers["ACME"]
    assert found.unpriced_terms == 0
    assert found.operating_requirement == january_weekday(*capitl, WINTER_HOLIDAYS)
    # A third party's review has $2,576, with holidays as weekdays.
    assert abs(january_weekday(*capitl, holidays=set()) - 2576) < 1
