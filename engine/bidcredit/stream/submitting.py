"""Asks the workers for verdicts, and hears them on their topic, where they are safe from a loss of Redis."""

import asyncio
from collections import defaultdict
from contextlib import AsyncExitStack, suppress
from typing import Any

from aiokafka.errors import KafkaError

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.counting.submission import PATIENCE_SECONDS, Submission
from bidcredit.errors import BadBatch, BidcreditError
from bidcredit.events.refusal import quote
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import SubmitResult, Verdict
from bidcredit.gate.request import packed
from bidcredit.settings import Settings
from bidcredit.stream.denials import require_read
from bidcredit.stream.kafka import open_consumer, open_producer
from bidcredit.stream.publish import Publisher, TooLarge, may_be_too_large
from bidcredit.stream.reading import end_offsets, partitions_of
from bidcredit.stream.records import partition_of
from bidcredit.stream.verdicts import verdict_in

_FIRST_WAIT_SECONDS = 2.0
_LONGEST_WAIT_SECONDS = 8.0


class GateClient:
    """It connects when it is first used, and again after a failure. Calls may overlap."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._stack, self._connecting = AsyncExitStack(), asyncio.Lock()
        self._listener: asyncio.Task[None] | None = None
        self._publisher: Publisher | None = None
        self._partitions = 0
        self._waiting: dict[str, list[asyncio.Queue[Verdict]]] = defaultdict(list)

    async def close(self) -> None:
        if self._listener:
            self._listener.cancel()
            await asyncio.gather(self._listener, return_exceptions=True)
        self._listener = None
        await self._stack.aclose()

    async def submit(self, submission: Submission, seconds: float = PATIENCE_SECONDS) -> SubmitResult:
        publisher, batch_id = await self._connect(), submission.options.batch_id
        self._waiting[batch_id].append(heard := asyncio.Queue[Verdict]())
        try:
            async with asyncio.timeout(seconds):
                return submission.result(await self._ask(publisher, submission, heard))
        except TooLarge as error:
            raise BidcreditError(
                f"{error} Some bids may be booked already, so then submit them all again "
                f"with the same batch ID, {quote(batch_id)}."
            ) from None
        except (TimeoutError, KafkaError) as error:
            cause = (
                f"Kafka failed ({error!r})"
                if isinstance(error, KafkaError)
                else f"none came in {seconds:g} seconds. The workers may be stopped or behind"
            )
            raise BidcreditError(
                f"There is no verdict yet: {cause}. The bids may still be booked, so submit them again "
                f"with the same batch ID, {quote(batch_id)}, to learn it."
            ) from None
        finally:
            self._waiting[batch_id].remove(heard)
            if not self._waiting[batch_id]:
                del self._waiting[batch_id]

    async def _ask(
        self, publisher: Publisher, submission: Submission, heard: asyncio.Queue[Verdict]
    ) -> dict[str, Verdict]:
        """A worker keeps an undecided request only in memory, so it is sent until it is answered."""
        unanswered = {
            each.customer: OutboxRecord(
                Topic.BIDS,
                partition_of(each.customer, self._partitions),
                each.customer.encode(),
                packed(each),
            )
            for each in submission.requests
        }
        await _send_first(publisher, list(unanswered.values()))
        verdicts, wait = {}, _FIRST_WAIT_SECONDS
        while unanswered:
            with suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    while unanswered:
                        verdict = await heard.get()
                        if unanswered.pop(verdict.customer, None):
                            verdicts[verdict.customer] = submission.check(verdict)
            wait = min(2 * wait, _LONGEST_WAIT_SECONDS)
            await publisher.publish(unanswered.values())
        return verdicts

    async def _connect(self) -> Publisher:
        async with self._connecting:
            if not (self._publisher and self._listener and not self._listener.done()):
                await self.close()
                settings, enter = self._settings, self._stack.enter_async_context
                partitions = await partitions_of(settings, [Topic.VERDICTS])
                consumer = await enter(open_consumer(settings))
                # Or bids would be booked, and their verdict never heard.
                await require_read(consumer._client, [settings.topic(Topic.VERDICTS)])
                await end_offsets(consumer, partitions)
                self._publisher = Publisher(await enter(open_producer(settings)), settings, patient=True)
                self._partitions, self._listener = (
                    len(partitions),
                    asyncio.create_task(self._listen(consumer)),
                )
            return self._publisher

    async def _listen(self, consumer: Any) -> None:
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for verdict in filter(None, (verdict_in(each.value) for each in records if self._waiting)):
                    for heard in self._waiting.get(verdict.batch_id, ()):
                        heard.put_nowait(verdict)


async def _send_first(publisher: Publisher, records: list[OutboxRecord]) -> None:
    """The largest goes alone, so that a batch which is too large is refused whole."""
    largest, *rest = sorted(records, key=lambda each: len(each.value), reverse=True)
    if not may_be_too_large(largest):
        await publisher.publish(records)
        return
    try:
        for record in rest:
            await publisher.require_room(record)
        await publisher.publish([largest])
    except TooLarge as error:
        raise BadBatch(f"Nothing was submitted. {error} Or submit the bids in parts.") from None
    await publisher.publish(rest)
