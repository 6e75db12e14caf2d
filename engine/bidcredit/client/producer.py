"""Sending events from a program."""

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from os import PathLike
from typing import Self

import msgspec
from aiokafka.errors import KafkaError

from bidcredit.client.events import Event
from bidcredit.counting.outbox import OutboxRecord
from bidcredit.counting.submission import PATIENCE_SECONDS, Submission, SubmitOptions, new_batch_id
from bidcredit.editions import DEFAULT, load_rules
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.events.parse import check_not_future, parse_event
from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.events.verdicts import SubmitResult
from bidcredit.files.authors import local_user
from bidcredit.files.logs import Refused
from bidcredit.settings import Settings
from bidcredit.stream.kafka import open_producer
from bidcredit.stream.publish import Publisher, TooLarge
from bidcredit.stream.records import home_of
from bidcredit.stream.submitting import GateClient
from bidcredit.stream.topics import check_topics


class InvalidEventError(BidcreditError):
    """The call's event at `index` is bad, so none was sent. `code` and `field` are as in a rejection."""

    def __init__(self, index: int, code: str, field: str | None, message: str) -> None:
        super().__init__(index, code, field, message)
        self.index = index
        self.code = code
        self.field = field
        self.message = message

    def __str__(self) -> str:
        place = f"events[{self.index}], {self.field}" if self.field else f"events[{self.index}]"
        return f"{place}: {self.message} Nothing was sent. [{self.code}]"


class Producer:
    """Use it in `async with`. `tariff` and `locations` are as for `replay`, and should be the workers'."""

    def __init__(
        self,
        settings: Settings,
        *,
        tariff: str | PathLike[str] = DEFAULT,
        locations: str | PathLike[str] | None = None,
    ) -> None:
        self._settings = settings
        self._rules = load_rules(tariff, locations)
        self._stack = AsyncExitStack()
        self._publisher: Publisher | None = None
        self._partitions = 0
        self._source = encode(Source(by=local_user()))
        self._gate = GateClient(settings)

    async def __aenter__(self) -> Self:
        if self._publisher:
            raise BidcreditError("The producer is open already. Enter it once, and share it.")
        self._partitions = (await check_topics(self._settings)).partitions
        producer = await self._stack.enter_async_context(open_producer(self._settings))
        self._publisher = Publisher(producer, self._settings, patient=False)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._publisher = None
        await self._gate.close()
        await self._stack.aclose()

    async def send(self, *events: Event) -> None:
        """Returns once the broker has them all. If one is bad, raises `InvalidEventError` and sends none."""
        if not self._publisher:
            raise BidcreditError("The producer is not open. Use it in `async with`.")
        records = [self._record(index, event) for index, event in enumerate(events)]
        for index, record in enumerate(records):
            try:
                await self._publisher.require_room(record)
            except TooLarge as error:
                raise InvalidEventError(index, Code.TOO_LARGE.value, None, str(error)) from None
        try:
            await self._publisher.publish(records)
        except (KafkaError, BidcreditError) as error:
            is_worded = isinstance(error, BidcreditError)
            cause = str(error) if is_worded else f"Kafka at {self._settings.kafka} failed: {error!r}."
            raise BidcreditError(
                f"{cause} Some of the events may have arrived. Send them all again: a repeat changes nothing."
            ) from None

    async def submit(
        self,
        *bids: Event | Mapping[str, object],
        batch_id: str | None = None,
        in_order: bool = False,
        timeout: float = PATIENCE_SECONDS,  # noqa: ASYNC109
    ) -> SubmitResult:
        """Has the gate book them if they fit. They need no `at`. With no verdict, raises `BidcreditError`."""
        if not self._publisher:
            raise BidcreditError("The producer is not open. Use it in `async with`.")
        lines = [(Source("bids", number), _as_line(bid)) for number, bid in enumerate(bids, start=1)]
        options = SubmitOptions(new_batch_id() if batch_id is None else batch_id, local_user(), in_order)
        return await self._gate.submit(
            Submission(lines, options, self._rules, time.time_ns() // 1000), timeout
        )

    def _record(self, index: int, fields: Event) -> OutboxRecord:
        try:
            raw = _as_json(fields)
            event = parse_event(raw, self._rules)
            check_not_future(event.at, time.time_ns() // 1000)
        except Refusal as refusal:
            raise InvalidEventError(index, refusal.code.value, refusal.field, refusal.message) from None
        return OutboxRecord(event.topic, *home_of(event, self._partitions), raw, self._source)


def _as_line(event: object) -> bytes:
    try:
        return _as_json(event)
    except Refusal as refusal:
        return Refused(b"", refusal)


def _as_json(event: object) -> bytes:
    if not isinstance(event, Mapping):
        problem = f"{quote(event)} is not an event. Give each as a dict, and a list as send(*events)."
        raise Refusal(Code.MALFORMED_JSON, problem)
    plain = {}
    for name, value in event.items():
        try:
            plain[str(name)] = msgspec.to_builtins(value, str_keys=True, enc_hook=_as_container)
        except (TypeError, ValueError, RecursionError) as error:
            problem = f"{error}. Use JSON's types, Decimal, date and datetime."
            raise Refusal(Code.INVALID_VALUE, problem, str(name)) from None
    # msgspec would write NaN as null, which an optional field accepts.
    return json.dumps(plain, separators=(",", ":")).encode()


def _as_container(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence) and not isinstance(value, str):
        return list(value)
    raise TypeError(f"A value of type {type(value).__name__} cannot be sent")
