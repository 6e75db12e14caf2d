"""A one-partition store that is filled without a broker."""

import json
from itertools import islice

from bidcredit.counting.counter import BatchCounter
from bidcredit.events.messages import Source
from bidcredit.events.parse import parse_event
from bidcredit.store.lease import Lease
from bidcredit.store.loading import load_ledger, recall_closed
from bidcredit.store.store import Identity, Meta
from tests.support.events import RULES

_EVENTS_PER_COMMIT = 5000


async def fill_store(store, prefix, events):
    await store.create(Meta(Identity(RULES.name, prefix, 1, "none"), 1))
    lease = await Lease.take(store, 0, 1)
    ledger, _ = await load_ledger(store, 0, RULES)
    events = iter(events)
    while raws := [json.dumps(event).encode() for event in islice(events, _EVENTS_PER_COMMIT)]:
        parsed, counter = [parse_event(raw, RULES) for raw in raws], BatchCounter(ledger, {})
        for recall in counter.prepare_for(parsed):
            await recall_closed(store, lease, recall)
        for event, raw in zip(parsed, raws, strict=True):
            counter.commit.add(ledger.apply(event, Source("made up", 1), raw))
        await lease.commit(counter.finish())
