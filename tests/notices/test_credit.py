"""Calls, expiring credit and virtual losses, as the ledger publishes them. Virtual supply costs 60 a MWh."""

import pytest

from tests.notices.rig import QUIET
from tests.support.calls import at, letter, loss, supply
from tests.support.events import clock


@pytest.fixture
def desk(desk, web):
    """ACME has $4,000 already."""
    desk.configure(
        **{kind: f'webhook = "{web.url(kind)}"\nkinds = ["{kind}"]' for kind in ("call", "credit")},
    )
    return desk


def test_a_call_is_told_when_it_opens_doubles_is_overdue_and_is_met(desk, web):
    desk.once()
    for minute, mwh in enumerate([1000, 1150, 1000, 1150, 2000]):
        desk.feed(supply(mwh, at(14, f"10:0{minute}")))
    for event in (clock(at(16, "10:00")), letter(120_000, at(16, "11:00"))):
        desk.feed(event)
        desk.once()
    desk.once(after=QUIET)
    assert web.titles("call") == [
        "ACME: an estimated call for $56,000.00 of collateral is due by 2019-07-16 10:00 EDT",
        "ACME: an estimated call for $116,000.00 of collateral is due by 2019-07-16 10:00 EDT",
        "ACME: an estimated call for $116,000.00 of collateral is overdue, from 2019-07-16 10:00 EDT",
        "ACME: the call for collateral is met",
    ]
    assert web.titles("credit") == ["ACME now has $124,000.00 of credit, with $4,000.00 left"]


def test_expiring_credit_is_told_at_each_stage_and_when_it_is_extended(desk, web):
    desk.feed(letter(70_000, expires="2019-10-31"))
    desk.once()
    desk.feed(clock("2019-08-13T00:00:00-04:00"), clock("2019-09-13T00:00:00-04:00"))
    desk.once()
    desk.feed(letter(70_000, "2019-09-14T00:00:00-04:00", expires="2020-10-31"))
    desk.once(after=QUIET)
    desk.once(after=QUIET)
    assert [title for title in web.titles("credit") if "LC" in title] == [
        "ACME: the credit LC of $70,000.00 must be replaced by 2019-09-11",  # 50 days before it ends
        "ACME: the credit LC of $70,000.00 had to be replaced by 2019-09-11",
        "ACME: the credit LC no longer needs to be replaced",
    ]


def test_a_first_start_leaves_out_met_calls_and_credit_that_was_extended_or_has_ended(desk, web):
    desk.feed(
        *(letter(1, credit_id=name, expires="2019-09-30") for name in ("EXTENDED", "DUE\n")),
        letter(1, credit_id="ENDED", expires="2019-07-10"),
        supply(1000, at(14, "10:00")),
        supply(1, at(14, "11:00")),
        letter(1, at(15), credit_id="EXTENDED", expires="2020-09-30"),
    )
    desk.once()
    desk.once(after=10 * QUIET)
    assert [each.payload["title"] for each in web.requests] == [
        r"ACME: the credit DUE\n of $1.00 must be replaced by 2019-08-11"
    ]


def test_losses_that_pass_two_levels_at_once_are_one_notice(desk, web):
    desk.once()
    desk.feed(*loss(4000, at(18)))
    desk.once()
    assert web.titles("credit") == ["ACME: virtual losses of $4,000.00 reached 100% of their credit"]
