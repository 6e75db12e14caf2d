"""Finding a primary through Sentinels, with no broker."""

import asyncio
import signal

import pytest

from bidcredit.errors import BidcreditError
from bidcredit.store.connection import connect
from tests.support.redis_groups import RedisCluster, Sentinels, addresses

pytestmark = pytest.mark.anyio


def only_tls(certificates):
    """The servers' options, and their clients'."""
    pem, authority = str(certificates.server), str(certificates.authority)
    options = ["--port", "0", "--tls-port", "{port}", "--tls-auth-clients", "no", "--tls-replication", "yes"]
    options += ["--tls-cert-file", pem, "--tls-key-file", pem, "--tls-ca-cert-file", authority]
    return options, {"ssl": True, "ssl_ca_certs": authority}


@pytest.fixture(scope="module")
def secured(needs_servers, certificates, tmp_path_factory):
    """Its Sentinels have a password, and its primary has a user with another."""
    options, login = only_tls(certificates)
    with Sentinels(tmp_path_factory.mktemp("sentinels"), *options, **login) as group:
        group.start(2, "requirepass watcher-secret", {"password": "watcher-secret"})
        group.primary.client.execute_command("ACL SETUSER desk on >desk-secret ~* +@all -@dangerous")
        group.primary.client.execute_command("SET", "name", "primary")
        group.url = (
            f"rediss+sentinel://desk:desk-secret@{addresses(group.sentinels)}/books/0"
            f"?ssl_ca_certs={certificates.authority}&sentinel_password=watcher-secret"
        )
        yield group


async def test_a_silent_sentinel_holds_nobody_up(secured):
    secured.sentinels[0].process.send_signal(signal.SIGSTOP)
    try:
        async with connect(secured.url) as client:
            assert (await client.get("name"), await client.acl_whoami()) == (b"primary", "desk")
    finally:
        secured.sentinels[0].process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ("/books/", "/boks/", "watches no primary called 'boks'"),
        ("=watcher-secret", "=wrong-secret", "?sentinel_password=PASSWORD"),
        ("&sentinel_password=watcher-secret", "", "?sentinel_password=PASSWORD"),
        (":desk-secret", ":wrong-secret", "invalid username-password pair"),
        ("?ssl_ca_certs=", "?client_name=", "certificate verify failed"),
    ],
)
async def test_a_mistake_in_the_url_is_named(secured, right, wrong, advice):
    with pytest.raises(BidcreditError) as refusal:
        async with connect(secured.url.replace(right, wrong)):
            pass
    assert advice in str(refusal.value)
    assert "secret" not in str(refusal.value)


async def test_a_plain_url_of_a_sentinel_says_what_to_write(secured, certificates):
    url = f"rediss://:watcher-secret@{addresses(secured.sentinels[:1])}?ssl_ca_certs={certificates.authority}"
    with pytest.raises(BidcreditError, match=r"it is a Sentinel. Write --redis like redis\+sentinel://"):
        async with connect(url):
            pass


async def test_a_reader_leaves_an_old_primary_that_one_sentinel_still_names(needs_servers, tmp_path_factory):
    """Two groups that never meet stand for the sides of a cut network. Only the second has failed over."""
    with Sentinels(tmp_path_factory.mktemp("a")) as cut_off, Sentinels(tmp_path_factory.mktemp("b")) as rest:
        old, [stale] = cut_off.start(1).primary, cut_off.sentinels
        [informed] = rest.start(1, "sentinel config-epoch books 1").sentinels
        old.client.set("name", "old")
        rest.primary.client.set("name", "new")
        informed.process.send_signal(signal.SIGSTOP)
        async with connect(f"redis+sentinel://{addresses([stale, informed])}/books") as client:
            assert await client.get("name") == b"old"
            informed.process.send_signal(signal.SIGCONT)
            for _ in range(200):
                if (name := await client.get("name")) != b"old":
                    break
                await asyncio.sleep(0.05)
            assert name == b"new"


async def test_a_cluster_is_reached_over_tls_with_a_password(needs_servers, certificates, tmp_path):
    options, login = only_tls(certificates)
    options += ["--tls-cluster", "yes", "--requirepass", "secret"]
    with RedisCluster(tmp_path, *options, password="secret", **login) as cluster:
        one = addresses(cluster.start().nodes[:1])
        async with connect(f"rediss+cluster://:secret@{one}?ssl_ca_certs={certificates.authority}") as client:
            for name in "abc":
                await client.set(name, name)
        assert [each.client.keys() for each in cluster.nodes] == [["b"], ["c"], ["a"]]
