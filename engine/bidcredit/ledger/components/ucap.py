"""The UCAP Component."""

from bidcredit.events.accounts import UcapCharged
from bidcredit.ledger.components.inputs import ComponentInputs
from bidcredit.ledger.totals.notation import cents
from bidcredit.ledger.totals.terms import Subtotal, Term
from bidcredit.tariff.units import DOLLAR_PLACES, scaled


def ucap_subtotal(given: ComponentInputs) -> Subtotal:
    """26.4.2.3: all that is owed, billed or not."""
    parts = {"Billed charges": 0, "Unbilled charges": 0, "Payments": -given.paid["ucap"]}
    for charge in given.own.all(UcapCharged):
        parts["Billed charges" if charge.billed else "Unbilled charges"] += scaled(
            charge.amount, DOLLAR_PLACES
        )
    section = given.edition.ucap.section
    subtotal = Subtotal.of(
        Term(section, amount, (), subject, cents(amount)) for subject, amount in parts.items() if amount
    )
    return subtotal.floored(section, "UCAP owed")
