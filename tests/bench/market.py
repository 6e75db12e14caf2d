"""The benchmarks' logs. They are seeded and made up."""

from datetime import date, timedelta
from itertools import count, islice
from random import Random

from bidcredit.demo.market import BIDS, life, rate_table, wall_time
from bidcredit.events.messages import encode

FIRST_DAY = date(2024, 7, 2)
HOURS = range(14, 22)
CUSTOMERS = 200
SEED = 1

_JITTER_MICROSECONDS = 240_000_000


def name(index):
    return f"MADE-UP-{index:04}"


def trading(events, customers=CUSTOMERS, skew=0, hours=HOURS):
    """Every kind of bid, from submission to settlement, in time order. The last days are left open.

    With a skew, the first customer does that share of the trading.
    """
    traders = [name(0 if index < skew * customers else index) for index in range(customers)]
    return islice(_in_time_order(traders, hours), events)


def open_book(positions, customers=CUSTOMERS, in_each_slot=1):
    """Day-ahead bids for one month, all pending and all counted."""
    random, at = Random(SEED), wall_time(FIRST_DAY + timedelta(days=40), 0)
    kinds = [BIDS["export"]] if in_each_slot > 1 else [BIDS[kind] for kind in BIDS if kind != "cts"]
    yield rate_table(random, FIRST_DAY)
    for index in range(positions):
        slot = index // in_each_slot
        turn = slot // customers
        yield {
            "type": "bid_submitted",
            "at": at + timedelta(microseconds=index),
            "customer": name(slot % customers),
            "bid_id": f"B{index}",
            "hour": wall_time(FIRST_DAY, 0) + timedelta(hours=turn // len(kinds) % 700),
            "market": "dam",
            **kinds[turn % len(kinds)],
            "blocks": [{"mwh": random.randrange(1, 100), "price": random.randrange(20, 90)}],
        }


def write_log(path, events):
    with path.open("wb") as file:
        file.writelines(encode(event) + b"\n" for event in events)
    return path


def _in_time_order(traders, hours):
    random, waiting = Random(SEED), []
    for day in (FIRST_DAY + timedelta(days=offset) for offset in count()):
        waiting += _day(random, day, traders, hours)
        waiting.sort(key=lambda event: event["at"])
        midnight = wall_time(day, 0)
        ready = sum(event["at"] < midnight for event in waiting)
        yield from waiting[:ready]
        del waiting[:ready]


def _day(random, day, traders, hours):
    if day == FIRST_DAY or day.day == 1:
        yield rate_table(random, day) | {"at": wall_time(day - timedelta(days=1), 0)}
    for index, customer in enumerate(traders):
        if day == FIRST_DAY:
            credit = {"credit_id": f"C{index}", "kind": "collateral", "amount": 10**5 * (2 + index % 9)}
            at = wall_time(day - timedelta(days=1), 0)
            yield {"type": "credit_posted", "at": at, "customer": customer, **credit}
        for hour in hours:
            for kind in BIDS:
                for event in life(random, customer, kind, wall_time(day, hour)):
                    # Real senders do not share time stamps, so a cache of them must not help.
                    at = event["at"] + timedelta(microseconds=random.randrange(_JITTER_MICROSECONDS))
                    yield event | {"at": at, "bid_id": f"{kind}-{index}"}
