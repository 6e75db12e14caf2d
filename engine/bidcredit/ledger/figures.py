"""Terms, what they lack, and what they add up to."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from bidcredit.tariff.units import Cents


class Gap(NamedTuple):
    """An input that a term lacks."""

    provisional: bool
    """Whether something stands in for it. If not, the term is unpriced."""
    what: str


def unpriced(what: str) -> Gap:
    return Gap(False, what)


def provisional(what: str) -> Gap:
    return Gap(True, what)


class Term(NamedTuple):
    """One application of a formula."""

    section: str
    amount_cents: Cents
    gaps: Sequence[Gap] = ()

    def is_unpriced(self) -> bool:
        return not all(gap.provisional for gap in self.gaps)


class Figure(NamedTuple):
    """What a slot, a TCC or a whole component gives its customer's totals and marks."""

    amount_cents: Cents = 0
    unpriced_terms: int = 0
    provisional_terms: int = 0
    waiting_facts: int = 0
    gaps: tuple[Gap, ...] = ()

    @classmethod
    def of(cls, terms: Iterable[Term], waiting_facts: int = 0) -> Self:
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
        return cls(amount, unpriced_terms, provisional_terms, waiting_facts, tuple(gaps))

    @classmethod
    def sum(cls, figures: Iterable["Figure"]) -> Self:
        amounts, unpriced_terms, provisional_terms, waiting, gaps = zip(NOTHING, *figures, strict=True)
        every_gap = tuple(gap for some in gaps for gap in some)
        return cls(sum(amounts), sum(unpriced_terms), sum(provisional_terms), sum(waiting), every_gap)


NOTHING = Figure()
