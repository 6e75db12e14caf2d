"""What is owed for settled bids, as terms."""

from collections.abc import Iterator

from bidcredit.events.lifecycle import Component
from bidcredit.ledger.bids.owed import AmountsOwed
from bidcredit.ledger.bids.weeks import sum_of
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.stored import Payment
from bidcredit.ledger.totals.notation import cents
from bidcredit.ledger.totals.terms import Subtotal, Term
from bidcredit.tariff.estimates import week_ending
from bidcredit.tariff.units import Cents

_Part = tuple[str, Cents, int]
"""A subject, its amount, and the number of estimated positions in it."""


def owed_terms(book: Book, component: Component) -> list[tuple[Term, bool]]:
    """Each with whether it rests on an estimate."""
    owed, edition = book.owed, book.market.rules.edition
    if not owed.applies(component):
        return []
    section = (
        f"{edition.external.section}(iv)" if component == "external" else f"{edition.virtual.section}(iii)"
    )
    terms, estimated = [], []
    for subject, amount, count in (_by_week if owed.weekly else _of_all_time)(owed, component):
        if amount or count:
            positions = f", with {count:,} estimated position{'s' * (count > 1)}" if count else ""
            terms.append(Term(section, amount, (), subject + positions, cents(amount)))
            estimated += terms[-1:] if count else []
    terms = [*Subtotal.of(terms).floored(section, "Net amount owed").terms]
    if owed.weekly:
        terms += _not_counted(book, component, section)
    terms += owed.lost_to_compaction.terms if component == "virtual" else ()
    return [(term, term in estimated) for term in terms]


def _of_all_time(owed: AmountsOwed, component: Component) -> Iterator[_Part]:
    guaranteed = sum(owed.import_guarantees.values()) if component == "external" else 0
    yield "Settlements", owed.settled[component], sum_of(owed.estimated_in_totals(), component)
    yield "Payments", guaranteed - owed.paid[component], 0
    yield "Import guarantee payments", -guaranteed, 0


def _by_week(owed: AmountsOwed, component: Component) -> Iterator[_Part]:
    settled, paid, estimated = (
        each.get(component, {})
        for each in (owed.settled_by_week, owed.paid_by_week, owed.estimated_in_totals())
    )
    for week in sorted({*settled, *paid, *estimated}):
        name = f"the week ending {week_ending(week)}"
        yield f"Settlements for {name}", settled.get(week, 0), estimated.get(week, 0)
        yield f"Payments for {name}", -paid.get(week, 0), 0


def _not_counted(book: Book, component: Component, section: str) -> Iterator[Term]:
    payments = (each for each in book.facts() if isinstance(each, Payment))
    for each in sorted(payments, key=lambda each: each.payment_id):
        if each.component == component and each.week_ending is None and each.amount_cents:
            why = "not counted, because payments are estimated and it has no week_ending"
            yield Term(section, 0, (), f"Payment {each.payment_id} of {cents(each.amount_cents)}: {why}")
