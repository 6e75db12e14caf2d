"""The estimates, read a second time: as the events that nobody sent. It shares no code with the engine."""

from datetime import datetime, time, timedelta
from fractions import Fraction

from tests.support import naive

SELLS = ("import", "virtual_supply")


def setting(own, market):
    for events, type_ in ((own, "estimates_set"), (market, "default_estimates_set")):
        if found := [e for e in events if e["type"] == type_]:
            return max(found, key=naive.version)
    return {"lifecycle": False, "payments": False}


def firm_clock(own, market):
    """A schedule or flow that has no bid yet may still be rejected, so estimates do not follow its time."""
    bids = {(e["bid_id"], naive.instant(e["hour"])) for e in own if e["type"] == "bid_submitted"}
    firm = [
        e
        for e in own + [e for e in market if e["type"] == "clock_advanced"]
        if e["type"] not in ("dam_posted", "rt_completed") or (e["bid_id"], naive.instant(e["hour"])) in bids
    ]
    return max((naive.instant(e["at"]) for e in firm), default=naive.instant("1970-01-01T00:00:00Z"))


def is_paid(day, clock):
    while day.strftime("%A") != "Friday":
        day += timedelta(days=1)
    return clock.astimezone(naive.NEW_YORK).date() > day + timedelta(days=7)


def lbmps(market_events, market, bid):
    """The price fields of a dam_posted or rt_completed, or None if one is not known."""
    ends = {"lbmp_poi": "poi", "lbmp_pow": "pow"} if bid["kind"] == "wheel" else {"lbmp": "location"}
    fields = {}
    for name, end in ends.items():
        posted = [
            e
            for e in market_events
            if e["type"] == "prices_posted"
            and (e["market"], naive.instant(e["hour"])) == (market, naive.instant(bid["hour"]))
            and bid[end] in e["lbmps"]
        ]
        if not posted:
            return None
        fields[name] = max(posted, key=naive.version)["lbmps"][bid[end]]
    return fields


def with_estimates(events, market_events, clock):
    """One position's events, and those that are estimated."""
    events, p = list(events), naive.position(events, clock)
    if p is None or p.settled:
        return events
    bid = next(e for e in events if e["type"] == "bid_submitted")

    def add(type_, **fields):
        events.append({"type": type_, "at": bid["at"], **fields})
        return naive.position(events, clock)

    if p.pending and (dam := lbmps(market_events, "dam", bid)):
        side = -1 if p.kind in SELLS else 1
        blocks = [b for b in p.dam["blocks"] if side * naive.price(b["price"]) >= side * naive.lbmp(dam)]
        p = add("dam_posted", scheduled_mwh=naive.quantity({"blocks": blocks}), **dam)
    if p.posting and not p.ham and not p.completion and (rt := lbmps(market_events, "rt", bid)):
        p = add("rt_completed", actual_mwh=p.scheduled, **rt)
    if not p.completion:
        return events
    day_ahead, real_time = naive.lbmp(p.posting) if p.posting else 0, naive.lbmp(p.completion)
    if p.kind == "virtual_load":
        add("settled", amount=Fraction(p.scheduled * (day_ahead - real_time)))
    elif p.kind == "virtual_supply":
        add("settled", amount=Fraction(p.scheduled * (real_time - day_ahead)))
    elif clock >= datetime.combine(p.local.date() + timedelta(days=2), time(8), naive.NEW_YORK):
        export = p.scheduled * day_ahead + (naive.mwh(p.completion["actual_mwh"]) - p.scheduled) * real_time
        add("settled", amount=-export if p.kind == "import" else export)
    return events
