"""Traders' own layouts are read rightly, or refused with the cause. Every sheet here is made up."""

import random
from datetime import datetime, time

import pytest

from bidcredit import BidcreditError
from tests.support.sheets import read_sheet

pytestmark = pytest.mark.usefixtures("here")

HEADER = "Date,HE,Zone,Type,MW,Price"
ROW = "7/17/2024,16,J,INC"
J = "virtual_supply N.Y.C."
TWO_BLOCKS = [f"07-17T15-04 {J} 10@45 5@60"]


def across(day, headings, **mw):
    cells = (str(mw.get(each.replace("*", "X"), "")) for each in headings)
    return f"Date,Zone,Type,Price,{','.join(headings)}\n{day},J,INC,45,{','.join(cells)}\n"


def ending(last):
    return [f"HE{each}" for each in range(1, last + 1)]


SAME_BID = {
    "numbered": f"Date,HE,Zone,Type,MW 1,Price 1,MW 2,Price 2,MW 3,Price 3\n{ROW},10,45,5,60,,",
    "price first": f"Date,HE,Zone,Type,Price1,MW1,Price2,MW2,Price3,MW3\n{ROW},45,10,60,5,0,0",
    "quantities first": f"Date,HE,Zone,Type,Q1,Q2,P1,P2,Total MW\n{ROW},10,5,45,60,15",
    "repeated headings": f"{HEADER},MW,Price\n{ROW},10,45,5,60",
    "two rows of headings": f"Flow,Hour,,,Block 1,,Block 2,\n"
    f"Date,Ending,Zone,Type,MW,$/MWh,MW,$/MWh\n{ROW},10,45,5,60",
    "a kind's own columns": "Date,HE,Zone,INC MW 1,INC Price 1,INC MW 2,INC Price 2,DEC MW,DEC Price\n"
    "7/17/2024,16,J,10,45,5,60,,",
    "units": f"{HEADER}\n(flow),EPT,A-K,,MW,$/MWh\n{ROW},10,45\n{ROW},5,60",
    "two spellings": f"{HEADER}\n7/17/2024,16,Zone J,Sell,10,45\n17-Jul-24,HE16,NYC,virtual supply,5,60",
    "trade date": "Trade Date,Flow Date,HB,Node,Side,MW,Bid $\n"
    "7/16/2024,7/17/2024,15,61761,S,10,$45\n7/16/2024,7/17/2024,15,61761,S,5,$60",
    "semicolons": "Bids;;;;;\nDate;HE;Zone;Type;MW;Price\n17.07.2024;16;J;INC;10,0;45,00\n"
    "17.07.2024;16;J;INC;5;60\nTotal MW;;;;15;",
    "titles": "Flow date: 7/17/2024\nZone:,NYC\nType,INC\nHE,MW,Price,MW,Price\n16,10,45,5,60",
    "hours by their title": "Hours ending\n"
    "Date,Hour,Zone,Type,MW,Price,MW2,Price2\n7/17/2024,16,J,INC,10,45,5,60",
    "an interval": "Date,Hour,Zone,Type,MW,Price,MW2,Price2\n7/17/2024,15:00-16:00,J,INC,10,45,5,60",
    "two tabs": {"A": f"{HEADER}\n{ROW},10,45", "INCs": "Zone,HB,Day,Price,Qty\nNYC,15,2024-07-17,60,5"},
    "a tab for the day": {"7-17-24": "HE,Zone,Type,MW,Price\n16,J,INC,10,45\n16,J,INC,5,60"},
    "a tab for the zone": {"Zone J": "Date,HE,Type,MW,Price\n7/17/24,16,INC,10,45\n7/17/24,16,INC,5,60"},
    "a source alone": "Date,HE,Txn Type,Source,Sink,MW,Price\n"
    "7/17/24,16,INC,NYC (New York City),,10,45\n7/17/24,16,INC,J,,5,60",
    "a tab's day and a title's year": {
        "Wed 7-17": "Virtuals 2024-07-17\nHE,NYC INC MW,NYC INC Price\n16,10,45\n16,5,60"
    },
    "looser headings": "Sched Date,Hour Beg.,Zone,Type,seg_mw,Max Price (US$/MWh)\n"
    "7/17/24,15,J,INC,10,45\n7/17/24,15,J,INC,5,60",
    "known by their cells": "Date,Hour (1-24),Spot,Position,MW,Price\n"
    "7/17/24,16,NYC,INC,10,45\n7/17/24,16,Zone J,INC,5,60",
    "UTC": "interval_start_utc,Zone,Type,MW,Price\n"
    "2024-07-17 19:00,J,INC,10,45\n2024-07-17T19:00Z,J,INC,5,60",
    "cumulative headings": f"Date,HE,Zone,Type,Cum MW 1,Price 1,Cum MW 2,Price 2\n{ROW},10,45,15,60",
    "a cancelled row": f"{HEADER},Status\n{ROW},10,45,Sent\n{ROW},99,1,Cancelled\n"
    f"{ROW},5,60,\nGross MW,,,,15,,",
    "pasted lines": {"Sheet1": [[HEADER], [f"{ROW},10,45"], [f"{ROW},5,60"]]},
}


@pytest.mark.parametrize("layout", SAME_BID)
def test_one_bid_in_many_layouts(layout):
    result = read_sheet(SAME_BID[layout])
    assert (result.bids, result.causes) == (TWO_BLOCKS, "")


def test_a_formatted_workbook_with_merged_headings_and_keys():
    rows = [
        ["Made-up Power - virtual bids"],
        ["Trader:", "Pat", "", "Flow date:", datetime.fromisoformat("2024-07-17")],
        [],
        "Zone,Side,HE,Block 1,,Block 2,,Total MW,Notes",
        ",,,MW,$/MWh,MW,$/MWh",
        "Zone J,Sell,16,10,45,5,60,15,heat wave",
        ",,17,8,45,,,8",
        "Long Island,Buy,18-19,20,80,,,40",
        "Total,,,38,,5,,63",
        "Approved by the risk desk",
    ]
    merged = "A1:I1 A4:A5 B4:B5 C4:C5 D4:E4 F4:G4 H4:H5 I4:I5 A6:A7 B6:B7"
    result = read_sheet({"Sheet1": rows}, merged=merged.split())
    loads = [f"07-17T{hour}-04 virtual_load LONGIL 20@80" for hour in (17, 18)]
    assert (result.bids, result.causes) == ([*TWO_BLOCKS, f"07-17T16-04 {J} 8@45", *loads], "")


@pytest.mark.parametrize("headings", [range(1, 25), ["0", *range(1, 24)], [time(hour) for hour in range(24)]])
def test_a_whole_day_of_bare_numbers_shows_how_it_is_counted(headings):
    rows = [["Date", "Zone", "Type", "Price", *headings], ["7/17/2024", "J", "INC", 45, 1, *["-"] * 22, 2]]
    assert read_sheet({"S": rows}).bids == [f"07-17T00-04 {J} 1@45", f"07-17T23-04 {J} 2@45"]


def test_each_hour_across_may_have_its_own_price():
    result = read_sheet("Date,Zone,Type,HE 7,,HE 8,\n,,,MW,Price,MW,Price\n7/17/2024,J,INC,1,10,2,20")
    assert result.bids == [f"07-17T06-04 {J} 1@10", f"07-17T07-04 {J} 2@20"]


def test_a_quantity_merged_across_hours_is_for_each():
    result = read_sheet({"S": across("7/17/2024", ending(24), HE2=10)}, merged=["F2:G2"])
    assert result.bids == [f"07-17T01-04 {J} 10@45", f"07-17T02-04 {J} 10@45"]


def test_a_result_merged_over_a_bids_rows_counts_once_and_a_quantity_is_in_doubt():
    tabs = {"S": f"{HEADER},Settlement\n{ROW},10,45,100\n{ROW},5,60"}
    assert read_sheet(tabs, merged=["G2:G3"]).events[-1]["amount"] == "100.00"
    result = read_sheet(tabs, merged=["E2:E3"])
    assert result.bids == [] and "line 3, MW: It is merged with the cell above" in result.causes


@pytest.mark.parametrize(
    ("day", "headings", "mw", "hours"),
    [
        ("11/03", ending(25), {"HE2": 1, "HE3": 2, "HE4": 3, "HE25": 4}, "01-04 01-05 02-05 23-05"),
        (
            "11/03",
            ["HE2", "HE2*", "HE3", "HE24"],
            {"HE2": 1, "HE2X": 2, "HE3": 3, "HE24": 4},
            "01-04 01-05 02-05 23-05",
        ),
        ("11/03", ["HE2", "HE25", "HE3"], {"HE2": 1, "HE25": 2, "HE3": 3}, "01-04 01-05 02-05"),
        ("11/03", ["HB1", "HB2", "HB25"], {"HB1": 1, "HB25": 2, "HB2": 3}, "01-04 01-05 02-05"),
        ("11/04", ending(25), {"HE3": 1, "HE24": 2}, "02-05 23-05"),
        ("03/10", ending(23), {"HE2": 1, "HE3": 2, "HE23": 3}, "01-05 03-04 23-04"),
        ("03/10", ending(24), {"HE2": 1, "HE4": 2, "HE24": 3}, "01-05 03-04 23-04"),
    ],
)
def test_hours_across_the_days_on_which_the_clocks_change(day, headings, mw, hours):
    result = read_sheet(across(f"2024/{day}", headings, **mw))
    expected = [
        f"{day.replace('/', '-')}T{hour} {J} {mw}@45" for mw, hour in enumerate(hours.split(), start=1)
    ]
    assert (result.bids, result.causes) == (expected, "")


@pytest.mark.parametrize(("said", "hour"), [("counted", "06-05"), ("clock", "07-05")])
def test_a_mapping_settles_how_such_a_day_is_numbered(said, hour):
    sheet = across("2024-11-03", ending(25), HE8=1)
    assert "is in doubt" in read_sheet(sheet).causes
    assert read_sheet(sheet, mapping=f'clock_change = "{said}"').bids == [f"11-03T{hour} {J} 1@45"]


@pytest.mark.parametrize(
    ("day", "text", "hours"),
    [
        ("07-17", "16-18", [15, 16, 17]),
        ("07-17", "HE08 to HE09", [7, 8]),
        ("07-17", '"1-2, 24"', [0, 1, 23]),
        ("11-03", "1-3", [0, 1, 1, 2]),
        ("11-03", "1-25", [0, 1, *range(1, 24)]),
        ("03-10", "1-24", [0, 1, *range(3, 24)]),
    ],
)
def test_a_range_bids_in_each_of_its_hours(day, text, hours):
    bids = read_sheet(f"{HEADER}\n2024-{day},{text},J,INC,10,45").bids
    assert [int(each[6:8]) for each in bids] == hours and len(set(bids)) == len(hours)


@pytest.mark.parametrize(
    ("columns", "cells", "route"),
    [
        ("Zone,INC/DEC", "F - Capital,DEC", "virtual_load CAPITL"),
        ("Zone,Product,Buy/Sell", "Long Island,Virtual,Buy", "virtual_load LONGIL"),
        ("Location,Type", "NYISO Zone G,VS", "virtual_supply HUD VL"),
        ("Interface,Direction", "HQ,Import", "import H Q"),
        ("Interface,Direction", "IESO,Out", "export O H"),
        ("Interface,Zone,Direction", "ISO-NE,F,Export", "export NPX"),
        ("Source,Sink", "PJM,NYISO", "import PJM"),
        ("From,To", "Ontario,PJM", "wheel O H>PJM"),
        ("Path,Type", "NY to New England,Physical", "export NPX"),
    ],
)
def test_the_trades_words(columns, cells, route):
    assert read_sheet(f"Date,HE,MW,Price,{columns}\n7/17/24,16,1,2,{cells}").bids == [
        f"07-17T15-04 {route} 1@2"
    ]


def test_sections_take_their_kind_and_day_from_the_lines_above_them():
    result = read_sheet(
        "INC and DEC bids\nFlow Date: 7/17/2024\nINC\nHE,Zone,MW,Price\n1,J,1,1\nSubtotal,,1,\nDEC\n1,J,2,1\n"
        "Flow Date: 7/18/2024\nINC\n1,J,3,1\nDEC\n1,J,4,1\nFriday\n1,J,5,1\n"
    )
    assert result.bids == [
        "07-17T00-04 virtual_load N.Y.C. 2@1",
        f"07-17T00-04 {J} 1@1",
        "07-18T00-04 virtual_load N.Y.C. 4@1",
        f"07-18T00-04 {J} 3@1",
    ]
    assert [(each.source.line, each.code) for each in result.rejected] == [(14, "unread")]


def test_derived_ids_survive_sorting_and_new_figures():
    rows = [f"7/17/2024,{hour},{zone},{kind}" for hour in (1, 2) for zone in "AJ" for kind in ("INC", "DEC")]

    def ids(seed, **options):
        chance = random.Random(seed)
        lines = [f"{row},{chance.randint(1, 99)},{chance.randint(1, 99)}" for row in chance.sample(rows, 8)]
        events = read_sheet("\n".join([HEADER, *lines]), **options).events
        assert all(each["meta"] == {"id_derived": True} for each in events)
        return {(each["bid_id"], each["hour"], each["kind"], each["location"]) for each in events}

    assert len(ids(1)) == 8 and ids(1) == ids(2) == ids(3, name="copy", sheet_name="desk")
    assert min(ids(1))[0] == "desk:virtual_load:N.Y.C."


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("7/17/2024,16,J,DEC,-10,45", "MW: -10 is out of range"),
        ("7/17/2024,16,PJM,Sell,10,45", "Type: 'Sell' at 'PJM' does not show which way"),
        ("7/17/2024,16,,INC,10,45", "Zone: It is empty"),
        ("7/17/2024,Peak,J,INC,10,45", "HE: 'Peak' is not an hour"),
        ("7/17/2024,23-6,J,INC,10,45", "HE: '23-6' runs backwards"),
        ("7/17/2024,1-5 & 4,J,INC,10,45", "HE: '1-5 & 4' names an hour twice"),
        ("7/17/2024,07:00-23:00,J,INC,10,45", "HE: '07:00-23:00' does not show which hour is its last"),
        ("7/17/2024,2024-07-22,J,INC,10,45", "HE: '2024-07-22' is a date, and not the row's"),
        ("2024-11-03,2,J,INC,1,1\n2024-11-03,2,J,INC,2,1\n2024-11-03,3,J,INC,1,1", "HE: '2' is given twice"),
    ],
)
def test_a_doubtful_row_is_refused(row, cause):
    result = read_sheet(f"{HEADER}\n{row}")
    assert result.bids == [] and result.causes.startswith(f"desk.csv line 2, {cause}")


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (f"{HEADER},MW2,Price2\n{ROW},10,45,,60", "MW2: It is empty"),
        (f"{HEADER},MW2,Price2\n{ROW},10,45,5,", "Price2: It is empty"),
        (f"{HEADER},HB\n{ROW},10,45,7", "HE: '16' does not end the hour that '7' begins"),
        (f"{HEADER},Settlement\n7/17/24,1-2,J,INC,1,1,50", "Settlement: The row is for several hours"),
        (f"{HEADER},Node\n{ROW},10,45,WEST", "Zone: 'J' and 'WEST' are different locations"),
    ],
)
def test_cells_that_disagree_are_refused(sheet, cause):
    result = read_sheet(sheet)
    assert result.events == [] and f"desk.csv line 2, {cause}" in result.causes


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("Bids\nINC J 10 MW at 45", "only one column"),
        ("Date,HE,Zone,MW,Price\n7/17/24,1,J,-10,45", "no column gives the kind. It took 'Date' for date, "),
        ({"Dec 17": "Date,HE,Zone,MW,Price\n12/17/24,1,J,10,45"}, "no column gives the kind"),
        (f"Trade {HEADER}\n{ROW},1,1", "no column gives the day.*It did not use 'Trade Date'"),
        (f"Trade,Hour,,,,\nDate,Ending,Zone,Type,MW,Price\n{ROW},1,1", "no column gives the day"),
        ("Bids of 7/16/2024\nHE,Zone,Type,MW,Price\n1,J,INC,1,1", "no column gives the day"),
        ("Date,HE,Type,Price,Zone A,Zone J\n7/17/24,1,INC,1,2,3", "the mwh, location.*not use 'Zone A'"),
        ("Date,Zone,Type,Price,HE1-6,HE7-22\n7/17/24,J,INC,1,2,3", "no column gives the hour, mwh"),
        (f"{HEADER}\n,,,,kW,$/MWh\n{ROW},1000,45", "line 2: it says 'kW'"),
        (f"{HEADER}\n,,,,$/MWh,MW\n{ROW},45,10", "line 2: it says '.+MWh'"),
        (f"{HEADER}\n,HB,,,MW,$/MWh\n{ROW},10,45", "'HB' contradicts the heading"),
        (f"All hours in CPT\n{HEADER}\n{ROW},10,45", "line 1: it says 'CPT'"),
        (f"MW are cumulative\n{HEADER},MW2,Price2\n{ROW},10,45,15,60", "blocks add up"),
        (f",,,,INC,,DEC,\n\n{HEADER},MW,Price\n{ROW},1,1,2,2", "'DEC' and 'INC' stand over different blocks"),
        (f",,,,7/17/24,,7/18/24,\n{HEADER},MW,Price\n{ROW},1,1,2,2", "no column gives the mwh"),
        (f"{HEADER},,{HEADER}\n{ROW},1,1,,{ROW},2,2", "two columns are"),
    ],
)
def test_a_layout_that_cannot_be_told_gives_no_result(sheet, cause):
    with pytest.raises(BidcreditError, match=cause):
        read_sheet(sheet)


def test_a_mapping_says_what_cannot_be_guessed():
    mapping = """
        [columns]
        Stunde = "hour_ending"
        Menge = "mwh"
        Preis = "price"
        Position = "kind"
        Notional = "ignore"
        [values]
        date = 2024-07-17
        location = "J"
        [words]
        Short = "INC"
    """
    result = read_sheet(
        "Stunde;Position;Menge;Preis;Notional\n16;Short;10;45;450\n16;short;5;60;300", mapping=mapping
    )
    assert (result.bids, result.causes) == (TWO_BLOCKS, "")


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ('[columns]\nQ = "mwhh"', "Did you mean 'mwh'"),
        ("[values]\nmwh = 1", "cannot give 'mwh'"),
        ("x = 1", "`x`"),
    ],
)
def test_a_bad_mapping_is_named(mapping, cause):
    with pytest.raises(BidcreditError, match=rf"mapping\.toml: .*{cause}"):
        read_sheet(f"{HEADER}\n{ROW},1,1", mapping=mapping)


def test_the_work_that_a_small_file_can_cause_is_bounded():
    with pytest.raises(BidcreditError, match=r"desk\.csv line 10871: .* over 250,000 more blocks"):
        read_sheet(HEADER + "\n7/17/2024,1-24,J,INC,1,1" * 11_000)  # 23 more for each of 10,870 rows
    with pytest.raises(BidcreditError, match="over 2,000 tables"):
        read_sheet(f"INC\n{HEADER}\n{ROW},1,1\n" * 2_001)
    with pytest.raises(BidcreditError, match="line 1: it has over 500 columns"):
        read_sheet(f"{HEADER}{',MW,Price' * 250}\n{ROW}{',1,1' * 251}")
