"""Every way of asking reads the same books. The sheet and its prices are the made-up ones in examples/.

By hand, from those prices: the sheet needs 3,402.50. An import from H Q lost 38 in June and 48 in July, so
its rate is 38.00 for July and, at the 97th percentile of the two, 47.70 for August.
"""

import json
import logging

import pytest

import bidcredit
from tests.support import commands
from tests.support.events import as_lines, bid, rates
from tests.support.in_process import runner
from tests.support.shared import ROOT
from tests.web.rig import NDJSON, serving

SHEET, PRICES = ROOT / "examples/bids.csv", ROOT / "examples/prices"
JULY, AUGUST = "2024-07-16T15:00:00-04:00", "2024-08-13T15:00:00-04:00"


def an_import(hour):
    fields = {"customer": "MADE-UP", "bid_id": "MORE", "location": "H Q", "hour": hour}
    return bid("import", (1, 20), at=f"{hour[:8]}12T09:00:00-04:00", **fields)


@pytest.fixture
def command(capsys, monkeypatch):
    return runner(capsys, monkeypatch)


@pytest.fixture
def two_logs(tmp_path):
    """10 MWh of import at 40, whose rate is in the other file."""
    (tmp_path / "rates.jsonl").write_bytes(as_lines([rates()]))
    (tmp_path / "bids").write_bytes(as_lines([bid("import", (10, 20))]))
    return [tmp_path / "rates.jsonl", tmp_path / "bids"]


def test_explain_and_reconcile_take_prices(command, tmp_path):
    source = "--log", SHEET, "--prices", PRICES, "--format", "json"
    explained = json.loads(command("explain", "MADE-UP", *source).out)
    assert explained["totals"]["operating_requirement"] == "3402.50"
    (tmp_path / "iso.csv").write_text("customer,component,amount\nMADE-UP,Operating Requirement,3400\n")
    compared = json.loads(command("reconcile", tmp_path / "iso.csv", *source, status=1).out)["customers"]
    assert compared["MADE-UP"]["compared"]["operating_requirement"]["difference"] == "2.50"


def test_guarantees_take_a_sheet_with_prices(command):
    payments = json.loads(command("guarantees", SHEET, "--prices", PRICES, "--format", "json").out)[
        "payments"
    ]
    assert [(each["customer"], each["section"]) for each in payments] == [("MADE-UP", "18.3")]


def test_serve_takes_prices_and_rates_a_batch_in_a_month_that_the_log_lacks(tmp_path):
    with serving(tmp_path, "--log", SHEET, "--prices", PRICES, grants={}) as server:

        def totals():
            return server.client.get("/api/totals", params={"customer": "MADE-UP"}).json()

        before = totals()
        assert (before["totals"]["operating_requirement"], before["unpriced_terms"]) == ("3402.50", 0)
        answer = server.client.post("/api/check", content=as_lines([an_import(AUGUST)]), headers=NDJSON)
        [priced] = answer.json()["customers"]["MADE-UP"]["bids"]
        assert (priced["eventual_cost"], priced["missing"]) == ("47.70", [])
        assert totals() == before


@pytest.mark.parametrize("prices", [PRICES, str(PRICES), sorted(PRICES.iterdir())])
def test_python_takes_prices(prices):
    assert str(bidcredit.replay(SHEET, prices=prices).customers["MADE-UP"].operating_requirement) == "3402.50"
    assert (
        str(bidcredit.explain("MADE-UP", log=SHEET, prices=prices).totals["operating_requirement"])
        == "3402.50"
    )
    moved = bidcredit.explain_change(
        "MADE-UP", "2024-01-01T00:00:00Z", "2025-01-01T00:00:00Z", log=SHEET, prices=prices
    )
    assert str(moved.change["operating_requirement"]) == "3402.50"
    [priced] = bidcredit.check([an_import(AUGUST)], log=SHEET, prices=prices).customers["MADE-UP"].bids
    assert (str(priced.eventual_cost), priced.missing) == ("47.70", [])


def test_prices_give_rates_to_events_that_come_from_no_file():
    customer = bidcredit.replay([an_import(JULY)], prices=PRICES, as_of=JULY).customers["MADE-UP"]
    assert (customer.operating_requirement, customer.unpriced_terms) == (38, 0)


@pytest.mark.parametrize("form", [list, tuple, iter, lambda paths: [str(each) for each in paths]])
def test_a_list_of_paths_is_several_logs(two_logs, form):
    assert bidcredit.explain("ACME", log=form(two_logs)).totals["import"] == 400
    assert (
        bidcredit.check([bid("wheel", bid_id="W")], log=form(two_logs)).customers["ACME"].before["import"]
        == 400
    )
    assert bidcredit.replay(form(two_logs)).customers["ACME"].operating_requirement == 400


def test_a_bare_name_is_a_path_if_there_is_such_a_file(two_logs, monkeypatch):
    monkeypatch.chdir(two_logs[0].parent)
    assert bidcredit.explain("ACME", log=["bids", "rates.jsonl"]).totals["import"] == 400


def test_a_missing_file_in_a_list_is_an_error_and_not_an_empty_book(two_logs):
    with pytest.raises(bidcredit.BidcreditError, match=r"missing\.jsonl"):
        bidcredit.check([bid("wheel")], log=[str(two_logs[0]), "missing.jsonl"])
    with pytest.raises(bidcredit.BidcreditError, match="a path among events"):
        bidcredit.check([bid("wheel")], log=[two_logs[0], bid("wheel")])


def test_text_that_is_no_path_is_still_a_rejected_event_and_never_goes_unsaid(caplog):
    assert [each.code for each in bidcredit.replay(["not json", "x" * 5000]).rejected] == [
        "malformed_json"
    ] * 2
    with caplog.at_level(logging.WARNING, "bidcredit.sheets"):
        bidcredit.check([bid("wheel")], log=["100% not json"])
    assert "events line 1: It is not JSON" in caplog.text


@pytest.mark.parametrize("arguments", [["explain", "ACME"], ["serve", "--port", "0"]])
def test_prices_are_refused_for_the_live_books(arguments):
    assert "Give a log too" in commands.refusal(*arguments, "--prices", PRICES)
