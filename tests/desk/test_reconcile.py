"""The sheets are made up. Our figures for the example desk are those in the README."""

import asyncio
import json
from decimal import Decimal

import pytest
import xlsxwriter

from bidcredit.store.store import open_store
from tests.support.in_process import runner
from tests.support.shared import ROOT
from tests.support.stored import fill_store

DESK, LOG, BIDS = "MADE-UP-DESK", ROOT / "examples/full-desk.jsonl", ROOT / "examples/bids.jsonl"
OURS = {
    "Energy and Ancillary Services Component": "528000.00",
    "External Transaction Component": "1362.50",  # 712.50 + 330.00 + 320.00
    "UCAP Component": "43500.00",
    "TCC Component": "18600.00",
    "WTSC Component": "25000.00",
    "Virtual Transaction Component": "1040.00",
    "DADRP Component": "4800.00",
    "DSASP Component": "1620.00",
    "Projected True-Up Exposure Component": "67000.00",
    "Operating Requirement": "690922.50",
    "Bidding Requirement": "82500.00",
}


def long(*rows):
    return "\n".join(["customer,component,amount", *(",".join(row) for row in rows), ""])


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    bidcredit = runner(capsys, monkeypatch)

    def reconcile(sheet, *options, status=0, log=LOG):
        path = tmp_path / "iso.csv" if isinstance(sheet, str) else sheet
        if isinstance(sheet, str):
            path.write_text(sheet)
        return bidcredit("reconcile", path, *(["--log", log] if log else []), *options, status=status)

    return reconcile


@pytest.fixture
def result(run):
    return lambda sheet, *flags, **options: json.loads(run(sheet, "--format", "json", *flags, **options).out)


def reported(result):
    return {name: each["reported"] for name, each in result["customers"][DESK]["compared"].items()}


def test_the_tariffs_components_agree_in_either_form(result):
    found = result(long(*((DESK, *each) for each in OURS.items())))
    assert sorted(reported(found).values()) == sorted(OURS.values())
    assert found["customers"][DESK]["not_given"] == {}
    assert result(f"Customer,{','.join(OURS)}\n{DESK},{','.join(OURS.values())}\n") == found


def test_a_difference_has_the_terms_behind_it(result, run):
    sheet = long((DESK, "External Transaction", "1400"), (DESK, "virtual_bids", "1040"))
    compared = result(sheet, status=1)["customers"][DESK]["compared"]
    external = compared["external_transaction"]
    assert (external["difference"], external["differs"]) == ("-37.50", True)
    assert sum(Decimal(term["amount"]) for term in external["terms"]) == Decimal("1362.50")
    assert {term["total"] for term in external["terms"]} == {"export", "wheel", "external_settled"}
    assert (compared["virtual_bids"]["differs"], compared["virtual_bids"]["terms"]) == (False, [])
    assert "712.50  26.4.2.2.2" in run(sheet, status=1).out


def test_a_total_that_its_components_do_not_account_for_lists_its_terms(run):
    for total, accounted in (("690882.50", True), ("690000", False)):
        shown = run(long((DESK, "Virtual", "1000"), (DESK, "Operating Requirement", total)), status=1).out
        assert ("528,000.00  26.4.2.1" not in shown) == accounted


@pytest.mark.parametrize(("tolerance", "status"), [("37.49", 1), ("37.50", 0), ("-1", 2), ("1,000", 2)])
def test_only_a_difference_above_the_tolerance_counts(run, tolerance, status):
    run(long((DESK, "External Transaction", "1400")), f"--tolerance={tolerance}", status=status)


@pytest.mark.parametrize("cell", ["", "N/A", "$ -"])
def test_a_figure_that_is_not_given_is_not_zero(result, cell):
    found = result(f"customer,UCAP,TCC,Import\n{DESK},43500,{cell},{cell}\n", "--log", BIDS)
    assert reported(found) == {"ucap": "43500.00"}
    lacking = found["customers"][DESK]["not_given"]
    assert (lacking["tcc"], lacking["import"], lacking["wtsc"]) == ("18600.00", "0.00", "25000.00")
    assert found["not_in_sheet"] == ["MADE-UP"]


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        (long((DESK, "UCAP", "43500"), (DESK.lower(), "TCC", "0")), "line 3: there is no customer"),
        (long((DESK, "UCAP", "43500"), (DESK, "Virtaul bids", "0")), "Did you mean 'Virtual bids'?"),
        (f"customer,UCAP,Virtaul\n{DESK},43500,0\n", "line 1: 'Virtaul' is not a component"),
    ],
)
def test_an_unknown_name_is_said_and_fails(run, sheet, said):
    done = run(sheet, status=1)
    assert said in done.err
    assert "1 figure compared, 0 differences" in done.out


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        (long((DESK, "UCAP", "1"), (DESK, "UCAP Component", "2")), "line 2 too, with another amount"),
        (long((DESK, "UCAP", "43,500.00")), "line 2: the row has more cells"),
        (long((DESK, "UCAP", "43.5k")), "line 2, amount: '43.5k' is not a number"),
        (long((DESK, "UCAP", "1e30")), "over $100 billion"),
        (long(("", "UCAP", "1")), "line 2: the customer is empty"),
        (long((DESK, "UCAP", "")), "no amount for any component"),
        (long(("NOBODY", "UCAP", "1")), "none of its figures"),
        (f"customer;component;amount\n{DESK};UCAP;43.500\n", "could be 43.500 or 43500"),
        (f"customer,component,amount ($000)\n{DESK},UCAP,43.5\n", "no header was found"),
    ],
)
def test_a_sheet_in_doubt_gives_no_result(run, sheet, said):
    assert said in run(sheet, status=2).err


@pytest.mark.parametrize(
    "sheet",
    [
        f'\ufeffStatement\r\n\r\nCUSTOMER ,UCAP ($),Notes\r\n{DESK},"$43,500.00",ok\r\nTotal,43500,\r\n',
        f"Market Participant;Credit Component;Amount (USD)\n{DESK};ucap;43.500,00\nTotal;;43.500,00\n",
        long((DESK, "UCAP", "43500"), (DESK, "UCAP", "43500")),
    ],
)
def test_sheets_as_people_save_them(result, sheet):
    assert reported(result(sheet)) == {"ucap": "43500.00"}


def test_a_workbook(result, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "iso.xlsx") as book:
        book.add_worksheet("Cover").write(0, 0, "A made-up statement")
        tab = book.add_worksheet("Figures")
        tab.write_row(2, 0, ["Customer", "Export", "TCC"])
        tab.write_row(3, 0, [DESK, 712.5, 18600])
    assert reported(result(tmp_path / "iso.xlsx")) == {"export": "712.50", "tcc": "18600.00"}


def test_as_of_an_earlier_time(run):
    sheet = long(("MADE-UP", "Operating Requirement", "6320"))  # 80 x 38 + 40 x 45 + 40 x 11 + 20 x 52
    run(sheet, "--as-of", "2024-07-15T05:00:00-04:00", log=BIDS)
    run(sheet, log=BIDS, status=1)


def test_agreement_on_an_unpriced_figure_is_no_success(run, tmp_path):
    log = tmp_path / "log.jsonl"
    log.write_text("".join(line for line in BIDS.read_text().splitlines(True) if "support_rates" not in line))
    assert "UNPRICED" in run(long(("MADE-UP", "Virtual", "0")), log=log, status=1).err


def test_the_live_books_give_what_the_log_does(bare, result):
    async def fill():
        async with open_store(bare.settings) as store:
            await fill_store(store, bare.settings.prefix, list(map(json.loads, LOG.read_text().splitlines())))

    asyncio.run(fill())
    sheet = long((DESK, "External Transaction", "1400"), (DESK, "TCC", "18600"))
    flags = ["--redis", bare.settings.redis, "--prefix", bare.settings.prefix]
    assert result(sheet, *flags, log=None, status=1) == result(sheet, status=1)
