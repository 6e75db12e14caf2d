"""Terms, what they lack, and what they add up to."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Final, NamedTuple

from mypy_extensions import mypyc_attr

from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.totals.notation import cents
from bidcredit.tariff.calendar import Month
from bidcredit.tariff.units import Cents, Price


class DataGap(NamedTuple):
    """An input that a term lacks."""

    provisional: bool
    """Whether something stands in for it. If not, the term is unpriced."""
    what: str


def unpriced(what: str) -> DataGap:
    return DataGap(False, what)


def provisional(what: str) -> DataGap:
    return DataGap(True, what)


class Rate:
    __slots__ = ("gaps", "group", "price", "table")

    def __init__(self, price: Price, group: str, table: Month | None, gaps: tuple[DataGap, ...] = ()) -> None:
        self.price = price
        self.group = group
        self.table = table
        self.gaps = gaps


@mypyc_attr(acyclic=True, free_list_len=1)
class AppliedFormula:
    """How a bid's term was reached. Bids are too many to put into words before anyone asks."""

    __slots__ = ("arguments", "formula", "positions", "rates")

    def __init__(
        self,
        formula: Callable[..., Cents],
        arguments: tuple[Any, ...],
        positions: list[Position],
        rates: list[Rate],
    ) -> None:
        self.formula = formula
        self.arguments = arguments
        self.positions = positions
        self.rates = rates


@mypyc_attr(acyclic=True, free_list_len=1)
class Term:
    """One application of a formula."""

    __slots__ = ("amount_cents", "formula", "gaps", "section", "subject")

    def __init__(
        self,
        section: str,
        amount_cents: Cents,
        gaps: Sequence[DataGap] = (),
        subject: str = "",
        formula: str | AppliedFormula = "",
    ) -> None:
        self.section = section
        self.amount_cents = amount_cents
        self.gaps = gaps
        self.subject = subject
        self.formula = formula

    def is_unpriced(self) -> bool:
        return not all(gap.provisional for gap in self.gaps)

    def at(self, amount: Cents) -> "Term":
        return Term(self.section, amount, self.gaps, self.subject, self.formula)


@mypyc_attr(acyclic=True)
class Subtotal:
    """What a slot, a TCC or a whole component adds to its customer's totals and gaps. It is never changed."""

    __slots__ = ("amount_cents", "gaps", "provisional_terms", "terms", "unpriced_terms", "waiting_facts")

    def __init__(self, waiting_facts: int = 0) -> None:
        self.amount_cents: Cents = 0
        self.unpriced_terms = 0
        self.provisional_terms = 0
        self.waiting_facts = waiting_facts
        self.gaps: tuple[DataGap, ...] = ()
        self.terms: tuple[Term, ...] = ()
        """They add up to the amount."""

    @staticmethod
    def of(terms: Iterable[Term], waiting_facts: int = 0) -> "Subtotal":
        kept = list(terms)
        subtotal = Subtotal.total_of(kept)
        subtotal.terms, subtotal.waiting_facts = tuple(kept), waiting_facts
        return subtotal

    @staticmethod
    def total_of(terms: list[Term]) -> "Subtotal":
        """It keeps no terms, which for every slot would take too much memory."""
        subtotal = Subtotal()
        gaps: list[DataGap] = []
        for term in terms:
            subtotal.amount_cents += term.amount_cents
            if term.gaps:
                gaps += term.gaps
                if term.is_unpriced():
                    subtotal.unpriced_terms += 1
                else:
                    subtotal.provisional_terms += 1
        subtotal.gaps = tuple(gaps)
        return subtotal

    @staticmethod
    def sum(subtotals: Iterable["Subtotal"]) -> "Subtotal":
        parts = list(subtotals)
        terms = [term for part in parts for term in part.terms]
        return Subtotal.of(terms, sum(part.waiting_facts for part in parts))

    def adjusted(self, amount: Cents, section: str, subject: str, formula: str) -> "Subtotal":
        """Brings the amount to `amount`, as a floor or a "greater of" does, with a term for the rest."""
        rest = adjustment(self.amount_cents, amount, section, subject, formula)
        return Subtotal.of([*self.terms, *rest], self.waiting_facts) if rest else self

    def floored(self, section: str, subject: str) -> "Subtotal":
        formula = f"Max({cents(self.amount_cents)}, 0)"
        return self.adjusted(max(self.amount_cents, 0), section, f"{subject}: floor at zero", formula)


NOTHING: Final = Subtotal()


def adjustment(old: Cents, new: Cents, section: str, subject: str, formula: str) -> list[Term]:
    """The term that brings one amount to another, if they differ."""
    return [] if new == old else [Term(section, new - old, (), subject, f"{formula} - {cents(old)}")]
