from datetime import datetime
from decimal import Decimal

import numpy as np
import pytest

from bidcredit.prices.history import load_rtc
from bidcredit.prices.rates import compute_rates
from bidcredit.prices.sources import find_files
from bidcredit.tariff.calendar import instant, parse_month
from bidcredit.tariff.locations import BUILT_IN
from tests.support import prices as support
from tests.support.events import RULES
from tests.support.shared import expected, shared


def load(*names, **options):
    return support.load(*(shared(f"nyiso/{name}") for name in names), **options)


def flat(table):
    external = {
        (bus, group): rate for bus, rates in table["external"].items() for group, rate in rates.items()
    }
    return {key: Decimal(rate) for key, rate in (table["virtual"] | external).items()}


@pytest.fixture(scope="module")
def year_2019():
    return load("2019")


@pytest.mark.parametrize(("month", "hours"), [("2019-11", 304 * 24 - 1), ("2020-01", 365 * 24)])
def test_rates_from_a_year_of_real_prices(year_2019, month, hours):
    rates = compute_rates(year_2019, parse_month(month), RULES)
    ours = flat(rates.event(datetime.now().astimezone()))
    theirs = flat(expected(f"rates-{month}"))
    assert ours.keys() == theirs.keys()
    assert max(abs(ours[key] - theirs[key]) for key in theirs) <= Decimal("0.01")
    assert set(rates.coverage.values()) == {(hours, ())}


@pytest.mark.parametrize(
    ("month", "hours"), [("202403", 31 * 24 - 1), ("202411", 30 * 24 + 1), ("202503", 4 * 24 + 10)]
)
def test_hourly_means_match_nyisos_own(month, hours):
    """Both clock changes, and a file that was saved at 10:30 on the fifth."""
    notes = [] if month == "202503" else None
    built = load(f"2024-five-minute/{month}01realtime_zone_csv.zip", notes=notes)
    published = load(f"2024/{month}01rtlbmp_zone_csv.zip")
    assert len(built) == 15
    for location, history in built.items():
        ours, theirs = history.real_time, published[location].real_time
        assert ours.hours.tolist() == theirs.hours[:hours].tolist()
        assert np.abs(ours.cents - theirs.cents[:hours]).max() <= 1


def test_generator_files_give_the_proxy_buses_and_agree_with_zonal_files():
    notes = []
    generators = load("formats/20191201damlbmp_gen.csv", notes=notes)
    rows = shared("nyiso/formats/20191201damlbmp_gen.csv").read_text().count("12/01/2019")
    assert support.rows_left_out(notes) == [rows - 11 * 24]
    assert len(generators) == 11
    assert generators[BUILT_IN.find("PJM")].day_ahead.cents[0] == 1764
    assert generators[BUILT_IN.find("PJM_GEN_NEPTUNE_PROXY")].day_ahead.cents[0] == 2535
    both = load("formats/20191201damlbmp_gen.csv", "2019/20191201damlbmp_zone_csv.zip", notes=notes)
    assert len(both[BUILT_IN.find("H Q")].day_ahead.hours) == 31 * 24


def test_the_older_header_is_read():
    prices = load("formats/20160101damlbmp_zone.csv")[BUILT_IN.find("CAPITL")].day_ahead
    assert (prices.hours[0], prices.cents[0]) == (
        instant(datetime.fromisoformat("2016-01-01T00:00-05:00")),
        3019,
    )


def test_oasis_exports_agree_with_the_daily_files():
    longil = BUILT_IN.find("LONGIL")
    exports = load("formats/oasis_dam_longil.csv", "formats/oasis_rtd_longil.csv")[longil]
    daily = load("2019/20190101damlbmp_zone_csv.zip", "2019/20190101realtime_zone_csv.zip")[longil]
    assert exports.day_ahead.cents[0] == 2514
    for ours, theirs in zip(exports, daily, strict=True):
        assert len(ours.hours) == 7 * 24
        assert list(ours.by_hour().items())[24:] == list(theirs.by_hour().items())[: 6 * 24]


def test_rtc_prices_that_a_spreadsheet_saved():
    files = find_files([shared("nyiso/formats/oasis_rtc_resaved.csv")], pytest.fail)
    prices = load_rtc(files, BUILT_IN, pytest.fail)[BUILT_IN.find("CENTRL")]
    assert len(prices.instants) == 2 * 96
    assert prices.instants[0] == instant(datetime.fromisoformat("2024-03-01T00:15-05:00"))
    assert prices.cents[0] == 2852


def test_eias_real_time_prices_less_a_bare_day_ahead_series(imported):
    """In the storm of December 2022. The sum was worked out apart from bidcredit."""
    options = "--day-ahead", "US-NY-*", "--location", "CAPITL", "--time-zone", "UTC"
    done = imported(shared("nyiso/2020-2023"), *options)
    history = support.load(done.archive)
    day_ahead, real_time = (each.by_hour() for each in history[BUILT_IN.find("CAPITL")])
    hours = map(instant, support.clock_times("2022-12-24")[:-1])
    assert sum(real_time[hour] - day_ahead[hour] for hour in hours) == 17_283_63
    assert (len(history), len(day_ahead), len(done.notes)) == (11, 1461 * 24, 2)
