"""Price files in no published format. Every price is made up."""

from datetime import UTC, datetime

import pytest

from tests.support.prices import clock_times, rows_left_out, write_table, write_workbook

AT_THREE = "06-18 15 EDT"
HOURS_ACROSS = [f"he{number:02}" for number in range(1, 25)]


def counted(day):
    """A dollar in the day's first hour, two in its second, and so on."""
    return {f"{hour:%m-%d %H %Z}": 100 * number for number, hour in enumerate(clock_times(day)[:-1], 1)}


def in_utc(day):
    return [f"{hour.astimezone(UTC):%Y-%m-%d %H:%M:%S}" for hour in clock_times(day)]


def test_a_column_for_each_market(tmp_path, imported):
    row = [datetime.fromisoformat("2024-06-18T15:00"), "N.Y.C.", 50, 307 / 3, 50 - 307 / 3]
    done = imported(
        write_workbook(
            tmp_path / "a.xlsx", Sheet1=[["Time", "Location", "LMP_DAM", "LMP_RTM", "Spread"], row]
        )
    )
    assert done.prices == {("damlbmp", "N.Y.C."): {AT_THREE: 5000}, ("rtlbmp", "N.Y.C."): {AT_THREE: 10233}}
    assert "these columns were not read: 'Spread'" in done.notes[0]
    assert "if that is wrong, give --time-zone or --stamps" in done.notes[-1]


@pytest.mark.parametrize(
    "lines",
    [
        ["Date,HE,Zone,DA LBMP,RT LBMP", "6/18/2024,16,Zone J,50,102"],
        [
            "Date,Hour Beginning,PTID,Day-Ahead Price ($/MWh),Real-Time Price ($/MWh)",
            "18-Jun-24,15:00,61761,$50.00,102",
        ],
        ["Date,Time,Name,dalmp,rtlmp", "2024-06-18,3:00 PM,N.Y.C.,50,102"],
        [
            "interval_start_utc,location,market,lmp",
            "2024-06-18 19:00,NYC,DAM,50",
            "2024-06-18 19:00,NYC,Real Time,102",
        ],
        ["Hour Ending,NYC DA,New York City RT", "2024-06-18T16:00:00-04:00,50,102"],
        ["Time Stamp,Name,LBMP,Market", "06/18/2024 15:00,N.Y.C.,50,DA", "06/18/2024 15:00,N.Y.C.,102,RT"],
        [
            "UTC Interval End,Hour Number,NYC DA,NYC RT,Load (MW)",
            "45461.8333333333,16,50,102,7",
            "Total,,50,102,7",
        ],
        [",N.Y.C. DA LBMP,N.Y.C. RT LBMP", "2024-06-18 15:00:00,50,102"],
        ["Date,Zone,Market,HB15,HB16,Average", "2024-06-18,J,DA,50,,50", "2024-06-18,J,RT,102,n/a,102"],
    ],
    ids=lambda lines: lines[0],
)
def test_the_same_prices_in_many_layouts(tmp_path, imported, lines):
    done = imported(write_table(tmp_path / "a.csv", *lines))
    assert done.prices == {("damlbmp", "N.Y.C."): {AT_THREE: 5000}, ("rtlbmp", "N.Y.C."): {AT_THREE: 10200}}


def test_hours_across(tmp_path, imported):
    rows = (
        ["2024-06-18", iso, zone, *range(21, 45)]
        for iso, zone in (("NYISO", "CAPITL"), ("ERCOT", "WEST"), ("NYISO", "X"))
    )
    done = imported(
        write_table(tmp_path / "hours-across-rt.csv", ["date", "iso", "zone", *HOURS_ACROSS], *rows)
    )
    assert done.prices == {
        ("rtlbmp", "CAPITL"): {f"06-18 {hour:02} EDT": 2100 + 100 * hour for hour in range(24)}
    }
    assert rows_left_out(done.notes) == [1, 1]


@pytest.mark.parametrize(
    ("day", "labels", "prices"),
    [
        ("2024-03-10", HOURS_ACROSS, [1, 2, "", *range(3, 24)]),
        ("2024-03-10", HOURS_ACROSS, [1, "", *range(2, 24)]),
        ("2024-03-10", HOURS_ACROSS, [*range(1, 24), ""]),
        ("2024-11-03", [*HOURS_ACROSS, "HE25"], range(1, 26)),
        ("2024-11-03", [*HOURS_ACROSS[:2], "HE25", *HOURS_ACROSS[2:]], range(1, 26)),
        ("2024-11-03", [*HOURS_ACROSS, "HE02*"], [1, 2, *range(4, 26), 3]),
        ("2024-11-03", [f"HB{hour}" for hour in (*range(24), 25)], [1, 2, *range(4, 26), 3]),
    ],
)
@pytest.mark.parametrize("across", [True, False])
def test_the_days_on_which_the_clocks_change(tmp_path, imported, day, labels, prices, across):
    down = ["Date,Zone,Hour,LBMP", *([day, "WEST", *each] for each in zip(labels, prices, strict=True))]
    lines = [["Date", "Zone", *labels], [day, "WEST", *prices]] if across else down
    assert imported(write_table(tmp_path / "da.csv", *lines)).prices == {("damlbmp", "WEST"): counted(day)}


@pytest.mark.parametrize(("day", "kept", "lost"), [("2024-03-10", 1, 23), ("2024-11-03", 23, 1)])
def test_twenty_four_hours_on_such_a_day_lose_those_in_doubt(tmp_path, imported, day, kept, lost):
    done = imported(
        write_table(tmp_path / "da.csv", ["Date", "Zone", *HOURS_ACROSS], [day, "WEST", *range(24)])
    )
    assert len(done.prices["damlbmp", "WEST"]) == kept
    assert f"The prices in doubt ({lost}) were left out" in done.notes[-1]


def test_standard_time_all_year(tmp_path, imported):
    path = write_table(tmp_path / "da.csv", "Date,HE,Zone,LBMP", "2024-06-18,15,WEST,50")
    assert imported(path, "--time-zone", "EST").prices == {("damlbmp", "WEST"): {AT_THREE: 5000}}


@pytest.mark.parametrize("day", ["2022-03-13", "2022-11-06"])
def test_a_column_for_each_zone_as_eia_has_it(tmp_path, imported, day):
    header = (
        "UTC Timestamp (Interval Ending),Local Timestamp Eastern Time (Interval Beginning),"
        "Local Date,Hour Number,B - Genessee LMP,F - Capital LMP,F - Capital (Congestion),F - Capital (Loss)"
    )
    hours = enumerate(zip(in_utc(day)[1:], clock_times(day), strict=False), 1)
    rows = [
        [end, f"{start:%Y-%m-%d %H:%M}", day, number, "", number, -7, 8] for number, (end, start) in hours
    ]
    rows[0][4] = 9
    done = imported(
        write_table(
            tmp_path / "a.csv", "Made-up NYISO Hourly Real-Time Prices", "Source: none", header, *rows
        )
    )
    assert done.prices == {
        ("rtlbmp", "CAPITL"): counted(day),
        ("rtlbmp", "GENESE"): {f"{day[5:]} 00 {clock_times(day)[0]:%Z}": 900},
    }
    assert f"the cells that have no price ({len(rows) - 1}) were left out" in done.notes[0]


def test_a_bare_series_is_refused_until_the_options_say_everything(tmp_path, imported, refused):
    rows = [(at, number) for number, at in enumerate(in_utc("2024-11-03")[:-1], 1)]
    path = write_table(tmp_path / "a.csv", "Datetime,Price (USD/MWh)", *rows[:-1])
    options = []
    for option, value in (
        ("--day-ahead", path),
        ("--location", "F"),
        ("--time-zone", "UTC"),
        ("--stamps", "beginning"),
    ):
        assert option in refused(path, *options)
        options += option, value
    assert len(imported(*options).prices["damlbmp", "CAPITL"]) == 24
    # A whole day shows that its times begin their hours.
    write_table(path, "Datetime,Price (USD/MWh)", *rows)
    assert imported(*options[:-2]).prices == {("damlbmp", "CAPITL"): counted("2024-11-03")}


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        (
            ["Time,Zone,LBMP", *(f"{at},WEST,1" for at in in_utc("2024-06-18")[:-1])],
            "as New York's do in UTC. Give --time-zone",
        ),
        (["Time,Zone,LBMP", "2024-03-10 02:00,WEST,1"], "Give --time-zone"),
        (["Time,Zone,LBMP", "2024-06-18 15:00,Zone A,1"], "Give --time-zone"),
        (["Time,Zone,LBMP", "2024-06-18 01:00,WEST,1", "2024-06-19 00:00,WEST,1"], "Give --stamps"),
        (["Date,Hour,Zone,LBMP", "2024-06-18,15,WEST,1"], "Give --stamps"),
        (["Date,HE,Zone,LBMP", "2024-06-18,0,WEST,1"], "line 2, HE: '0' is not an hour ending"),
        (["Date,HE,Zone,LBMP", "2024-06-18,1,WEST,1o"], "line 2, LBMP: '1o' is not a price"),
        (["Date,Zone,LBMP", "2024-06-18,WEST,1"], "has no time of day"),
        (["Time,Zone,LBMP", "2024-06-18 15:05,WEST,1"], "is not on the hour"),
        (["Time,Zone,LBMP,Price", "2024-06-18 15:00,WEST,1,2"], "two columns are for the same prices"),
        (["Time,Zone,Market,LBMP", "2024-06-18 15:00,WEST,HAM,1"], "line 2, Market: 'HAM' is not a market"),
        (["Time,Zone,Price ($/kWh)", "2024-06-18 15:00,WEST,1"], "cannot tell which prices"),
        (["Date,HE,Zone,MW,Price", "2024-06-18,16,WEST,10,50"], "it has the column 'MW', as bids do"),
        (["Date,HE,Zone,Generator,LBMP", "2024-06-18,16,WEST,A PLANT,50"], "'A PLANT' is not a zone"),
        (["ERCOT hubs", "Date,HE,North LMP,West LMP", "2024-06-18,16,1,2"], "another market than NYISO"),
        (["Forecast", "Date,HE,West LMP", "2024-06-18,16,1"], "seems to hold forecasts"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_cause(tmp_path, refused, lines, advice):
    assert advice in refused(write_table(tmp_path / "da.csv", *lines))


def test_figures_by_zone_in_a_folder_are_not_taken_for_prices(tmp_path, refused):
    write_table(tmp_path / "rt.csv", "Date,HE,WEST,CAPITL", "2024-06-18,16,1800,1500")
    assert "rt.csv was skipped: nothing says that its figures are prices" in refused(tmp_path)


@pytest.mark.parametrize(("heading", "first"), [("Interval Start", 0), ("Interval End", 1)])
def test_five_minute_prices_are_averaged_and_a_hole_is_a_gap(tmp_path, imported, heading, first):
    times = clock_times("2024-06-18", minutes=5)[180 + first : 216 + first]
    rows = [[at, number] for number, at in enumerate(times)]
    rows[15][1] = ""
    del rows[30]
    done = imported(write_table(tmp_path / "rt.csv", [heading, "WEST"], *rows))
    assert done.prices == {("realtime", "WEST"): {AT_THREE: 550}}  # The mean of 0 to 11.
    assert rows_left_out(done.notes) == [22]
