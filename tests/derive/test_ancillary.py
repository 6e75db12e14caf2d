import pytest

from tests.support.prices import clock_times, write_ancillary, write_table

AT = "2020-01-01T00:00:00-05:00"


def write(folder, dataset, day, zones):
    """`zones` has a function of the hour's index in the day, which gives (spinning reserve, regulation)."""
    per_hour = 12 if dataset == "rtasp" else 1
    times = clock_times(day, minutes=60 // per_hour)
    rows = [
        (f"{time:%m/%d/%Y %H:%M:%S}", time.tzname(), zone, *cells)
        for index, time in enumerate(times[1:] if dataset == "rtasp" else times[:-1])
        for zone, prices in zones.items()
        if (cells := prices(index // per_hour))
    ]
    return write_ancillary(folder, dataset, day, rows)


@pytest.fixture
def ancillary(derive, tmp_path):
    return lambda month, *options, status=0: derive(
        "ancillary", tmp_path, "--month", month, "--at", AT, *options, status=status
    )


def flat(_):
    return 5, 5


def test_the_percentile_is_of_the_periods_hours_in_which_real_time_was_higher(ancillary, tmp_path):
    rising = {"CAPITL": lambda hour: (hour, 6 if hour else 15.01), "WEST": flat, "N.Y.C.": lambda _: (99, 6)}
    for day, real_time in (("2019-05-31", rising), ("2019-07-01", {"CAPITL": lambda _: (900, 900)})):
        write(tmp_path, "damasp", day, dict.fromkeys(rising, flat))
        write(tmp_path, "rtasp", day, real_time)
    done = ancillary("2019-06")
    # East is 1 to 18, so 1 + 0.97 x 17. Regulation is 23 ones and 10.01, so 1 + 0.31 x 9.01.
    differentials = {"east": "17.4900", "west": "0.0000", "regulation": "3.7931"}
    head = {"type": "ancillary_differentials_published", "at": AT, "first_month": "2019-05"}
    assert done.events == [head | {"differentials": differentials}]
    assert "east: 24 of the 1,464 hours" in done.notes
    assert "in none, so the differential is 0" in done.notes
    assert "missing 2019-05-01 00:00 EDT to 2019-05-30 23:00 EDT; 2019-06-01 00:00 EDT to" in done.notes

    (tmp_path / "rules.toml").write_text('extends = "nyiso-2017"\n[dsasp]\npercentile = 50\n')
    assert (
        ancillary("2019-05", "--tariff", tmp_path / "rules.toml").events[0]["differentials"]["east"]
        == "9.5000"
    )


def test_real_time_is_weighted_by_time_and_a_product_with_no_hours_is_left_out(ancillary, tmp_path):
    write(tmp_path, "damasp", "2019-06-04", {"WEST": flat})
    path = write(tmp_path, "rtasp", "2019-06-04", {"WEST": flat})
    short = "06/04/2019 13:00:36,EDT,WEST,1,1005,0,0,5\n06/04/2019 13:05"
    path.write_text(path.read_text().replace("06/04/2019 13:05", short))
    done = ancillary("2019-06")
    assert done.events[0]["differentials"] == {"west": "10.0000"}  # 1000 x 36 / 3600
    assert "east: no hour of 2019-05 and 2019-06 has both prices at CAPITL" in done.notes


@pytest.mark.parametrize(("day", "hours"), [("2019-03-10", 23), ("2019-11-03", 25)])
def test_both_clock_changes(ancillary, tmp_path, day, hours):
    write(tmp_path, "damasp", day, {"WEST": lambda hour: (10 * hour, 0)})
    write(tmp_path, "rtasp", day, {"WEST": lambda hour: (10 * hour + 1, 0)})
    done = ancillary(day[:7])
    assert done.events[0]["differentials"] == {"west": "1.0000"}
    assert f"west: {hours} of the" in done.notes


def test_the_time_zone_names_the_repeated_hour_where_row_order_cannot(ancillary, tmp_path):
    write_ancillary(tmp_path, "damasp", "2019-11-03", [("11/03/2019 01:00", "EST", "WEST", 1, 0)])
    write(tmp_path, "rtasp", "2019-11-03", {"WEST": lambda hour: (10 * hour, 0)})
    assert ancillary("2019-11").events[0]["differentials"] == {"west": "19.0000"}
    write_ancillary(tmp_path, "damasp", "2019-11-03", [("11/03/2019 01:00", "UTC", "WEST", 1, 0)])
    assert "line 2, Time Zone: 'UTC' is not New York's" in ancillary("2019-11", status=2).notes


def test_the_period_that_is_priced_is_not_the_one_observed(ancillary, tmp_path):
    for dataset in ("damasp", "rtasp"):
        write(tmp_path, dataset, "2019-06-04", {"WEST": flat})
    assert "No hour of 2020-05 and 2020-06" in ancillary("2020-06", status=2).notes


def test_oasis_reports(ancillary, tmp_path):
    def header(stamp, market):
        prices = "10 Min Sync", "10 Min Non Sync", "NYCA Regulation Capacity", "NYCA Regulation Movement"
        return [
            stamp,
            "Zone Name",
            "Zone PTID",
            *(f"{market} {each}" for each in (*prices, "AS Price Version")),
        ]

    ends = clock_times("2024-06-18", minutes=5)[181:193]
    rows = ([f"{end:%Y/%m/%d %H:%M:%S}", "CAPITL", 61757, 7, 0, 9, 0.1, 1] for end in ends)
    write_table(tmp_path / "a.csv", header("RTD End Time Stamp", "RTD"), *rows)
    assert "real-time prices for 2024-06-18 15:00 EDT" in ancillary("2024-06", status=2).notes
    write_table(
        tmp_path / "b.csv", header("Eastern Date Hour", "DAM"), "2024/06/18 15:00:00,CAPITL,61757,0,5,0,5,1"
    )
    assert ancillary("2024-06").events[0]["differentials"] == {"east": "7.0000", "regulation": "9.0000"}


def test_options_say_what_renamed_files_hold(ancillary, tmp_path):
    write(tmp_path, "damasp", "2019-06-04", {"WEST": flat}).rename(tmp_path / "a.csv")
    write(tmp_path, "rtasp", "2019-06-04", {"WEST": lambda _: (8, 8)}).rename(tmp_path / "b.csv")
    done = ancillary("2019-06", "--day-ahead", "a.csv", "--real-time", "b.csv")
    assert done.events[0]["differentials"] == {"west": "3.0000"}
