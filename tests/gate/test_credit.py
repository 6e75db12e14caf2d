from decimal import Decimal

import pytest

import bidcredit
from tests.support.database import Db
from tests.support.events import (
    BID_AT,
    HOUR,
    bid,
    clock,
    estimates,
    posted,
    prices,
    rates,
    settled,
    withdrawn,
)
from tests.support.gate import NEXT_WEEK, codes, halt, importing, load, opening, supply
from tests.web.rig import credit


def test_a_batch_that_uses_the_last_cent_is_accepted_and_one_more_is_not(desk):
    desk.feed(*opening(1000))
    verdict = desk.verdict(supply("A", 10), importing("B", 10))
    assert (verdict.outcome, verdict.cost, verdict.headroom) == ("accepted", 600 + 400, 0)
    [refusal] = desk.verdict(importing("C", "0.001")).refusals
    assert (refusal.code, refusal.shortfall) == ("insufficient_credit", Decimal("0.04"))
    assert "26.4.1" in refusal.rule
    assert desk.requirement() == "1000.00"


def test_a_refusal_says_what_would_fit_and_books_none_of_it(desk):
    desk.feed(*opening(1000))
    batch = [importing("A", 15), importing("B", "12.5"), importing("C", "7.5")]  # 600, 500 and 300
    verdict = desk.verdict(*batch)
    assert (verdict.outcome, verdict.refusals[0].shortfall, verdict.headroom) == ("refused", 400, 1000)
    assert (verdict.fitting_rows, verdict.fitting_mwh) == ([0, 2], {1: Decimal("2.5")})
    assert desk.requirement() == "0.00"
    result = desk.submit(*batch, in_order=True)
    assert [row.accepted for row in result.rows] == [True, False, True]
    assert (result.accepted, result.customers["ACME"].headroom, desk.requirement()) == (False, 100, "900.00")


def test_a_bid_must_fit_with_every_pending_bid_that_does_not_count_yet(desk):
    desk.feed(*opening(1000), importing("FED", 20, hour=NEXT_WEEK))
    assert desk.requirement() == "0.00"
    for late in (supply("A", 5), importing("A", "7.5", hour=NEXT_WEEK)):
        [refusal] = desk.verdict(late).refusals
        assert (refusal.code, refusal.shortfall) == ("insufficient_credit_later", 800 + 300 - 1000)
    verdict = desk.verdict(importing("A", 5, hour=NEXT_WEEK))
    assert (verdict.cost, verdict.eventual_cost, verdict.headroom, verdict.eventual_headroom) == (
        0,
        200,
        1000,
        0,
    )


def test_new_rates_reach_pending_bids_though_they_move_no_total(desk):
    desk.feed(*opening(1000), importing("FED", 20, hour=NEXT_WEEK))
    desk.feed(rates(ipd=49, revision=1))
    assert desk.verdict(supply("A", 1)).refusals[0].shortfall == 20 * 49 + 60 - 1000


def test_credit_that_ends_before_the_batchs_day_does_not_support_it(desk):
    desk.feed(*opening(100), credit(900) | {"credit_id": "LETTER", "expires": "2019-07-20"})
    assert codes(desk.verdict(supply("A", 10, hour=NEXT_WEEK))) == ["insufficient_credit_later"]
    result = desk.submit(supply("A", 1, hour=NEXT_WEEK), supply("B", 10), in_order=True)
    assert [row.accepted for row in result.rows] == [True, False]
    assert codes(desk.verdict(supply("A", 10))) == []


def test_an_amendment_replaces_its_bid_whatever_its_own_time_and_a_refused_one_leaves_it(desk):
    desk.feed(*opening(1000), supply("A", 10, revision=7))
    verdict = desk.verdict(supply("A", 15, at="2019-01-01T00:00:00Z"))
    assert (verdict.cost, verdict.replaced_mwh) == (300, {0: 10})
    assert codes(desk.verdict(supply("A", 17))) == ["insufficient_credit"]
    assert codes(desk.verdict(load("A", 1))) == ["position_changed"]
    assert desk.requirement() == "900.00"
    for event, left in ((withdrawn(bid_id="A"), "0.00"), (supply("A", 2), "120.00")):
        assert (codes(desk.verdict(event)), desk.requirement()) == ([], left)


def test_a_customer_that_is_short_and_halted_may_only_cut_and_withdraw(desk):
    desk.feed(*opening(100), supply("A", 10), importing("B", 10), halt(reason="Margin"))
    repriced = bid("virtual_supply", ("9.9", 5), bid_id="A")
    for more in ([load("FREE", 1)], [repriced], [withdrawn(bid_id="B"), supply("C", "0.1")]):
        assert codes(desk.verdict(*more)) == ["insufficient_credit", "halted"]
    assert codes(desk.verdict(supply("A", 9), withdrawn(bid_id="B"))) == []
    assert codes(desk.verdict(importing("B", 10), withdrawn(bid_id="B"))) == []
    assert desk.requirement() == "540.00"


def test_a_withdrawal_that_raises_the_requirement_must_fit(desk):
    """26.4.2.2.3(3) charges a wheel's HAM bid only for what its DAM bid does not cover."""
    desk.feed(
        *opening(100), bid("wheel", (10, 1), bid_id="W"), bid("wheel", (10, 50), bid_id="W", market="ham")
    )
    assert desk.requirement() == "10.00"
    assert desk.verdict(withdrawn(bid_id="W")).refusals[0].shortfall == 10 * 50 - 100


@pytest.mark.parametrize(
    ("now", "market", "is_open"),
    [
        ("2019-07-15T04:59:59-04:00", "dam", True),
        ("2019-07-15T05:00:00-04:00", "dam", False),
        ("2019-07-16T13:44:59-04:00", "ham", True),
        ("2019-07-16T13:45:00-04:00", "ham", False),
    ],
)
def test_a_market_closes_by_the_engines_clock(desk, now, market, is_open):
    desk.feed(*opening(5000), bid("export", bid_id="OLD", market=market), clock(now))
    for event in (bid("export", market=market, at=BID_AT), withdrawn(bid_id="OLD", market=market)):
        assert codes(desk.verdict(event)) == ([] if is_open else ["market_closed"])


def test_a_senders_later_time_moves_no_clock(desk):
    desk.feed(*opening())
    assert codes(desk.verdict(supply("A", 1, at="2030-01-01T00:00:00Z"))) == []
    assert codes(desk.verdict(supply("B", 1))) == []


@pytest.mark.parametrize(
    ("book", "batch", "code"),
    [
        ([], [supply("A", 1, customer="ACME ")], "unknown_customer"),
        ([supply("X", 1, customer="NEW")], [supply("A", 1, customer="NEW")], "no_credit"),
        ([], [supply("A", 1), supply("B", -1)], "unread_row"),
        ([], [supply("A", 1), supply("A", 2)], "unread_row"),
        ([], [supply("A", 1), credit(9000)], "unread_row"),
        ([], [supply("A", 1), settled(0)], "unread_row"),
        ([supply("A", 1)], [withdrawn(bid_id="A", at="2199-01-01T00:00:00Z")], "unread_row"),
        ([], [supply("A", 1, location="WEST")], "unpriced"),
        ([], [importing("A", 1, location="NPX", hour=NEXT_WEEK)], "unpriced"),
        ([importing("X", 1, location="NPX", hour=NEXT_WEEK)], [supply("A", 1)], "unpriced"),
        ([supply("X", -1)], [supply("A", 1)], "book_incomplete"),
        ([settled(500, bid_id="MISTYPED", at=BID_AT)], [supply("A", 1)], "book_incomplete"),
        (
            [estimates(), supply("X", 1, hour="2019-07-12T15:00:00-04:00")],
            [supply("A", 1)],
            "book_incomplete",
        ),
        ([], [withdrawn(bid_id="NONE")], "unknown_bid"),
        ([supply("A", 1), posted(1, 20, bid_id="A", at=BID_AT)], [supply("A", 9)], "market_closed"),
        ([estimates(), prices("dam", {"N.Y.C.": 1})], [supply("A", 900)], "market_closed"),
    ],
)
def test_it_fails_closed(desk, book, batch, code):
    desk.feed(*opening(), *book)
    before = desk.requirement()
    verdict = desk.verdict(*batch)
    assert (verdict.outcome, codes(verdict), desk.requirement()) == ("refused", [code], before)


def test_a_refusal_names_an_input_that_another_hours_bid_lacks(desk):
    desk.feed(*opening(), importing("X", 1, location="NPX"))
    assert "It lacks the 2019-07 rate for NPX IPD-3." in desk.verdict(supply("A", 1)).refusals[0].message


def test_each_customers_part_stands_alone_but_an_unread_row_stops_them_all(desk):
    desk.feed(*opening(), credit(10, "BOLT"))
    both = [supply("A", 1), supply("A", 1, customer="BOLT")]
    result = desk.submit(*both, "not JSON", in_order=True)
    assert [codes(each) for each in result.customers.values()] == [["unread_row"]] * 2
    result = desk.submit(*both)
    assert [each.outcome for each in result.customers.values()] == ["accepted", "refused"]
    assert (result.accepted, desk.requirement()) == (False, "60.00")


def test_a_sheet_with_no_ids_adds_bids_unless_it_is_to_amend(desk, tmp_path):
    def submit(mwh, **options):
        sheet = tmp_path / "bids.csv"
        sheet.write_text(f"customer,hour,kind,location,mwh,price\nACME,{HOUR},virtual supply,J,{mwh},20\n")
        return bidcredit.submit(sheet, db=desk.path, **options)

    desk.feed(*opening())
    first = submit(1).rows[0].bid_id
    assert (submit(3, amend=True).rows[0].bid_id, desk.requirement()) == (first, "180.00")
    assert (submit(2).rows[0].bid_id, desk.requirement()) == (f"{first}~2", "300.00")
    assert codes(submit(1, amend=True).customers["ACME"]) == ["ambiguous_bid"]
    desk.submit(withdrawn(bid_id=first))
    assert (submit(4, amend=True).rows[0].bid_id, desk.requirement()) == (f"{first}~2", "240.00")
    assert (submit(1).rows[0].bid_id, desk.requirement()) == (f"{first}~3", "300.00")


def test_one_traders_sheet_never_replaces_anothers_of_the_same_name(desk, tmp_path):
    def sheet(trader, mwh, withdrawn_at=""):
        (tmp_path / trader).mkdir(exist_ok=True)
        row = f"ACME,{HOUR},virtual supply,J,{mwh},20,{withdrawn_at}"
        (tmp_path / trader / "bids.csv").write_text(
            f"customer,hour,kind,location,mwh,price,withdrawn_at\n{row}\n"
        )
        return tmp_path / trader / "bids.csv"

    desk.feed(*opening())
    for unclear in ([sheet("a", 5), sheet("b", 5)], sheet("c", 5, BID_AT)):
        assert codes(bidcredit.submit(unclear, db=desk.path).customers["ACME"]) == ["unread_row"]
    host = Db(desk.path)
    for trader, mwh in (("a", 10), ("b", 1)):
        host.run("submit", sheet(trader, mwh), "--sub-account", trader)
    assert "in place of 1 MWh" in host.run("submit", sheet("b", 2), "--sub-account", "b", "--amend").stdout
    host.run("submit", sheet("b", 2, BID_AT), "--sub-account", "b", "--amend")
    assert "Several sheets of this name" in host.run("feed", sheet("b", 2), status=1).stderr
    assert desk.requirement() == "600.00"


def test_a_withdrawal_whose_bid_is_undone_does_not_shut_the_gate(desk):
    desk.feed(*opening(), withdrawn(bid_id="UNDONE"))
    assert codes(desk.verdict(supply("A", 1))) == []


def test_the_names_of_missing_inputs_stay_right_though_the_whole_book_is_not_read(desk):
    """July's rates stand in for later months'. The fixture's audit compares the names."""
    august, july = "2019-08-13T15:00:00-04:00", "2020-07-14T15:00:00-04:00"
    desk.feed(*opening(), supply("A", 1, hour=august))
    for event in (supply("B", 1, hour=july), supply("C", 1), withdrawn(bid_id="A", hour=august)):
        assert (codes(desk.verdict(event)), desk.differences()) == ([], [])
