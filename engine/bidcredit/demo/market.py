"""A made-up market. No customer, bid, rate or price in it is real."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from bidcredit.editions import load_rules
from bidcredit.tariff.calendar import NEW_YORK
from bidcredit.tariff.units import dollars

Fields = dict[str, Any]

FIRST_DAY = date(2024, 7, 16)
DAYS = 3
CUSTOMERS = ("MADE-UP-A", "MADE-UP-B", "MADE-UP-C")

_HOURS = (15, 18)
BIDS: dict[str, Fields] = {
    "import": {"kind": "import", "location": "H Q"},
    "export": {"kind": "export", "location": "PJM"},
    "cts": {"kind": "export", "location": "NPX"},
    "wheel": {"kind": "wheel", "poi": "O H", "pow": "PJM"},
    "supply": {"kind": "virtual_supply", "location": "N.Y.C."},
    "load": {"kind": "virtual_load", "location": "LONGIL"},
}


def made_up_events(seed: int = 1) -> list[Fields]:
    """A few market days in time order. They stop on the last evening, so that some positions are open."""
    random = Random(seed)
    events = [rate_table(random, FIRST_DAY)]
    for day in (FIRST_DAY + timedelta(days=offset) for offset in range(DAYS)):
        for customer in CUSTOMERS:
            for hour in _HOURS:
                for name in BIDS:
                    events += life(random, customer, name, wall_time(day, hour))
    end = wall_time(FIRST_DAY + timedelta(days=DAYS - 1), 17)
    payment = {"payment_id": "P1", "component": "external", "amount": "2500.00"}
    events.append({"type": "payment_recorded", "at": end, "customer": CUSTOMERS[0], **payment})
    return sorted((event for event in events if event["at"] <= end), key=lambda event: event["at"])


def wall_time(day: date, hour: int, minute: int = 0) -> datetime:
    return datetime.combine(day, time(hour, minute), NEW_YORK)


def _price(random: Random, low: int, high: int) -> Decimal:
    return dollars(random.randint(low * 100, high * 100))


def rate_table(random: Random, day: date) -> Fields:
    rules = load_rules()
    virtual, external = rules.vlg.names + rules.vsg.names, rules.epd.names + rules.ipd.names
    buses = ("H Q", "NPX", "O H", "PJM")
    return {
        "type": "support_rates_published",
        "at": wall_time(day.replace(day=1), 0),
        "month": f"{day:%Y-%m}",
        "virtual": {group: _price(random, 15, 60) for group in virtual},
        "external": {bus: {group: _price(random, 15, 45) for group in external} for bus in buses},
    }


def life(random: Random, customer: str, name: str, hour: datetime) -> Iterator[Fields]:
    """One position's events, from bid to settlement."""
    day, bid = hour.date(), BIDS[name]
    eve, position = day - timedelta(days=1), {"customer": customer, "bid_id": name, "hour": hour}
    mwh = random.randrange(20, 120, 10)
    scheduled = 0 if name == "cts" else mwh - 10
    actual = {"import": 0, "supply": 0, "load": 0}.get(name, mwh + 20)
    dam, rt = _price(random, 30, 50), _price(random, 55, 90)
    poi = _price(random, 15, 28) if name == "wheel" else Decimal(0)

    def event(name: str, at: datetime, /, **fields: Any) -> Fields:
        return {"type": name, "at": at, **position, **fields}

    def prices(lbmp: Decimal) -> Fields:
        return {"lbmp_poi": poi, "lbmp_pow": lbmp} if name == "wheel" else {"lbmp": lbmp}

    def blocks(quantity: int) -> list[Fields]:
        return [{"mwh": quantity - 10, "price": _price(random, 55, 80)}, {"mwh": 10, "price": 20}]

    if name != "cts":
        yield event("bid_submitted", wall_time(eve, 4), market="dam", **bid, blocks=blocks(mwh))
        yield event("dam_posted", wall_time(eve, 11), scheduled_mwh=scheduled, **prices(dam))
    if bid["kind"] in ("export", "wheel"):
        cts = {"cts": True} if name == "cts" else {}
        yield event("bid_submitted", wall_time(day, 12), market="ham", **bid, **cts, blocks=blocks(actual))
    if name == "cts":
        rtc_prices = [_price(random, 40, 70) for _ in range(4)]
        yield event("ham_closed", hour - timedelta(minutes=75), rtc_prices=rtc_prices)
    if not bid["kind"].startswith("virtual"):
        yield event("rt_completed", hour + timedelta(minutes=65), actual_mwh=actual, **prices(rt))
    bought = scheduled * (dam - poi) + (actual - scheduled) * (rt - poi)
    owed = -bought if name in ("import", "supply") else bought
    yield event("settled", wall_time(day + timedelta(days=2), 8), amount=owed)
