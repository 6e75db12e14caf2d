"""Sends a made-up wheel's bid and its day-ahead schedule.

python examples/producer.py
"""

import asyncio
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from bidcredit.client import Producer, Settings, events

NEW_YORK = ZoneInfo("America/New_York")
HOUR = datetime(2024, 7, 16, 15, tzinfo=NEW_YORK)

BID = events.BidSubmitted(
    type="bid_submitted",
    at=datetime(2024, 7, 15, 4, 20, tzinfo=NEW_YORK),
    customer="MADE-UP",
    bid_id="WHEEL-9",
    hour=HOUR,
    market="dam",
    kind="wheel",
    poi="O H",
    pow="PJM",
    blocks=[{"mwh": 40, "price": Decimal("11.00")}],
)
POSTING = events.DamPosted(
    type="dam_posted",
    at="2024-07-15T10:30:00-04:00",
    customer="MADE-UP",
    bid_id="WHEEL-9",
    hour=HOUR,
    scheduled_mwh=30,
    lbmp_poi="24.00",
    lbmp_pow="32.50",
)


async def main() -> None:
    async with Producer(Settings.from_env()) as producer:
        await producer.send(BID, POSTING)
    print("The broker has both events.")


if __name__ == "__main__":
    asyncio.run(main())
