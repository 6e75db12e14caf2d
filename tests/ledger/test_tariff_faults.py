"""The reference logs that release 0.1.0 got wrong. Each kind has made-up tests of its own as well."""

import json

import pytest

import bidcredit
from tests.support.commands import run
from tests.support.events import bid
from tests.support.shared import shared


@pytest.mark.parametrize(
    ("name", "options", "total", "amount", "is_provisional"),
    [
        ("unsecured-tcc", {}, "headroom", "-1925506.20", False),
        ("sold-two-year", {"tariff": "nyiso-2015"}, "tcc", "0.00", False),
        ("six-month-bid", {}, "bidding_requirement", "900000.00", False),
        ("unpaid-hold", {}, "tcc", "2000000.00", False),
        ("second-year-unpaid", {"as_of": "2025-03-04T12:00:00-05:00"}, "tcc", "1459860.03", True),
        ("stage-gap", {"as_of": "2024-09-21T12:00:00-04:00"}, "tcc", "800000.00", False),
        ("stage-gap", {"as_of": "2024-09-23T12:00:00-04:00"}, "tcc", "0.00", True),
        ("two-auctions", {}, "bidding_requirement", "500000.00", True),
    ],
)
def test_a_reference_log_gives_its_right_figure(name, options, total, amount, is_provisional):
    found = bidcredit.replay(shared(f"cases/faults/tariff/{name}.jsonl"), **options).customers["MADE-UP"]
    assert str(found.credit.headroom if total == "headroom" else found.totals[total]) == amount
    assert (bool(found.provisional_terms), found.unpriced_terms) == (is_provisional, 0)


def test_two_auctions_add_up_once_the_bid_names_its_own():
    authorization, bid = map(
        json.loads, shared("cases/faults/tariff/two-auctions.jsonl").read_text().splitlines()
    )
    found = bidcredit.replay([authorization, bid | {"auction_id": "SEPTEMBER"}]).customers["MADE-UP"]
    assert (found.totals["bidding_requirement"], found.missing) == (900_000, ())


def test_the_profitable_start_is_not_paid():
    done = run("guarantees", shared("cases/faults/tariff/profitable-start.jsonl"), "--format", "json")
    assert [each["amount"] for each in json.loads(done.stdout)["payments"] if each["section"] == "18.4"] == [
        "0.00"
    ]


def test_a_check_says_why_unsecured_credit_is_no_help():
    log, wheel = shared("cases/faults/tariff/unsecured-tcc.jsonl"), bid("wheel", (1, 1), customer="MADE-UP")
    checked = bidcredit.check([wheel], log=log).customers["MADE-UP"]
    assert checked.fits is False
    assert any("need collateral" in each for each in checked.warnings)
