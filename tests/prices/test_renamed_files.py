"""Files with NYISO's columns, under other names and in other forms. Every price is made up."""

import gzip
import zipfile

import openpyxl
import polars as pl
import pytest

from tests.support.prices import (
    HEADER,
    clock_times,
    price_text,
    rows_left_out,
    write_day,
    write_table,
    write_workbook,
)

JUNE = "2024-06-18"
AT_THREE = "06-18 15 EDT"


def write(path, *rows):
    """Rows are (time of day, price)."""
    path.write_text(price_text((f"06/18/2024 {at}", "N.Y.C.", price) for at, price in rows))
    return path


def intervals(price):
    return [(f"{end:%H:%M:%S}", price) for end in clock_times(JUNE, minutes=5)[181:193]]


@pytest.fixture
def renamed(tmp_path):
    return write(tmp_path / "20240618da.csv", ("15:00", 50)), write(
        tmp_path / "20240618rt.csv", *intervals(102)
    )


def test_hourly_prices_in_a_file_named_realtime_are_hourly(tmp_path, july_rates):
    write_day(tmp_path, "damlbmp", JUNE, {"N.Y.C.": [50]}, hours=[15])
    write(tmp_path / "nyiso_realtime_hourly.csv", ("14:00", 90), ("15:00", 102), ("16:00", 95))
    assert july_rates(tmp_path)["VSG-15"] == "52.00"


def test_hours_that_run_from_one_to_midnight_need_an_option(tmp_path, imported, refused):
    path = write(tmp_path / "realtime.csv", *((f"{hour:02}:00", hour) for hour in range(1, 25)))
    assert "Give --stamps beginning or --stamps ending" in refused(path)
    assert imported(path, "--stamps", "ending").prices["rtlbmp", "N.Y.C."][AT_THREE] == 1600


def test_options_say_which_market_a_file_is_from(tmp_path, renamed, july_rates, refused):
    assert "Pick it with --day-ahead or --real-time" in refused(renamed[0])
    assert "Pick it with --day-ahead or --real-time" in refused(tmp_path)
    assert july_rates("--day-ahead", renamed[0], "--real-time", renamed[1])["VSG-15"] == "52.00"
    assert july_rates(tmp_path, "--day-ahead", "*da.csv", "--real-time", "*rt.csv")["VSG-15"] == "52.00"


def test_options_pick_a_zip_or_its_members(tmp_path, renamed, july_rates, imported):
    for name, members in (("both.zip", renamed), ("one.zip", renamed[:1])):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member in members:
                archive.write(member, member.name)
    assert (
        july_rates(tmp_path / "both.zip", "--day-ahead", "*da.csv", "--real-time", "*rt.csv")["VSG-15"]
        == "52.00"
    )
    assert imported("--day-ahead", tmp_path / "one.zip").prices == {("damlbmp", "N.Y.C."): {AT_THREE: 5000}}


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (["--day-ahead", "*.csv", "--real-time", "*rt.csv"], "both --day-ahead and --real-time pick it"),
        (["--day-ahead", "*rt.csv"], "'06/18/2024 15:05:00' is not on the hour"),
        (["--day-ahead", "*rtlbmp*"], "its name or its header says real-time"),
        (["--day-ahead", "test_*"], "'test_*' picks no file"),
        (["--day-ahead", ""], "it is empty"),
        (["--time-zone", "UTC"], "no such file can be read"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(tmp_path, renamed, refused, options, advice):
    write_day(tmp_path, "rtlbmp", JUNE, {"WEST": [1]}, hours=[0])
    assert advice in refused(tmp_path, *options)


def test_a_time_zone_is_only_for_the_files_that_are_picked(tmp_path, imported):
    write(tmp_path / "utc.csv", ("19:00", 50))
    write(tmp_path / "june-rtlbmp.csv", ("15:00", 102))
    prices = imported(tmp_path, "--day-ahead", "utc.csv", "--time-zone", "UTC").prices
    assert prices == {("damlbmp", "N.Y.C."): {AT_THREE: 5000}, ("rtlbmp", "N.Y.C."): {AT_THREE: 10200}}


@pytest.mark.parametrize(("name", "dataset"), [("NYISO Day-Ahead.csv", "damlbmp"), ("nyc_rt.csv", "rtlbmp")])
def test_a_whole_word_in_the_name_says_the_market(tmp_path, imported, name, dataset):
    assert imported(write(tmp_path / name, ("15:00", 50))).prices == {(dataset, "N.Y.C."): {AT_THREE: 5000}}


def test_the_reference_bus_file_has_no_header(tmp_path, command, july_rates):
    rows = [
        f'"{hour:%m/%d/%Y %H:%M}","NYISO_LBMP_REFERENCE",24008,20.00,0.00,0.00'
        for hour in clock_times("2024-06-01", 30)[:-1]
    ]
    path = write_table(tmp_path / "20240601damlbmp_gen_refbus.csv", *rows)
    for dataset, price in (("damlbmp", 50), ("rtlbmp", 102)):
        write_day(tmp_path, dataset, JUNE, {"N.Y.C.": [price]}, hours=[15])
    assert july_rates(tmp_path)["VSG-15"] == "52.00"
    assert '"average_lbmp":"20.0000"' in command("derive", "reference", tmp_path).out
    write_table(path, *(f"{row.replace('20.00', '2E+01')}," for row in rows))
    assert '"average_lbmp":"20.0000"' in command("derive", "reference", path).out
    write_table(path, *rows[:2], rows[2][:-5])
    assert "line 3: the row has 5 cells, and not 6" in command("derive", "reference", path, status=2).notes


@pytest.mark.parametrize(
    ("separator", "prices", "cents"),
    [
        (",", ["12.575", "39.08000183105469"], [1258, 3908]),
        (",", ["-12.575", "1.005", "0.994", "7"], [-1258, 101, 99, 700]),
        (",", ["2.2165E+01", "$1.5"], [2217, 150]),
        (";", ["12,575", "1.234", "0,5"], [1258, 123400, 50]),
    ],
)
def test_more_decimals_are_rounded_half_away_from_zero_with_one_note(
    tmp_path, imported, separator, prices, cents
):
    rows = (
        separator.join([f"06/18/2024 0{hour}:00", "WEST", "1", price, "0", "0"])
        for hour, price in enumerate(prices)
    )
    done = imported(write_table(tmp_path / "damlbmp.csv", HEADER.replace(",", separator), *rows))
    assert list(done.prices["damlbmp", "WEST"].values()) == cents
    [note] = done.notes
    assert "were rounded to the cent" in note


def test_three_decimals_that_may_be_thousands_are_refused(tmp_path, refused):
    path = write_table(tmp_path / "damlbmp.csv", "Time Stamp;Name;LBMP", "06/18/2024 15:00;WEST;12.575")
    assert "line 2, LBMP: '12.575' is not a price" in refused(path)


def test_gzip_and_parquet_read_as_their_text_does(tmp_path, imported):
    text = write(tmp_path / "text", ("15:00", "50.0")).read_bytes()
    (tmp_path / "damlbmp.csv.gz").write_bytes(gzip.compress(text))
    pl.read_csv(text).write_parquet(tmp_path / "damlbmp.parquet")
    for path in (tmp_path / "damlbmp.csv.gz", tmp_path / "damlbmp.parquet", tmp_path):
        assert imported(path).prices == {("damlbmp", "N.Y.C."): {AT_THREE: 5000}}


def test_each_tab_has_its_own_market(tmp_path, imported):
    def tab(price):
        return [HEADER.split(","), ["06/18/2024 15:00", "N.Y.C.", 61761, price, 0, 0]]

    done = imported(write_workbook(tmp_path / "june.xlsx", DAM=tab(12.575), RT=tab(102), Notes=[["Made up"]]))
    assert done.prices == {("damlbmp", "N.Y.C."): {AT_THREE: 1258}, ("rtlbmp", "N.Y.C."): {AT_THREE: 10200}}
    assert "june.xlsx [Notes] was skipped" in done.notes[0]


def test_a_hidden_tab_is_named(tmp_path, imported):
    rows = [HEADER.split(","), ["06/18/2024 15:00", "N.Y.C.", 61761, 50, 0, 0]]
    book = openpyxl.load_workbook(path := write_workbook(tmp_path / "june.xlsx", DAM=rows, RT=rows))
    book["RT"].sheet_state = "hidden"
    book.save(path)
    done = imported(path)
    assert list(done.prices) == [("damlbmp", "N.Y.C.")]
    assert "june.xlsx [RT] was skipped: the tab is hidden" in done.notes[0]


def test_a_note_that_repeats_is_given_once_with_its_count(tmp_path, imported):
    for day in range(1, 31):
        write_day(
            tmp_path, "damlbmp", f"2024-06-{day:02}", {"WEST": [1.005] * 2, "N0RTH": [1] * 2}, hours=[0, 1]
        )
    strange, rounded = imported(tmp_path).notes
    assert rows_left_out([strange]) == [2]
    assert strange.endswith(
        "30 such notes, for 60 rows. They are on 30 files, up to 20240630damlbmp_zone.csv."
    )
    assert "rounded to the cent. There are 30 such notes" in rounded
