"""What a customer owes for settled bids."""

from typing import Final

from bidcredit.events.lifecycle import Component
from bidcredit.ledger.totals.notation import cents
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import Subtotal, Term
from bidcredit.tariff.edition import Edition
from bidcredit.tariff.units import Cents

SETTLED_COMPONENTS: tuple[Component, ...] = ("external", "virtual")
_TOTAL: Final = {component: f"{component}_settled" for component in SETTLED_COMPONENTS}


class AmountsOwed:
    def __init__(self, edition: Edition, totals: RunningTotals) -> None:
        self.settled = dict.fromkeys(SETTLED_COMPONENTS, 0)
        self._paid = dict.fromkeys(SETTLED_COMPONENTS, 0)
        self._import_guarantees: dict[tuple[str, ...], Cents] = {}
        """They count as paid."""
        self._edition = edition
        self._has_external = edition.external.applies
        self._totals = totals

    def applies(self, component: Component) -> bool:
        return self._has_external or component != "external"

    def add(self, component: Component, settled: Cents = 0, paid: Cents = 0) -> None:
        """26.4.2.2(iv) and 26.4.2.6(iii): the net amount owed to the ISO, which is never below zero."""
        self.settled[component] += settled
        self._paid[component] += paid
        if self.applies(component):
            self._totals.set(_TOTAL[component], max(self.settled[component] - self._paid[component], 0))

    def guarantee(self, key: tuple[str, ...], amount: Cents) -> None:
        """18.3: an import's guarantee payment, in place of any earlier figure for it."""
        self.add("external", paid=amount - self._import_guarantees.get(key, 0))
        self._import_guarantees[key] = amount

    def terms(self, component: Component) -> tuple[Term, ...]:
        if not self.applies(component):
            return ()
        edition = self._edition
        section = (
            f"{edition.external.section}(iv)"
            if component == "external"
            else f"{edition.virtual.section}(iii)"
        )
        guaranteed = sum(self._import_guarantees.values()) if component == "external" else 0
        parts = (
            ("Settlements", self.settled[component]),
            ("Payments", guaranteed - self._paid[component]),
            ("Import guarantee payments", -guaranteed),
        )
        subtotal = Subtotal.of(
            [Term(section, amount, (), subject, cents(amount)) for subject, amount in parts if amount]
        )
        return subtotal.floored(section, "Net amount owed").terms
