"""Silent hosts, brokers that move, and cut links. aiokafka alone waits 40 s on each, or for ever."""

import asyncio
from dataclasses import replace

import pytest

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.demo.services import free_port
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import Topic
from bidcredit.stream import brokers
from bidcredit.stream.kafka import open_admin, open_producer
from bidcredit.stream.publish import Publisher
from bidcredit.stream.reading import follow
from bidcredit.stream.topics import check_topics, create_topics
from tests.support.broker_links import HOST, BrokerLink, silent_port
from tests.support.events import bid
from tests.support.live import PARTITIONS, logged


def run(work):
    asyncio.run(asyncio.wait_for(work, 35))


async def there_and_back(settings, *faults):
    """One producer and one follower, which must pass a record after each fault."""
    arriving = follow(settings, Topic.CHANGES, from_start=False)
    await anext(arriving)
    async with open_producer(settings) as producer:
        publisher = Publisher(producer, settings, patient=True)
        for number, fault in enumerate([lambda: None, *faults]):
            fault()
            await publisher.publish([OutboxRecord(Topic.CHANGES, 0, None, b"%d" % number)])
            while b"%d" % number not in [each.value for each in await anext(arriving)]:
                pass
    await arriving.aclose()


def test_silent_bootstrap_hosts_fail_no_client(live):
    with silent_port(accepts=True) as mute, silent_port(accepts=False) as deaf:
        hosts = f"{HOST}:{mute},{HOST}:{deaf},{HOST}:{free_port()},{live.settings.kafka}"
        live.start_worker("--kafka", hosts)
        live.feed([bid("wheel", (10, 7))], "--kafka", hosts)
    assert live.requirement() == "70.00"


def test_only_silent_hosts_are_one_clear_error(bare, monkeypatch):
    monkeypatch.setattr(brokers, "SILENCE_SECONDS", 0.2)
    with silent_port(accepts=True) as mute, silent_port(accepts=False) as deaf:
        settings = replace(bare.settings, kafka=f"{HOST}:{mute},{HOST}:{deaf}")
        with pytest.raises(BidcreditError, match="Cannot connect to Kafka"):
            run(check_topics(settings))


def test_brokers_that_are_listed_but_silent_or_down_fail_no_client(bare):
    with BrokerLink(bare.settings.kafka) as link, silent_port(accepts=True) as mute:
        link.other_brokers = [mute, free_port()]
        settings = replace(bare.settings, kafka=link.address)
        run(create_topics(settings, PARTITIONS, 1))
        run(there_and_back(settings))


def test_a_worker_finds_a_broker_that_has_moved(live):
    with (
        BrokerLink(live.settings.kafka) as door,
        BrokerLink(live.settings.kafka) as old,
        BrokerLink(live.settings.kafka) as new,
    ):
        door.advertised = old.port
        worker = live.start_worker("--kafka", door.address)
        door.advertised = new.port
        old.hang_up()
        live.feed([bid("wheel", (10, 7))])
        assert live.requirement() == "70.00"

        async def mirrored():
            """Only the member of the group writes these."""
            async with open_admin(live.settings) as admin:
                while True:
                    offsets = await admin.list_consumer_group_offsets(f"{live.name}.workers")
                    if any(each.offset > 0 for each in offsets.values()):
                        return
                    await asyncio.sleep(0.1)

        run(mirrored())
        assert not logged(worker, "Stopped")


def test_a_broker_that_moves_and_leaves_silence_is_not_waited_for(live, monkeypatch):
    monkeypatch.setattr(brokers, "SILENCE_SECONDS", 100)
    monkeypatch.setattr(brokers, "_LOOK_SECONDS", 0.05)
    with (
        BrokerLink(live.settings.kafka) as door,
        BrokerLink(live.settings.kafka) as old,
        BrokerLink(live.settings.kafka) as new,
    ):
        door.advertised = old.port

        def move():
            door.advertised, old.is_silent = new.port, True
            old.cut()

        run(there_and_back(replace(live.settings, kafka=door.address), move))


def test_a_cut_connection_is_given_up_although_its_broker_is_still_listed(live, monkeypatch):
    monkeypatch.setattr(brokers, "_LOOK_SECONDS", 0.1)
    with BrokerLink(live.settings.kafka) as link:

        def cut():
            monkeypatch.setattr(brokers, "SILENCE_SECONDS", 1)
            link.cut()

        run(there_and_back(replace(live.settings, kafka=link.address), cut))


def test_a_bootstrap_host_that_now_leads_to_another_cluster_is_not_followed(live, caplog):
    cluster = asyncio.run(check_topics(live.settings)).id.encode()

    async def look(door, old):
        async with open_producer(replace(live.settings, kafka=door.address)) as producer:
            door.advertised, door.rewording = door.port, {cluster: cluster[::-1]}
            old.hang_up()
            assert not await producer.client.force_metadata_update()
            door.rewording = {}
            assert await producer.client.force_metadata_update()

    with BrokerLink(live.settings.kafka) as door, BrokerLink(live.settings.kafka) as old:
        door.advertised = old.port
        run(look(door, old))
    assert "another cluster" in caplog.text
