"""From a sheet to a requirement. The template's rows and the prices in examples/ are made up."""

import json

import pytest

import bidcredit
from bidcredit.cli.sheets import template
from tests.support.shared import ROOT

BIDS, PRICES = ROOT / "examples/bids.csv", ("--prices", ROOT / "examples/prices")
# (80 - 30) x 84 - 80 x 36, 15 x 47.50, 40 x (47.50 - 39.25) and 20 x 52.
TOTALS = {"import": "1320.00", "export": "712.50", "wheel": "330.00", "virtual_bids": "1040.00"}
HEADER = "customer,bid_id,date,HB,kind,location,mwh,price"


def totals(done):
    [customer] = json.loads(done.out)["customers"].values()
    return {name: customer[name] for name in TOTALS}


@pytest.mark.parametrize("name", ["bids.csv", "bids.xlsx"])
def test_the_template_leads_to_a_requirement(name, tmp_path, run):
    template(tmp_path / name)
    done = run("replay", tmp_path / name, *PRICES, "--format", "json")
    assert totals(done) == TOTALS
    assert "4 day-ahead prices" in done.err and "support rates for 2024-07" in done.err
    assert "there already" in run("template", tmp_path / name, status=2).err


def test_an_empty_export_gives_no_result(tmp_path, run):
    (tmp_path / "bids.csv").touch()
    assert "no header was found" in run("replay", tmp_path / "bids.csv", status=2).err


def test_converted_events_need_no_price_files(tmp_path, run):
    (tmp_path / "log").write_text(run("convert", BIDS, *PRICES).out)
    assert totals(run("replay", tmp_path / "log", "--format", "json")) == TOTALS


def test_a_table_that_is_given_outranks_the_price_files(tmp_path, run):
    table = {"type": "support_rates_published", "at": "2024-01-01T00:00Z", "month": "2024-07"}
    (tmp_path / "log").write_text(json.dumps(table | {"virtual": {"VSG-15": 7}}))
    done = run("replay", BIDS, tmp_path / "log", *PRICES, "--format", "json", status=1)
    assert totals(done)["virtual_bids"] == "140.00"


def test_a_price_that_is_not_found_is_named_and_the_bid_stays_pending(tmp_path, run):
    (tmp_path / "bids.csv").write_text(f"{HEADER},scheduled_mwh\nA,1,2024-07-17,15,import,H Q,10,25,4\n")
    done = run("replay", tmp_path / "bids.csv", *PRICES, "--format", "json", status=1)
    assert "line 2, dam_lbmp: The price files have no day-ahead price for H Q at 2024-07-17 15:00" in done.err
    assert totals(done)["import"] == "380.00"


def test_a_cts_bid_gets_the_four_rtc_prices_that_end_in_its_hour(tmp_path, run):
    stamps = ("15:00", "15:15", "15:30", "15:45", "16:00", "16:15")
    rows = "".join(f"07/16/2024 {stamp}:00,PJM,61847,{price}\n" for price, stamp in enumerate(stamps))
    (tmp_path / "rtc.csv").write_text(f"RTC End Time Stamp,Zone Name,Zone PTID,RTC Zonal LBMP\n{rows}")
    (tmp_path / "bids").write_text(f"{HEADER},market,cts\nA,1,2024-07-16,15,export,PJM,10,25,HAM,yes\n")
    done = run("convert", tmp_path / "bids", "--prices", tmp_path / "rtc.csv")
    assert json.loads(done.out.splitlines()[-1])["rtc_prices"] == ["1.00", "2.00", "3.00", "4.00"]


def test_a_check_dates_rows_now_and_lists_the_bad_ones(tmp_path, run):
    rows = "MADE-UP,1,2024-07-30,15,import,H Q,10,25\nMADE-UP,2,2024-07-30,15,import,H Q,x,25\n"
    (tmp_path / "new.csv").write_text(f"{HEADER}\n{rows}")
    done = run("check", tmp_path / "new.csv", "--log", BIDS, *PRICES, "--format", "json", status=1)
    result = json.loads(done.out)
    check = result["customers"]["MADE-UP"]
    # The book's clock is on 16 July, so the three-day rule has yet to count 10 x 38.
    assert (check["before"]["import"], check["cost"], check["eventual_cost"]) == ("1320.00", "0.00", "380.00")
    assert [(each["source"]["line"], each["field"]) for each in result["rejected"]] == [(3, "mwh")]


def test_a_check_from_python_reads_a_sheet_the_same_way(tmp_path):
    rows = "MADE-UP,1,2024-07-30,15,import,H Q,10,25\nMADE-UP,2,2024-07-30,15,import,H Q,x,25\n"
    (tmp_path / "new.csv").write_text(f"{HEADER}\n{rows}")
    result = bidcredit.check(tmp_path / "new.csv", log=ROOT / "examples/bids.jsonl")
    assert result.customers["MADE-UP"].cost == 0
    assert [(each.source.line, each.field) for each in result.rejected] == [(3, "mwh")]


def test_compare_fills_in_a_sheet(run):
    done = run("compare", BIDS, *PRICES, "--tariff=nyiso-2015", "--tariff=nyiso-2017", "--format=json")
    assert json.loads(done.out)["customers"]["MADE-UP"]["after"].items() >= TOTALS.items()


def test_feed_sends_a_sheet_with_its_prices_and_rates(live):
    assert "Sent 9 events. Rejected 0." in live.run("feed", BIDS, *PRICES).stderr
