"""A slot that is priced by differences must always have the figures of one that is priced whole."""

import json
from random import Random

import pytest

from bidcredit.editions import load_rules
from bidcredit.events.messages import Source
from bidcredit.events.parse import parse_event
from bidcredit.ledger.bids.pooled_curve import PooledCurve
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.ledger import Ledger
from bidcredit.tariff.calendar import instant
from tests.support import naive
from tests.support.events import RULES
from tests.support.random_logs import estimated_log, random_log


def crowded_log(seed):
    """About forty positions in each of two slots. Some are of sub-accounts, and move between them."""
    random = Random(seed)
    log = (estimated_log if seed % 2 else random_log)(random, 110, ["ACME"])
    log = [event for event in log if not event.get("bid_id", "").startswith("H")]
    hour = min(event["hour"] for event in log if "bid_id" in event)
    names = random.choice([[None], ["east"], [None, "east", "west", "north"], [None] * 30 + ["east"]])
    for event in log:
        if "bid_id" in event:
            event["hour"] = hour
        if "location" in event:
            event["location"] = "N.Y.C." if event["kind"].startswith("virtual") else "PJM"
        if "blocks" in event and (name := random.choice(names)):
            event["sub_account"] = name
    return log


def figures(book):
    return book.totals.cents(), book.totals.gap_summary(), book.bids.open_sums.sums


def priced_whole(book):
    loaded = Book(book.customer, book.market)
    loaded.clock.advance(book.clock.certain)
    loaded.restore([*book.facts(), *map(Position.copy, book.bids.positions())], book.snapshot)
    assert not running_pools(loaded)
    return loaded


def running_pools(book):
    return {book.bids.slot_of(each).running for each in book.bids.positions() if each.kind} - {None}


def read(event, rules=RULES):
    raw = json.dumps(event).encode()
    return parse_event(raw, rules), Source("test", 1), raw


@pytest.mark.parametrize("seed", range(8))
def test_large_slots_equal_whole_pricing_after_every_event_and_the_naive_tariff(seed):
    log, ledger = crowded_log(seed), Ledger(RULES)
    for count, event in enumerate(log, start=1):
        assert not ledger.apply(*read(event)).rejected
        if book := ledger.books.get("ACME"):
            assert figures(book) == figures(priced_whole(book))
            if count % 60 == 0 or count == len(log):
                expected = naive.totals(log[:count])["ACME"]
                assert book.snapshot.cents == {name: cents for name, cents in expected.items() if cents}
    assert len(running_pools(book)) == 2


@pytest.mark.parametrize(
    ("seed", "tariff"), [(0, "nyiso-2010"), (1, "nyiso-2015"), (2, "nyiso-2017"), (3, "nyiso-2017")]
)
def test_an_event_that_is_taken_back_leaves_no_trace_in_a_large_slot(seed, tariff):
    rules, random = load_rules(tariff), Random(seed)
    ledger = Ledger(rules)
    for event in crowded_log(seed):
        parsed, book = read(event, rules), ledger.books.get("ACME")
        if book and "bid_id" in event and random.random() < 0.4:
            key = event["bid_id"], instant(parsed[0].hour)
            known = book.bids.find(*key)
            earlier = known and known.copy()
            book.apply(*parsed)
            book.bids.revert(*key, earlier)
            if key[0] not in {each.bid_id for each in book.bids.positions() if each.held}:
                assert figures(book)[::2] == figures(priced_whole(book))[::2]
        ledger.apply(*parsed)
    assert running_pools(book)
    assert figures(book) == figures(priced_whole(book))


def greatest(blocks, less):
    """26.4.2.2.2(1), read apart from the engine."""
    quantity, payments = 0, [0]
    for price, mwh in sorted(blocks, reverse=True):
        quantity += mwh
        payments.append(max(quantity - less, 0) * price)
    return max(payments)


@pytest.mark.parametrize("shape", ["even", "few prices", "all prices pay alike"])
def test_a_long_curve_has_the_greatest_payment_of_its_blocks_as_they_come_and_go(shape):
    random, curve, bids = Random(shape), PooledCurve(), []

    def block():
        if shape == "all prices pay alike":
            step = random.randint(100, 1500)
            return 10**9 // step, 1000
        price = random.randint(-20, 300) if shape == "few prices" else random.randint(-(10**5), 10**9)
        return price, random.choice([0, random.randint(1, 90_000), random.randint(1, 90_000)])

    for step in range(700):
        if bids and random.random() < (0.2 if step < 300 else 0.8):
            curve.count(bids.pop(random.randrange(len(bids))), -1)
        else:
            bids.append([block() for _ in range(random.randint(1, 12))])
            curve.count(bids[-1], 1)
        blocks = [each for bid in bids for each in bid]
        total = sum(mwh for _, mwh in blocks)
        for less in 0, random.randint(0, total + 9):
            short = curve.abridged(less)
            assert (greatest(short, less), sum(mwh for _, mwh in short)) == (greatest(blocks, less), total)
