"""An upgraded worker before and after `credit-changes` exists, and a rebuild. Supply costs 60 a MWh."""

import asyncio
import json
import time

from bidcredit.events.topics import Topic
from bidcredit.stream.kafka import open_admin
from bidcredit.stream.topics import check_topics
from tests.support.calls import at, credit_changes, letter, supply
from tests.support.events import clock, rates
from tests.support.live import logged


def delete_topic(live):
    async def delete():
        async with open_admin(live.settings) as admin:
            await admin.delete_topics([live.settings.topic(Topic.CREDIT)])

    asyncio.run(delete())
    while Topic.CREDIT not in asyncio.run(check_topics(live.settings)).missing:
        time.sleep(0.1)


def due(live):
    return json.loads(live.run("calls", "--format", "json", status=1).stdout)["customers"]["ACME"]["call"][
        "due_at"
    ]


def stop(worker):
    worker.terminate()
    worker.wait()


def test_a_call_waits_for_its_topic_and_keeps_its_time_through_rebuilds(live):
    live.where = {"settings": live.settings}
    delete_topic(live)
    worker = live.start_worker()
    live.feed([rates(), letter(1000)])
    live.feed([supply(500, at(14))], "--feed-id", "first")
    live.feed([supply(600, at(15), bid_id="B2"), clock(at(15))])
    # From here on, the topics alone say that the call opened on the 15th.
    live.run("undo", "first", "--yes")
    assert due(live) == at(16)
    assert "topics create" in live.refusal("watch", "--credit")
    assert Topic.CREDIT in asyncio.run(check_topics(live.settings)).missing
    assert logged(worker, "Calls and changes of credit are not published")

    stop(worker)
    live.run("rebuild", "--replace")
    worker = live.start_worker()
    live.create_topics()
    told = [(each.sequence, each.kind, each.call.amount) for each in credit_changes(live, 2)]
    assert told == [(1, "credit_changed", 35_000), (2, "call_opened", 35_000)]
    assert due(live) == at(16)

    stop(worker)
    live.redis.delete(*live.redis.keys(f"{live.name}:*"))
    live.run("rebuild")
    last = credit_changes(live, 4)[-1]
    assert (last.generation, last.sequence, last.kind, last.call.due_at.isoformat()) == (
        3,
        2,
        "call_opened",
        at(16),
    )
