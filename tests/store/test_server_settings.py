import asyncio

import pytest

from bidcredit.demo.servers import RedisServer
from bidcredit.store.connection import connect
from bidcredit.store.server_settings import server_findings

SYNCING = "--appendfsync", "always"
NO_CONFIG, NO_INFO = ("--rename-command", "CONFIG", ""), ("--rename-command", "INFO", "")
DENIED = "--user", "default", "on", "nopass", "~*", "+@all", "-config", "-info"
EVICTING = "--maxmemory-policy", "allkeys-lfu"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (SYNCING, []),
        ((*SYNCING, "--maxmemory-policy", "volatile-lru", "--maxmemory", "1gb"), []),
        ((), [("warning", "appendfsync")]),
        (("--appendonly", "no"), [("warning", "appendonly")]),
        ((*SYNCING, "--maxmemory", "1"), [("warning", "maxmemory")]),
        ((*SYNCING, *EVICTING, *NO_CONFIG), [("unsafe", "maxmemory-policy"), ("warning", "appendfsync")]),
        ((*SYNCING, *EVICTING, *NO_INFO), [("unsafe", "maxmemory-policy")]),
        ((*SYNCING, *EVICTING, *DENIED), [("warning", "maxmemory-policy"), ("warning", "appendonly")]),
    ],
)
def test_what_a_server_shows_and_hides(needs_servers, tmp_path, options, expected):
    async def findings(url):
        async with connect(url) as client:
            return await server_findings(client)

    with RedisServer(tmp_path, *options).running() as server:
        assert [each[:2] for each in asyncio.run(findings(server.url))] == expected
