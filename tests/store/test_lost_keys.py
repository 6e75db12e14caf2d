"""Whichever key Redis loses, nobody is given a lower total."""

import asyncio
import json

import pytest

from bidcredit.counting.counter import BatchCounter
from bidcredit.counting.open_rejections import OpenRejection
from bidcredit.errors import BidcreditError
from bidcredit.store.compaction import fold_closed
from bidcredit.store.lease import Lease
from bidcredit.store.loading import load_ledger, load_open_rejections
from bidcredit.store.partial_books import read_partial_book
from bidcredit.store.store import Identity, Meta, open_store
from bidcredit.stream.records import partition_of
from tests.store.test_lease import go_on, parsed, start
from tests.support.dumps import restore_store
from tests.support.events import RULES, bid, payment, posted, rates, settled
from tests.support.live import PARTITIONS, on_single_redis
from tests.support.shared import ROOT

pytestmark = on_single_redis
HOUR = 1563303600
OLD = {"bid_id": "OLD", "hour": "2019-05-01T00:00:00-04:00"}
PRICES = {
    "type": "prices_posted",
    "at": "2019-07-16T11:00:00-04:00",
    "hour": "2019-07-16T15:00:00-04:00",
    "market": "dam",
    "lbmps": {"PJM": 30},
}
LOADED = ["totals:ACME", "open:ACME", "facts:ACME", "pools:ACME", "hours:ACME", "compacted:ACME"]
LOADED += ["rejections:ACME", "shard:0"]
LOADED += [
    f"shard:0:{name}"
    for name in ("customers", "market", "prices", "verdicts", "rejected", "outbox", "inventory")
]


@pytest.fixture
def after_losing(bare):
    """Fills a shard with every kind of key, deletes some, and gives the error that an action then raises."""

    async def run(keys, action):
        async with open_store(bare.settings) as store:
            await store.create(Meta(Identity("nyiso-2017", bare.settings.prefix, 1, "cluster"), 1))
            lease, ledger, _ = await start(store)
            await go_on(store, lease, ledger, rates(), PRICES, bid("export", bid_id="OPEN"), payment(5))
            await go_on(
                store, lease, ledger, bid("wheel"), settled(100), bid("wheel", **OLD), settled(7, **OLD)
            )
            assert await fold_closed(store, 0, "ACME", HOUR * 10**6, RULES.edition.exemption) == 1
            commit = BatchCounter(ledger, {}).commit
            commit.verdicts["ACME", "batch"] = b"{}"
            commit.open_rejections["ACME", "id"] = OpenRejection("id", "where", "code", "message")
            await lease.commit(commit)
            stored = {key.partition(":")[2] for key in bare.redis.keys(f"{bare.name}:*")}
            assert stored == {*LOADED, "meta", "customers", f"closed:{HOUR}:ACME"}
            bare.redis.delete(*(f"{bare.name}:{key}" for key in keys))
            return await action(store, lease, ledger)

    return lambda keys, action: asyncio.run(run(keys, action))


def lost(bare, key):
    return pytest.raises(BidcreditError, match=f"Redis has lost .*'{bare.name}:{key}'.*rebuild --replace")


async def load(store, *_, partition=0):
    await Lease.take(store, partition, 1)
    await load_ledger(store, partition, RULES)
    await load_open_rejections(store, partition)


@pytest.mark.parametrize("key", LOADED)
def test_loading_notices(after_losing, bare, key):
    with lost(bare, key):
        after_losing([key], load)


@pytest.mark.parametrize(
    ("key", "event"),
    [
        ("open:ACME", bid("wheel", bid_id="NEW")),
        ("totals:ACME", bid("wheel", bid_id="NEW")),
        ("facts:ACME", payment(6, payment_id="P2")),
        ("shard:0:inventory", bid("wheel", bid_id="NEW")),
        ("shard:0:prices", PRICES | {"lbmps": {"NPX": 31}}),
        (f"closed:{HOUR}:ACME", posted(10, 42)),
    ],
)
def test_a_running_shard_does_not_write_over_the_loss(after_losing, bare, key, event):
    with lost(bare, key):
        after_losing([key], lambda store, lease, ledger: go_on(store, lease, ledger, event))
    assert not bare.redis.exists(f"{bare.name}:{key}")
    assert bare.redis.hget(f"{bare.name}:shard:0", "commit") == "3"


@pytest.mark.parametrize(
    "key",
    ["totals:ACME", "open:ACME", "pools:ACME", "rejections:ACME", "shard:0:market", f"closed:{HOUR}:ACME"],
)
def test_a_check_notices(after_losing, bare, key):
    batch = [parsed(bid("export", bid_id="NEW"))]
    with lost(bare, key):
        after_losing(
            [key], lambda store, *_: read_partial_book(store, 0, "ACME", RULES, batch, all_open=False)
        )


@pytest.mark.parametrize("customers", [None, ["ACME"]])
@pytest.mark.parametrize(
    "keys", [["totals:ACME"], ["totals:ACME", "customers"], ["shard:0:customers", "customers", "totals:ACME"]]
)
def test_totals_that_are_lost_are_not_left_out(after_losing, bare, keys, customers):
    with lost(bare, keys[0]):
        after_losing(keys, lambda store, *_: store.snapshots(customers))


def test_the_loss_of_the_set_of_all_customers_hides_none(after_losing):
    assert list(after_losing(["customers"], lambda store, *_: store.snapshots())) == ["ACME"]


def test_compaction_does_not_fold_a_lost_hour_away(after_losing, bare):
    key, rule = f"closed:{HOUR}:ACME", RULES.edition.exemption
    with lost(bare, key):
        after_losing([key], lambda store, *_: fold_closed(store, 0, "ACME", 2 * HOUR * 10**6, rule))


def test_a_key_that_an_earlier_release_emptied_is_not_lost(after_losing, bare):
    async def commit_as_released(store, *_):
        bare.redis.hincrby(f"{bare.name}:shard:0", "commit")
        await load(store)
        bare.redis.delete(f"{bare.name}:shard:0:verdicts")
        await load(store)

    with lost(bare, "shard:0:verdicts") as raised:
        after_losing(["shard:0:outbox"], commit_as_released)
    assert "outbox" not in str(raised.value)


def test_a_store_of_the_release_has_no_inventory_and_its_losses_are_noticed_too(live):
    dump = json.loads((ROOT / "tests/fixtures/release-03504f6/store.json").read_text())
    home = partition_of("ACME", PARTITIONS)
    restore_store(live, dump)

    async def load_home():
        async with open_store(live.settings) as store:
            await load(store, partition=home)

    live.redis.hset(f"{live.name}:shard:{home}", mapping=dump[f"shard:{home}"])
    own = [key for key in dump if key.endswith(":ACME") or key.startswith(f"shard:{home}")]
    assert len(own) == 11
    for key in own:
        live.redis.rename(f"{live.name}:{key}", f"{live.name}-aside")
        with lost(live, key):
            asyncio.run(load_home())
        live.redis.rename(f"{live.name}-aside", f"{live.name}:{key}")
    asyncio.run(load_home())


def test_a_shard_of_the_release_that_has_yet_to_read_the_market_has_not_lost_it(live):
    dump = json.loads((ROOT / "tests/fixtures/release-03504f6/store.json").read_text())
    home = partition_of("ACME", PARTITIONS)
    restore_store(live, dump)
    live.redis.delete(f"{live.name}:shard:{home}:market")

    async def load_home():
        async with open_store(live.settings) as store:
            await load(store, partition=home)
            return await store.customers_in(home)

    assert "ACME" in asyncio.run(load_home())
