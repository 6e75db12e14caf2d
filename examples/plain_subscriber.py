"""Prints every requirement change once, with aiokafka alone: what a subscriber in any language has to do.

python examples/plain_subscriber.py
"""

import asyncio
import json
import os
import sys
from contextlib import suppress

from aiokafka import AIOKafkaConsumer


async def main() -> None:
    passed: dict[str, tuple[int, int]] = {}
    async with AIOKafkaConsumer(
        os.environ.get("BIDCREDIT_PREFIX", "bidcredit.") + "requirement-changes",
        bootstrap_servers=os.environ.get("BIDCREDIT_KAFKA", "127.0.0.1:9092"),
        auto_offset_reset="earliest",
    ) as consumer:
        async for record in consumer:
            change = json.loads(record.value)
            customer, generation, sequence = change["customer"], change["generation"], change["sequence"]
            if last := passed.get(customer):
                if (generation, sequence) <= last:
                    continue  # A worker sends a message again after a crash.
                # A rebuild raises the generation, and sequences begin again.
                if sequence != (last[1] + 1 if generation == last[0] else 1):
                    print(f"{customer}: changes before {sequence} are missing.", file=sys.stderr)
            passed[customer] = generation, sequence
            print(customer, sequence, change["operating_requirement"], flush=True)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        asyncio.run(main())
