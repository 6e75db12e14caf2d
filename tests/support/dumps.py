"""A Redis store as JSON, and back. Keys have no prefix, and the outbox is in base64."""

import asyncio
from base64 import b64decode, b64encode

from bidcredit.store.store import open_store
from bidcredit.stream.topics import check_topics


def dump_store(live):
    raw = live.redis_client()
    readers = {
        "hash": live.redis.hgetall,
        "set": lambda key: sorted(live.redis.smembers(key)),
        "zset": lambda key: live.redis.zrange(key, 0, -1),
        "string": live.redis.get,
        "outbox": lambda key: {n.decode(): b64encode(each).decode() for n, each in raw.hgetall(key).items()},
    }
    with raw:
        return {
            key.partition(":")[2]: readers["outbox" if key.endswith(":outbox") else live.redis.type(key)](key)
            for key in live.redis.keys(f"{live.name}:*")
        }


def restore_store(live, dump):
    """Under this test's prefix, and as if it had been built from this test's empty topics."""
    for key, value in dump.items():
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
        progress = asyncio.run(_read_progress(live, int(key[-1])))
        assert all(each.offset > 0 for each in progress.values())
        live.redis.hdel(key, *(f"progress:{topic}" for topic in progress))


async def _read_progress(live, partition):
    async with open_store(live.settings) as store:
        return await store.progress(partition)
