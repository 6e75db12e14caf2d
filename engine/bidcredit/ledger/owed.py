"""What a customer owes for settled bids."""

from bidcredit.events.lifecycle import Component
from bidcredit.ledger.totals import RunningTotals
from bidcredit.tariff.edition import Edition
from bidcredit.tariff.units import Cents

SETTLED_COMPONENTS = ("external", "virtual")


def applies(component: Component, edition: Edition) -> bool:
    return component != "external" or edition.external.applies


class Owed:
    def __init__(self, edition: Edition, totals: RunningTotals) -> None:
        self._edition = edition
        self._totals = totals
        self._net = dict.fromkeys(SETTLED_COMPONENTS, 0)

    def add(self, component: Component, amount: Cents) -> None:
        """26.4.2.2(iv) and 26.4.2.6(iii): the net amount owed to the ISO, which is never below zero."""
        if applies(component, self._edition):
            self._net[component] += amount
            self._totals.set(f"{component}_settled", max(self._net[component], 0))
