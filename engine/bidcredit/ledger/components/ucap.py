"""The UCAP Component."""

from bidcredit.events.accounts import UcapCharged
from bidcredit.ledger.components.inputs import ComponentInputs
from bidcredit.ledger.components.itemised import Itemised, Items
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.ledger.totals.notation import cents
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import Subtotal, Term
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, scaled

_BILLED, _UNBILLED = "Billed charges", "Unbilled charges"


class UcapOwed(Itemised):
    """26.4.2.3: all that is owed, billed or not."""

    def __init__(self, total: str, totals: RunningTotals) -> None:
        self._counted: dict[str, tuple[str, Cents]] = {}
        self._sums = {_BILLED: 0, _UNBILLED: 0}
        self._stale: set[str] = set()
        self._owed = Items(total, totals)

    def notice(self, keyed_fact: KeyedFact) -> None:
        self._stale.add(keyed_fact.key[0])

    def notice_day(self) -> None:
        """No charge depends on it."""

    def refresh(self, given: ComponentInputs) -> None:
        for charge_id in self._stale:
            part, amount = self._counted.pop(charge_id, (_BILLED, 0))
            self._sums[part] -= amount
            if charge := given.own.one(UcapCharged, charge_id):
                part, amount = _BILLED if charge.billed else _UNBILLED, scaled(charge.amount, DOLLAR_PLACES)
                self._counted[charge_id] = part, amount
                self._sums[part] += amount
        self._stale = set()
        section, parts = given.edition.ucap.section, self._sums | {"Payments": -given.paid["ucap"]}
        subtotal = Subtotal.of(
            Term(section, amount, (), subject, cents(amount)) for subject, amount in parts.items() if amount
        )
        self._owed.put("", subtotal.floored(section, "UCAP owed"))

    def subtotal(self) -> Subtotal:
        return self._owed.whole()
