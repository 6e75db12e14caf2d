"""Seeded made-up logs, crowded into few slots so that events collide in every way that they can."""

from datetime import UTC, datetime, timedelta
from itertools import count

from tests.support import events as make

HOURS = (
    "2019-10-31T23:00:00-04:00",
    "2019-11-03T01:00:00-04:00",
    "2019-11-03T01:00:00-05:00",
    "2019-11-28T15:00:00-05:00",
    "2019-12-02T08:00:00-05:00",
)
KINDS = ("import", "export", "export", "wheel", "virtual_supply", "virtual_load")


def number(random, low, high, places):
    return f"{random.uniform(low, high):.{random.choice([0, places])}f}"


def random_log(random, positions=14, customers=("ACME", "BOLT")):
    """Valid events with amendments, corrections, withdrawals and missing facts, and no contradiction."""
    revisions = count()
    hours = random.sample(HOURS, 2)
    # Most logs end near a three-day deadline, so that the clock matters.
    latest = datetime.fromisoformat(random.choice(hours)) - timedelta(hours=random.randrange(0, 160))

    def stamp():
        at = latest - timedelta(hours=random.choice([0, 1, 5, 20, 50]))
        return {"at": at.astimezone(UTC).isoformat(), "revision": next(revisions)}

    log = []
    for index in range(positions):
        where = {"customer": random.choice(customers), "bid_id": f"B{index}", "hour": random.choice(hours)}
        log += [event | where | stamp() for event in _position_events(random)]
    for _ in range(random.randrange(5)):
        log.append(_rate_table(random) | stamp())
    for _ in range(random.randrange(4)):
        fields = {"payment_id": random.choice("PQ"), "component": random.choice(["external", "virtual"])}
        log.append(
            make.payment(
                number(random, -500, 3000, 2), customer=random.choice(customers), **fields, **stamp()
            )
        )
    for _ in range(random.choice([0, 0, 2])):
        log.append(
            make.exemption(random.choice([True, False, None]), month=random.choice(hours)[:7], **stamp())
        )
    if random.random() < 0.5:
        log.append(make.clock((latest + timedelta(hours=random.randrange(60))).isoformat()))
    if random.random() < 0.3:
        log += [event | stamp() for event in _import_history(random)]
    random.shuffle(log)
    return log


def estimated_log(random, positions=14, customers=("ACME", "BOLT")):
    """Fewer results are reported. It has prices and their corrections, and settings that go on and off."""
    log = [
        event
        for event in random_log(random, positions, customers)
        if event["type"] not in ("dam_posted", "rt_completed", "settled") or random.random() < 0.5
    ]
    hours = sorted({event["hour"] for event in log if event.get("hour") in HOURS})
    revisions, first = count(10**6), datetime.fromisoformat(hours[0])

    def stamp():
        at = first - timedelta(hours=random.choice([0, 30, 200]))
        return {"at": at.isoformat(), "revision": next(revisions)}

    for hour in hours:
        for market in ("dam", "rt") * random.choice([1, 2, 3]):
            places = random.sample(["N.Y.C.", "WEST", "PJM", "NPX", "O H"], random.choice([2, 5, 5]))
            lbmps = {place: number(random, -20, 100, 4) for place in places}
            log.append(make.prices(market, lbmps, hour=hour, **stamp()))
        for _ in range(random.randrange(3)):
            later = datetime.fromisoformat(hour) + timedelta(hours=random.choice([30, 41, 56, 72, 200, 320]))
            log.append(make.clock(later.isoformat()))
    for _ in range(random.randint(1, 3)):
        log.append(make.default_estimates(random.random() < 0.8, random.random() < 0.6, **stamp()))
    for _ in range(random.randrange(4)):
        flags = random.random() < 0.7, random.random() < 0.5
        log.append(make.estimates(*flags, customer=random.choice(customers), **stamp()))
    for event in log:
        if event["type"] == "payment_recorded" and random.random() < 0.7:
            event["week_ending"] = random.choice(["2019-11-01", "2019-11-08", "2019-11-29", "2019-12-06"])
    random.shuffle(log)
    return log


def either_log(random, seed):
    """One seed in two has estimates."""
    return (estimated_log if seed % 2 else random_log)(random)


def _position_events(random):
    kind = random.choice(KINDS)
    virtual = kind.startswith("virtual")
    place = (
        {}
        if kind == "wheel"
        else {"location": random.choice(["N.Y.C.", "N.Y.C.", "WEST"] if virtual else ["PJM"] * 3 + ["NPX"])}
    )

    def mwh():
        return random.choice(["0", number(random, 0, 90, 3), number(random, 0, 90, 3)])

    def price():
        return number(random, -40, 120, 4)

    def lbmp():
        return (price(), price()) if kind == "wheel" else price()

    def bid(market):
        extra = {}
        if (kind, market) == ("export", "ham") and random.random() < 0.5:
            extra = {"cts": True} | random.choice([{}, {"interval_mw": [mwh() for _ in range(4)]}])
        blocks = [(mwh(), price()) for _ in range(random.randint(1, 3))]
        return make.bid(kind, *blocks, market=market, **place, **extra)

    chances = [
        (0.8, lambda: bid("dam")),
        (0 if virtual else 0.5, lambda: bid("ham")),
        (0.2, lambda: make.withdrawn(market=random.choice(["dam", "ham"]))),
        (0.5, lambda: make.posted(mwh(), lbmp())),
        (0.4, lambda: make.ham_closed(*(price() for _ in range(4)))),
        (0.3, lambda: make.completed(mwh(), lbmp())),
        (0.2, lambda: make.settled(number(random, -2000, 4000, 2))),
    ]
    return [
        build()
        for chance, build in chances
        if random.random() < chance
        for _ in range(random.choice([1, 1, 2]))
    ]


def _rate_table(random):
    def some(*charts):
        groups = [f"{name}-{index}" for name, size in charts for index in range(1, size + 1)]
        return {group: number(random, -2, 70, 2) for group in groups if random.random() < 0.9}

    external = {bus: some(("IPD", 18), ("EPD", 18)) for bus in ("PJM", "NPX") if random.random() < 0.9}
    month = random.choice(["2019-09", "2019-10", "2019-11", "2019-12"])
    return make.rates(month=month, virtual=some(("VSG", 72), ("VLG", 30)), external=external)


def _import_history(random):
    """Near both of the exemption's thresholds."""
    for index in range(random.randint(49, 56)):
        day = random.choice(["2019-06-20", "2019-07-16", "2019-08-20", "2019-09-15"] * 5 + ["2019-10-16"])
        where = {"bid_id": f"H{index}", "hour": f"{day}T12:00:00-04:00"}
        yield make.bid("import", **where)
        yield make.posted(random.randint(1, 20), 30, **where)
        if random.random() < 0.4:
            yield make.settled(random.choice([-50, 50]), **where)
