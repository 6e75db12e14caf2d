"""Short ways to write made-up events. By default they are for one position: a summer Tuesday's HB15."""

import json

import bidcredit
from bidcredit.editions import load_rules

RULES = load_rules()
HOUR = "2019-07-16T15:00:00-04:00"
BID_AT = "2019-07-14T09:00:00-04:00"
LATER = "2019-07-14T10:00:00-04:00"


def _event(name, default_at, fields):
    return {"type": name, "at": default_at, "customer": "ACME", "bid_id": "B1", "hour": HOUR, **fields}


def _prices(lbmp):
    return {"lbmp_poi": lbmp[0], "lbmp_pow": lbmp[1]} if isinstance(lbmp, tuple) else {"lbmp": lbmp}


def bid(kind, *blocks, **fields):
    """Blocks are (mwh, price)."""
    if kind == "wheel":
        place = {"poi": "O H", "pow": "PJM"}
    else:
        place = {"location": "N.Y.C." if kind.startswith("virtual") else "PJM"}
    blocks = [{"mwh": mwh, "price": price} for mwh, price in blocks or [(10, 20)]]
    return _event(
        "bid_submitted", BID_AT, {"market": "dam", "kind": kind, **place, "blocks": blocks, **fields}
    )


def withdrawn(**fields):
    return _event("bid_withdrawn", LATER, {"market": "dam", **fields})


def posted(mwh, lbmp, **fields):
    return _event(
        "dam_posted", "2019-07-15T10:30:00-04:00", {"scheduled_mwh": mwh, **_prices(lbmp), **fields}
    )


def ham_closed(*prices, **fields):
    return _event("ham_closed", "2019-07-16T13:45:00-04:00", {"rtc_prices": list(prices), **fields})


def completed(mwh, lbmp, **fields):
    return _event("rt_completed", "2019-07-16T16:05:00-04:00", {"actual_mwh": mwh, **_prices(lbmp), **fields})


def settled(amount, **fields):
    return _event("settled", "2019-07-18T08:00:00-04:00", {"amount": amount, **fields})


def payment(amount, **fields):
    base = {"type": "payment_recorded", "at": "2019-07-24T12:00:00-04:00", "customer": "ACME"}
    return {**base, "payment_id": "P1", "component": "external", "amount": amount, **fields}


def exemption(exempt, **fields):
    base = {"type": "import_exemption_set", "at": BID_AT, "customer": "ACME", "month": "2019-07"}
    return {**base, "exempt": exempt, **fields}


def rates(ipd=40, epd=25, vsg=60, vlg=35, **fields):
    return {
        "type": "support_rates_published",
        "at": "2019-07-01T00:00:00-04:00",
        "month": "2019-07",
        "virtual": {"VSG-15": vsg, "VLG-10": vlg},
        "external": {"PJM": {"IPD-3": ipd, "EPD-3": epd}},
        **fields,
    }


def prices(market, lbmps, **fields):
    at = "2019-07-15T11:00:00-04:00" if market == "dam" else "2019-07-16T16:00:00-04:00"
    return {"type": "prices_posted", "at": at, "market": market, "hour": HOUR, "lbmps": lbmps, **fields}


def default_estimates(lifecycle=True, payments=True, **fields):
    return {
        "type": "default_estimates_set",
        "at": BID_AT,
        "lifecycle": lifecycle,
        "payments": payments,
        **fields,
    }


def estimates(lifecycle=True, payments=True, **fields):
    return default_estimates(lifecycle, payments, **{"type": "estimates_set", "customer": "ACME", **fields})


def clock(at):
    return {"type": "clock_advanced", "at": at}


def as_lines(events):
    return b"".join(
        (each if isinstance(each, bytes) else json.dumps(each).encode()) + b"\n" for each in events
    )


def replay(*logs, **options):
    """Priced after each event, and also only at the end. The two must agree."""
    result = bidcredit.replay(*logs, **options)
    assert bidcredit.replay(*logs, on_change=lambda _: None, **options) == result
    return result


def acme(*events, **options):
    """The customer's totals and marks, after events that must all be accepted."""
    result = replay(events, **options)
    assert result.rejected == []
    return result.customers["ACME"]


def requirement(*events, **options):
    """The Operating Requirement as text, under the usual rates: IPD 40, EPD 25, VSG 60, VLG 35."""
    return str(acme(rates(), *events, **options).operating_requirement)


def replayed(*logs, **options):
    """As `replay --format json` prints it."""
    customers = replay(*logs, **options).customers
    return {name: {key: str(value) for key, value in each.totals.items()} for name, each in customers.items()}
