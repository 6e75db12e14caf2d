"""What the worker is measured against, each as a process: `python -m tests.bench.rivals NAME ARGUMENTS`.

A rival writes its events a second and its totals to a file, timed from its first event.
"""

import asyncio
import gc
import os
import sys
import time
from pathlib import Path
from uuid import uuid4

import bidcredit
from bidcredit.cli import ALLOCATIONS_PER_COLLECTION
from bidcredit.events.messages import Source, encode
from bidcredit.events.topics import INPUTS, Topic
from bidcredit.ledger.facts.reading import read_event
from bidcredit.ledger.ledger import Ledger
from bidcredit.store import layout, names
from tests.support.events import RULES


class Race:
    def __init__(self, kafka, redis, prefix, output, events, result):
        self.kafka, self.redis, self.prefix, self.output = kafka, redis, prefix, output
        self.left, self._events, self._result = int(events), int(events), Path(result)
        self.ledger, self._started, self._seen = Ledger(RULES), None, []

    def count(self):
        self._started = self._started or time.perf_counter()
        self.left -= 1

    def apply(self, raw):
        self.count()
        self._seen.append(raw)
        return self.ledger.apply(read_event(raw, RULES), Source(), raw)

    def finish(self):
        """One that stops early has a part of the log, so its totals are checked against that part."""
        speed = self._events / (time.perf_counter() - self._started)
        totals = {customer: book.snapshot.totals() for customer, book in self.ledger.books.items()}
        assert totals == {name: each.totals for name, each in bidcredit.replay(self._seen).customers.items()}
        self._result.write_bytes(encode({"speed": speed, "customers": totals}))
        os._exit(0)


def stock_faust(race, handle):
    import faust

    async def run():
        app = faust.App(
            uuid4().hex, broker=f"kafka://{race.kafka}", value_serializer="raw", web_enabled=False, env={}
        )
        output = app.topic(race.output)

        @app.agent(app.topic(*(race.prefix + topic for topic in INPUTS)))
        async def agent(stream):
            async for raw in stream:
                await handle(raw, output)
                if not race.left:
                    await app.producer.flush()
                    race.finish()

        await app.start()
        await asyncio.Event().wait()

    asyncio.run(run())


def idle(race):
    async def handle(raw, output):
        race.count()

    stock_faust(race, handle)


def textbook(race):
    from redis.asyncio import Redis

    client = Redis.from_url(race.redis)

    async def handle(raw, output):
        result = race.apply(raw)
        fields = {names.field_of(entry): layout.encode_entry(entry) for entry in result.entries}
        for book in result.books[:1]:
            fields["totals"] = encode(book.snapshot.cents)
        if fields:
            await client.hset(f"textbook:{result.customer}", mapping=fields)
        for change in result.changes:
            await output.send(key=change.customer.encode(), value=change.encoded())

    stock_faust(race, handle)


def quix(race):
    from quixstreams import Application

    app = Application(
        race.kafka, consumer_group=uuid4().hex, auto_offset_reset="earliest", state_dir=uuid4().hex
    )

    def advance(raw, state=None):
        result = race.apply(raw)
        if state is not None:
            for entry in result.entries:
                state.set_bytes(names.field_of(entry), layout.encode_entry(entry).encode())
            for book in result.books[:1]:
                state.set_bytes("totals", encode(book.snapshot.cents))
        if not race.left:
            app.stop()
        return result.changes

    output = app.topic(race.output, value_serializer="bytes")
    for topic in INPUTS:
        frame = app.dataframe(app.topic(race.prefix + topic, value_deserializer="bytes"))
        # Quix keeps state by key, and market events have none.
        frame = frame.apply(advance, stateful=topic is not Topic.MARKET, expand=True)
        frame.apply(lambda change: change.encoded()).to_topic(output)
    app.run()
    race.finish()


async def relay(kafka, source, output):
    from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

    async with (
        AIOKafkaProducer(bootstrap_servers=kafka, acks="all") as producer,
        AIOKafkaConsumer(source, bootstrap_servers=kafka, auto_offset_reset="earliest") as consumer,
    ):
        print("Ready", flush=True)
        async for record in consumer:
            await producer.send(output, record.value, record.key, record.partition)


if __name__ == "__main__":
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    name, *arguments = sys.argv[1:]
    if name == "relay":
        asyncio.run(relay(*arguments))
    else:
        {"idle": idle, "textbook": textbook, "quix": quix}[name](Race(*arguments))
