"""Submits batches through the faults, and works out for itself what each verdict must be."""

import asyncio
import json
import threading
import time
from collections import defaultdict
from contextlib import contextmanager, suppress

from bidcredit.client import Producer
from bidcredit.errors import BidcreditError
from tests.support.events import rates, withdrawn
from tests.support.gate import supply
from tests.web.rig import credit

CUSTOMERS = [f"MADE-UP-GATED-{number}" for number in range(6)]
OPENING = [rates(month="2030-07"), *(credit(3000, name) for name in CUSTOMERS)]
"""So each has room for 50 MWh, in a month for which the made-up market has no rates of its own."""

_HOUR = "2030-07-16T15:00:00-04:00"
_ROOM = 50
_PATIENCE_SECONDS = 180


class Trader:
    def __init__(self, live, random, troubles):
        self.batches, self.booked = {}, []
        self._live, self._random, self._troubles = live, random, troubles
        self._held = defaultdict(dict)

    @contextmanager
    def trading(self):
        ending = threading.Event()

        async def trade():
            while True:
                await self._submit_one()
                if await asyncio.to_thread(ending.wait, 0.3):
                    return

        def run():
            try:
                asyncio.run(trade())
            except Exception as error:
                self._troubles.append(f"the trader failed: {error!r}")

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield
        finally:
            ending.set()
            thread.join()

    def faults_in_topic(self):
        told = {
            (customer, batch_id): verdict.outcome
            for batch_id, (_, result) in self.batches.items()
            for customer, verdict in result.customers.items()
        }
        published = defaultdict(set)
        for record in self._live.records("verdicts"):
            verdict = json.loads(record.value)
            published[verdict["customer"], verdict["batch_id"]].add(record.value)
        for batch in told.keys() | published.keys():
            if [json.loads(each)["outcome"] for each in published[batch]] != [told.get(batch)]:
                yield f"{batch}: its verdict is lost, or has been given in two ways"

    def faults_in_retries(self):
        async def retry():
            async with Producer(self._live.settings) as producer:
                return [
                    f"{batch_id}: a retry got another verdict"
                    for batch_id, (rows, result) in self.batches.items()
                    if await producer.submit(*rows, batch_id=batch_id) != result
                ]

        return asyncio.run(retry())

    async def _submit_one(self):
        batch_id = f"batch-{len(self.batches)}"
        rows = [self._row(name, batch_id) for name in self._random.sample(CUSTOMERS, 2)]
        result = await self._until_answered(rows, batch_id)
        self.batches[batch_id] = rows, result
        for row in rows:
            verdict, held = result.customers[row["customer"]], self._held[row["customer"]]
            mwh = row["blocks"][0]["mwh"] if "blocks" in row else -held[row["bid_id"]]
            if (verdict.outcome == "accepted") != (sum(held.values()) + mwh <= _ROOM):
                self._troubles.append(f"{batch_id}: it should not have been {verdict.outcome}: {verdict}")
            if verdict.outcome == "accepted":
                held[row["bid_id"]] = held.get(row["bid_id"], 0) + mwh
                self.booked.append(row | {"at": verdict.at.isoformat(), "revision": len(self.batches)})

    def _row(self, customer, bid_id):
        if (
            live := [name for name, mwh in self._held[customer].items() if mwh]
        ) and self._random.random() < 0.3:
            return withdrawn(bid_id=live[0], customer=customer, hour=_HOUR)
        return supply(bid_id, self._random.randint(10, 40), customer=customer, hour=_HOUR)

    async def _until_answered(self, rows, batch_id):
        """As a careful caller would: again, under the same ID."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with suppress(BidcreditError):
                async with Producer(self._live.settings) as producer:
                    return await producer.submit(*rows, batch_id=batch_id, timeout=3)
            await asyncio.sleep(0.3)
        raise TimeoutError(f"{batch_id} never got a verdict")
