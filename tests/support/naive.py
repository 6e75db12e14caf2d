"""A slow, plain recomputation of each customer's totals under the 2017 tariff.

Property tests compare the engine with this module, so it shares no code with the engine and keeps no
state: every call starts again from the whole list of events. The events must be valid, free of
contradictions and use canonical location names. Inputs are exact fractions; terms are whole cents.
"""

from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from types import SimpleNamespace
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")
# The four columns of the virtual charts: zones A-F, G-I, J and K.
COLUMNS = ("WEST GENESE CENTRL NORTH MHK_VL CAPITL", "HUD_VL MILLWD DUNWOD", "N.Y.C.", "LONGIL")
COLUMN = {zone.replace("_", " "): n for n, zones in enumerate(COLUMNS) for zone in zones.split()}
# Virtual load group numbers, indexed by season, column and time block.
LOAD_GROUPS = (
    ("1 2 2 1 3 1", "4 5 6 4 4 7", "8 9 10 8 8 11", "12 13 14 15 16 12"),
    ("17 17 18 17 17 17", "19 20 19 20 20 20", "21 21 22 21 21 21", "23 23 24 24 23 23"),
    ("25 25 25 25 25 25", "26 26 26 26 26 26", "27 28 28 27 27 27", "29 29 30 30 30 29"),
)


def scaled(value, places):
    """The whole number of 10**-places nearest to value; ties move away from zero."""
    size = int(abs(value) * 10**places + Fraction(1, 2))
    return size if value >= 0 else -size


def mwh(text):
    return Fraction(scaled(Fraction(text), 3), 1000)


def price(text):
    return Fraction(scaled(Fraction(text), 4), 10000)


def cents(dollars):
    return scaled(Fraction(dollars), 2)


def term(dollars):
    return max(cents(dollars), 0)


def instant(text):
    return datetime.fromisoformat(text.upper()).astimezone(UTC)


def version(event):
    return instant(event["at"]), int(event.get("revision", 0))


def grouped(items, key):
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def newest(events, type_, field):
    """The winning event of one type for each value of a field."""
    groups = grouped([e for e in events if e["type"] == type_], lambda e: e.get(field))
    return {value: max(group, key=version) for value, group in groups.items()}


def is_holiday(day):
    fixed = [date(day.year, 1, 1), date(day.year, 7, 4), date(day.year, 12, 25)]
    observed = [d + timedelta(days=1) if d.weekday() == 6 else d for d in fixed]
    memorial = day.month == 5 and day.weekday() == 0 and day.day >= 25
    labor = day.month == 9 and day.weekday() == 0 and day.day <= 7
    thanksgiving = day.month == 11 and day.weekday() == 3 and 22 <= day.day <= 28
    return day in observed or memorial or labor or thanksgiving


def season_and_block(local):
    season = 0 if local.month in (5, 6, 7, 8) else 1 if local.month in (12, 1, 2) else 2
    if local.hour < 7 or local.hour == 23:
        return season, 5
    if local.weekday() >= 5 or is_holiday(local.date()):
        return season, 4
    return season, (local.hour - 7) // 4


def rate(tables, prefix, p):
    """The $/MWh for a position in the IPD, EPD, VSG or VLG chart; 0 when nobody has published one."""
    months = [month for month in tables if month <= p.month]
    table = tables[max(months)] if months else {}
    season, block = season_and_block(p.local)
    rates = table.get("virtual", {})
    if prefix == "VSG":
        number = 24 * season + 6 * COLUMN[p.location] + block + 1
    elif prefix == "VLG":
        number = LOAD_GROUPS[season][COLUMN[p.location]].split()[block]
    else:
        rates, number = table.get("external", {}).get(p.location, {}), 6 * season + block + 1
    return max(price(rates.get(f"{prefix}-{number}", 0)), 0)


def position(events, clock):
    """What one position's events amount to, or None while it has no submission."""
    submitted = newest(events, "bid_submitted", "market")
    if not submitted:
        return None
    withdrawn = newest(events, "bid_withdrawn", "market")
    standing = {
        m: e for m, e in submitted.items() if m not in withdrawn or version(e) > version(withdrawn[m])
    }
    last = {type_: max(group, key=version) for type_, group in grouped(events, lambda e: e["type"]).items()}
    bid = last["bid_submitted"]
    p = SimpleNamespace(kind=bid["kind"], location=bid.get("location"), hour=instant(bid["hour"]))
    p.local = p.hour.astimezone(NEW_YORK)
    p.month = p.local.strftime("%Y-%m")
    p.due = clock >= datetime.combine(p.local.date() - timedelta(days=4), time(5), NEW_YORK)
    p.posting = last.get("dam_posted") if "dam" in submitted else None
    p.scheduled = mwh(p.posting["scheduled_mwh"]) if p.posting else 0
    p.dam = submitted["dam"] if p.posting else standing.get("dam")
    p.ham = standing.get("ham")
    p.pending = bool(p.dam and not p.posting)
    p.close = last.get("ham_closed")
    p.completion = None if p.pending else last.get("rt_completed")
    p.settled = "settled" in last
    p.owed = cents(last["settled"]["amount"]) if p.settled else 0
    return p


def quantity(*bids):
    return sum(mwh(block["mwh"]) for bid in bids for block in bid["blocks"])


def worst_payment(bids, already=0):
    """The most these bids could cost at any one of their prices, leaving out `already` MWh."""
    blocks = [(mwh(block["mwh"]), price(block["price"])) for bid in bids for block in bid["blocks"]]
    costs = [max(sum(q for q, other in blocks if other >= at) - already, 0) * at for _, at in blocks]
    return max(costs, default=0)


def lbmp(event):
    """The event's price; for a wheel, the withdrawal point's less the injection point's."""
    if "lbmp" in event:
        return price(event["lbmp"])
    return price(event["lbmp_pow"]) - price(event["lbmp_poi"])


def is_exempt(month, imports, overrides):
    if month in overrides and overrides[month].get("exempt") is not None:
        return overrides[month]["exempt"]

    def earlier(months, day):
        year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 - months, 12)
        return date(year, index + 1, day)

    for months in (4, 7):
        first, final = earlier(months, 16), earlier(1, 15)
        window = [p for p in imports if p.scheduled > 0 and first <= p.local.date() <= final]
        if len(window) >= 50:
            return 4 * sum(p.scheduled for p in window if p.owed > 0) < sum(p.scheduled for p in window)
    return False


def import_term(p, tables):
    if p.pending:
        return term(quantity(p.dam) * rate(tables, "IPD", p)) if p.due else 0
    if not p.posting:
        return 0
    if not p.completion:
        return term(p.scheduled * rate(tables, "IPD", p))
    shortfall = p.scheduled - mwh(p.completion["actual_mwh"])
    return term(shortfall * lbmp(p.completion) - p.scheduled * lbmp(p.posting))


def after_posting(p, posted_cents):
    """An export's or wheel's posted term, or what replaces it once the hour has run."""
    if not p.completion:
        return posted_cents
    extra = mwh(p.completion["actual_mwh"]) - p.scheduled
    day_ahead = Fraction(posted_cents, 100) - max(-extra, 0) * lbmp(p.completion)
    real_time = max(extra, 0) * lbmp(p.completion)
    return term(max(day_ahead, 0) + max(real_time, 0))


def export_terms(exports, tables):
    """All of one customer's exports at one hour and location."""
    support = rate(tables, "EPD", exports[0])
    scheduled = sum(p.scheduled for p in exports)
    unsettled = [p for p in exports if not p.settled]
    in_ham = [p for p in unsettled if p.ham and not p.completion]
    if exports[0].due:
        pending = [p.dam for p in unsettled if p.pending]
        yield term(max(worst_payment(pending), quantity(*pending) * support))
        yield term(worst_payment([p.ham for p in in_ham if not p.ham.get("cts")], scheduled))
    for p in unsettled:
        yield after_posting(p, term(p.scheduled * max(support, lbmp(p.posting))) if p.posting else 0)
    for p in in_ham:
        if p.ham.get("cts") and p.close:
            flows = [mwh(mw) for mw in p.ham.get("interval_mw") or [quantity(p.ham)] * 4]
            quarters = zip(flows, p.close["rtc_prices"], strict=True)
            yield term(sum((flow - scheduled) * price(rtc) for flow, rtc in quarters) / 4)


def wheel_terms(p):
    if p.pending and p.due:
        yield term(worst_payment([p.dam]))
    if p.ham and p.due and not p.completion:
        yield term(worst_payment([p.ham], quantity(p.dam) if p.dam else 0))
    yield after_posting(p, term(p.scheduled * lbmp(p.posting)) if p.posting else 0)


def virtual_terms(virtuals, tables):
    """All of one customer's unsettled virtuals at one hour and zone."""
    supply_rate, load_rate = rate(tables, "VSG", virtuals[0]), rate(tables, "VLG", virtuals[0])
    supply = [p for p in virtuals if p.kind == "virtual_supply"]
    load = [p for p in virtuals if p.kind == "virtual_load"]
    supply_bid = sum(quantity(p.dam) for p in supply if p.pending)
    load_bid = sum(quantity(p.dam) for p in load if p.pending)
    yield term(max(supply_bid * supply_rate, load_bid * load_rate))
    net = sum(p.scheduled for p in supply) - sum(p.scheduled for p in load)
    yield term(net * supply_rate if net > 0 else -net * load_rate)


def customer_totals(events, tables, clock, market=(), as_of=None):
    from tests.support import naive_estimates as estimates

    on, firm = estimates.setting(events, market), clock if as_of else estimates.firm_clock(events, market)
    facts = grouped([e for e in events if "bid_id" in e], lambda e: (e["bid_id"], instant(e["hour"])))
    positions = [p for group in facts.values() if (p := position(group, clock))]
    reported_imports = [p for p in positions if p.kind == "import"]
    if on["lifecycle"]:
        groups = (estimates.with_estimates(group, market, firm) for group in facts.values())
        positions = [p for group in groups if (p := position(group, clock))]
    imports, exports, wheels = ([p for p in positions if p.kind == k] for k in ("import", "export", "wheel"))
    virtuals = [p for p in positions if p.kind.startswith("virtual")]
    overrides = newest(events, "import_exemption_set", "month")
    payments = newest(events, "payment_recorded", "payment_id").values()

    def by_place(some):
        return grouped(some, lambda p: (p.hour, p.location)).values()

    def unpaid(some, component):
        own = [e for e in payments if e["component"] == component]
        if on["payments"]:
            some = [p for p in some if not estimates.is_paid(p.local.date(), firm)]
            named = [e for e in own if "week_ending" in e]
            own = [e for e in named if not estimates.is_paid(date.fromisoformat(e["week_ending"]), firm)]
        return max(sum(p.owed for p in some) - sum(cents(e["amount"]) for e in own), 0)

    charged = [p for p in imports if not p.settled and not is_exempt(p.month, reported_imports, overrides)]
    open_virtuals = [p for p in virtuals if not p.settled]
    result = {
        "import": sum(import_term(p, tables) for p in charged),
        "export": sum(sum(export_terms(group, tables)) for group in by_place(exports)),
        "wheel": sum(sum(wheel_terms(p)) for p in wheels if not p.settled),
        "external_settled": unpaid(imports + exports + wheels, "external"),
        "virtual_bids": sum(sum(virtual_terms(group, tables)) for group in by_place(open_virtuals)),
        "virtual_settled": unpaid(virtuals, "virtual"),
    }
    return result | {"operating_requirement": sum(result.values())}


def totals(events, as_of=None):
    """{customer: {total: cents}}. With `as_of`, later events are ignored and every clock reads `as_of`."""
    events = [e for e in events if as_of is None or instant(e["at"]) <= instant(as_of)]
    tables = newest(events, "support_rates_published", "month")
    ticks = [e for e in events if e["type"] == "clock_advanced"]
    result = {}
    for customer, own in grouped([e for e in events if "customer" in e], lambda e: e["customer"]).items():
        clock = instant(as_of) if as_of else max(instant(e["at"]) for e in own + ticks)
        result[customer] = customer_totals(
            own, tables, clock, [e for e in events if "customer" not in e], as_of
        )
    return result
