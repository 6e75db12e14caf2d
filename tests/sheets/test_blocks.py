"""What a quantity is for, and how large it is, where its own cell does not say. Every sheet is made up."""

import pytest

from bidcredit import BidcreditError
from tests.support.sheets import read_sheet

pytestmark = pytest.mark.usefixtures("here")

HEADER = "Date,HE,Zone,Type,MW,Price"
SUPPLY, LOAD = "07-17T15-04 virtual_supply", "07-17T15-04 virtual_load"


@pytest.mark.parametrize(
    "sheet",
    [
        "Date,HE,NYC INC MW,NYC INC Price,Zone A DEC MW,Zone A DEC Price",
        "Date,HE,NYC,,Zone A,\n,,INC,,DEC,\n,,MW,Price,MW,Price",
    ],
)
def test_zones_across_are_bids_of_their_own(sheet):
    merged = ["A1:A3", "B1:B3"] if "\n" in sheet else []
    result = read_sheet({"Bids": f"{sheet}\n7/17/2024,16,10,45,5,60"}, merged=merged)
    assert (result.bids, result.causes) == ([f"{LOAD} WEST 5@60", f"{SUPPLY} N.Y.C. 10@45"], "")


def test_mwh_beside_mw_is_the_rows_total_and_is_checked():
    sheet = "Date,Start HE,End HE,Zone,Type,MW/hr,Price,MWh\n7/17/2024,16,17,J,INC,10,45,{}"
    result = read_sheet(sheet.format(20))
    assert ([each[-5:] for each in result.bids], result.causes) == (["10@45", "10@45"], "")
    assert "'30' is not the 20 MWh" in read_sheet(sheet.format(30)).causes


def test_start_and_stop_times_cover_the_hours_between_them():
    sheet = "Start,Stop,Zone,Type,MW,Price\n{},J,INC,10,45"
    night = read_sheet(sheet.format("11/2/2024 23:00,11/3/2024 02:00")).bids
    assert [each[:11] for each in night] == ["11-02T23-04", "11-03T00-04", "11-03T01-04", "11-03T01-05"]
    for ends, cause in {
        "7,22": "does not show which hour is its last",
        "7/17/2024,7/18/2024": "does not show which hour is its last",
        "7/17/2024 9:00,7/17/2025 9:00": "within a month",
    }.items():
        result = read_sheet(sheet.format(ends))
        assert result.bids == [] and cause in result.causes


def test_an_hour_in_utc_needs_its_date():
    with pytest.raises(BidcreditError, match="'16' is in UTC, so it needs its date"):
        read_sheet("Date,HE (UTC),Zone,Type,MW,Price\n7/17/2024,16,J,INC,10,45")


def test_a_mapping_says_what_a_sign_means():
    sheet = "Date,HE,Zone,MW,Price\n7/17/2024,16,J,(10),45\n7/17/2024,16,A,5,60\n7/17/2024,16,J,-2,50"
    result = read_sheet(sheet, mapping='positive_mw = "DEC"\nnegative_mw = "INC"')
    assert (result.bids, result.causes) == ([f"{LOAD} WEST 5@60", f"{SUPPLY} N.Y.C. 10@45 2@50"], "")
    with pytest.raises(BidcreditError, match="each need a kind"):
        read_sheet(sheet, mapping='positive_mw = "DEC"')


def test_an_empty_cell_is_as_above_only_if_the_mapping_says_so():
    sheet = f"{HEADER}\n7/17/2024,16,J,INC,10,45\n,16,,,5,60\n,16,,DEC,1,70"
    assert "fill_down = true" in read_sheet(sheet).notes and len(read_sheet(sheet).rejected) >= 2
    result = read_sheet(sheet, mapping="fill_down = true")
    assert (result.bids, result.causes) == ([f"{LOAD} N.Y.C. 1@70", f"{SUPPLY} N.Y.C. 10@45 5@60"], "")


def test_cumulative_rows_are_one_curve_even_when_other_rows_come_between():
    rows = ["J,INC,10,45", "A,DEC,5,60", "J,INC,25,50"]
    sheet = "\n".join([HEADER, *(f"7/17/2024,16,{each}" for each in rows)])
    result = read_sheet(sheet, mapping="cumulative = true")
    assert (result.bids, result.causes) == ([f"{LOAD} WEST 5@60", f"{SUPPLY} N.Y.C. 10@45 15@50"], "")
    falling = read_sheet(sheet.replace(",25,", ",8,"), mapping="cumulative = true")
    assert falling.bids == [f"{LOAD} WEST 5@60"] and "8 is not above the 10 before it" in falling.causes


def test_prices_may_be_in_a_row_under_their_quantities():
    header, mw, prices = "Date,Zone,Type,,HE16,HE17", "7/17/2024,J,INC,MW,10,5", ",,,$/MWh,45,60"
    result = read_sheet(f"{header}\n{mw}\n{prices}\nTotal,,,,10,5")
    assert result.bids == [f"{SUPPLY} N.Y.C. 10@45", "07-17T16-04 virtual_supply N.Y.C. 5@60"]
    assert result.causes == ""
    assert "HE16 Price: It is empty" in read_sheet(f"{header}\n{mw}\n{prices}\n7/17/2024,A,INC,MW,1,").causes
    with pytest.raises(BidcreditError, match="line 2: these prices are not under"):
        read_sheet(f"{header}\n{prices}\n{mw}")


@pytest.mark.parametrize("footnote", ["All hours are Central.", "Quantities in kW", "Our MW are cumulative"])
def test_a_footnote_that_changes_what_the_figures_mean_stops_the_table(footnote):
    with pytest.raises(BidcreditError, match="line 4: it says"):
        read_sheet({"Bids": f"{HEADER}\n7/17/2024,16,J,INC,10,45\n\n{footnote}"})


def test_a_mapping_says_which_hours_a_word_stands_for():
    result = read_sheet(f"{HEADER}\n7/17/2024,Peak,J,INC,10,45", mapping='[words]\nPeak = "8-23"')
    assert (len(result.bids), result.bids[0][:8]) == (16, "07-17T07")
