"""SASL OAUTHBEARER, on a broker that hangs up on a connection whose token has expired."""

import asyncio
import logging
from dataclasses import replace

import pytest

from bidcredit.demo.services import free_port
from bidcredit.errors import BidcreditError
from bidcredit.settings import Settings
from bidcredit.stream import bearer_tokens, broker_connection
from bidcredit.stream.kafka import open_admin
from bidcredit.stream.topics import check_topics
from tests.support.commands import eventually
from tests.support.events import bid
from tests.support.live import PARTITIONS, logged
from tests.support.secured_kafka import USER, by_token, flags_of
from tests.support.token_server import SECRET, token_for, token_server


@pytest.fixture
def provider(certificates, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with token_server(certificates) as server:
        yield server


@pytest.fixture
def secured(live, kafka, certificates):
    return lambda **given: replace(live.settings, **by_token(kafka, certificates) | given)


def client_of(provider):
    return {"kafka_token_url": provider.url, "kafka_username": USER, "kafka_password": SECRET}


def failure(settings):
    with pytest.raises(BidcreditError) as caught:
        asyncio.run(check_topics(settings))
    return str(caught.value)


def test_a_worker_outlasts_its_tokens_and_an_outage_of_their_provider(live, kafka, certificates, provider):
    provider.life = 4
    given = by_token(kafka, certificates) | client_of(provider) | {"kafka_token_scope": "kafka all"}
    worker = live.start_worker(*flags_of(given), "--verbose")
    provider.answer = 503, {}
    eventually(lambda: len(logged(worker, "Renewing the token for Kafka failed")) >= 2)
    live.send("bids", bid("wheel", (10, 7)), key=b"ACME")
    provider.answer = None
    live.feed([bid("wheel", (100, 7), bid_id="B2")], *flags_of(given))
    live.wait_until_counted()

    assert live.requirement() == "770.00"
    live.assert_changes_lead_to(live.totals())
    assert provider.forms[0] == {"grant_type": ["client_credentials"], "scope": ["kafka all"]}
    assert not [each for each in (SECRET, *provider.issued) if each in worker.log.read_text()]


def test_no_request_fails_as_tokens_expire_and_none_is_logged(secured, provider, caplog, monkeypatch):
    # Early, so that a busy machine cannot make a request late.
    monkeypatch.setattr(bearer_tokens, "_SHARE_OF_LIFE_USED", 0.3)
    monkeypatch.setattr(broker_connection, "_SHARE_OF_SESSION_USED", 0.4)
    provider.life = 3
    caplog.set_level(logging.DEBUG)

    async def ask():
        async with open_admin(secured(**client_of(provider))) as admin:
            while len(provider.issued) < 4:
                await admin.list_consumer_groups()
                await asyncio.sleep(0.05)

    asyncio.run(asyncio.wait_for(ask(), 60))
    assert "SaslHandShakeRequest" in caplog.text
    assert not [each for each in provider.issued if each in caplog.text]


def test_a_token_is_shared_and_serves_on_while_its_provider_is_down(secured, provider, monkeypatch):
    monkeypatch.setattr(bearer_tokens, "_PAUSE_SECONDS", 0)
    settings = secured(**client_of(provider))
    for _ in range(2):
        asyncio.run(check_topics(settings))
    assert len(provider.forms) == 1
    bearer_tokens.tokens_for(settings)._renew_at = 0
    provider.answer = 503, {}
    assert asyncio.run(check_topics(settings)).partitions == PARTITIONS
    assert len(provider.forms) > 1


def test_a_token_that_the_broker_refuses_is_not_kept(secured, provider, monkeypatch):
    monkeypatch.setattr(bearer_tokens, "_PAUSE_SECONDS", 0)
    settings = secured(**client_of(provider))
    provider.answer = 200, {"access_token": token_for(USER, -60), "expires_in": "3600"}
    assert "refused the token" in failure(settings)
    provider.answer = None
    assert asyncio.run(check_topics(settings)).partitions == PARTITIONS
    bearer_tokens.tokens_for(settings)._token = token_for(USER, -60)
    assert asyncio.run(check_topics(settings)).partitions == PARTITIONS


def test_a_file_is_read_again(secured, tmp_path, monkeypatch):
    monkeypatch.setattr(bearer_tokens, "_PAUSE_SECONDS", 0)
    settings = secured(kafka_token_file=tmp_path / "token", kafka_token_extensions="pool=a, cluster=b")
    assert "--kafka-token-file: it cannot be read" in failure(settings)
    settings.kafka_token_file.write_text(token_for(USER, -60))
    assert "refused the token" in failure(settings)
    settings.kafka_token_file.write_text(f"{token_for(USER)}\r\n")
    assert asyncio.run(check_topics(settings)).partitions == PARTITIONS


def plain():
    return token_for(USER)


async def awaited():
    return token_for(USER)


def with_expiry():
    return token_for(USER), 900


def failing():
    raise PermissionError(SECRET)


@pytest.mark.parametrize("name", ["plain", "awaited"])
def test_a_function_gives_tokens(secured, name):
    assert asyncio.run(check_topics(secured(kafka_token_function=f"{__name__}:{name}"))).partitions


def test_a_source_that_fails_is_named_and_its_secrets_are_not(secured, provider):
    def answered(*answer):
        provider.answer = answer
        return failure(secured(**client_of(provider), kafka_token_scope=str(answer[0])))

    def called(name):
        return failure(secured(kafka_token_function=f"{__name__}:{name}"))

    closed = f"http://127.0.0.1:{free_port()}"
    said = {
        "401 (invalid_client)": failure(secured(**client_of(provider) | {"kafka_password": f"{SECRET}!"})),
        "Connection refused": failure(secured(**client_of(provider) | {"kafka_token_url": closed})),
        "certificate verify failed": failure(secured(**client_of(provider), kafka_ca_file=None)),
        "answered 302.": answered(302, {"error": SECRET}),
        "url: what it gave is not a token": answered(200, [SECRET]),
        "function: what it gave is not a token": called("with_expiry"),
        "raised PermissionError": called("failing"),
        "cannot be imported": called("absent"),
    }
    for advice, line in said.items():
        assert advice in line
        assert SECRET not in line


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({}, "needs one of"),
        ({"kafka_token_file": "t", "kafka_token_function": "a:b"}, "needs one of"),
        ({"kafka_token_file": "t", "kafka_protocol": "SSL"}, "Give both"),
        ({"kafka_token_file": "t", "kafka_mechanism": "PLAIN"}, "Give both"),
        ({"kafka_token_file": "t", "kafka_password": "x"}, "Leave them out"),
        ({"kafka_token_file": "t", "kafka_token_extensions": "pool"}, "NAME=VALUE"),
        ({"kafka_token_function": "msk.py"}, "MODULE:FUNCTION"),
        ({"kafka_token_url": "https://login.example/token"}, "go together"),
        ({"kafka_token_url": "http://login.example/token"}, "only for this machine"),
        ({"kafka_token_url": "https://id:secret@login.example/token"}, "no password in it"),
    ],
)
def test_token_settings_that_cannot_work_are_refused_as_they_are_read(given, advice):
    with pytest.raises(BidcreditError, match=advice):
        Settings(**{"kafka_protocol": "SASL_SSL", "kafka_mechanism": "OAUTHBEARER"} | given)
