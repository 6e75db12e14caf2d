"""A server for the page, and a made-up log to show on it."""

import re
from contextlib import contextmanager
from uuid import uuid4

from bidcredit.demo.services import running
from tests.support.commands import COMMAND
from tests.support.events import BID_AT, LATER, bid, rates

HOSTILE = [
    '<img src=x onerror="alert(1)">',
    "../../api/status",
    "..",
    "a/b#c?d=e&name=ACME+%41",
    "__proto__",
]


def credit(amount, customer="ACME", at=BID_AT):
    fields = {"credit_id": "C1", "kind": "collateral", "amount": amount}
    return {"type": "credit_posted", "at": at, "customer": customer, **fields}


LOG = [
    rates(),
    credit(4000),
    bid("virtual_supply", (20, 48)),
    bid("wheel", (10, 7), bid_id="W1", at=LATER),
    credit(0, "UNCOVERED"),
    *(bid("wheel", (1, 5), customer="UNCOVERED", bid_id=f"P{number:02}") for number in range(30)),
    bid("import", customer="UNCOVERED", bid_id="NO-RATE", location="H Q"),
    *(bid("wheel", customer=name, bid_id=name, meta={"note": name}) for name in HOSTILE),
]


@contextmanager
def served(folder, *flags, port=0):
    """Yields the page's address."""
    log = folder / f"serve-{uuid4().hex}.log"

    def address():
        return re.search(r"The desk is at (\S+)\n", log.read_text())

    with running([*COMMAND, "serve", "--port", str(port), *map(str, flags)], log, address):
        yield address()[1]


def link(page, name):
    return page.get_by_role("link", name=name, exact=True)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def figure(page, name):
    return page.locator(f"dt:text-is('{name}') + dd")
