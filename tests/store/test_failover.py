"""A primary that is demoted, replaced or cut off, behind an address that stays the same."""

import asyncio
from contextlib import ExitStack, asynccontextmanager

import pytest
from redis import Redis, exceptions

from bidcredit.demo.servers import RedisServer
from bidcredit.demo.services import LOOPBACK, free_port
from bidcredit.errors import BidcreditError
from bidcredit.store import loading, primary
from bidcredit.store.connection import connect, retry_until_available
from bidcredit.store.store import Store
from tests.support.events import RULES, bid
from tests.support.stored import fill_store
from tests.support.switch import Switch

pytestmark = pytest.mark.anyio

SCRIPT = "return redis.call('HSET', KEYS[1], 'a', 1)"


@pytest.fixture
def pair(needs_servers, tmp_path_factory):
    """Two primaries, each of which knows its name."""
    with ExitStack() as stack:
        clients = []
        for name in ("old", "new"):
            server = RedisServer(tmp_path_factory.mktemp(name), "--repl-diskless-sync-delay", "0")
            stack.enter_context(server.running())
            clients.append(client := stack.enter_context(Redis.from_url(server.url)))
            client.port, client.url = server.port, server.url
            client.set("name", name)
        yield clients


@asynccontextmanager
async def behind_one_address(old, query=""):
    """The client has five idle connections to the old primary."""
    async with (
        asyncio.timeout(20),
        Switch(old.port).running() as switch,
        connect(switch.url + query) as client,
    ):
        await asyncio.gather(*(client.blpop("nothing", 0.01) for _ in range(5)))
        yield switch, client


def demote(server):
    """To a replica whose primary never answers, so that it keeps what it had."""
    server.replicaof(LOOPBACK, free_port())


WRITES = {
    "command": lambda client: client.hset("key", "a", 1),
    "script": lambda client: client.register_script(SCRIPT)(["key"]),
    "pipeline": lambda client: client.pipeline(transaction=False).get("name").hset("key", "a", 1).execute(),
    "transaction": lambda client: client.pipeline().get("name").hset("key", "a", 1).execute(),
}


@pytest.mark.parametrize("write", WRITES)
async def test_a_refused_write_moves_every_connection_to_the_new_primary(pair, write, monkeypatch):
    monkeypatch.setattr(primary, "_TRUSTED_SECONDS", 100)
    old, new = pair
    async with behind_one_address(old) as (switch, client):
        demote(old)
        switch.target = new.port
        await retry_until_available(lambda: WRITES[write](client))
        assert new.hgetall("key") == {b"a": b"1"}
        assert await asyncio.gather(*(client.get("name") for _ in range(5))) == [b"new"] * 5


async def test_a_reader_is_refused_until_the_address_leads_to_a_primary_again(pair, monkeypatch):
    monkeypatch.setattr(primary, "_TRUSTED_SECONDS", 0)
    old, new = pair
    async with behind_one_address(old) as (switch, client):
        demote(old)
        with pytest.raises(exceptions.ConnectionError, match="no longer the primary"):
            await client.get("name")
        switch.target = new.port
        assert await client.get("name") == b"new"


async def test_a_reader_leaves_a_primary_that_never_learns_it_was_replaced(pair, monkeypatch):
    monkeypatch.setattr(primary, "_KEPT_SECONDS", 0.2)
    old, new = pair
    async with behind_one_address(old) as (switch, client):
        switch.target = new.port
        await asyncio.sleep(0.2)
        assert await client.get("name") == b"new"


async def test_one_silent_connection_ends_them_all(pair):
    old, new = pair
    async with behind_one_address(old, "?socket_timeout=0.5") as (switch, client):
        switch.silence()
        switch.target = new.port
        assert await client.get("name") == b"new"
        accepted = new.info()["total_connections_received"]
        await asyncio.gather(*(client.get("name") for _ in range(5)))
        assert new.info()["total_connections_received"] == accepted + 4


async def test_a_book_is_loaded_whole_across_a_failover(pair, monkeypatch):
    """Each server orders a large hash's fields in its own way."""
    monkeypatch.setattr(loading, "_POSITIONS_PER_READ", 300)
    for server in pair:
        async with connect(server.url) as client:
            bids = (bid("wheel", (1, 1), bid_id=f"W{number}") for number in range(600))
            await fill_store(Store(client, "t."), "t.", bids)
    async with connect(pair[0].url) as old, connect(pair[1].url) as new:
        scans = iter([old.hscan])
        monkeypatch.setattr(old, "hscan", lambda *key, **size: next(scans, new.hscan)(*key, **size))
        ledger, _ = await loading.load_ledger(Store(old, "t."), 0, RULES)
    assert ledger.books["ACME"].snapshot.cents["wheel"] == 600_00


async def test_a_slow_reply_is_given_longer_the_second_time(pair):
    async with connect(pair[0].url + "?socket_timeout=0.5") as client:
        assert await client.blpop("nothing", 0.7) is None


async def test_a_replica_that_was_asked_for_is_read_only_while_it_follows_its_primary(pair):
    replica, source = pair
    replica.replicaof(LOOPBACK, source.port)
    source.set("copied", 1)
    assert source.wait(1, 4000) == 1
    async with connect(replica.url) as client:
        assert await client.get("name") == b"new"
    demote(replica)
    with pytest.raises(BidcreditError, match="replica that has lost its primary"):
        async with connect(replica.url):
            pass


@pytest.mark.parametrize("write", WRITES)
@pytest.mark.parametrize(("setting", "value"), [("min-replicas-to-write", 1), ("maxmemory", 1)])
async def test_a_refusal_that_passes_is_waited_out(pair, write, setting, value):
    server, tries = pair[0], []

    async def action():
        server.config_set(setting, 0 if tries else value)
        tries.append(1)
        await WRITES[write](client)

    async with connect(server.url) as client:
        await retry_until_available(action)
    assert (len(tries), server.hgetall("key")) == (2, {b"a": b"1"})


async def test_a_keys_name_cannot_make_a_lasting_error_look_passing(pair):
    pair[0].set(key := "because of: MISCONF maxmemory", 1)
    async with asyncio.timeout(20), connect(pair[0].url) as client:
        with pytest.raises(exceptions.ResponseError, match="WRONGTYPE"):
            await retry_until_available(lambda: client.pipeline().hgetall(key).execute())
