"""Calls in a database and on Kafka. Supply costs 60 a MWh, and an import 40."""

import json

from tests.support.calls import at, credit_changes, letter, supply
from tests.support.events import bid, clock, rates
from tests.web.rig import serving


def standing(host, status):
    return json.loads(host.run("calls", "--format", "json", status=status).stdout)["customers"]["ACME"]


def undo(host, feed):
    host.run("undo", feed, "--yes")


def test_a_call_lives_through_undos_and_reaches_subscribers_and_the_stream(host, tmp_path):
    host.feed([rates(), letter(40_000, expires="2019-12-31")], "--feed-id", "credit")
    host.feed([supply(900, at(14, "09:20"))], "--feed-id", "first")
    host.feed([supply(1000, at(15), bid_id="B2")], "--feed-id", "second")
    # Counted again without the first, the call would open a day later.
    undo(host, "first")
    call = standing(host, 1)["call"]
    assert (call["amount"], call["due_at"], call["cause"]["bid_id"]) == ("20000.00", at(16), "B1")

    with serving(tmp_path, *host.flags) as server:
        assert "A call for $20,000.00" in server.get("totals", customer="ACME")["credit_warnings"][0]
        with server.stream("ACME") as changes, server.stream("ACME", path="credit-stream") as credit:
            host.feed([letter(75_000, at(15, "10:00"), credit_id="CASH")], "--feed-id", "cash")
            assert [next(credit)["data"]["kind"] for _ in range(2)] == ["credit_changed", "call_met"]
            host.feed([bid("import", (50, 20), bid_id="I", at=at(15, "11:00"), hour=at(30, "15:00"))])
            host.feed([supply(1, at(15, "12:00"), bid_id="B3")])
            assert next(changes)["data"]["cause"]["bid_id"] == "B3"
        answer = server.get("calls", customer="ACME")
        assert "credit_warnings" not in server.get("totals", customer="ACME")
    assert (answer["call"], answer["pending"]) == (None, "2000.00")
    assert (answer["withdrawable"]["now"], answer["withdrawable"]["after_pending"]) == (
        "54940.00",
        "52940.00",
    )

    # The cash never came, so the call was never met.
    undo(host, "cash")
    host.feed([clock(at(17))])
    changes = credit_changes(host, 9)
    assert [each.sequence for each in changes] == list(range(1, 10))
    assert [(each.kind, each.call and each.call.amount) for each in changes] == [
        ("credit_changed", None),
        ("call_opened", 14_000),
        ("call_changed", 74_000),
        ("call_changed", 20_000),
        ("credit_changed", None),
        ("call_met", 0),
        ("credit_changed", 20_060),
        ("call_opened", 20_060),
        ("call_overdue", 20_060),
    ]
    assert changes[-1].call.due_at.isoformat() == at(17)
    assert "0 differences" in host.run("audit").stdout


def test_sequences_go_on_after_all_of_a_customers_events_are_undone(host):
    host.feed([letter(500)], "--feed-id", "credit")
    undo(host, "credit")
    host.feed([letter(700, expires="2019-07-05"), clock(at(3))])
    host.feed([clock(at(6))])
    assert [
        (each.sequence, each.kind, each.credit and each.credit.posted) for each in credit_changes(host, 5)
    ] == [
        (1, "credit_changed", 500),
        (2, "credit_changed", None),
        (3, "credit_changed", 700),
        (4, "replacement_overdue", 700),
        (5, "credit_ended", 0),
    ]
    assert "ended on 2019-07-05" in host.run("watch", "--credit", "--from-start", "--limit", "5").stdout
