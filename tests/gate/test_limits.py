from decimal import Decimal

import pytest

import bidcredit
from bidcredit.counting.submission import Submission, SubmitOptions
from bidcredit.database import gating
from bidcredit.events.messages import Source, encode
from tests.support.events import BID_AT, RULES, bid, clock, estimates, payment, settled, withdrawn
from tests.support.gate import NEXT_WEEK, codes, halt, importing, limits, load, opening, supply
from tests.web.rig import credit


@pytest.mark.parametrize("whose", [{}, {"sub_account": "Wind"}], ids=["customer", "sub-account"])
@pytest.mark.parametrize(
    ("limit", "code", "shortfall", "excess"),
    [
        ({"max_requirement": 800}, "dollar_limit", 4, None),
        ({"max_utilisation_percent": 40}, "utilisation_limit", 4, None),
        ({"max_bid_mw": 10}, "bid_mw_limit", None, Decimal("0.1")),
        ({"max_location_mw": 20}, "location_mw_limit", None, Decimal("0.1")),
    ],
)
def test_each_limit_binds_exactly_with_bids_that_do_not_count_yet(
    desk, whose, limit, code, shortfall, excess
):
    late = {"hour": NEXT_WEEK, **whose}
    desk.feed(*opening(2000), limits(**limit, **whose), importing("FED", 10, **late))
    verdict = desk.verdict(importing("A", "10.1", **late))
    assert [(each.code, each.shortfall, each.excess_mw, each.sub_account) for each in verdict.refusals] == [
        (code, shortfall, excess, whose.get("sub_account"))
    ]
    assert verdict.fitting_mwh == {0: 10}
    assert codes(desk.verdict(importing("A", 10, **late))) == []
    assert codes(desk.verdict(importing("B", 11, hour=NEXT_WEEK, sub_account="Sun"))) == [code] * (not whose)


def test_a_check_warns_of_a_limit_that_the_gate_would_enforce(desk):
    desk.feed(*opening(), limits(max_location_mw=10), importing("FED", 6))
    within, over = (bidcredit.check([importing("A", mwh)], db=desk.path).customers["ACME"] for mwh in (4, 5))
    assert (within.warnings, over.fits) == ([], True)
    assert [each.endswith("PJM would have 11 MW, which is 1 MW over.") for each in over.warnings] == [True]


def test_a_ceiling_is_on_the_credit_that_can_reach_the_bids(desk):
    desk.feed(*opening(1000), credit(9000) | {"credit_id": "C2", "component": "ucap"})
    desk.feed(limits(max_utilisation_percent=50))
    assert desk.verdict(supply("A", 10)).refusals[0].shortfall == 100


def test_a_locations_hour_counts_both_directions_and_a_wheels_ends(desk):
    desk.feed(
        *opening(9000), limits(max_location_mw=25), bid("export", (10, 1), bid_id="E"), importing("I", 10)
    )
    assert desk.verdict(bid("wheel", (6, 1))).refusals[0].excess_mw == 1
    assert codes(desk.verdict(bid("wheel", (25, 1), pow="NPX"))) == []


def test_a_withdrawal_of_no_bid_is_refused_under_a_limit_on_locations(desk):
    desk.feed(*opening(), limits(max_location_mw=25))
    assert codes(desk.verdict(withdrawn())) == ["unknown_bid"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_later_version_that_names_no_sub_account_leaves_a_bid_in_its_own(desk, order):
    desk.feed(*opening(), *[supply("A", 5, sub_account="Wind"), supply("A", 7, revision=1)][::order])
    assert desk.sub_accounts().sub_accounts["Wind"].requirement == 420


def test_nyiso_takes_999_mw_at_a_virtual_bus(desk):
    desk.feed(*opening(100_000), supply("FED", 900))
    assert desk.verdict(supply("A", 100)).refusals[0].excess_mw == 1
    assert codes(desk.verdict(supply("A", 99), load("B", 999))) == []


def test_a_halted_sub_account_stops_no_other_and_cannot_be_left_quietly(desk):
    desk.feed(*opening(), supply("A", 5, sub_account="Wind"), halt(sub_account="Wind"))
    assert codes(desk.verdict(supply("A", 6, sub_account="Wind"))) == ["halted"]
    assert codes(desk.verdict(supply("A", 6))) == ["halted"]
    assert codes(desk.verdict(supply("A", 4, sub_account="Wind"), supply("B", 1, sub_account="Sun"))) == []
    desk.feed(halt(False, sub_account="Wind", revision=1))
    assert codes(desk.verdict(supply("A", 6, sub_account="Wind"))) == []


def test_a_sender_for_one_sub_account_touches_no_others_bids(desk):
    def refusals(event):
        options = SubmitOptions(encode(event).hex()[-200:] + event["bid_id"], "trader", sub_accounts=["Sun"])
        with desk.open() as database:
            submission = Submission([(Source("bids", 1), encode(event))], options, RULES, database.now())
            return codes(gating.submit(database, submission).customers["ACME"])

    desk.feed(*opening(), supply("A", 5, sub_account="Wind"), supply("B", 1))
    for event in (
        withdrawn(bid_id="A"),
        withdrawn(bid_id="B"),
        supply("A", 1),
        supply("C", 1, sub_account="Wind"),
    ):
        assert refusals(event) == ["other_sub_account"]
    assert refusals(supply("C", 2)) == []
    assert desk.sub_accounts().sub_accounts["Sun"].requirement == 120


def test_sub_accounts_stand_alone_and_netting_brings_them_to_the_customers(desk):
    desk.feed(
        *opening(), supply("A", 10, sub_account="Wind"), load("B", 10, sub_account="Sun"), importing("C", 1)
    )
    desk.feed(importing("D", 5, hour=NEXT_WEEK, sub_account="Sun"))
    report = desk.sub_accounts()
    assert {
        name: (each.requirement, each.eventual_requirement) for name, each in report.sub_accounts.items()
    } == {
        "Sun": (350, 550),
        "Wind": (600, 600),
    }
    assert (report.unassigned, report.netting, report.requirement, report.eventual_requirement) == (
        40,
        -350,
        640,
        840,
    )


def test_a_sub_accounts_losses_hold_its_limit_until_they_are_paid(desk):
    def needs():
        report = desk.sub_accounts()
        return report.sub_accounts["Wind"].requirement, report.netting, report.requirement

    past = {"hour": "2019-07-13T15:00:00-04:00", "at": BID_AT}
    desk.feed(*opening(), limits(sub_account="Wind", max_requirement=500))
    for name, amount in (("Wind", 480), ("Sun", -300)):
        desk.feed(supply(name, 1, sub_account=name, **past), settled(amount, bid_id=name, **past))
    assert needs() == (480, -300, 180)
    assert desk.verdict(supply("A", 1, sub_account="Wind")).refusals[0].shortfall == 40
    desk.feed(payment(100, component="virtual", sub_account="Wind", at=BID_AT))
    assert needs() == (380, -300, 80)
    desk.feed(estimates(lifecycle=False))
    assert needs() == (480, -300, 180)
    desk.feed(clock("2019-07-27T00:00:00-04:00"))
    assert needs() == (0, 0, 0)
