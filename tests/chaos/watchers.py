"""What watches all through the faults: a subscriber, and a test of the status against events of its own."""

import asyncio
import json
import threading
import time
from collections import Counter, deque
from contextlib import ExitStack, suppress
from decimal import Decimal

import httpx
import redis
from aiokafka.errors import KafkaError

from bidcredit.client import subscribe
from bidcredit.stream.kafka import open_producer
from tests.support.commands import eventually
from tests.support.events import bid
from tests.support.live import PARTITIONS
from tests.web.rig import flags_for, serving

LIMIT_SECONDS = 10
"""As docs/reference/http.md promises."""

_CANARY = "MADE-UP-CANARY"
_CANARIES_CHECKED = 120


class _Watcher(ExitStack):
    def __init__(self, rig):
        super().__init__()
        self._rig, self._ending, self._threads = rig, threading.Event(), []

    def _keep(self, work):
        async def until_ending():
            task = asyncio.create_task(work())
            while not (task.done() or self._ending.is_set()):  # noqa: ASYNC110
                await asyncio.sleep(0.1)
            if task.done() and task.exception():
                self._rig.troubles.append(f"{type(self).__name__} failed: {task.exception()!r}")

        self._threads.append(threading.Thread(target=lambda: asyncio.run(until_ending()), daemon=True))
        self._threads[-1].start()
        self.callback(self._ending.set)


class Subscriber(_Watcher):
    """The shipped one, opened once. A gap ends it."""

    def __enter__(self):
        self._totals = {}
        self._keep(self._listen)
        return self

    async def _listen(self):
        async for change in subscribe(self._rig.live.settings, start="beginning"):
            self._totals[change.customer] = change.totals

    def faults(self, totals):
        def wrong():
            wanted = {
                name: {k: Decimal(v) for k, v in each.items() if Decimal(v)} for name, each in totals.items()
            }
            return [
                name for name in {*wanted, *self._totals} if self._totals.get(name, {}) != wanted.get(name)
            ]

        with suppress(AssertionError, TimeoutError):
            eventually(lambda: not wrong(), 20)
        return [f"{name}: the subscriber ends on other totals" for name in wrong()]


class StatusWatcher(_Watcher):
    """Sends a bid each second, to any partition. Under a `current`, Redis must have those over the limit."""

    def __enter__(self):
        live = self._rig.live
        self.answers, self.cause = Counter(), ""
        self._received = deque(maxlen=_CANARIES_CHECKED)
        self._resting = threading.Event()
        self._server = self.enter_context(serving(live.folder, *flags_for(live), grants={}))
        self._keep(self._send)
        self._keep(self._ask)
        return self

    def rest(self):
        """It sends no more."""
        self._resting.set()
        self._threads[0].join()

    async def _send(self):
        live = self._rig.live
        async with open_producer(live.settings) as producer:
            while not self._resting.is_set():
                number = next(self._rig.serial)
                early = {"at": "2019-10-01T00:00:00Z", "hour": "2019-09-30T12:00:00Z"}
                event = bid("wheel", (1, 1), customer=_CANARY, bid_id=str(number), **early)
                self._rig.sent.append(event)
                while not await self._has_sent(producer, event, number % PARTITIONS):  # noqa: ASYNC110
                    await asyncio.sleep(0.2)
                self._received.append((time.monotonic(), event["bid_id"]))
                await asyncio.sleep(1)

    async def _has_sent(self, producer, event, partition):
        with suppress(KafkaError):
            topic = f"{self._rig.live.name}.bids"
            return await producer.send_and_wait(topic, json.dumps(event).encode(), partition=partition)
        return None

    async def _ask(self):
        while True:
            with suppress(httpx.TimeoutException, redis.RedisError):
                await asyncio.to_thread(self._check)
            await asyncio.sleep(0.4)

    def _check(self):
        """Redis may fail over on either side of the answer, so it is read on both."""
        due = {name for at, name in list(self._received) if at < time.monotonic() - LIMIT_SECONDS}
        missing = due - self._counted()
        status = self._server.client.get("/api/status").json()
        self.answers[status.get("freshness")] += 1
        self.cause = status.get("freshness_cause") or ""
        if status.get("freshness") == "current" and missing and (missing := missing - self._counted()):
            self._rig.troubles.append(f"at {status['now']} the status was current without {sorted(missing)}")

    def _counted(self):
        fields = self._rig.ask(self._rig.redis, "HKEYS", f"{self._rig.live.name}:open:{_CANARY}")
        return {field.decode().partition(":")[2] for field in fields}
