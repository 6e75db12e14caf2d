"""Made-up prices for a summer Tuesday's HB15. Every amount is worked by hand."""

from decimal import Decimal

import pytest

import bidcredit
from tests.support.events import (
    HOUR,
    LATER,
    acme,
    bid,
    clock,
    completed,
    default_estimates,
    estimates,
    payment,
    posted,
    prices,
    rates,
    replay,
    requirement,
    settled,
    withdrawn,
)

DAM, RT = prices("dam", {"N.Y.C.": 30, "PJM": 30, "O H": 22}), prices("rt", {"J": 50, "PJM": 50, "O H": 47})
ON = default_estimates()
BLOCKS = (1, 29), (10, 30), (100, 31)
SETTLES, PAID = clock("2019-07-18T08:00:00-04:00"), clock("2019-07-27T00:00:00-04:00")


def test_prices_change_nothing_until_estimates_are_on():
    assert requirement(bid("virtual_supply", *BLOCKS), DAM, RT) == "6660.00"  # 111 x 60
    assert requirement(bid("virtual_supply", *BLOCKS), DAM, RT, ON, estimates(False, False)) == "6660.00"
    assert requirement(bid("virtual_supply", *BLOCKS), DAM, default_estimates(False), estimates()) == "660.00"


@pytest.mark.parametrize(
    ("kind", "blocks", "amount"),
    [
        ("import", BLOCKS, "440.00"),  # 11 x 40
        ("virtual_supply", BLOCKS, "660.00"),  # 11 x 60
        ("export", BLOCKS, "3300.00"),  # 110 x 30
        ("virtual_load", BLOCKS, "3850.00"),  # 110 x 35
        ("wheel", [(1, 7), (10, 8), (100, 9)], "880.00"),  # 110 x (30 - 22)
    ],
)
def test_the_blocks_that_clear_are_the_schedule(kind, blocks, amount):
    assert requirement(ON, bid(kind, *blocks), DAM) == amount
    assert acme(ON, bid(kind, *blocks), DAM).estimated_positions == 1


def test_a_withdrawn_bid_or_one_with_no_price_is_not_scheduled():
    assert acme(ON, bid("export"), DAM, withdrawn()).estimated_positions == 0
    assert requirement(ON, bid("wheel", (10, 9)), prices("dam", {"PJM": 30})) == "90.00"


def test_a_virtual_settles_with_the_real_time_price():
    totals = acme(rates(), ON, bid("virtual_supply", *BLOCKS), DAM, RT).totals
    assert (totals["virtual_bids"], totals["virtual_settled"]) == (0, 220)  # 11 x (50 - 30)
    assert requirement(ON, bid("virtual_load", *BLOCKS), DAM, prices("rt", {"J": "29.9995"})) == "0.06"


def test_an_external_settles_at_eight_two_days_later():
    book = rates(), ON, bid("export", *BLOCKS), DAM, RT
    before, after = acme(*book, clock("2019-07-18T07:59:59-04:00")).totals, acme(*book, SETTLES).totals
    assert (before["export"], before["external_settled"]) == (3300, 0)
    assert (after["export"], after["external_settled"]) == (0, 3300)


def test_a_reported_fact_outranks_an_estimate_and_the_rest_follows_from_it():
    early = {"at": "2019-07-01T00:00:00-04:00"}
    supply, export = (ON, bid("virtual_supply", *BLOCKS), DAM, RT), (ON, bid("export", *BLOCKS), DAM, RT)
    assert requirement(*supply, posted(5, 32, **early)) == "90.00"  # 5 x (50 - 32)
    assert requirement(*supply, settled(7, **early)) == "7.00"
    assert acme(*supply, settled(7, **early)).estimated_positions == 0
    assert requirement(*export, completed(100, 45, **early), SETTLES) == "2850.00"  # 110 x 30 - 10 x 45
    # An import that fails to flow: 11 x 50 - 11 x 30.
    assert requirement(ON, bid("import", *BLOCKS), DAM, completed(0, 50), SETTLES) == "220.00"


def test_a_live_ham_bid_leaves_the_flow_unknown():
    book = ON, bid("export", (10, 40)), bid("export", (15, 60), market="ham"), DAM, RT, PAID
    assert requirement(*book) == "600.00"  # 10 x 30, and 5 x 60
    assert acme(*book).overdue_positions == 1


def test_a_corrected_price_or_an_amended_bid_is_estimated_again():
    book = ON, bid("virtual_supply", *BLOCKS), DAM, RT
    assert requirement(*book, prices("dam", {"J": 31}, revision=1)) == "2109.00"  # 111 x (50 - 31)
    assert requirement(*book, bid("virtual_supply", (2, 0), at=LATER)) == "40.00"


@pytest.mark.parametrize(
    ("lbmps", "amount"),
    [
        ({"O H": 22, "PJM": 30}, "880.00"),  # 110 x (30 - 22)
        ({"O H": 21, "PJM": 30}, "900.00"),  # 100 x (30 - 21)
        ({"O H": 22, "PJM": 29}, "777.00"),  # 111 x (29 - 22)
    ],
)
def test_a_wheel_follows_whichever_of_its_prices_a_later_posting_changes(lbmps, amount):
    wheel = bid("wheel", (1, 7), (10, 8), (100, 9))
    assert requirement(ON, wheel, DAM, prices("dam", lbmps, revision=1)) == amount


def test_a_contradicted_price_rejects_its_whole_event():
    other = prices("rt", {"WEST": 1, "J": 51})
    result = replay([rates(), ON, bid("virtual_supply", *BLOCKS), DAM, RT, other, prices("rt", {"WEST": 2})])
    assert [each.code for each in result.rejected] == ["conflict"]
    assert result.customers["ACME"].operating_requirement == 220


@pytest.mark.parametrize(
    ("event", "code", "words"),
    [
        (prices("rt", {"J": 1, "N.Y.C.": 2}), "invalid_value", "are one location"),
        (prices("rt", {"NYCC": 1}), "unknown_location", "not a known location"),
        (prices("rt", {}), "out_of_range", "at least 1"),
        (prices("ham", {"J": 1}), "invalid_value", "'dam' or 'rt'"),
        (payment(1, week_ending="2019-07-18"), "invalid_value", "is a Thursday"),
    ],
)
def test_bad_events_are_rejected(event, code, words):
    [rejected] = replay([event]).rejected
    assert (rejected.code, words in rejected.message) == (code, True)


def test_estimated_imports_earn_no_exemption():
    may = [f"2019-05-{day:02}T{hour:02}:00:00-04:00" for day in range(1, 6) for hour in range(10)]
    history = [
        each for hour in may for each in (bid("import", hour=hour), prices("dam", {"PJM": 30}, hour=hour))
    ]
    history += [prices("rt", {"PJM": 30}, hour=hour) for hour in may]
    assert requirement(ON, *history, bid("import")) == "400.00"
    assert requirement(ON, *history, *(posted(10, 30, hour=hour) for hour in may), bid("import")) == "0.00"


def test_a_week_is_taken_as_paid_at_the_end_of_the_next_friday():
    book = ON, bid("virtual_supply", *BLOCKS), DAM, RT
    assert requirement(*book, clock("2019-07-26T23:59:59-04:00")) == "220.00"
    assert (requirement(*book, PAID), acme(*book, PAID).estimated_positions) == ("0.00", 0)
    assert requirement(*book, PAID, estimates(payments=False)) == "220.00"


def test_a_gain_that_was_paid_out_hides_no_later_loss():
    old = {"bid_id": "OLD", "hour": "2019-07-05T23:00:00-04:00"}
    book = bid("export", **old), settled(-1000, **old), bid("export"), settled(300)
    assert (requirement(*book), requirement(*book, default_estimates(False, True))) == ("0.00", "300.00")


def test_only_a_payment_that_names_an_unpaid_week_counts():
    book = [ON, bid("export"), settled(300), payment(100, week_ending="2019-07-19")]
    book += [payment(20, payment_id="P2", week_ending="2019-07-12"), payment(3, payment_id="P3")]
    assert requirement(*book) == "200.00"
    assert requirement(*book, estimates(payments=False)) == "177.00"
    assert [(term.subject, term.amount) for term in bidcredit.explain("ACME", log=book).terms] == [
        ("Settlements for the week ending 2019-07-19", 300),
        ("Payments for the week ending 2019-07-19", -100),
        ("Payment P3 of $3.00: not counted, because payments are estimated and it has no week_ending", 0),
    ]


def test_an_import_guarantee_counts_in_its_own_week():
    credit = {"type": "guarantee_credited", "at": LATER, "customer": "ACME", "section": "18.3", "amount": 40}
    credits = [credit | {"resource_id": "B1", "day": day} for day in ("2019-07-02", "2019-07-16")]
    assert requirement(ON, bid("import"), settled(300), *credits) == "260.00"


def test_a_position_is_overdue_three_days_after_its_hour():
    def overdue(*events):
        totals = acme(rates(), bid("virtual_load"), bid("virtual_load", bid_id="B2"), *events)
        return totals.overdue_positions, totals.overdue_amount

    due = clock("2019-07-19T15:00:00-04:00")
    assert overdue(clock("2019-07-19T14:59:59-04:00")) == (0, 0)
    assert overdue(due) == (2, 700)
    assert overdue(due, settled(1)) == (1, 350)
    assert overdue(due, ON, DAM) == (0, 0)


def test_changes_and_explanations_say_what_is_estimated():
    book = [rates(), ON, bid("virtual_supply", *BLOCKS), bid("export", *BLOCKS, bid_id="B2"), DAM, RT]
    book += [bid("wheel", (10, 7), bid_id="B3", hour="2019-07-10T15:00:00-04:00")]
    changes = []
    bidcredit.replay(book, on_change=changes.append)
    assert [(each.cause.type, each.estimated_positions, each.overdue_positions) for each in changes[1:]] == [
        ("bid_submitted", 0, 0),
        ("prices_posted", 2, 0),
        ("prices_posted", 2, 0),
        ("bid_submitted", 2, 1),
    ]
    whole = bidcredit.explain("ACME", log=book)
    assert (whole.estimated_positions, whole.overdue_positions, whole.overdue_amount) == (2, 1, 70)
    assert [(term.total, term.amount, term.estimated, term.overdue) for term in whole.terms] == [
        ("export", 3300, True, False),
        ("wheel", 70, False, True),
        ("virtual_settled", 220, True, False),
    ]
    facts = bidcredit.explain("ACME", bid_id="B1", hour=HOUR, log=book).facts
    assert [(f"{each.at:%d %H:%M}", each.what) for each in facts if each.estimated] == [
        ("15 11:00", "DAM posting (estimated): 11 MWh at $30.00"),
        ("16 16:00", "Settlement (estimated): $220.00"),
    ]


def test_a_check_follows_the_clock_to_what_it_settles_and_says_what_is_estimated():
    book = [rates(), ON, bid("import", (10, 0)), bid("export", (10, 40), bid_id="B2"), DAM, RT]
    late = bid("virtual_supply", *BLOCKS, bid_id="B3", at=SETTLES["at"])
    check = bidcredit.check([late], log=book).customers["ACME"]
    # The import's $300 of revenue offsets the export once both are settled.
    assert (check.cost, check.cost_of_time, check.after["operating_requirement"]) == (220, -300, Decimal(220))
    assert any("already has prices: 1" in each for each in check.warnings)
    assert "cannot be checked" in bidcredit.check([estimates()], log=book).rejected[0].message
