import asyncio
import json
import pickle
from contextlib import aclosing
from dataclasses import replace
from pathlib import Path

import pytest
from aiokafka.admin import NewPartitions
from msgspec import structs

from bidcredit import BidcreditError
from bidcredit.client import GapError, Mechanism, Producer, Protocol, Settings, subscribe, subscribe_alerts
from bidcredit.demo.servers import KafkaServer
from bidcredit.events.topics import Topic
from bidcredit.stream.kafka import open_admin
from bidcredit.stream.records import partition_of
from bidcredit.stream.topics import create_topics
from bidcredit.stream.watch import watch_alerts, watch_changes
from tests.client.published import NEIGHBOUR, STRANGER, changes, publish, take
from tests.support.events import BID_AT, bid
from tests.support.live import PARTITIONS


def test_repeats_and_strays_are_dropped_and_a_rebuild_is_followed(live):
    async def check():
        acme = changes("ACME", 1, 2, 1, 2) + changes("ACME", 1, generation=2) + changes("ACME", 2)
        others = changes(NEIGHBOUR, 1) + changes(STRANGER, 1) + [structs.replace(acme[0], value=b"\xff")]
        await publish(live.settings, others, acme, changes("ACME", 2, generation=2))
        seen, subscription = [], subscribe(live.settings, customers=["ACME"], start="beginning")
        async for change in subscription:
            seen.append((change.customer, change.generation, change.sequence))
            if len(seen) == 4:
                break
        assert seen == [("ACME", 1, 1), ("ACME", 1, 2), ("ACME", 2, 1), ("ACME", 2, 2)]
        assert list(json.loads(subscription.cursor)["offsets"]) == [str(partition_of("ACME", PARTITIONS))]

    asyncio.run(check())


def test_a_gap_raises_until_a_callback_takes_it(live):
    async def check():
        await publish(live.settings, changes("ACME", 1, 4), changes("ACME", 2, generation=2))
        async with subscribe(live.settings, start="beginning") as strict:
            await take(strict, 1)
            with pytest.raises(GapError, match="ACME: messages 2 to 3 of generation 1") as raised:
                await take(strict, 1)
        assert pickle.loads(pickle.dumps(raised.value)).last == 3
        gaps = []
        async with subscribe(live.settings, cursor=strict.cursor, on_gap=gaps.append) as lenient:
            assert await take(lenient, 2) == [("ACME", 1, 4), ("ACME", 2, 2)]
        assert [(gap.generation, gap.first, gap.last) for gap in gaps] == [(1, 2, 3), (2, 1, 1)]

        notes = []
        await take(watched := watch_changes(live.settings, (), True, notes.append), 3)
        await watched.aclose()
        assert notes[1:] == [
            "ACME: changes 2 to 3 are missing.",
            "ACME: changes 1 to 1 are missing.",
            "ACME: the store was rebuilt, and sequences begin again.",
        ]

    asyncio.run(check())


def test_a_cursor_from_now_misses_nothing_even_of_a_customer_it_has_not_met(live):
    async def check():
        await publish(live.settings, changes("ACME", 1, 2), changes(STRANGER, 1))
        async with subscribe(live.settings) as first:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(anext(first), 0.2)
            await publish(live.settings, changes("ACME", 1, 3, 4))
            assert await take(first, 1) == [("ACME", 1, 3)]
        await publish(live.settings, changes(NEIGHBOUR, 1), changes(STRANGER, 1, 2))
        async with subscribe(live.settings, cursor=first.cursor) as second:
            assert set(await take(second, 3)) == {("ACME", 1, 4), (NEIGHBOUR, 1, 1), (STRANGER, 1, 2)}

    asyncio.run(check())


def test_a_customer_added_to_the_filter_is_read_from_its_beginning(live):
    async def check():
        await publish(live.settings, changes(NEIGHBOUR, 1), changes("ACME", 1, 2))
        async with subscribe(live.settings, customers=["ACME"], start="beginning") as first:
            await take(first, 1)
        async with subscribe(live.settings, customers=["ACME", NEIGHBOUR], cursor=first.cursor) as second:
            assert await take(second, 2) == [(NEIGHBOUR, 1, 1), ("ACME", 1, 2)]

    asyncio.run(check())


def test_a_customer_is_followed_to_a_new_partition(live):
    more = next(count for count in range(5, 20) if partition_of("ACME", count) >= PARTITIONS)

    async def check():
        await publish(live.settings, changes("ACME", 1))
        async with subscribe(live.settings, customers=["ACME"]) as subscription:
            async with open_admin(live.settings) as admin:
                await admin.create_partitions(
                    {live.settings.topic(each): NewPartitions(more) for each in Topic}
                )
            await asyncio.sleep(1)
            await publish(live.settings, changes("ACME", 1, generation=2, partitions=more))
            # The consumer would do this by itself within five minutes.
            await subscription._reader._consumer._client.force_metadata_update()
            assert await take(subscription, 1) == [("ACME", 2, 1)]

    asyncio.run(check())


def test_a_cursor_from_another_log_is_refused(live):
    async def check():
        async with subscribe(live.settings) as first:
            cursor = json.loads(first.cursor)
        for other in ({"cluster": "other"}, {"offsets": {"0": 5}}):
            with pytest.raises(BidcreditError, match="another cluster, or"):
                await subscribe(live.settings, cursor=json.dumps(cursor | other)).__aenter__()
        with pytest.raises(BidcreditError, match="Keep a cursor for each topic"):
            subscribe(replace(live.settings, prefix="other."), cursor=first.cursor)

    asyncio.run(check())


@pytest.mark.parametrize(
    "bad", [{"customers": "ACME"}, {"customers": []}, {"start": "end"}, {"cursor": ""}, {"cursor": "{}"}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(BidcreditError, match=f"^{next(iter(bad))}: "):
        subscribe(Settings(), **bad)


def test_a_subscription_outlives_its_broker(needs_servers, tmp_path):
    kafka = KafkaServer(tmp_path)
    settings = Settings(kafka=kafka.address)
    subscription = subscribe(settings, start="beginning")
    with asyncio.Runner() as runner:
        with kafka.running():
            runner.run(create_topics(settings, PARTITIONS, 1))
            runner.run(publish(settings, changes("ACME", 1)))
            runner.run(subscription.__aenter__())
            assert runner.run(take(subscription, 1)) == [("ACME", 1, 1)]
        with pytest.raises(TimeoutError):
            runner.run(asyncio.wait_for(anext(subscription), 2))
        with kafka.running():
            runner.run(publish(settings, changes("ACME", 1, 2)))
            assert runner.run(take(subscription, 1)) == [("ACME", 1, 2)]
            runner.run(subscription.__aexit__())


def test_settings_come_from_the_commands_variables(monkeypatch):
    variables = {"KAFKA_PROTOCOL": "ssl", "KAFKA_CA_FILE": "ca.pem", "PREFIX": "desk.", "KAFKA": ""}
    monkeypatch.setattr("os.environ", {f"BIDCREDIT_{name}": text for name, text in variables.items()})
    settings = Settings.from_env()
    assert settings == Settings(prefix="desk.", kafka_protocol=Protocol.SSL, kafka_ca_file=Path("ca.pem"))
    assert (settings.kafka_protocol.value, settings.kafka_mechanism) == ("SSL", Mechanism.PLAIN)
    monkeypatch.setenv("BIDCREDIT_KAFKA_PROTOCOL", "tls")
    with pytest.raises(BidcreditError, match="--kafka-protocol: 'tls' is not known"):
        Settings.from_env()


def test_missing_topics_are_reported_at_the_start(bare):
    with pytest.raises(BidcreditError, match="Run `bidcredit topics create`"):
        asyncio.run(subscribe(bare.settings).__aenter__())


def test_a_workers_alerts_are_followed_and_resumed(live):
    credit = {
        "type": "credit_posted",
        "at": BID_AT,
        "customer": "ACME",
        "credit_id": "C1",
        "kind": "collateral",
    }
    live.start_worker()

    async def check():
        async with Producer(live.settings) as producer, subscribe_alerts(live.settings) as first:
            await producer.send(credit | {"amount": 100}, bid("wheel", (10, 20)))
            assert await take(first, 1) == [("ACME", 1, 1)]
        async with subscribe_alerts(live.settings, cursor=first.cursor) as second:
            alert = await anext(second)
        assert (alert.sequence, alert.level_percent, alert.direction) == (2, 100, "up")
        async with aclosing(watch_alerts(live.settings, ["ACME"], True, print)) as watched:
            assert await take(watched, 2) == [("ACME", 1, 1), ("ACME", 1, 2)]

    asyncio.run(check())
