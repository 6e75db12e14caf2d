import re
import zipfile

import pytest

from bidcredit.errors import BidcreditError
from bidcredit.prices.rates import compute_rates
from bidcredit.prices.report import describe_history
from bidcredit.tariff.calendar import parse_month
from bidcredit.tariff.locations import BUILT_IN
from bidcredit.tariff.percentile import percentile
from bidcredit.tariff.units import nearest
from tests.support.events import RULES
from tests.support.prices import (
    HEADER,
    by_hour,
    load,
    price_text,
    rows_left_out,
    write_ancillary,
    write_day,
    write_rows,
)

PJM = BUILT_IN.find("PJM")
DAY = "2019-06-04"
CLEAN = price_text([("06/04/2019 00:00", "PJM", "1234.50"), ("06/04/2019 01:00", "PJM", "-0.07")])


def real_time(folder, *intervals, notes=None):
    """Intervals are (the time at which it ends, price)."""
    write_rows(folder, "realtime", DAY, [(f"06/04/2019 {end}", "PJM", price) for end, price in intervals])
    return by_hour(load(folder, notes=notes)[PJM].real_time)


def every_five_minutes(first, last, price):
    return [(f"{minute // 60:02}:{minute % 60:02}:00", price) for minute in range(first, last + 1, 5)]


def test_an_hours_price_is_weighted_by_time(tmp_path):
    intervals = [("00:00:36", 1010), *every_five_minutes(5, 60, 10)]
    assert real_time(tmp_path, *intervals) == {"00 EDT": 2000}  # 10 + 1000 x 36 / 3600


def test_a_half_cent_rounds_away_from_zero(tmp_path):
    intervals = [*every_five_minutes(5, 30, "-0.01"), *every_five_minutes(35, 60, 0)]
    assert real_time(tmp_path, *intervals) == {"00 EDT": -1}


def test_an_interval_that_spans_the_hour_is_shared(tmp_path):
    intervals = [*every_five_minutes(5, 55, 0), ("01:05:00", 120), *every_five_minutes(70, 120, 0)]
    assert real_time(tmp_path, *intervals) == {"00 EDT": 1000, "01 EDT": 1000}


def test_an_hour_with_a_hole_has_no_price(tmp_path):
    intervals = [*every_five_minutes(5, 70, 1), *every_five_minutes(90, 190, 2)]
    notes = []
    assert real_time(tmp_path, *intervals, notes=notes) == {"00 EDT": 100, "02 EDT": 200}
    assert rows_left_out(notes) == [len(intervals) - 24]
    assert "only part of the hours at 2019-06-04 01:00 EDT; 2019-06-04 03:00 EDT" in notes[0]


@pytest.mark.parametrize("last_real_minute", [65, 90, 110])
def test_forecast_rows_are_not_prices(tmp_path, last_real_minute):
    forecast = every_five_minutes(last_real_minute // 15 * 15 + 15, 240, 99)[::3]
    intervals, notes = [*every_five_minutes(5, last_real_minute, 1), *forecast], []
    assert real_time(tmp_path, *intervals, notes=notes) == {"00 EDT": 100}
    assert sum(rows_left_out(notes)) == len(intervals) - 12


def test_a_forecast_that_ends_an_hour_is_not_averaged_in(tmp_path):
    notes = []
    intervals = [*every_five_minutes(5, 55, 20), *every_five_minutes(60, 180, 999)[::3]]
    assert real_time(tmp_path, *intervals, notes=notes) == {}
    assert "from line 13 it has what may be forecasts" in notes[0]
    assert rows_left_out(notes) == [9, 11]


def test_the_published_hourly_price_wins_and_five_minute_prices_fill_its_gaps(tmp_path):
    write_day(tmp_path, "rtlbmp", DAY, {"PJM": [7]}, hours=[0])
    assert real_time(tmp_path, *every_five_minutes(5, 120, 1)) == {"00 EDT": 700, "01 EDT": 100}


def test_the_repeated_hour_is_told_apart_by_row_order(tmp_path):
    write_day(
        tmp_path, "damlbmp", "2019-11-03", {"PJM": [1, 2, 2, 4], "WEST": [5, 6, 7, 8]}, hours=[0, 1, 1, 2]
    )
    assert by_hour(load(tmp_path)[PJM].day_ahead) == {
        "00 EDT": 100,
        "01 EDT": 200,
        "01 EST": 200,
        "02 EST": 400,
    }


def test_overlapping_files_count_once_and_disputed_hours_are_reported(tmp_path):
    for name, prices in (("a", [1, 2]), ("b", [1, 3])):
        (tmp_path / name).mkdir()
        write_day(tmp_path / name, "damlbmp", DAY, {"PJM": prices}, hours=[0, 1])
    notes = []
    assert by_hour(load(tmp_path, notes=notes)[PJM].day_ahead) == {"00 EDT": 100}
    assert re.search(r"a/2019.* and .*b/2019.* disagree on PJM at 2019-06-04T01:00", notes[0])


def test_a_damaged_name_in_a_zonal_file_is_reported(tmp_path):
    write_day(tmp_path, "damlbmp", DAY, {"WEST": [1], "N0RTH": [1]}, hours=[0])
    notes = []
    load(tmp_path, notes=notes)
    assert "'N0RTH' is not a zone" in notes[0]


FORMS = {
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "a title and empty rows": f"Prices\n\n{CLEAN},,,,,\n\n".encode(),
    "a spreadsheet's dates": CLEAN.replace("06/04/2019 0", "6/4/2019 ").replace(".50", ".5").encode(),
    "dates with the day first": CLEAN.replace("06/04/2019", "04/06/2019").encode(),
    "two-digit years and AM": CLEAN.replace("2019 00:00", "19 12:00 AM")
    .replace("2019 01:00", "19 1 AM")
    .encode(),
    "accounting format": CLEAN.replace("1234.50", '"$1,234.50"').replace("-0.07", "(0.07)").encode(),
    "a Windows code page": f"Prix d'\xe9t\xe9\n{CLEAN}".encode("cp1252"),
    "a footer": f"{CLEAN}\nTotal,,,1234.43,,\nExported by the desk\n".encode(),
    "newest first": price_text(
        [("06/04/2019 01:00", "PJM", "-0.07"), ("06/04/2019", "PJM", 1234.5)]
    ).encode(),
    "exponents": CLEAN.replace("1234.50", "1.2345E+03").replace("-0.07", "-7e-2").encode(),
    "lower case and spaces": CLEAN.lower().replace(",", " , ").encode(),
    "two downloads joined": CLEAN.replace("06/04/2019 01", f"{HEADER}\n06/04/2019 01").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_price_file_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "20190604damlbmp_zone.csv").write_bytes(FORMS[form])
    notes = [] if form in ("a Windows code page", "a footer") else None
    assert by_hour(load(tmp_path, notes=notes)[PJM].day_ahead) == {"00 EDT": 123450, "01 EDT": -7}


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("-0.07", "n/a", "line 3, LBMP: 'n/a' is not a price"),
        ("-0.07", "", "line 3, LBMP: '' is not a price"),
        ("1234.50", "1234567.891", "line 2, LBMP: '1234567.891' is not a price"),
        ("1234.50", "1E+999", "line 2, LBMP: .* is not a price"),
        (",1,1234.50,0.00,0.00\n06", ',"1\n",1234.50,0.00,0.00\n\n00', "line 5, Time Stamp"),
        ("1234.50", "1,234.50", "line 2: the row has more cells"),
        ("-0.07,0.00,0.00\n", "-0.0", "line 3: the row is cut short"),
        ("06/04/2019", "06/05/2019", "line 2, Time Stamp: .* reads as 2019-06-05"),
        ("06/04/2019 01:00", "03/10/2019 02:00", "line 3, Time Stamp: .* is skipped when"),
        ("01:00", "01:05", "line 3, Time Stamp: .* is not on the hour"),
        ("LBMP", "Price", "no header was found"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place(tmp_path, old, new, advice):
    (tmp_path / "20190604damlbmp_zone.csv").write_text(CLEAN.replace(old, new))
    with pytest.raises(BidcreditError, match=advice):
        load(tmp_path)


def test_other_files_are_skipped_in_a_folder_and_refused_by_name(tmp_path):
    (tmp_path / "prices.csv").write_text(CLEAN)
    with zipfile.ZipFile(tmp_path / "june.zip", "w") as archive:
        archive.writestr("june/20190604damlbmp_zone.csv", CLEAN)
        archive.writestr("__MACOSX/june/._20190604damlbmp_zone.csv", b"\0\5")
    notes = []
    assert len(load(tmp_path, notes=notes)[PJM].day_ahead.hours) == 2
    assert [note.split()[0] for note in notes] == [str(tmp_path / "prices.csv")]
    with pytest.raises(BidcreditError, match="cannot tell which prices"):
        load(tmp_path / "prices.csv")
    (tmp_path / "june.zip").write_bytes(b"<html>Not found</html>")
    with pytest.raises(BidcreditError, match="Download it again"):
        load(tmp_path / "june.zip")


def test_ancillary_files_are_skipped_in_a_folder_and_refused_by_name(tmp_path):
    daily = write_ancillary(tmp_path, "damasp", DAY, [("06/04/2019 00:00", "EDT", "WEST", 1, 1)])
    with zipfile.ZipFile(tmp_path / "june.zip", "w") as archive:
        for day in (4, 5):
            archive.write(daily, f"2019060{day}rtasp.csv")
    notes = []
    assert load(tmp_path, notes=notes) == {}
    advice = "damlbmp (day-ahead), rtlbmp (hourly real-time) or realtime (five-minute)"
    [note] = notes
    assert note.startswith(f"{daily} was skipped. Its name must have {advice}")
    assert note.endswith("There are 2 such notes. They are also on june.zip.")
    with pytest.raises(BidcreditError, match="does not use these prices"):
        load(daily)


@pytest.mark.parametrize(
    ("sample", "rate"), [([5], 5), ([100, 0], 97), ([0, 50], 49), ([-50, 0], -2), (range(0, 1010, 10), 970)]
)
def test_the_percentile_interpolates_and_rounds_half_away_from_zero(sample, rate):
    assert nearest(percentile(sorted(sample), 97)) == rate


def test_rates_pool_zones_take_each_side_and_use_only_earlier_months(tmp_path):
    for day, loss in ((DAY, 1), ("2019-07-02", 900), ("2004-06-01", 900)):
        write_day(tmp_path, "damlbmp", day, {"WEST": [30], "NORTH": [30], "PJM": [30]}, hours=[15])
        write_day(
            tmp_path, "rtlbmp", day, {"WEST": [30 + loss], "NORTH": [-70], "PJM": [30 - loss]}, hours=[15]
        )
    rates = compute_rates(load(tmp_path), parse_month("2019-07"), RULES)

    assert rates.virtual == {"VLG-2": 9697, "VSG-3": 0}  # -1 + 0.97 x 101, and -100 + 0.97 x 101 floored.
    assert rates.external == {"PJM": {"EPD-3": 100, "IPD-3": 0}}
    report = "\n".join(describe_history(rates, RULES))
    assert "History: 2019-06-04 15:00 EDT to 2019-06-30 23:00 EDT" in report
    assert "gaps at 2019-06-04 16:00 EDT to 2019-06-30 23:00 EDT" in report
    assert "No prices for the zones GENESE" in report
    assert "134 groups have no history" in report
    with pytest.raises(BidcreditError, match="No hour before 2019-06"):
        compute_rates(load(tmp_path), parse_month("2019-06"), RULES)
