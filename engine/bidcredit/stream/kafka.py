"""Kafka clients that are set up alike, and that fail with one clear line."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, TopicAuthorizationFailedError

from bidcredit.errors import BidcreditError
from bidcredit.settings import Settings
from bidcredit.stream.bearer_tokens import BearerTokens, TokenError, tokens_for
from bidcredit.stream.brokers import Admin, BrokerClient
from bidcredit.stream.denials import Denied

_STOP_SECONDS = 10


def client_options(settings: Settings) -> dict[str, Any]:
    return {
        "bootstrap_servers": settings.brokers,
        "client_id": "bidcredit",
        "security_protocol": settings.kafka_protocol.value,
        "sasl_mechanism": settings.kafka_mechanism.value,
        "sasl_plain_username": settings.kafka_username,
        "sasl_plain_password": settings.kafka_password,
        "ssl_context": _tls_context(settings) if settings.uses_tls else None,
    }


def consumer_options(settings: Settings) -> dict[str, Any]:
    """Aborted records never count, and an offset that is gone is an error rather than a silent jump."""
    return client_options(settings) | {
        "isolation_level": "read_committed",
        "auto_offset_reset": "none",
        "enable_auto_commit": False,
        "fetch_max_wait_ms": 100,
    }


def open_admin(settings: Settings) -> AbstractAsyncContextManager[Any]:
    admin = Admin(**client_options(settings))
    BrokerClient.adopt(admin._client, _tokens(settings))
    return _running(admin, admin.close, settings)


def new_consumer(settings: Settings, **options: Any) -> Any:
    """It is yet to be started."""
    consumer = AIOKafkaConsumer(**consumer_options(settings) | options)
    BrokerClient.adopt(consumer._client, _tokens(settings))
    return consumer


def open_consumer(settings: Settings, **options: Any) -> AbstractAsyncContextManager[Any]:
    """It belongs to no group, so it leaves nothing on the broker."""
    consumer = new_consumer(settings, **options)
    return _running(consumer, consumer.stop, settings)


def open_producer(settings: Settings) -> AbstractAsyncContextManager[Any]:
    """Not idempotent, since every reader already has to drop the repeats that follow a crash."""
    producer = AIOKafkaProducer(**client_options(settings), acks="all")
    BrokerClient.adopt(producer.client, _tokens(settings))
    return _running(producer, producer.stop, settings)


@asynccontextmanager
async def _running(
    client: Any, stop: Callable[[], Awaitable[None]], settings: Settings
) -> AsyncIterator[Any]:
    try:
        try:
            await client.start()
        except (KafkaError, OSError) as error:
            if isinstance(error.__cause__, TokenError):
                raise error.__cause__ from None
            raise BidcreditError(
                f"Cannot connect to Kafka at {settings.kafka} over {settings.kafka_protocol}. Check that "
                "it is running, and check --kafka or BIDCREDIT_KAFKA, the protocol and any credentials."
            ) from None
        yield client
    except TopicAuthorizationFailedError as error:
        # A publisher words its own, and `check_topics` has found any that may not be described.
        raise Denied("Read", "topic", error.args[0] if error.args else "that it asked for") from None
    except GroupAuthorizationFailedError:
        raise Denied("Read", "group", f"{settings.prefix}workers") from None
    except KafkaError as error:
        raise BidcreditError(f"Kafka at {settings.kafka} failed: {error!r}. Check the broker.") from None
    finally:
        # A producer that cannot reach its broker would wait to flush, and its callers await their own sends.
        await asyncio.wait([asyncio.ensure_future(stop())], timeout=_STOP_SECONDS)


def _tokens(settings: Settings) -> BearerTokens | None:
    return tokens_for(settings) if settings.uses_tokens else None


def _tls_context(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
        if settings.kafka_cert_file:
            context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file)
    except OSError as error:
        raise BidcreditError(
            f"Cannot load Kafka's TLS files: {error.strerror}. "
            "Give PEM files for --kafka-ca-file, --kafka-cert-file and --kafka-key-file."
        ) from None
    return context
