"""A worker refuses topics and a store that do not belong together."""

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, RecordsToDelete

from bidcredit.events.topics import Topic
from tests.support.commands import eventually
from tests.support.events import bid
from tests.support.topic_admin import administer


@pytest.fixture
def used(live):
    """After a worker has counted one bid and stopped."""
    worker = live.start_worker()
    live.feed([bid("wheel")])
    worker.terminate()
    worker.wait()
    return live


def add_partition(live, topics):
    names = [live.settings.topic(topic) for topic in topics]
    administer(live, lambda admin: admin.create_partitions(dict.fromkeys(names, NewPartitions(5))))
    eventually(
        lambda: all(
            len(each["partitions"]) == 5 for each in administer(live, lambda a: a.describe_topics(names))
        )
    )


def test_partition_counts_that_differ_or_have_changed(used):
    add_partition(used, [Topic.MARKET])
    assert "market has 5 partitions, not 4" in used.refusal("worker")
    add_partition(used, set(Topic) - {Topic.MARKET})
    assert "built with partitions 4, not 5" in used.refusal("worker")

    used.run("rebuild", "--replace")
    used.start_worker()
    used.feed([bid("wheel", bid_id="B2")])
    assert used.requirement() == "400.00"


def test_a_topic_that_was_made_anew_even_once_it_has_grown_as_long(used):
    name = used.settings.topic(Topic.BIDS)
    administer(used, lambda admin: admin.delete_topics([name]))
    eventually(lambda: name not in administer(used, lambda admin: admin.list_topics()))
    used.create_topics()
    assert "the topic was made anew" in used.refusal("worker")
    used.send("bids", bid("wheel", bid_id="OTHER"), bid("wheel"), key=b"ACME")
    assert "the topic was made anew" in used.refusal("worker")


def test_retention_may_delete_what_was_counted_but_nothing_else(used):
    used.send("bids", bid("wheel", bid_id="B2"), bid("wheel", bid_id="B3"), key=b"ACME")
    partition = TopicPartition(used.settings.topic(Topic.BIDS), used.records("bids")[0].partition)
    administer(used, lambda admin: admin.delete_records({partition: RecordsToDelete(1)}))
    worker = used.start_worker()
    used.wait_until_counted()
    worker.terminate()
    worker.wait()

    used.send("bids", bid("wheel", bid_id="B4"), key=b"ACME")
    administer(used, lambda admin: admin.delete_records({partition: RecordsToDelete(4)}))
    assert "retention has deleted records that were never read" in used.refusal("worker")
    assert "lost its first 4 records" in used.refusal("replay", "--from-kafka")
    assert "lost its first 4 records" in used.refusal("rebuild", "--replace")
    assert used.requirement() == "600.00"


def test_another_broker_or_a_newer_store(used):
    used.redis.hset(f"{used.name}:meta", "cluster", "the one before")
    assert "The broker was reset" in used.refusal("worker")
    used.redis.hset(f"{used.name}:meta", "format", 999)
    for command in ("worker", "totals", "audit"):
        assert "Upgrade bidcredit" in used.refusal(command)
