"""The UCAP Component."""

from bidcredit.events.accounts import UcapCharged
from bidcredit.ledger.components.inputs import Inputs
from bidcredit.ledger.figures import Figure, Term
from bidcredit.tariff.units import DOLLAR_PLACES, scaled


def ucap_figure(given: Inputs) -> Figure:
    """26.4.2.3: all that is owed, billed or not."""
    charged = sum(scaled(charge.amount, DOLLAR_PLACES) for charge in given.own.all(UcapCharged))
    return Figure.of([Term(given.edition.ucap.section, max(charged - given.paid["ucap"], 0))])
