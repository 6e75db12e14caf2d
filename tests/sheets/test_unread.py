"""Nothing that may hold bids or money is passed over. Every sheet here is made up."""

import json

import pytest

from tests.support.sheets import read_sheet

pytestmark = pytest.mark.usefixtures("here")

HEADER, ROW = "Date,HE,Zone,Type,MW,Price", "7/17/2024,16,J,INC,10,45"
BIDS = f"{HEADER}\n{ROW}"


@pytest.mark.parametrize(
    ("heading", "cell", "why"),
    [
        ("MW 2", "5", "looks like a quantity"),
        ("Extra", "5.5", "looks like a quantity"),
        ("", "5", "looks like a quantity"),
        ("Max Price", "ask", "looks like a quantity or a price"),
        ("Total", "15", "is not the 10 MWh"),
        ("End Date", "7/19/2024", "may extend a row"),
        ("Power Day", "7/18/2024", "may be the day of flow"),
        ("Remarks", "Cancelled, no transmission", "may cancel a row, which was counted"),
        ("UOM", "kW", "gives a unit other than MW"),
        ("Run", "RT", "may give the market"),
        ("ISO", "ERCOT", "another market"),
    ],
)
def test_an_unused_column_that_may_matter_is_refused_until_it_is_ignored(heading, cell, why):
    sheet, label = f'{HEADER},{heading}\n{ROW},"{cell}"', heading or "column G"
    [rejected] = read_sheet(sheet).rejected
    assert (rejected.code, rejected.field) == ("unread", label) and why in rejected.message
    result = read_sheet(sheet, mapping=f'[columns]\n"{label}" = "ignore"')
    assert (len(result.bids), result.rejected) == (1, [])


def test_harmless_columns_are_only_noted():
    result = read_sheet(f"{HEADER},Trader,Deal ID,Block,Trade Date,MW 2\n{ROW},Pat,1001,1,7/16/2024,")
    assert (
        result.rejected == []
        and "not used: 'Trader', 'Deal ID', 'Block', 'Trade Date', 'MW 2'" in result.notes
    )


@pytest.mark.parametrize("rows", ["Zone,Size\nJ,10", "Call Pat", "Date,HE,Zone,MW,Price\n7/17/24,1,J,1,1"])
def test_a_tab_that_is_not_read_is_refused_until_it_is_ignored(rows):
    tabs = {"Bids": BIDS, "Other": rows, "Empty": ""}
    result = read_sheet(tabs)
    assert len(result.bids) == 1
    assert [(each.source.file, each.code) for each in result.rejected] == [("desk.xlsx [Other]", "unread")]
    result = read_sheet(tabs, mapping="[tabs.Other]\nignore = true")
    assert result.rejected == [] and "desk.xlsx [Other] was ignored" in result.notes


@pytest.mark.parametrize("tab", ["Awards", "Bids (2)", "Old"])
def test_a_tab_that_may_repeat_the_bids_is_not_added_to_them(tab):
    result = read_sheet({"Bids": BIDS, tab: BIDS})
    assert result.bids == ["07-17T15-04 virtual_supply N.Y.C. 10@45"]
    assert f"[{tab}] line 1: The name {tab!r} suggests results or a copy" in result.causes


def test_figures_above_the_header_or_under_another_are_refused():
    result = read_sheet(f"{ROW}\n{BIDS}\nDate,HE,Zone,Type,Cleared MW,DA LMP\n{ROW}")
    assert result.bids == ["07-17T15-04 virtual_supply N.Y.C. 10@45"]
    assert sorted((each.source.line, each.code) for each in result.rejected) == [(1, "unread"), (4, "unread")]


def test_an_unread_part_is_tied_to_each_customer_that_it_may_concern():
    tabs = {"Bids": f"Customer,{HEADER}\nA,{ROW}\nB,{ROW}", "More": "Zone,Size\nJ,10"}
    rejected = read_sheet(tabs, customer=None).rejected
    assert [json.loads(each.original)["customer"] for each in rejected] == ["A", "B"]


def test_a_refused_row_names_its_customer_and_fact():
    rejected = read_sheet(f"{HEADER},Market\n7/17/2024,16-17,HQ,import,lots,45,RT").rejected
    fact = {"type": "bid_submitted", "customer": "ACME", "bid_id": "desk:import:H Q", "market": "ham"}
    for each, hour in zip(rejected, (15, 16), strict=True):
        assert (
            json.loads(each.original).items() >= (fact | {"hour": f"2024-07-17T{hour}:00:00-04:00"}).items()
        )


def test_a_refused_result_names_its_own_type():
    [rejected] = read_sheet(f"{HEADER},Settlement\n{ROW},soon").rejected
    assert json.loads(rejected.original)["type"] == "settled"
