"""A client of Redis Cluster, made of an ordinary client for each node.

redis-py's own starts a thread for each command of a transaction, takes a slot that is moving for one that has
moved, and raises errors that are no RedisError.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

from redis import exceptions
from redis.commands.core import AsyncCoreCommands
from redis.crc import key_slot

from bidcredit.store.asking import ask_all
from bidcredit.store.primary import Route, client_of
from bidcredit.store.urls import Address, RedisUrl

_T = TypeVar("_T")
_Commands: Any = AsyncCoreCommands

_SETTLING_SECONDS = 5
"""How long a command waits for a slot to move, or for a failover."""
_PAUSE_SECONDS = 0.1
_SLOTS_AT_ONCE = 8
_ELSEWHERE = (exceptions.AskError, exceptions.TryAgainError, exceptions.ClusterDownError)
_AWAY = (exceptions.ConnectionError, exceptions.TimeoutError)


class _Command(NamedTuple):
    arguments: tuple[Any, ...]
    options: dict[str, Any]

    @property
    def key(self) -> str | bytes:
        """Its first."""
        key: str | bytes = self.arguments[3 if self.arguments[0].startswith("EVAL") else 1]
        return key


class Cluster(_Commands):  # type: ignore[misc]
    """Takes the commands that begin with a key, and are safe to repeat. The rest are for `primaries`.

    While a slot moves, some of its keys are on each of two nodes. Its commands wait until they are together.
    """

    def __init__(self, url: RedisUrl) -> None:
        self._options, self._seeds = url.options, url.addresses
        self._nodes: dict[Address, Any] = {}
        self._members: list[Address] = []
        self._ranges: list[tuple[int, int, Address]] = []
        self._looking: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._looking:
            self._looking.cancel()
            await asyncio.wait([self._looking])
        await asyncio.gather(*(node.aclose() for node in self._nodes.values()), return_exceptions=True)

    async def primaries(self) -> dict[Address, Any]:
        """A client of each node that now has slots."""
        await self._look(None)
        return {address: self._node(address) for _, _, address in self._ranges}

    async def execute_command(self, *arguments: Any, **options: Any) -> Any:
        key = _Command(arguments, options).key
        return await self.on_node_of(key, lambda node: node.execute_command(*arguments, **options))

    def pipeline(self, transaction: bool = True) -> "_Pipeline":
        return _Pipeline(self, transaction)

    def register_script(self, script: Any) -> Any:
        loaded = self._node(self._seeds[0]).register_script(script)
        return lambda keys, args=(): self.on_node_of(keys[0], partial(loaded, keys, args))

    async def on_node_of(self, key: str | bytes, action: Callable[[Any], Awaitable[_T]]) -> _T:
        """`action` is given the client of the node that has the key. It is repeated if that changes."""
        slot, deadline, pause = _slot_of(key), None, 0.0
        while True:
            address, began = self._owner(slot), time.monotonic()
            try:
                if address is None:
                    raise exceptions.ClusterDownError(f"no node has slot {slot}")
                return await action(self._node(address))
            except _AWAY:
                await self._look(address)
                if self._owner(slot) == address or (deadline and began > deadline):
                    raise
            except _ELSEWHERE as error:
                if deadline and began > deadline:
                    why = (
                        error if isinstance(error, exceptions.ClusterDownError) else f"slot {slot} is moving"
                    )
                    raise exceptions.ConnectionError(str(why)) from None
                await asyncio.sleep(pause)
                await self._look(address)
            deadline, pause = deadline or time.monotonic() + _SETTLING_SECONDS, _PAUSE_SECONDS

    def _owner(self, slot: int) -> Address | None:
        return next((address for first, last, address in self._ranges if first <= slot <= last), None)

    def _node(self, address: Address) -> Any:
        if address not in self._nodes:
            self._nodes[address] = client_of(self._options, Route("cluster", address))
        return self._nodes[address]

    async def _look(self, doubted: Address | None) -> None:
        """Learns who has which slots. All the commands that fail together share one look."""
        if self._looking is None or self._looking.done():
            self._looking = asyncio.create_task(self._learn_slots(doubted))
            # Its error is heard, even if all who waited for it have been cancelled.
            self._looking.add_done_callback(lambda task: task.cancelled() or task.exception())
        await asyncio.shield(self._looking)

    async def _learn_slots(self, doubted: Address | None) -> None:
        views = await ask_all(dict.fromkeys([*self._seeds, *self._members]), self._view_of)
        # A node that is cut off, or is new, disagrees with the rest.
        heard = [view for address, view in views.items() if view and address != doubted]
        view = max(heard, key=heard.count) if heard else max(views.values())
        self._ranges = [(first, last, nodes[0]) for first, last, nodes in view]
        self._members = [address for _, _, nodes in view for address in nodes]
        for gone in self._nodes.keys() - {*self._seeds, *self._members}:
            with suppress(exceptions.RedisError):
                await self._nodes[gone].connection_pool.disconnect(inuse_connections=False)

    async def _view_of(self, address: Address) -> list[tuple[int, int, list[Address]]]:
        """Each range of slots, with its primary and then its replicas. No host means the one asked."""
        view = []
        for first, last, *nodes in await self._node(address).execute_command("CLUSTER", "SLOTS"):
            primary, *replicas = ((host.decode() if host else address[0], port) for host, port, *_ in nodes)
            view.append((first, last, [primary, *sorted(replicas)]))
        return sorted(view)


class _Pipeline(_Commands):  # type: ignore[misc]
    """A transaction is one for each slot. The slots are in no order, and at no one instant."""

    def __init__(self, cluster: Cluster, transaction: bool) -> None:
        self._cluster, self._transaction = cluster, transaction
        self._commands: list[_Command] = []

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self._commands = []

    def execute_command(self, *arguments: Any, **options: Any) -> Any:
        self._commands.append(_Command(arguments, options))
        return self

    async def execute(self) -> list[Any]:
        commands, self._commands = self._commands, []
        by_slot: dict[int, list[int]] = {}
        for index, command in enumerate(commands):
            by_slot.setdefault(_slot_of(command.key), []).append(index)
        replies: dict[int, Any] = {}
        remaining = iter(by_slot.values())

        async def work() -> None:
            for indexes in remaining:
                own = [commands[index] for index in indexes]
                found = await self._cluster.on_node_of(own[0].key, partial(self._send, own))
                replies.update(zip(indexes, found, strict=True))

        tasks = [asyncio.create_task(work()) for _ in range(min(len(by_slot), _SLOTS_AT_ONCE))]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
        return [replies[index] for index in range(len(commands))]

    async def _send(self, commands: Sequence[_Command], node: Any) -> Any:
        async with node.pipeline(self._transaction) as pipeline:
            for arguments, options in commands:
                pipeline.execute_command(*arguments, **options)
            return await pipeline.execute()


def _slot_of(key: str | bytes) -> int:
    return key_slot(key if isinstance(key, bytes) else key.encode())
