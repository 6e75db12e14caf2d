"""A component with as many items as a customer likes, of which an event reprices only those it names."""

from abc import ABC, abstractmethod

from bidcredit.ledger.components.inputs import ComponentInputs
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import NOTHING, Subtotal, Term
from bidcredit.tariff.units import Cents


class Itemised(ABC):
    @abstractmethod
    def notice(self, keyed_fact: KeyedFact) -> None:
        """For one that the component reads, when it comes or is taken back."""

    @abstractmethod
    def notice_day(self) -> None: ...

    @abstractmethod
    def refresh(self, given: ComponentInputs) -> None:
        """Moves the totals by all that it has noticed."""

    @abstractmethod
    def subtotal(self) -> Subtotal:
        """With every term, for `explain`."""


class Items:
    """Each moves the customer's totals by itself."""

    def __init__(self, total: str, totals: RunningTotals) -> None:
        self.amount_cents: Cents = 0
        self._total = total
        self._totals = totals
        self._items: dict[str, Subtotal] = {}

    def put(self, name: str, new: Subtotal) -> None:
        old = self._items.pop(name, NOTHING)
        self._totals.replace(self._total, old, new)
        self.amount_cents += new.amount_cents - old.amount_cents
        if new.terms or new.waiting_facts:
            self._items[name] = new

    def put_term(self, name: str, term: Term | None) -> None:
        self.put(name, Subtotal.of([term]) if term else NOTHING)

    def named(self) -> list[tuple[str, Subtotal]]:
        return sorted(self._items.items(), key=lambda item: item[0])

    def whole(self) -> Subtotal:
        """With every term, by the items' names. Unlike the rest, it takes longer as they grow."""
        return Subtotal.sum(subtotal for _, subtotal in self.named())
