"""The Faust app: one agent for each topic that the worker reads."""

import asyncio
from collections import defaultdict
from typing import Any

import faust
from faust.app import BootStrategy

from bidcredit.events.topics import CONSUMED
from bidcredit.worker.faust_transport import BatchTransport, ConsumerContext
from bidcredit.worker.inbox import Inbox, Process

_FETCHES_QUEUED = 1


class _ConsumeOnly(BootStrategy):
    # Faust's send returns before the broker has the record, so the worker has a producer of its own.
    enable_kafka_producer = False
    enable_web = False


class _App(faust.App):
    BootStrategy = _ConsumeOnly

    async def on_first_start(self) -> None:
        """Faust would make a folder for tables here. The worker keeps nothing on disk."""


def build_app(context: ConsumerContext, process: Process) -> faust.App:
    app = _App(
        f"{context.settings.prefix}workers",
        broker="kafka://",  # Never dialled: the transport below connects with the worker's own settings.
        env={},  # Or Faust would obey variables as common as APP_VERSION and BROKER_URL.
        loop=asyncio.get_running_loop(),
        key_serializer="raw",
        value_serializer="raw",
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        stream_buffer_maxsize=_FETCHES_QUEUED,
        stream_recovery_delay=0,
        stream_wait_empty=False,
    )
    transport = BatchTransport(app.conf.broker, app)
    transport.context = context
    app.transport = transport

    # An error stops the worker. Faust would restart the agent, and carry on past the batch.
    inboxes: dict[int, Inbox] = defaultdict(lambda: Inbox(process, context.fail))
    context.fetcher.full_shards = lambda: {number for number, inbox in inboxes.items() if inbox.is_full()}

    async def advance_positions(fetches: Any) -> None:
        async for batches in fetches:
            for batch in batches:
                inboxes[batch.partition].put(batch)

    for topic in CONSUMED:
        app.agent(app.topic(context.settings.topic(topic), acks=False), name=topic.value)(advance_positions)
    return app
