"""Topics with a low max.message.bytes."""

import asyncio
import json
import random
from base64 import b64encode
from datetime import UTC, datetime
from hashlib import sha256

import pytest
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

import bidcredit
from bidcredit.client import InvalidEventError, Producer
from bidcredit.counting.outbox import OutboxRecord
from bidcredit.counting.references import Reference
from bidcredit.errors import BadBatch
from bidcredit.events.messages import encode
from bidcredit.events.topics import TOPIC_CONFIGS, Topic
from bidcredit.events.verdicts import GateRefusal, Verdict, decode_verdict
from bidcredit.gate.request import MOST_ROWS
from bidcredit.stream.kafka import open_admin, open_producer
from bidcredit.stream.publish import Publisher, TooLarge
from bidcredit.stream.records import partition_of
from bidcredit.stream.shortening import LEAST_MESSAGE_BYTES
from tests.support.events import as_lines, bid, rates
from tests.support.gate import supply
from tests.support.live import PARTITIONS, logged
from tests.web.rig import credit, flags_for, serving

ELSEWHERE = (partition_of("ACME", PARTITIONS) + 1) % PARTITIONS


def noise(size, seed=0):
    """Text of which compression saves only a quarter."""
    return b64encode(random.Random(seed).randbytes(size * 3 // 4)).decode()


async def limit(live, size, *topics):
    def resources(configs):
        return [ConfigResource(ConfigResourceType.TOPIC, live.settings.topic(t), configs(t)) for t in topics]

    async with open_admin(live.settings) as admin:
        await admin.alter_configs(resources(lambda t: TOPIC_CONFIGS[t] | {"max.message.bytes": str(size)}))
        while True:
            (answer,) = await admin.describe_configs(resources(lambda _: {"max.message.bytes": None}))
            if all(each[-1][0][1] == str(size) for each in answer.resources):
                return
            await asyncio.sleep(0.02)


def set_limit(live, size, *topics):
    asyncio.run(limit(live, size, *topics or Topic))


def publish(live, records):
    async def send():
        async with open_producer(live.settings) as producer:
            return await Publisher(producer, live.settings, patient=False).publish(records)

    return asyncio.run(send())


@pytest.fixture(params=["readable", "hidden"])
def either_limit(request, monkeypatch):
    """`test_permissions.py` hides it with a real ACL."""

    async def unknown(*_):
        return None

    if request.param == "hidden":
        monkeypatch.setattr(Publisher, "_limit_of", unknown, raising=False)


def test_a_limit_that_is_lowered_under_a_running_worker_stops_nothing(live):
    worker = live.start_worker()
    live.feed([credit(1000)])
    set_limit(live, 20_000, *set(Topic) - {Topic.BIDS})
    wordy = bid("wheel", (1000, 7), bid_id="WORDY", meta={"note": noise(50_000)})
    live.feed([*(bid("wheel", (1, 1), bid_id=f"B{n}") for n in range(300)), wordy])
    junk = b'{"customer": "ACME", "note": "%s' % noise(200_000).encode()
    live.send("bids", junk, key=b"ACME")
    live.wait_until_counted()

    assert live.requirement() == "7300.00"
    live.assert_changes_lead_to(live.totals())
    for topic in ("requirement-changes", "credit-alerts", "credit-changes"):
        messages = [json.loads(each.value) for each in live.records(topic)]
        assert [each["sequence"] for each in messages] == list(range(1, len(messages) + 1))
        assert topic == "credit-changes" or messages[-1]["cause"]["meta"] == {"truncated": True}
    (rejection,) = live.rejections()
    assert (rejection["truncated"], rejection["id"]) == (True, sha256(junk).hexdigest()[:12])
    assert len(rejection["original"]) > 10_000
    assert junk.startswith(rejection["original"].encode())
    assert f"{live.name}.rejected-events" in {each["topic"] for each in logged(worker, "A message was short")}


def test_events_too_large_to_forward_are_counted_whole_from_where_they_came(live):
    worker = live.start_worker()
    set_limit(live, 20_000, Topic.FORWARDED)
    meta = {"note": noise(50_000)}
    live.send("market", rates(meta=meta), partition=1)
    live.wait_until_counted()
    live.send("bids", supply("A", 10, meta=meta), partition=ELSEWHERE)
    live.wait_until_counted()
    assert live.requirement() == "600.00"
    assert json.loads(live.records("requirement-changes")[-1].value)["cause"]["meta"] == meta
    assert live.rejections() == []

    worker.terminate()
    worker.wait()
    live.start_worker()
    lost = Reference("ACME", f"{live.name}.bids", 0, 999, 0)
    live.send("forwarded", encode(lost), key=b"ACME")
    live.wait_until_counted()
    assert live.redis.hlen(f"{live.name}:rejections:ACME") == 1


def test_an_outbox_is_split_in_order_and_sent_again_as_the_same_bytes(live, either_limit):
    set_limit(live, 5000, Topic.CHANGES)
    changes = [
        {"sequence": n, "cause": {"meta": {"note": {50: "x" * 90_000, 60: noise(9000)}.get(n, "y" * 300)}}}
        for n in range(100)
    ]
    outbox = [OutboxRecord(Topic.CHANGES, 2, b"ACME", encode(each)) for each in changes]
    assert [publish(live, outbox), publish(live, outbox)] == [{(Topic.CHANGES, 2): n} for n in (100, 200)]
    changes[60]["cause"]["meta"] = {"truncated": True}
    assert [each.value for each in live.records("requirement-changes")] == [*map(encode, changes)] * 2


def largest_verdict(outcome):
    chance = random.Random(1)
    return Verdict(
        1, noise(256), noise(256, 1), "d" * 64, datetime(2019, 7, 14, tzinfo=UTC), "ann", outcome, MOST_ROWS,
        refusals=[GateRefusal("unread_row", "Rule.", noise(1000, n)) for n in range(20)],
        fitting_rows=sorted(chance.sample(range(MOST_ROWS), MOST_ROWS * 9 // 10)),
        renumbered=dict(enumerate(chance.sample(range(2, MOST_ROWS + 2), MOST_ROWS))),
    )  # fmt: skip


def test_the_largest_verdict_fits_the_least_limit_and_books_the_same(live):
    set_limit(live, LEAST_MESSAGE_BYTES, Topic.VERDICTS)
    verdict = largest_verdict("partly_accepted")
    publish(live, [OutboxRecord(Topic.VERDICTS, 0, verdict.customer.encode(), encode(verdict))])
    (sent,) = (decode_verdict(each.value) for each in live.records("verdicts"))
    assert (sent.booked_rows(), sent.renumbered) == (verdict.fitting_rows, verdict.renumbered)


def test_a_verdict_that_cannot_fit_waits_aloud_until_the_limit_is_raised(live, caplog):
    set_limit(live, 10_000, Topic.VERDICTS)
    values = [encode(largest_verdict(outcome)) for outcome in ("refused", "accepted")]
    refused, accepted = (OutboxRecord(Topic.VERDICTS, 0, b"ACME", value) for value in values)
    assert publish(live, [refused]) == {(Topic.VERDICTS, 0): 1}
    with pytest.raises(TooLarge, match=rf"{live.name}.verdicts.*max.message.bytes \(10,000\)"):
        publish(live, [accepted])

    async def wait():
        async with open_producer(live.settings) as producer:
            sending = asyncio.create_task(
                Publisher(producer, live.settings, patient=True).publish([accepted])
            )
            while "A partition waits" not in caplog.text:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            await limit(live, 1_000_000, Topic.VERDICTS)
            return await sending

    assert asyncio.run(asyncio.wait_for(wait(), 60)) == {(Topic.VERDICTS, 0): 2}
    assert live.records("verdicts")[1].value == accepted.value


def test_every_sender_says_which_event_cannot_fit(live):
    set_limit(live, 20_000)
    live.start_worker()
    advice = f"{live.name}.bids. Raise that topic's max.message.bytes (20,000)"
    large = bid("wheel", (1000, 7), bid_id="LARGE", meta={"note": noise(50_000)})
    ordinary = [bid("wheel", (1, 1), bid_id=f"B{n}") for n in range(300)]
    repetitive = bid("wheel", (10, 7), bid_id="REPETITIVE", meta={"note": "x" * 50_000})

    said = live.feed([ordinary[0], large, repetitive, *ordinary[1:]], status=1).stderr
    assert "line 2" in said
    assert advice in said
    assert "Sent 301 events. Rejected 1." in said
    assert live.requirement() == "370.00"
    assert live.redis.hlen(f"{live.name}:rejections:ACME") == 1

    async def send():
        async with Producer(live.settings) as producer:
            await producer.send(ordinary[0], large)

    sent = len(live.records("bids"))
    with pytest.raises(InvalidEventError, match=r"events\[1\].*max.message.bytes.*Nothing was sent"):
        asyncio.run(send())
    with pytest.raises(BadBatch, match=r"Nothing was submitted.*max.message.bytes"):
        bidcredit.submit([ordinary[0] | {"customer": "OTHER"}, large], settings=live.settings)
    assert len(live.records("bids")) == sent

    with serving(live.folder, *flags_for(live), grants={}) as server:
        body = {
            "content": as_lines([large, ordinary[0]]),
            "headers": {"Content-Type": "application/x-ndjson"},
        }
        fed, gated = server.client.post("/api/events", **body), server.client.post("/api/submit", **body)
    assert (fed.status_code, [each["code"] for each in fed.json()["rejected"]]) == (422, ["too_large"])
    assert (gated.status_code, advice in gated.text) == (400, True)
