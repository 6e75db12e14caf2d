"""Calls, expiries and virtual losses in the ledger. Virtual supply costs 60 a MWh."""

import json
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random
from zoneinfo import ZoneInfo

import pytest

from bidcredit.editions import rules_extending
from bidcredit.events.messages import Source
from bidcredit.events.parse import parse_event
from bidcredit.ledger.ledger import Ledger
from bidcredit.store.totals_hash import decode_snapshot, snapshot_fields
from tests.support.calls import at, letter, loss, supply
from tests.support.events import RULES, clock, payment, rates, withdrawn

NEW_YORK = ZoneInfo("America/New_York")


class Desk:
    def __init__(self, *events, rules=RULES):
        self.ledger, self.rules, self.heard = Ledger(rules), rules, []
        self.tell(rates(), *events)

    def apply(self, event):
        raw = json.dumps(event).encode()
        return self.ledger.apply(parse_event(raw, self.rules), Source(), raw)

    def tell(self, *events):
        """Returns the kinds of what was published."""
        results = list(map(self.apply, events))
        assert not any(each.rejected for each in results)
        news = [each.message() for result in results for each in result.credit_news]
        self.heard += news
        assert [each.sequence for each in self.heard] == list(range(1, len(self.heard) + 1))
        return [each.kind for each in news]

    @property
    def book(self):
        return self.ledger.books["ACME"]

    @property
    def call(self):
        return self.heard[-1].call


def own_rules(**credit):
    return rules_extending({"extends": "nyiso-2017", "credit": credit}, "own.toml", RULES.locations)


def test_a_call_opens_above_the_margin_and_is_met_only_when_nothing_is_short():
    desk = Desk(letter(50_000))
    assert desk.tell(supply(1000, at(14))) == []
    assert desk.tell(letter("49999.99", at(14, "09:40"))) == ["credit_changed", "call_opened"]
    call = desk.call
    assert (call.amount, call.rule, call.cause.credit_id) == (Decimal("10000.01"), "requirement", "LC")
    assert (call.opened_at.isoformat(), call.due_at.isoformat()) == (at(14, "09:40"), at(16, "09:00"))
    assert desk.tell(letter(59_999, at(15))) == ["credit_changed", "call_changed"]
    assert (desk.call.amount, desk.call.due_at) == (1, call.due_at)
    assert desk.tell(clock(at(16, "08:59"))) == []
    assert desk.tell(clock(at(16, "09:00"))) == ["call_overdue"]
    assert desk.tell(withdrawn(at=at(16, "09:30"))) == ["call_met"]
    assert (desk.call.amount, desk.call.opened_at) == (0, call.opened_at)


def test_a_small_move_in_a_call_is_told_on_the_hour_and_a_large_one_at_once():
    desk = Desk(letter(0), supply(1000, at(14)))
    assert desk.tell(supply(99, at(14, "09:10"), bid_id="B2"), clock(at(14, "09:59"))) == []
    assert desk.tell(supply(1, at(14, "09:59"), bid_id="B3")) == ["call_changed"]
    assert desk.tell(supply(1, at(14, "09:59"), bid_id="B4")) == []
    assert desk.tell(clock(at(14, "10:00")), clock(at(14, "11:00"))) == ["call_changed"]
    assert desk.call.amount == 1101 * 60


def test_tccs_have_no_margin_and_unsecured_credit_does_not_help():
    head = {"type": "bidding_authorization_set", "at": at(14), "customer": "ACME", "auction_id": "A"}
    desk = Desk(letter(10**6, kind="unsecured", credit_id="U"), letter(500))
    assert desk.tell(head | {"purpose": "tcc", "amount": "500.01", "last_day": "2019-07-31"}) == [
        "call_opened"
    ]
    assert (desk.call.amount, desk.call.rule) == (Decimal("0.01"), "tccs")


def test_a_customer_with_no_credit_on_record_is_told_nothing():
    assert Desk().tell(supply(1000, at(14)), clock(at(20))) == []


def test_credit_is_warned_of_and_then_stops_counting():
    # 2019-10-31 less 50 days is 2019-09-11, and 30 days before that is 2019-08-12.
    desk = Desk(letter(70_000, expires="2019-10-31"), *loss(20_000, at(18)))
    for last_quiet_day, kinds in {
        "08-11": ["replacement_near"],
        "09-11": ["replacement_overdue"],
        "10-31": ["credit_ended", "call_opened", "virtual_losses_up", "virtual_losses_up"],
    }.items():
        late = datetime.fromisoformat(f"2019-{last_quiet_day}T23:59:00-04:00")
        assert desk.tell(clock(late.isoformat())) == []
        assert desk.tell(clock((late + timedelta(minutes=1)).isoformat())) == kinds
    assert desk.heard[1].expiring.replace_by == date(2019, 9, 11)
    assert (desk.heard[-1].credit.posted, desk.call.amount) == (0, 20_000)
    extended = letter(70_000, "2019-11-01T12:00:00-04:00", expires="2020-10-31")
    assert desk.tell(extended)[:2] == ["credit_changed", "call_met"]


def test_a_call_dates_from_the_end_of_the_credit_though_the_clock_jumps_past_it():
    desk = Desk(letter(70_000, expires="2019-07-20"), supply(1000, at(14)))
    assert desk.tell(clock(at(29))) == ["credit_ended", "call_opened", "call_overdue"]
    assert (desk.call.due_at.isoformat(), desk.call.cause.type) == (at(23, "00:00"), "credit_ended")


def test_a_new_expiry_alone_is_a_change_of_credit():
    desk = Desk(letter(5, expires="2020-07-01"))
    assert desk.tell(letter(5, at(3), expires="2021-07-01")) == ["credit_changed"]
    assert desk.tell(letter(5, at(4), expires="2021-07-01")) == []


@pytest.mark.parametrize(
    ("credits", "support"),
    [
        ([letter(10_000)], 10_000),
        ([letter(10**6), letter(10_000, credit_id="V", component="virtual")], 10_000),
        ([letter(10_000), letter(200_000, credit_id="D", component="capitalization")], 10_000),
    ],
)
def test_virtual_losses_are_told_at_each_level(credits, support):
    desk = Desk(*credits)
    assert desk.tell(*loss("4999.99", at(18))) == []
    assert desk.tell(*loss(5000, at(19))) == ["virtual_losses_up"]
    assert desk.tell(*loss(10_000, at(20))) == ["virtual_losses_up"]
    assert desk.tell(payment(6000, component="virtual")) == ["virtual_losses_down"] * 2
    assert [(each.level_percent, each.virtual_losses.support) for each in desk.heard[-4:]] == [
        (level, support) for level in (50, 100, 100, 50)
    ]


def test_the_rules_are_an_editions():
    rules = own_rules(call_margin=0, days_to_meet_call=1, virtual_loss_percent=[], virtual_bus_mw=False)
    desk = Desk(letter(59), rules=rules)
    assert desk.tell(supply(1, at(14))) == ["call_opened"]
    assert (desk.call.amount, desk.call.due_at.isoformat()) == (1, at(15))
    assert (rules.edition.credit.virtual_bus_mw, RULES.edition.credit.virtual_bus_mw) == (None, 999)


def test_an_expiry_in_meta_moves_no_total_but_no_later_bid_may_rest_on_it():
    desk = Desk(letter(900, meta={"expires": "2019-07-20"}), clock(at(25)))
    assert desk.book.snapshot.credit().posted == 900
    assert desk.book.account.posted_credit_on(date(2019, 7, 26)).collateral_cents == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_version_with_its_expiry_completes_the_same_one_without_in_any_order(seed):
    versions = [letter(900), letter(900, meta={"expires": "2019-07-20"}), letter(900, expires="2019-07-20")]
    desk = Desk(*Random(seed).sample(versions, 3), clock(at(25)))
    assert desk.book.snapshot.credit().posted == 0
    for other in (letter(900, expires="2019-07-21"), letter(901)):
        assert [each.code for each in desk.apply(other).rejected] == ["conflict"]


@pytest.mark.parametrize("seed", range(25))
def test_calls_agree_with_a_plain_reading_of_the_rule_through_restarts(seed):
    random, desk = Random(seed), Desk(letter(0))
    now = datetime(2019, 10, 25, tzinfo=NEW_YORK).timestamp()
    credits, owed, due = {"LC": (0, date.max)}, 0, None
    for _ in range(80):
        # Never past a midnight, so that the plain reading need not ask when in a jump some credit ended.
        today = datetime.fromtimestamp(now, NEW_YORK).date()
        midnight = datetime.combine(today + timedelta(days=1), datetime.min.time(), NEW_YORK).timestamp()
        now = min(now + random.randrange(60, 40_000, 60), midnight)
        moment = datetime.fromtimestamp(now, NEW_YORK)
        events = [clock(moment.isoformat())]
        if now != midnight and (choice := random.random()) < 0.3:
            name, amount = random.choice("AB"), random.randrange(0, 30_001, 5000)
            credits[name] = amount, moment.date() + timedelta(days=random.randrange(-1, 6))
            events = [letter(amount, moment.isoformat(), credit_id=name, expires=str(credits[name][1]))]
        elif now != midnight and choice < 0.5:
            events = loss(owed := random.randrange(0, 45_001, 5000), moment.isoformat())
        desk.tell(*events)
        short = owed - sum(amount for amount, last in credits.values() if last >= moment.date())
        due = None if short <= 0 else due or (now // 3600 * 3600 + 48 * 3600 if short > 10_000 else None)
        told = desk.call if desk.heard[-1].kind != "call_met" else None
        assert (told and (told.amount, told.due_at.timestamp(), told.overdue)) == (
            due and (short, due, now >= due)
        )

        fields = {name.encode(): text.encode() for name, text in snapshot_fields(desk.book.snapshot).items()}
        entries = [*desk.book.facts(), *desk.book.bids.positions()]
        assert desk.ledger.restore_book("ACME", entries, decode_snapshot("ACME", fields)).credit_news == []
