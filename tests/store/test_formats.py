"""Every format's log and store must open whole, for good. A new format gets a new folder.

All their data is made up. In store.json, keys have no prefix and the outbox is in base64.
"""

import asyncio
import json
from base64 import b64decode

import pytest

import bidcredit
from bidcredit.store.layout import FORMAT
from bidcredit.store.store import open_store
from bidcredit.stream.topics import check_topics
from tests.support.events import replayed
from tests.support.shared import ROOT

FIXTURES = sorted((ROOT / "tests/fixtures").glob("format-*"))


def read(fixture, name):
    return json.loads((fixture / name).read_text())


def restore(live, fixture):
    """Under this test's prefix, and as if it had been built from this test's empty topics."""
    for key, value in read(fixture, "store.json").items():
        name = f"{live.name}:{key}"
        if key.startswith("pools:"):
            live.redis.zadd(name, dict.fromkeys(value, 0))
        elif isinstance(value, list):
            live.redis.sadd(name, *value)
        elif isinstance(value, str):
            live.redis.set(name, value)
        elif key.endswith(":outbox"):
            live.redis.hset(name, mapping={number: b64decode(packed) for number, packed in value.items()})
        else:
            live.redis.hset(name, mapping=value)
    cluster = asyncio.run(check_topics(live.settings)).id
    live.redis.hset(f"{live.name}:meta", mapping={"prefix": live.settings.prefix, "cluster": cluster})
    for key in live.redis.keys(f"{live.name}:shard:?"):
        progress = asyncio.run(read_progress(live, int(key[-1])))
        assert all(each.offset > 0 for each in progress.values())
        live.redis.hdel(key, *(f"progress:{topic}" for topic in progress))


async def read_progress(live, partition):
    async with open_store(live.settings) as store:
        return await store.progress(partition)


def test_the_present_format_has_a_fixture():
    assert f"format-{FORMAT}" in [fixture.name for fixture in FIXTURES]


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_log_opens_whole(fixture):
    assert bidcredit.replay(fixture / "events.jsonl").rejected == []
    assert replayed(fixture / "events.jsonl") == read(fixture, "totals.json")


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_store_opens_whole_and_takes_more_events(live, fixture):
    restore(live, fixture)
    assert live.totals() == read(fixture, "totals.json")
    assert "0 differences" in live.run("audit").stdout

    live.start_worker()
    [unsent] = live.records("requirement-changes")
    assert json.loads(unsent.value)["cause"]["payment_id"] == "LAST"
    live.run("feed", fixture / "later.jsonl", "--wait")
    assert (
        live.totals()
        == replayed(fixture / "events.jsonl", fixture / "later.jsonl")
        != read(fixture, "totals.json")
    )
    assert sorted(each["code"] for each in live.rejections()) == ["compacted", "price_fields"]
