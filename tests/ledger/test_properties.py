import json
from collections import defaultdict
from decimal import Decimal
from random import Random

import pytest

import bidcredit
from bidcredit.events.messages import Source
from bidcredit.events.parse import parse_event
from bidcredit.ledger.ledger import Ledger
from tests.support import naive
from tests.support.events import (
    LATER,
    RULES,
    bid,
    clock,
    completed,
    default_estimates,
    posted,
    prices,
    rates,
    replay,
)
from tests.support.random_logs import either_log


def apply(ledger, event):
    raw = json.dumps(event).encode()
    return ledger.apply(parse_event(raw, RULES), Source("test", 1), raw)


def not_zero(totals):
    return {name: amount for name, amount in totals.items() if amount}


@pytest.mark.parametrize("seed", range(80))
def test_any_order_and_any_repeats_give_the_same_totals(seed):
    random = Random(seed)
    log = either_log(random, seed)
    reference = replay(log)
    assert reference.rejected == []
    for _ in range(4):
        again = log + random.choices(log, k=len(log))
        random.shuffle(again)
        assert replay(again) == reference


@pytest.mark.parametrize("seed", range(30))
def test_facts_that_do_not_fit_their_bid_leave_no_trace_in_any_order(seed):
    random = Random(seed)
    log = either_log(random, seed)
    misfits = [
        random.choice([posted, completed])(
            9, 1 if event["kind"] == "wheel" else (1, 2), revision=10_000 + index
        )
        | {"at": "2020-01-01T00:00:00Z"}
        | {name: event[name] for name in ("customer", "bid_id", "hour")}
        for index, event in enumerate(log)
        if event["type"] == "bid_submitted" and random.random() < 0.3
    ]
    mixed = random.sample(log + misfits, len(log) + len(misfits))
    result = replay(mixed)
    assert result.customers == replay(log).customers
    assert sorted(json.loads(each.original)["revision"] for each in result.rejected) == [
        m["revision"] for m in misfits
    ]


@pytest.mark.parametrize("seed", range(80))
def test_running_totals_equal_a_naive_recomputation_after_every_event(seed):
    log = either_log(Random(seed), seed)
    ledger = Ledger(RULES)
    for count, event in enumerate(log, start=1):
        apply(ledger, event)
        running = {customer: book.snapshot.cents for customer, book in ledger.books.items()}
        assert running == {
            customer: not_zero(totals) for customer, totals in naive.totals(log[:count]).items()
        }


@pytest.mark.parametrize("seed", range(80))
def test_each_customers_changes_chain_from_zero_to_its_totals(seed):
    changes = []
    result = bidcredit.replay(either_log(Random(seed), seed), on_change=changes.append)
    state, sequence = defaultdict(lambda: defaultdict(Decimal)), defaultdict(int)
    for change in changes:
        sequence[change.customer] += 1
        totals = state[change.customer]
        assert change.sequence == sequence[change.customer]
        assert change.changed
        for name, move in change.changed.items():
            assert totals[name] == move.old != move.new
            totals[name] = move.new
        assert change.totals == not_zero(totals)
        assert change.operating_requirement == totals["operating_requirement"]
    for customer, final in result.customers.items():
        assert not_zero(state[customer]) == not_zero(final.totals)


def test_an_event_reprices_only_the_slots_that_it_affects():
    ledger = Ledger(RULES)
    for day in range(1, 29):
        for hour in range(10):
            for month in (7, 8):
                when = f"2019-{month:02}-{day:02}T{hour:02}:00:00-04:00"
                apply(ledger, bid("export", hour=when))
    apply(ledger, rates(month="2019-08"))
    bids = ledger.books["ACME"].bids

    def subtotals():
        return {slot: slot.subtotal for slot in map(bids.slot_of, bids.positions())}

    def slots_repriced_by(event):
        """Pricing gives a slot a new figure, even where the amount is the same."""
        before = subtotals()
        apply(ledger, event)
        return sum(subtotal is not before.get(slot) for slot, subtotal in subtotals().items())

    assert slots_repriced_by(bid("export", at=LATER)) == 1
    assert slots_repriced_by(clock("2019-07-15T04:59:00-04:00")) == 0
    assert slots_repriced_by(clock("2019-07-15T05:00:00-04:00")) == 10
    assert slots_repriced_by(rates(month="2019-07")) == 28 * 10 + 1
    assert slots_repriced_by(rates(month="2019-06")) == 0
    assert slots_repriced_by(default_estimates()) == 0
    assert slots_repriced_by(prices("dam", {"PJM": 5}, hour="2019-07-20T03:00:00-04:00")) == 1
