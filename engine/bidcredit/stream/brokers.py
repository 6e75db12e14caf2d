"""Finds brokers that answer, and gives up on those that do not.

aiokafka tries brokers one at a time, under one lock, and waits 40 seconds for each that is silent. It never
goes back to its bootstrap hosts. Its private parts are used here and in `broker_connection.py`.
"""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any, NamedTuple, Self, TypeAlias

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason
from aiokafka.errors import KafkaConnectionError, KafkaError, NodeNotReadyError
from aiokafka.protocol.metadata import MetadataRequest

from bidcredit.stream.bearer_tokens import BearerTokens, TokenError
from bidcredit.stream.broker_connection import BrokerConnection, GivenToken

SILENCE_SECONDS = 10.0
"""How long one host may take to connect, or stay silent over a request."""

_Address: TypeAlias = tuple[str, int]
_Attempt: TypeAlias = Callable[[], Awaitable[Any]]

_log = logging.getLogger(__name__)
_HEAD_START_SECONDS = 0.3
_LOOK_SECONDS = 0.5
_LOOKS_UNTIL_DOUBT = 3
_BROKERS_BEFORE_BOOTSTRAP = 3
_DOUBT_SECONDS = 60
_FAREWELL_SECONDS = 1
_FAILURES = KafkaError, OSError, TokenError


class _Dial(NamedTuple):
    task: asyncio.Task[None]
    address: _Address
    since: float


class BrokerClient(AIOKafkaClient):  # type: ignore[misc]
    _conns: dict[tuple[int, int], BrokerConnection]
    _sync_task: asyncio.Task[None] | None
    _dials: dict[tuple[int, int], _Dial]
    _doubted_at: dict[int, float]
    _tokens: BearerTokens | None
    _watcher: asyncio.Task[None] | None = None
    _cluster_id: str | None = None
    _told_of: str | None = None
    _last_to_answer: int | None = None

    @classmethod
    def adopt(cls, client: Any, tokens: BearerTokens | None) -> Self:
        """In place, since a consumer or a producer makes its own client and shares it among its parts."""
        client.__class__ = cls
        client._dials, client._doubted_at, client._tokens = {}, {}, tokens
        adopted: Self = client
        return adopted

    async def bootstrap(self) -> None:
        metadata = await _first_answer(self._host_attempts(MetadataRequest([])))
        self._cluster_id = getattr(metadata, "cluster_id", None)
        self.cluster.update_metadata(metadata)
        self._sync_task = self._sync_task or asyncio.create_task(self._md_synchronizer())
        self._watcher = self._watcher or asyncio.create_task(self._watch())

    async def close(self) -> None:
        for task in filter(None, [self._watcher, *(dial.task for dial in self._dials.values())]):
            task.cancel()
        transports = [each._writer.transport for each in self._conns.values() if each._writer]
        closing = asyncio.ensure_future(super().close())
        await asyncio.wait([closing], timeout=_FAREWELL_SECONDS)
        if not closing.done():
            for transport in transports:
                transport.abort()
        await closing

    async def ask_any(self, request: Any) -> Any:
        """For a request that any broker can answer, and that does no harm if several do."""
        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        # Not always the same one: a broker that is cut off from the rest answers with what it last knew.
        random.shuffle(nodes)
        nodes.sort(key=self._is_doubted)
        known: list[_Attempt] = [partial(self._ask_node, node, request) for node in nodes]
        first, rest = known[:_BROKERS_BEFORE_BOOTSTRAP], known[_BROKERS_BEFORE_BOOTSTRAP:]
        hosts = self._host_attempts(request) if isinstance(request, MetadataRequest) else []
        return await _first_answer([*first, *hosts, *rest])

    async def coordinator_lookup(self, coordinator_type: int, coordinator_key: str) -> Any:
        await self.force_metadata_update()  # So that the broker which is asked is one that answers.
        return await super().coordinator_lookup(coordinator_type, coordinator_key)

    def get_random_node(self) -> Any:
        node = self._last_to_answer
        return node if self.cluster.broker_metadata(node) else super().get_random_node()

    async def _metadata_update(self, cluster_metadata: Any, topics: Iterable[str] | None) -> bool:
        try:
            metadata = await self.ask_any(MetadataRequest(list(topics) if topics else None))
        except _FAILURES:
            cluster_metadata.failed_update(None)
            await asyncio.sleep(self._retry_backoff)
            return False
        cluster_metadata.update_metadata(metadata)
        return bool(metadata.brokers)

    async def _ask_node(self, node: int, request: Any) -> Any:
        self._doubted_at[node] = time.monotonic()
        answer = await self.send(node, request)
        self._doubted_at.pop(node, None)
        self._last_to_answer = node
        return answer

    def _is_doubted(self, node: int) -> bool:
        return node in self._doubted_at and time.monotonic() - self._doubted_at[node] < _DOUBT_SECONDS

    def _host_attempts(self, request: Any) -> list[_Attempt]:
        return [partial(self._ask_host, (host, port), request) for host, port, _ in self.hosts]

    async def _ask_host(self, address: _Address, request: Any) -> Any:
        connection = await self._connect(address)
        try:
            async with asyncio.timeout(SILENCE_SECONDS):
                metadata = await connection.send(request)
        finally:
            connection.abort()
        found = getattr(metadata, "cluster_id", None)
        if self._cluster_id and found != self._cluster_id:
            # Its offsets would mean other records.
            if found != self._told_of:
                self._told_of = found
                _log.warning(
                    "A host in --kafka now belongs to another cluster, and is not used",
                    extra={"host": address[0], "port": address[1], "cluster": found},
                )
            raise KafkaConnectionError("It belongs to another cluster")
        if not metadata.brokers:
            raise KafkaConnectionError("It knows of no brokers")
        return metadata

    async def _connect(self, address: _Address) -> BrokerConnection:
        if not (tokens := self._tokens):
            return await self._connect_with(address, None)
        token = await tokens.current()
        try:
            return await self._connect_with(address, GivenToken(token, tokens.extensions))
        except TokenError as error:
            if tokens.refused(token) and self._sync_task:
                _log.warning("Logging in to Kafka failed", extra={"reason": str(error)})
            # It may have expired on the way.
            if (newer := await tokens.current()) == token:
                raise
        return await self._connect_with(address, GivenToken(newer, tokens.extensions))

    async def _connect_with(self, address: _Address, token: GivenToken | None) -> BrokerConnection:
        connection = BrokerConnection(
            *address,
            client_id=self._client_id,
            request_timeout_ms=self._request_timeout_ms,
            ssl_context=self._ssl_context,
            security_protocol=self._security_protocol,
            max_idle_ms=self._connections_max_idle_ms,
            sasl_mechanism=self._sasl_mechanism,
            sasl_plain_username=self._sasl_plain_username,
            sasl_plain_password=self._sasl_plain_password,
            sasl_oauth_token_provider=token,
        )
        async with asyncio.timeout(SILENCE_SECONDS):
            await connection.connect()
        return connection

    async def _get_conn(
        self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False
    ) -> BrokerConnection | None:
        key, address = (node_id, group), self._address_of(node_id)
        if connection := self._conns.get(key):
            if connection.is_usable() and address in (None, (connection.host, connection.port)):
                return connection
            self._conns.pop(key).abort()
        if address:
            if key not in self._dials:
                task = asyncio.create_task(self._dial(key, address))
                self._dials[key] = _Dial(task, address, time.monotonic())
                task.add_done_callback(lambda _: self._dials.pop(key))
            await asyncio.wait([self._dials[key].task])
        if key not in self._conns:
            self.force_metadata_update()
        return self._conns.get(key)

    async def _dial(self, key: tuple[int, int], address: _Address) -> None:
        try:
            connection = await self._connect(address)
        except _FAILURES as error:
            self._doubted_at[key[0]] = time.monotonic()
            _log.debug("Cannot connect to broker %s: %r", key[0], error)
        else:
            connection._on_close_cb = self._on_connection_closed
            self._conns[key] = connection

    def _address_of(self, node: int) -> _Address | None:
        broker = self.cluster.broker_metadata(node)
        return (broker.host, broker.port) if broker else None

    async def _watch(self) -> None:
        """A quiet broker is given up as soon as the others say that it has gone or moved, or else in time."""
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            for (node, _), dial in self._dials.items():
                if self._address_of(node) != dial.address:
                    dial.task.cancel()
                elif time.monotonic() - dial.since > _LOOKS_UNTIL_DOUBT * _LOOK_SECONDS:
                    self._doubt(node)
            for (node, _), connection in self._conns.items():
                connection.look()
                if connection.quiet_looks < _LOOKS_UNTIL_DOUBT:
                    continue
                self._doubt(node)
                is_late = connection.quiet_looks * _LOOK_SECONDS >= SILENCE_SECONDS
                has_gone = self._address_of(node) != (connection.host, connection.port)
                if has_gone or (is_late and not connection.may_be_slow()):
                    _log.warning("Gave up a silent connection to Kafka", extra={"broker": node})
                    connection.abort(CloseReason.CONNECTION_TIMEOUT)

    def _doubt(self, node: int) -> None:
        self._doubted_at[node] = time.monotonic()
        self.force_metadata_update()


class Admin(AIOKafkaAdminClient):  # type: ignore[misc]
    """aiokafka's would pick one broker at random, and fail if that one were down."""

    async def _send_request(self, request: Any, node_id: int | None = None) -> Any:
        client = self._client
        return await (client.ask_any(request) if node_id is None else client.send(node_id, request))

    async def _send_to_controller(self, request: Any) -> Any:
        """Under KRaft each answer names another broker as the controller, and any of them passes it on."""
        client, deadline = self._client, time.monotonic() + SILENCE_SECONDS
        while time.monotonic() < deadline:
            if controller := client.cluster.controller:
                reaching = asyncio.ensure_future(client.ready(controller.nodeId))
                await asyncio.wait([reaching], timeout=_HEAD_START_SECONDS)
                if reaching.done() and reaching.result():
                    return await client.send(controller.nodeId, request)
                reaching.cancel()
            await client.force_metadata_update()
            await asyncio.sleep(client._retry_backoff)
        raise NodeNotReadyError("The cluster's controller does not answer")


async def _first_answer(attempts: list[_Attempt]) -> Any:
    """Each starts when one before it fails or has had its head start. Those that lose are cancelled."""
    waiting, failures = list(attempts), list[BaseException]()
    running: set[asyncio.Future[Any]] = set()
    try:
        while waiting or running:
            if waiting:
                running.add(asyncio.ensure_future(waiting.pop(0)()))
            done, running = await asyncio.wait(
                running, timeout=_HEAD_START_SECONDS if waiting else None, return_when=asyncio.FIRST_COMPLETED
            )
            failures += filter(None, [each.exception() for each in done])
            for each in done:
                if not each.exception():
                    return each.result()
    finally:
        for each in running:
            each.cancel()
            each.add_done_callback(lambda lost: lost.cancelled() or lost.exception())
    cause = next((each for each in failures if isinstance(each, TokenError)), failures[-1])
    raise KafkaConnectionError(f"No broker answers: {cause!r}") from cause
