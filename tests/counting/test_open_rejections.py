"""When a rejection stops counting against a stored book."""

import json

import pytest

from bidcredit.counting.counter import BatchCounter, Partitioning
from bidcredit.counting.open_rejections import MOST_OPEN, OpenRejections
from bidcredit.events.catalog import MODELS
from bidcredit.events.rejections import NO_CUSTOMER
from bidcredit.events.topics import Topic
from bidcredit.ledger.ledger import Ledger
from tests.counting.test_counter import batch_of
from tests.support.desk import credit
from tests.support.events import LATER, RULES, bid, payment, posted, rates, withdrawn

GOOD, BAD = bid("wheel", (1, 5)), bid("wheel", (-1, 5))


def left_open(*events):
    """As they would be in a store that took each event in a commit of its own."""
    ledger, stored = Ledger(RULES), {}
    for event in events:
        restored = OpenRejections((customer, each) for (customer, _), each in stored.items() if each)
        counter = BatchCounter(ledger, {}, open_rejections=restored)
        for recall in counter.count(batch_of(MODELS[event["type"]].topic, 0, event)):
            recall.found = [[] for _ in recall.hours]
        stored |= counter.commit.open_rejections
    return [(customer, each.code) for (customer, _), each in stored.items() if each]


@pytest.mark.parametrize(
    "events",
    [
        [BAD, GOOD],
        [BAD, BAD, GOOD | {"at": LATER}],
        [GOOD, BAD, GOOD],
        [BAD | {"at": "noon"}, GOOD],
        [GOOD, bid("wheel", (2, 5)), bid("wheel", (2, 5), revision=1)],
        [credit("lots"), credit(5)],
        [payment("lots"), payment(5)],
        [posted(1, 5), GOOD, posted(1, (5, 6))],
    ],
)
def test_it_is_closed_once_that_fact_is_accepted(events):
    assert left_open(*events[:-1]) != []
    assert left_open(*events) == []


@pytest.mark.parametrize(
    "events",
    [
        [BAD, GOOD | {"bid_id": "OTHER"}],
        [BAD, GOOD | {"hour": "2019-07-16T16:00:00-04:00"}],
        [BAD, GOOD | {"market": "ham"}],
        [BAD, GOOD | {"customer": "BOLT"}],
        [BAD, withdrawn()],
        [BAD | {"at": LATER}, GOOD],
        [BAD | {"hour": "three"}, GOOD],
        [GOOD, BAD | {"at": "noon"}, GOOD],
        [GOOD, bid("wheel", (2, 5)), GOOD],
        [credit("lots"), credit(5) | {"credit_id": "OTHER"}],
    ],
)
def test_no_other_fact_and_no_older_version_closes_it(events):
    assert [customer for customer, _ in left_open(*events)] == ["ACME"]


def test_one_that_names_no_customer_is_kept_apart():
    assert left_open(rates(month="July"), BAD | {"customer": 7}) == [(NO_CUSTOMER, "invalid_value")] * 2


def test_their_number_is_bounded_and_the_rest_cannot_be_mended_unseen():
    kept = OpenRejections()
    counter = BatchCounter(Ledger(RULES), {}, open_rejections=kept)
    names = [str(each) for each in range(MOST_OPEN + 5)]
    events = [*(BAD | {"bid_id": name} for name in names), *(GOOD | {"bid_id": name} for name in names)]
    assert list(counter.count(batch_of(Topic.BIDS, 0, *events[: len(names)]))) == []
    assert len(kept.by_customer["ACME"]) == MOST_OPEN + 1
    assert list(counter.count(batch_of(Topic.BIDS, len(names), *events[len(names) :]))) == []
    assert list(kept.by_customer["ACME"]) == ["more"]


def test_it_is_kept_by_the_ledger_that_has_the_customer():
    here, there = (BatchCounter(Ledger(RULES), {}, 1, Partitioning(n, 2, lambda *_: 1)) for n in (0, 1))
    assert list(here.count(batch_of(Topic.BIDS, 0, BAD))) == []
    [notice] = [each for each in here.commit.outgoing if each.topic is Topic.FORWARDED]
    assert list(there.count(batch_of(Topic.FORWARDED, 0, json.loads(notice.value)))) == []
    assert (here.commit.open_rejections, [key[0] for key in there.commit.open_rejections]) == ({}, ["ACME"])
    assert there.commit.books == {}
