"""The UCAP Component."""

from bidcredit.events.accounts import UcapCharged
from bidcredit.ledger.components.inputs import Inputs
from bidcredit.ledger.totals.notation import cents
from bidcredit.ledger.totals.terms import Figure, Term
from bidcredit.tariff.units import DOLLAR_PLACES, scaled


def ucap_figure(given: Inputs) -> Figure:
    """26.4.2.3: all that is owed, billed or not."""
    parts = {"Billed charges": 0, "Unbilled charges": 0, "Payments": -given.paid["ucap"]}
    for charge in given.own.all(UcapCharged):
        parts["Billed charges" if charge.billed else "Unbilled charges"] += scaled(
            charge.amount, DOLLAR_PLACES
        )
    section = given.edition.ucap.section
    figure = Figure.of(
        Term(section, amount, (), subject, cents(amount)) for subject, amount in parts.items() if amount
    )
    return figure.floored(section, "UCAP owed")
