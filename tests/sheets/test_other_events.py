"""Tabs of credit, payments, TCCs and the rest. Every figure here is made up."""

import json
from datetime import datetime

import openpyxl
import pytest

import bidcredit
from bidcredit.cli.sheets import template
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.events.catalog import MODELS
from bidcredit.events.parse import validate_event
from bidcredit.sheets.reader import EventReader
from tests.support.shared import ROOT
from tests.support.sheets import read_sheet

pytestmark = pytest.mark.usefixtures("here")

CREDIT = "credit_id,kind,amount,at\nLC-1,collateral,500,2024-07-01"
# As the manual gives them: each map's columns for its keys, and for its values.
MAPS = {
    "amounts": ("day", "amount"),
    "counts": ("day", "count"),
    "curves": ("location", None),
    "differentials": ("area", "differential"),
    "locations": ("location", None),
    "nodes": ("node", "node_price"),
    "prices": ("location", "price"),
    "virtual": ("virtual_group", "virtual_rate"),
}


def rows_of(event):
    single, entries = {}, []
    for field, value in event.items():
        if field == "external":
            for bus, rates in value.items():
                entries += [
                    {"proxy_bus": bus, "external_group": key, "external_rate": rates[key]} for key in rates
                ]
        elif field in MAPS:
            key, column = MAPS[field]
            entries += [{key: name} | ({column: each} if column else each) for name, each in value.items()]
        elif field == "paths":
            entries += value
        elif field == "rtc_prices":
            single |= {f"rtc_price_{number}": each for number, each in enumerate(value, start=1)}
        elif field not in ("type", "meta"):
            single[field] = value
    return [single | each for each in entries or [{}]]


@pytest.mark.parametrize("log", ["examples/full-desk.jsonl", "tests/fixtures/release-03504f6/events.jsonl"])
def test_a_log_typed_into_the_template_gives_the_same_books(log, here):
    events = []
    for event in map(json.loads, (ROOT / log).read_text().splitlines()):
        if not bidcredit.replay([event]).rejected and event["type"] != "history_compacted":
            events.append(event)
    template(here / "all.xlsx")
    book = openpyxl.load_workbook("all.xlsx")
    del book["Bids"]
    bids = [each for each in events if each["type"] == "bid_submitted"]
    for event in (each for each in events if each not in bids):
        tab = book[event["type"][:31]]
        headings = [cell.value for cell in tab[1]]
        for row in rows_of(event):
            assert row.keys() <= set(headings)
            tab.append([row.get(each) for each in headings])
    book.save("all.xlsx")
    from_sheet, from_log = bidcredit.replay(bids, "all.xlsx"), bidcredit.replay(events)
    assert len(from_sheet.rejected) == len(from_log.rejected)
    assert from_sheet.customers == from_log.customers
    assert any(each.totals["tcc"] for each in from_log.customers.values())


def test_the_template_has_a_tab_for_each_event_that_a_person_keeps(here):
    template(here / "all.xlsx")
    book = openpyxl.load_workbook("all.xlsx")
    others = "bid_submitted", "history_", "rejection_", "verdict_"
    kept = {name for name in MODELS if not name.startswith(others)}
    assert set(book.sheetnames) == {"Bids", *(name[:31] for name in kept)}
    for tab in book:
        assert len({cell.value for cell in tab[1]}) == tab.max_column


def test_a_desks_own_headings_and_words():
    day = datetime.fromisoformat("2024-04-01")
    result = read_sheet(
        {
            "Collateral": [
                ["Posted with NYISO"],
                "Ref,Type,Amount ($),Effective Date,Bank",
                ["LC-1", "Letter of Credit", "$1,500,000", day, "Made-up Bank"],
                "Total,,1500000",
            ],
            "Sheet2": [
                "TCC ID,Source,Sink,MW,Start Month,Months,Price,Date",
                ["T1", "Zone A", "NYC", 10, "May-24", 6, 1200.5, day],
            ],
            "Settlements": "Bid ID,Date,HE,Amount\nI1,7/17/2024,16,(12.50)",
        }
    )
    common = {"customer": "ACME", "at": "2024-04-01T00:00:00-04:00"}
    tcc = {
        "tcc_id": "T1",
        "poi": "A",
        "pow": "J",
        "mw": 10,
        "first_month": "2024-05",
        "months": 6,
        "price": "1200.50",
    }
    settled = {
        "bid_id": "I1",
        "hour": "2024-07-17T19:00:00Z",
        "amount": "-12.5",
        "at": "2024-07-19T08:00:00-04:00",
    }
    expected = [
        common | {"type": "credit_posted", "credit_id": "LC-1", "kind": "collateral", "amount": 1_500_000},
        common | {"type": "tcc_awarded"} | tcc,
        common | {"type": "settled"} | settled,
    ]
    rules = load_rules(DEFAULT, None)
    assert result.causes == ""
    assert [validate_event(each, rules) for each in result.events] == [
        validate_event(each, rules) for each in expected
    ]


@pytest.mark.parametrize(
    ("sheet", "options"),
    [
        ("month,amount,at\n2024-06,5,2024-07-01", {"name": "wtsc"}),
        ("type,month,amount,at\nwtsc_charged,2024-06,5,2024-07-01", {}),
        ("Month,Amount\nJun-24,5", {"mapping": '[values]\ntype = "wtsc_charged"\nat = 2024-07-01'}),
    ],
)
def test_the_type_may_come_from_the_files_name_a_column_or_the_mapping(sheet, options):
    fields = {"customer": "ACME", "month": "2024-06", "amount": "5", "at": "2024-07-01T00:00:00-04:00"}
    assert read_sheet(sheet, **options).events == [{"type": "wtsc_charged", **fields}]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("month,amount\n2024-06,5", "could be those of energy_basis_set, wtsc_charged"),
        ("Date,Amount\n2024-06-01,5", "could be those of energy_charged, or of something else"),
        ("tcc_id,poi,pow,mw\nT1,A,J,5", "taken for tcc_awarded, but no column gives the first_month, months"),
        (f"In thousands\n{CREDIT}", "it says 'In thousands'"),
        ({"credit_posted": "credit_id,kind,amount,amount\n1,cash,1,2"}, "two columns are amount"),
    ],
)
def test_a_table_is_never_guessed_from_columns_that_say_little(sheet, cause):
    with pytest.raises(bidcredit.BidcreditError, match=cause):
        read_sheet(sheet)


def test_a_bad_row_names_its_fact_and_the_others_go_on():
    result = read_sheet(f"{CREDIT}\nLC-2,cash,lots,2024-07-02")
    assert [each["credit_id"] for each in result.events] == ["LC-1"]
    assert result.causes.startswith("desk.csv line 3, amount: 'lots' is not a number")
    fact = {
        "type": "credit_posted",
        "customer": "ACME",
        "credit_id": "LC-2",
        "at": "2024-07-02T00:00:00-04:00",
    }
    assert json.loads(result.rejected[0].original).items() >= fact.items()


def test_a_table_of_rates_is_whole_or_left_out():
    rows = "month,virtual_group,virtual_rate,at\n2024-07,VSG-1,5,2024-06-01\n2024-07,VSG-1,6,2024-06-01"
    result = read_sheet({"support_rates_published": rows})
    assert result.events == [] and "line 3, virtual_rate: Line 2 gives the same entry" in result.causes


def test_a_row_with_no_time_is_from_now_only_where_that_is_true(here):
    (here / "credit.csv").write_text("customer,credit_id,kind,amount\nACME,LC-1,collateral,500")
    [rejected] = bidcredit.replay("credit.csv").rejected
    assert (rejected.field, rejected.code) == ("at", "missing_field")
    [(_, raw)] = EventReader(print, live=True).lines(["credit.csv"])
    assert datetime.fromisoformat(json.loads(raw)["at"]) <= datetime.now().astimezone()
    assert bidcredit.check("credit.csv", log=[]).customers["ACME"].credit_after.posted == 500


def test_a_comma_in_dollars_groups_thousands():
    assert read_sheet(CREDIT.replace("500", '"$500,000"')).events[0]["amount"] == "500000"
