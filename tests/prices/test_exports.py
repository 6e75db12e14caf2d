"""OASIS and gridstatus exports, and what goes wrong with downloads. Every price is made up."""

import zipfile
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from bidcredit.errors import BidcreditError
from bidcredit.prices.history import load_rtc
from bidcredit.tariff.calendar import in_new_york
from bidcredit.tariff.locations import BUILT_IN
from tests.support.prices import (
    by_hour,
    clock_times,
    load,
    rows_left_out,
    write_gridstatus,
    write_month_zip,
    write_oasis,
    write_rows,
)

PJM, WEST = BUILT_IN.find("PJM"), BUILT_IN.find("WEST")
AUTUMN = {"00 EDT": 100, "01 EDT": 200, "01 EST": 300, "02 EST": 400}


def autumn_hours(name="PJM", more=0):
    return [
        (f"2019/11/03 0{hour}:00:00", name, price + more, 1) for price, hour in enumerate((0, 1, 1, 2), 1)
    ]


def autumn_intervals(name="PJM", more=0):
    """The first hour costs $1, the second $2, and so on."""
    ends = clock_times("2019-11-03", minutes=5)[1:49]
    return [(f"{end:%Y/%m/%d %H:%M:%S}", name, index // 12 + 1 + more, 1) for index, end in enumerate(ends)]


def june(first, last, price, version=1):
    """The five-minute intervals that end from one minute of the day to another."""
    ends = clock_times("2019-06-14", minutes=5)[first // 5 : last // 5 + 1]
    return [(f"{end:%m/%d/%Y %H:%M:%S}", "PJM", price, version) for end in ends]


@pytest.mark.parametrize("order", ["by time", "by location", "sorted by a spreadsheet", "downloaded twice"])
@pytest.mark.parametrize(
    ("report", "rows"), [("DAM", autumn_hours), ("TWI", autumn_hours), ("RTD", autumn_intervals)]
)
def test_the_repeated_hour_needs_no_zone_column(tmp_path, report, rows, order):
    pjm, west = rows(), rows("WEST", 10)
    ordered = {
        "by time": [row for pair in zip(pjm, west, strict=True) for row in pair],
        "by location": pjm + west,
        "sorted by a spreadsheet": sorted(pjm + west, key=lambda row: row[0]),
        "downloaded twice": (pjm + west) * 2,
    }
    notes = []
    history = load(write_oasis(tmp_path / "export.csv", report, ordered[order]), notes=notes)
    assert rows_left_out(notes) == [len(pjm + west)] * (order == "downloaded twice")
    ours, other = (history[each][report != "DAM"] for each in (PJM, WEST))
    assert by_hour(ours) == AUTUMN
    assert other.cents.tolist() == [1100, 1200, 1300, 1400]


@pytest.mark.parametrize("rows", [[3, 2, 1, 0], [0, 2, 3], [0, 1, 1, 2, 3], [1, 0, 3, 2]])
def test_a_repeated_hour_that_order_cannot_place_is_left_out(tmp_path, rows):
    notes = []
    path = write_oasis(tmp_path / "a.csv", "DAM", [autumn_hours()[row] for row in rows])
    assert by_hour(load(path, notes=notes)[PJM].day_ahead) == {"00 EDT": 100, "02 EST": 400}
    assert "Eastern Date Hour: the hour from 01:00 happens twice on 2019-11-03" in notes[0]


def test_a_zone_column_is_used_and_checked(tmp_path):
    path = tmp_path / "a.csv"
    header = "Eastern Date Hour,Eastern Date Hour Time Zone,Zone Name,DAM Zonal LBMP\n"
    path.write_text(header + "2019/11/03 01:00:00,EST,PJM,3\n2019/11/03 01:00:00,EDT,PJM,2\n")
    assert by_hour(load(path)[PJM].day_ahead) == {"01 EDT": 200, "01 EST": 300}
    path.write_text(header + "2019/07/03 01:00:00,EST,PJM,3\n")
    with pytest.raises(BidcreditError, match=r"line 2, Eastern Date Hour: .* is marked EST"):
        load(path)


@pytest.mark.parametrize("zone", [None, UTC])
def test_gridstatus_markets_in_one_file(tmp_path, zone):
    def rows(market, minutes, count, name, price):
        times = [each.astimezone(zone) if zone else each for each in clock_times("2019-11-03", 1, minutes)]
        return [(times[at], times[at + 1], market, name, price(at)) for at in range(count)]

    path = write_gridstatus(
        tmp_path / "realtime prices.csv",
        rows("DAY_AHEAD_HOURLY", 60, 4, "WEST", lambda at: at + 1)
        + rows("DAY_AHEAD_HOURLY", 60, 4, "A_GENERATOR", lambda at: 99)
        + rows("REAL_TIME_HOURLY", 60, 1, "WEST", lambda at: 7)
        + rows("REAL_TIME_5_MIN", 5, 36, "WEST", lambda at: at)
        + rows("REAL_TIME_15_MIN", 15, 2, "WEST", lambda at: 50 + at),
    )
    notes = []
    history = load(path, notes=notes)[WEST]
    assert rows_left_out(notes) == [4]  # The generator's.
    assert by_hour(history.day_ahead) == AUTUMN
    # The published $7 wins over the first hour's mean of $5.50. Then the means of 12 to 23, and 24 to 35.
    assert by_hour(history.real_time) == {"00 EDT": 700, "01 EDT": 1750, "01 EST": 2950}
    rtc = load(path, notes=notes, using=load_rtc)[WEST]
    assert [f"{in_new_york(end):%H:%M}" for end in rtc.instants.tolist()] == ["00:15", "00:30"]
    assert rtc.cents.tolist() == [5000, 5100]


def test_gridstatus_intervals_are_weighted_by_their_ends(tmp_path):
    ends = clock_times("2019-06-14", minutes=5)[:13]
    ends[0] += timedelta(seconds=36)
    rows = [(end - timedelta(minutes=5), end, "REAL_TIME_5_MIN", "PJM", 10) for end in ends]
    rows[0] = (*rows[0][:4], 1010)
    assert by_hour(load(write_gridstatus(tmp_path / "a.csv", rows))[PJM].real_time) == {"00 EDT": 2000}


def test_gridstatus_gives_no_congestion_and_no_unknown_market(tmp_path, command):
    start, end = clock_times("2019-06-14")[:2]
    path = write_gridstatus(tmp_path / "a.csv", [(start, end, "DAY_AHEAD_HOURLY", "WEST", 1)])
    assert "Congestion is not read from gridstatus" in command("derive", "reference", path, status=2).notes
    with pytest.raises(BidcreditError, match="line 2, Market: 'RT' is not known"):
        load(write_gridstatus(path, [(start, end, "RT", "WEST", 1)]))


def test_a_workbook_is_known_by_its_header(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Made-up prices"])
    book.active.append(["Eastern Date Hour", "Generator Name", "DAM Gen LBMP"])
    for hour, price in ((0, 0.1 + 0.2), (1, -1234.5)):
        book.active.append([datetime.fromisoformat(f"2019-06-04T0{hour}:00"), "PJM_GEN_KEYSTONE", price])
    book.save(tmp_path / "a.xlsx")
    assert by_hour(load(tmp_path)[PJM].day_ahead) == {"00 EDT": 30, "01 EDT": -123450}


@pytest.mark.parametrize(
    ("dates", "first", "warned"),
    [
        (["3/1/24", "3/2/24"], "2024-03-01", False),
        (["12/3/24", "13/3/24"], "2024-03-12", False),
        (["1/3/24", "2/3/24"], "2024-03-01", True),
        (["3/1/24"], "2024-03-01", True),
    ],
)
def test_the_order_of_a_date_is_shown_by_the_file_or_else_reported(tmp_path, dates, first, warned):
    notes = []
    path = write_oasis(tmp_path / "a.csv", "DAM", [(f"{day} 0:00", "PJM", 1, 1) for day in dates])
    assert str(in_new_york(int(load(path, notes=notes)[PJM].day_ahead.hours[0])).date()) == first
    assert any(f"was read as {first}" in note for note in notes) == warned


def test_the_latest_version_wins_within_a_file_and_between_files(tmp_path):
    rows = [
        (f"2019/06/14 0{hour}:00", "PJM", price, n) for hour, price, n in ((0, 5, 10), (0, 1, 9), (1, 1, 1))
    ]
    write_oasis(tmp_path / "b.csv", "DAM", rows)
    write_oasis(tmp_path / "a.csv", "DAM", [("2019/06/14 01:00", "PJM", 6, 2)])
    notes = []
    assert by_hour(load(tmp_path, notes=notes)[PJM].day_ahead) == {"00 EDT": 500, "01 EDT": 600}
    assert rows_left_out(notes) == [1, 1]
    assert "b.csv: another file has a later version" in notes[1]


def test_versions_in_the_repeated_hour(tmp_path):
    rows = [row for at, name, price, _ in autumn_hours() for row in ((at, name, 9, 1), (at, name, price, 2))]
    assert by_hour(load(write_oasis(tmp_path / "a.csv", "DAM", rows), notes=[])[PJM].day_ahead) == AUTUMN


def test_downloads_that_meet_within_an_hour_and_a_corrected_interval_make_one_mean(tmp_path):
    write_oasis(tmp_path / "a.csv", "RTD", june(605, 640, 1))
    write_oasis(tmp_path / "b.csv", "RTD", june(630, 660, 1))
    write_oasis(tmp_path / "c.csv", "RTD", june(620, 620, 13, version=2))
    assert by_hour(load(tmp_path, notes=[])[PJM].real_time) == {"10 EDT": 200}  # (11 x 1 + 13) / 12


def test_two_rows_that_conflict_are_named_and_their_hour_has_no_price(tmp_path):
    notes = []
    path = write_oasis(tmp_path / "a.csv", "RTD", june(5, 120, 1) + june(20, 20, 2))
    assert by_hour(load(path, notes=notes)[PJM].real_time) == {"01 EDT": 100}
    assert "a.csv lines 5 and 26, LBMP: they disagree on PJM at 2019-06-14T00:20" in notes[0]
    assert rows_left_out(notes) == [2, 11]


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        (june(5, 1320, 1) + june(1335, 1440, 99)[::3], range(21)),
        (june(5, 60, 1) + june(75, 120, 99)[::3] + june(5, 180, 1), range(3)),
        (june(5, 60, 1) + june(75, 120, 99)[::3] + june(245, 300, 1), [4]),
        (june(5, 1425, 1) + june(1440, 1440, 1), range(24)),
    ],
    ids=["up to midnight", "before a later download", "before a gap", "a long last interval is real"],
)
def test_forecasts_wherever_they_are(tmp_path, rows, hours):
    write_rows(tmp_path, "realtime", "2019-06-14", [row[:3] for row in rows])
    notes = []
    assert by_hour(load(tmp_path, notes=notes)[PJM].real_time) == {f"{hour:02} EDT": 100 for hour in hours}
    assert any("forecast" in note for note in notes)


def test_a_missing_day_is_named_and_filled_from_five_minute_prices(tmp_path):
    write_month_zip(tmp_path, "rtlbmp", "2019-06", 7, days=[1, 3])
    write_month_zip(tmp_path, "realtime", "2019-06", 5, days=[1, 2, 3])
    notes = []
    assert load(tmp_path, notes=notes)[PJM].real_time.cents.tolist() == [700] * 24 + [500] * 24 + [700] * 24
    [note] = notes
    assert "20190601rtlbmp_zone_csv.zip has no file for 2019-06-02." in note


def test_a_zip_that_unpacks_to_over_two_gibibytes_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w") as archive:
        for day in (1, 2):
            archive.writestr(f"2019060{day}damlbmp_zone.csv", "")
            archive.infolist()[-1].file_size = 2**30 + 1
    with pytest.raises(BidcreditError, match="unpacks to over 2 GiB"):
        load(tmp_path)


def test_a_name_is_read_however_it_is_spaced_and_a_damaged_one_never_shifts_a_mean(tmp_path):
    rows = [(at, "H Q", 1, 1) for at, *_ in june(5, 60, 1)]
    rows[3] = (rows[3][0], "h\xa0 q", 13, 1)
    history = load(write_oasis(tmp_path / "a.csv", "RTD", rows))
    assert by_hour(history[BUILT_IN.find("H Q")].real_time) == {"00 EDT": 200}
    rows[3] = (rows[3][0], "H 0", 13, 1)
    with pytest.raises(BidcreditError, match="line 5, Name: 'H 0' is not known"):
        load(write_oasis(tmp_path / "a.csv", "RTD", rows))
