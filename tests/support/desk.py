"""Short ways to write the other components' made-up events."""

from datetime import date, timedelta

from tests.support.events import acme

TODAY = "2019-07-16"
PATH = {"poi": "WEST", "pow": "N.Y.C."}


def market(name, on=TODAY, /, **fields):
    return {"type": name, "at": f"{on}T12:00:00-04:00", **fields}


def own(name, on=TODAY, /, **fields):
    return market(name, on, **{"customer": "ACME", **fields})


def tick(on):
    return market("clock_advanced", on)


def paid(component, amount):
    return own("payment_recorded", payment_id=component, component=component, amount=amount)


def days_before(day, count):
    return [str(date.fromisoformat(day) - timedelta(days=back)) for back in range(1, count + 1)]


def months_from(first, count):
    start = int(first[:4]) * 12 + int(first[5:]) - 1
    return [f"{month // 12}-{month % 12 + 1:02}" for month in range(start, start + count)]


def award(first_month, months, mw, price, on="2019-02-20", **fields):
    terms = {"first_month": first_month, "months": months, "mw": mw, "price": price}
    return own("tcc_awarded", on, **{"tcc_id": "T", **PATH, **terms, **fields})


def cleared(first_month, months, price, on="2019-01-01", path=PATH, **fields):
    paths = [{**path, "price": price}]
    return market(
        "tcc_prices_posted",
        on,
        **{"first_month": first_month, "months": months, "final": True, "paths": paths, **fields},
    )


def margin(month, amount, months=1):
    ratios = {"index_ratio": "1.2", "factor": "1.1"} if months == 1 else {}
    return market(
        "tcc_margin_posted", "2019-01-01", **PATH, first_month=month, months=months, margin=amount, **ratios
    )


def total(name, *events, **options):
    """One total as text. It must be the same when the events come in reverse."""
    forward, backward = acme(*events, **options), acme(*reversed(events), **options)
    assert forward == backward
    return str(forward.totals[name])


def credit(amount, kind="collateral", **fields):
    name = f"{kind} {fields.get('component')}"
    return own("credit_posted", "2019-07-01", **{"credit_id": name, "kind": kind, "amount": amount, **fields})
