"""Made-up events for calls. Virtual supply costs 60 a MWh, and a settlement is owed as it stands."""

import asyncio

from bidcredit.client import subscribe_credit
from tests.support.events import bid, settled


def at(day, time="09:00"):
    return f"2019-07-{day:02}T{time}:00-04:00"


def letter(amount, when=None, **fields):
    base = {"type": "credit_posted", "at": when or at(2), "customer": "ACME", "credit_id": "LC"}
    return base | {"kind": "collateral", "amount": amount, **fields}


def supply(mwh, when, **fields):
    return bid("virtual_supply", (mwh, 20), at=when, **fields)


def loss(amount, when):
    return [supply(1, at(14), bid_id="LOST"), settled(amount, at=when, bid_id="LOST")]


def credit_changes(host, count, customer="ACME"):
    async def take():
        async with subscribe_credit(**host.where, customers=[customer], start="beginning") as stream:
            return [await asyncio.wait_for(anext(stream), 60) for _ in range(count)]

    return asyncio.run(take())
