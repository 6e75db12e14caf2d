"""A host that is only a few dictionaries gets the same totals and changes as a replay."""

import json
import subprocess
import sys
from collections import defaultdict
from random import Random

import pytest

import bidcredit
from bidcredit.counting.batch import Batch
from bidcredit.counting.counter import BatchCounter, Partitioning
from bidcredit.counting.records import Record
from bidcredit.events.catalog import MODELS
from bidcredit.events.messages import Source, encode
from bidcredit.events.topics import Topic
from bidcredit.ledger.ledger import Ledger
from tests.support.events import RULES, bid, prices, rates, settled
from tests.support.random_logs import either_log


class Host:
    def __init__(self):
        self.ledger, self.offsets, self.published = Ledger(RULES), {}, []
        self.closed = defaultdict(dict)
        self.prices = {}
        self.recalled = 0

    def count(self, events):
        counter, offsets = BatchCounter(self.ledger, self.offsets), dict(self.offsets)
        for event in events:
            topic = MODELS[event["type"]].topic
            for recall in counter.count(batch_of(topic, offsets.get(topic, 0), event)):
                recall.found = [[each.copy() for each in self.closed[key].values()] for key in recall.hours]
                recall.prices = [self.prices[hour] for hour in recall.price_hours if hour in self.prices]
                self.recalled += sum(map(len, recall.found))
            offsets[topic] = offsets.get(topic, 0) + 1
        commit = counter.finish()
        self.prices |= commit.prices
        assert len(self.ledger.market.prices) == 0
        for customer, positions in commit.positions.items():
            for position in positions.reopened():
                del self.closed[customer, position.hour][position.bid_id]
            for position in positions.to_store_closed():
                self.closed[customer, position.hour][position.bid_id] = position.copy()
        self.offsets |= {topic: each.offset for topic, each in commit.progress.items()}
        self.published += [record.value for record in commit.outgoing if record.topic is Topic.CHANGES]


def batch_of(topic, start, *events):
    records = [
        Record(offset, json.dumps(event).encode(), 0, Source("made up", offset))
        for offset, event in enumerate(events, start)
    ]
    return Batch(topic, 0, start, start + len(records), records)


@pytest.mark.parametrize("seed", range(40))
def test_a_host_with_no_server_publishes_what_replay_writes(seed):
    random, host, changes = Random(seed), Host(), []
    log = either_log(random, seed)
    random.shuffle(log)
    log += [bid("wheel", bid_id="LATE"), settled(5, bid_id="LATE")]
    for start in range(0, len(log), 3):
        host.count(log[start : start + 3])
    host.count(corrections := [settled(7, bid_id="LATE", revision=1)])
    bidcredit.replay(log + corrections, on_change=changes.append)
    assert host.published == list(map(encode, changes)) != []
    assert host.recalled > 0


def test_records_are_counted_once_and_never_past_a_gap():
    wheels = [bid("wheel", (mwh, 7), bid_id=str(mwh)) for mwh in (1, 10, 100, 1000)]
    counter = BatchCounter(Ledger(RULES), {Topic.BIDS: 1})
    for batch in (batch_of(Topic.BIDS, 0, *wheels[:2]), batch_of(Topic.BIDS, 3, wheels[3])):
        assert list(counter.count(batch)) == []
    commit = counter.finish()
    assert commit.books["ACME"].snapshot.totals()["wheel"] == 70
    assert (commit.progress[Topic.BIDS].offset, counter.gaps) == (2, {Topic.BIDS})


def test_another_ledgers_event_is_forwarded_and_the_markets_is_copied():
    counter = BatchCounter(Ledger(RULES), {}, 1, Partitioning(0, 3, lambda customer, count: 2))
    for batch in (batch_of(Topic.BIDS, 0, bid("wheel")), batch_of(Topic.MARKET, 0, rates())):
        assert list(counter.count(batch)) == []
    commit = counter.finish()
    assert [(each.topic, each.partition, each.key) for each in commit.outgoing] == [
        (Topic.FORWARDED, 2, b"ACME"),
        (Topic.FORWARDED, 1, None),
        (Topic.FORWARDED, 2, None),
    ]
    assert (commit.books, list(commit.facts)) == ({}, [None])


def test_a_host_that_ignores_a_recall_of_prices_is_stopped():
    with pytest.raises(RuntimeError, match="did not answer a recall of prices"):
        for recall in BatchCounter(Ledger(RULES), {}).count(
            batch_of(Topic.MARKET, 0, prices("rt", {"J": 1}))
        ):
            recall.found = []


def test_a_host_that_ignores_a_recall_is_stopped():
    host = Host()
    host.count([bid("wheel"), settled(5)])
    counter = BatchCounter(host.ledger, {})
    with pytest.raises(RuntimeError, match="did not answer a recall"):
        list(counter.count(batch_of(Topic.SETTLEMENTS, 0, settled(7, revision=1))))


def test_counting_and_replay_load_no_client_of_any_server():
    script = "import sys, bidcredit.counting.counter; bidcredit.replay([]); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "bidcredit.counting.commit" in loaded
    assert not loaded & {"aiokafka", "faust", "redis", "fastapi", "numpy", "polars"}
