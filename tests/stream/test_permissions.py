"""The manual's table of ACLs, on a broker with authorization on: each is needed, and they suffice."""

import asyncio
import re
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

import pytest
from aiokafka.protocol.admin import CreateAclsRequest, DescribeAclsRequest

import bidcredit
from bidcredit.client import Producer, subscribe
from bidcredit.errors import BadBatch, BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.events.topics import Topic
from bidcredit.stream.feed import RateLimit, feed
from bidcredit.stream.kafka import open_admin, open_producer
from bidcredit.worker.access import require_access
from tests.stream.test_message_size import ELSEWHERE, noise, set_limit
from tests.support.commands import eventually
from tests.support.events import RULES, bid, completed, posted, rates, settled
from tests.support.gate import opening, supply
from tests.support.secured_kafka import by_token, flags_of
from tests.support.token_server import token_for

MANUAL = Path(__file__).parents[2] / "docs/how-to/use-managed-kafka.md"
CODES = {"topic": 2, "group": 3, "Read": 3, "Write": 4, "Describe": 8}
ANY, ALLOW, LITERAL, PREFIXED = 1, 3, 3, 4
ONE_OF_EACH = [rates(), bid("import"), posted(5, 20), completed(5, 20), settled(10), {"type": "unknown"}]


def documented(role):
    rows = re.findall(r"^\| (\w+) \| (\w+) \| (topic|group) \| (.+) \|$", MANUAL.read_text(), re.MULTILINE)
    return [
        (operation, kind, name)
        for who, operation, kind, names in rows
        if who in ("Everyone", role)
        for name in re.findall("`(.+?)`", names)
    ]


@pytest.fixture
def user(live, kafka, certificates):
    """Makes one who has those ACLs, and returns how they connect."""

    async def allow(principal, acls):
        async with open_admin(live.settings) as admin:
            for operation, kind, name in acls:
                what = (
                    CODES[kind],
                    live.settings.prefix + name.strip("*"),
                    PREFIXED if name == "*" else LITERAL,
                )
                await admin._send_request(CreateAclsRequest(*what, principal, "*", CODES[operation], ALLOW))
            while True:
                found = await admin._send_request(
                    DescribeAclsRequest(ANY, None, ANY, principal, None, ANY, ANY)
                )
                if sum(len(each[-1]) for each in found.resources) == len(acls):
                    return

    def make(acls):
        name = uuid4().hex
        asyncio.run(allow(f"User:{name}", acls))
        (live.folder / name).write_text(token_for(name))
        return by_token(kafka, certificates) | {"kafka_token_file": live.folder / name}

    return make


async def as_worker(settings):
    async with open_producer(settings) as producer:
        await require_access(producer.client, settings, (), ticks=True)


async def as_feeder(settings):
    lines = [(Source("made-up", 1), encode(each)) for each in ONE_OF_EACH]
    await feed(settings, lines, RULES, lambda _: None, RateLimit())


async def as_submitter(settings):
    async with Producer(settings) as producer:
        await producer.submit(supply("A", 1))


async def as_subscriber(settings):
    async with subscribe(settings, start="beginning") as changes:
        return await anext(changes)


def test_the_documented_acls_suffice(live, user):
    """None may read a topic's settings, so the limit is found by the broker's refusals."""
    set_limit(live, 20_000)
    worker = live.start_worker(*flags_of(user(documented("Worker"))), "--clock", "wall")
    eventually(lambda: live.records("market"))
    feeder = flags_of(user(documented("Feeder")))
    large = bid("wheel", bid_id="LARGE", customer="OTHER", meta={"note": noise(50_000)})
    many = [bid("wheel", (1, 10), bid_id=f"B{n}", customer="OTHER") for n in range(300)]
    fed = live.feed([*opening(100), *ONE_OF_EACH[1:], *many, large], *feeder, status=1)
    assert f"{live.name}.bids. Raise that topic's max.message.bytes." in fed.stderr
    live.send("bids", bid("wheel", (100, 7), bid_id="ASTRAY"), b"{", partition=ELSEWHERE)

    submitter, subscriber = (
        replace(live.settings, **user(documented(r))) for r in ("Submitter", "Subscriber")
    )
    assert not bidcredit.submit([supply("A", 1000)], settings=submitter).accepted
    with pytest.raises(BadBatch, match=r"max\.message\.bytes"):
        bidcredit.submit([large, supply("A", 1)], settings=submitter)
    assert asyncio.run(as_subscriber(subscriber)).sequence == 1

    live.wait_until_counted()
    assert live.requirement("OTHER") == "3000.00"
    assert [topic for topic in Topic if not live.records(topic)] == []
    assert worker.poll() is None


@pytest.mark.parametrize(
    ("role", "work"),
    [
        ("Worker", as_worker),
        ("Feeder", as_feeder),
        ("Submitter", as_submitter),
        ("Subscriber", as_subscriber),
    ],
)
def test_each_is_needed_and_is_named_when_it_is_missing(live, user, role, work):
    live.send("requirement-changes", b"{}")
    # Reading a topic implies describing it, and a worker reads them all.
    acls = [each for each in documented(role) if (role, each[0]) != ("Worker", "Describe")]
    assert len(acls) >= 2
    for operation, kind, name in acls:
        settings = replace(live.settings, **user([each for each in acls if each != (operation, kind, name)]))
        with pytest.raises(BidcreditError, match=f"{operation} the {kind} {live.name}.{name.strip('*')}"):
            asyncio.run(asyncio.wait_for(work(settings), 30))


def test_a_worker_that_may_not_join_its_group_exits_and_says_so(live, user):
    flags = flags_of(user([each for each in documented("Worker") if each[1] != "group"]))
    said = live.run("worker", *flags, status=2).stderr
    assert f"Read the group {live.name}.workers" in said
