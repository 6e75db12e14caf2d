import signal
import socket

import pytest
import redis

from bidcredit.demo.servers import RedisServer
from bidcredit.errors import BidcreditError
from bidcredit.web import server as web
from tests.support import commands
from tests.web.rig import flags_for, serving

NEEDING_KAFKA = {"history", "timeline", "explain-change", "events", "rejections", "stream", "credit-stream"}


def test_it_binds_loopback_by_default(tokenless):
    assert tokenless.client.base_url.host == "127.0.0.1"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "0", "192.0.2.1", "localhost.example"])
def test_any_other_address_needs_tokens(monkeypatch, host):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it tried to bind"))
    with pytest.raises(BidcreditError, match="needs --tokens"):
        web.listen(host, 0, has_tokens=False)


def test_the_command_refuses_another_address(log):
    """No machine has this address, so it could not be bound even if the refusal were lost."""
    assert "needs --tokens" in commands.refusal("serve", "--log", log, "--host", "192.0.2.1")


def test_a_port_in_use_is_refused(log, tokenless):
    assert "another --port" in commands.refusal(
        "serve", "--log", log, "--port", tokenless.client.base_url.port
    )


@pytest.mark.parametrize(("is_live", "number"), [(True, signal.SIGTERM), (False, signal.SIGINT)])
def test_a_signal_ends_open_streams_and_exits_0(engine, log, tmp_path, is_live, number):
    with (
        serving(tmp_path, *(flags_for(engine) if is_live else ("--log", log))) as server,
        server.stream("ACME") as first,
        server.stream("ACME") as second,
    ):
        server.process.send_signal(number)
        assert server.process.wait(4) == 0
        assert list(first) == list(second) == []


def test_kafka_or_redis_away_is_a_503_without_credentials(engine, tmp_path):
    store = RedisServer(tmp_path, "--requirepass", "redis-secret")
    url = f"redis://:redis-secret@127.0.0.1:{store.port}/0"

    def unavailable(server):
        answers = {
            path.removeprefix("/api/"): server.about("ACME", verb, path) for verb, path in server.routes
        }
        assert not any("-secret" in each.text for each in answers.values())
        assert {each.status_code for each in answers.values()} == {200, 503}
        return {name: each.json()["detail"] for name, each in answers.items() if each.status_code == 503}

    with (
        store.running(),
        redis.Redis.from_url(url) as copy,
        redis.Redis.from_url(engine.settings.redis) as original,
        socket.socket() as deaf,
    ):
        for key in original.scan_iter(f"{engine.name}:*"):
            if dumped := original.dump(key):
                copy.restore(key, 0, dumped, replace=True)
        deaf.bind(("127.0.0.1", 0))
        flags = ["--kafka", f"127.0.0.1:{deaf.getsockname()[1]}", "--kafka-protocol", "SASL_PLAINTEXT"]
        flags += ["--kafka-username", "desk", "--kafka-password", "kafka-secret"]
        with serving(tmp_path, *flags, "--redis", url, "--prefix", engine.settings.prefix) as server:
            details = unavailable(server)
            assert details.keys() == NEEDING_KAFKA
            assert all("Kafka" in each for each in details.values())
            store.process.terminate()
            store.process.wait()
            details = unavailable(server)
            assert len(details) == len(server.routes) - 1
            assert "Redis" in details["totals"]
    assert "-secret" not in server.log.read_text()
