"""The results, and the events that credit them."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from bidcredit.ledger.facts.fact import Fact
from bidcredit.tariff.calendar import in_new_york


class Subject(NamedTuple):
    customer: str
    resource: str
    day: date


class WorkedTerm(Struct, frozen=True):
    """Its amount is rounded to be shown. The payment is rounded once, from exact terms."""

    subject: str
    formula: str
    amount: Decimal


class Payment(Struct, frozen=True):
    customer: str
    section: str
    resource: str
    day: date
    amount: Decimal
    reason: str | None
    """Why the resource is not eligible."""
    working: list[WorkedTerm]


class Failure(Struct, frozen=True):
    """A payment that could not be computed."""

    customer: str
    section: str
    resource: str
    day: date
    message: str


def credit_event(payment: Payment, version: Fact) -> dict[str, object]:
    return {
        "type": "guarantee_credited",
        "at": in_new_york(version.at),
        "revision": version.revision,
        "customer": payment.customer,
        "section": payment.section,
        "resource_id": payment.resource,
        "day": payment.day,
        "amount": payment.amount,
    }
