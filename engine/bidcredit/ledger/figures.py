"""Terms, what they lack, and what they add up to.

What is made for every event is a Struct, which is built in C, and a named tuple is not.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

from msgspec import Struct
from msgspec.structs import astuple, replace

from bidcredit.ledger.notation import cents
from bidcredit.ledger.position import Position
from bidcredit.tariff.calendar import Month
from bidcredit.tariff.units import Cents, Price


class Gap(NamedTuple):
    """An input that a term lacks."""

    provisional: bool
    """Whether something stands in for it. If not, the term is unpriced."""
    what: str


def unpriced(what: str) -> Gap:
    return Gap(False, what)


def provisional(what: str) -> Gap:
    return Gap(True, what)


class Rate(Struct, frozen=True, gc=False):
    price: Price
    group: str
    table: Month | None
    gaps: tuple[Gap, ...] = ()


class Working(Struct, frozen=True, gc=False):
    """How a bid's term was reached. Bids are too many to put into words before anyone asks."""

    formula: Callable[..., Cents]
    arguments: tuple[Any, ...]
    positions: Sequence[Position]
    rates: Sequence[Rate]


class Term(Struct, frozen=True, gc=False):
    """One application of a formula."""

    section: str
    amount_cents: Cents
    gaps: Sequence[Gap] = ()
    subject: str = ""
    formula: str | Working = ""

    def is_unpriced(self) -> bool:
        return not all(gap.provisional for gap in self.gaps)


class Figure(Struct, frozen=True, gc=False):
    """What a slot, a TCC or a whole component gives its customer's totals and marks."""

    amount_cents: Cents = 0
    unpriced_terms: int = 0
    provisional_terms: int = 0
    waiting_facts: int = 0
    gaps: tuple[Gap, ...] = ()
    terms: tuple[Term, ...] = ()
    """They add up to the amount. A slot keeps none, to save memory."""

    @classmethod
    def of(cls, terms: Iterable[Term], waiting_facts: int = 0, *, keep_terms: bool = True) -> Self:
        terms = tuple(terms)
        amount = unpriced_terms = provisional_terms = 0
        gaps: list[Gap] = []
        for term in terms:
            amount += term.amount_cents
            if term.gaps:
                gaps += term.gaps
                if term.is_unpriced():
                    unpriced_terms += 1
                else:
                    provisional_terms += 1
        return cls(
            amount, unpriced_terms, provisional_terms, waiting_facts, tuple(gaps), terms if keep_terms else ()
        )

    @classmethod
    def sum(cls, figures: Iterable["Figure"]) -> Self:
        amounts, unpriced_terms, provisional_terms, waiting, gaps, terms = zip(
            *map(astuple, (NOTHING, *figures)), strict=True
        )
        counts = sum(amounts), sum(unpriced_terms), sum(provisional_terms), sum(waiting)
        return cls(
            *counts, tuple(gap for some in gaps for gap in some), tuple(t for some in terms for t in some)
        )

    def adjusted(self, amount: Cents, section: str, subject: str, formula: str) -> "Figure":
        """Brings the amount to `amount`, as a floor or a "greater of" does, with a term for the rest."""
        if amount == self.amount_cents:
            return self
        term = Term(
            section, amount - self.amount_cents, (), subject, f"{formula} - {cents(self.amount_cents)}"
        )
        return replace(self, amount_cents=amount, terms=(*self.terms, term))

    def floored(self, section: str, subject: str) -> "Figure":
        formula = f"Max({cents(self.amount_cents)}, 0)"
        return self.adjusted(max(self.amount_cents, 0), section, f"{subject}: floor at zero", formula)


NOTHING = Figure()
