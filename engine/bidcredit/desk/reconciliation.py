"""The ISO's figures beside ours."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from bidcredit.desk.desk import Desk
from bidcredit.desk.reported import PARTS, Reported
from bidcredit.events.refusal import quote, suggest
from bidcredit.events.reports import ExplainedTerm, Explanation
from bidcredit.files.cells import Note
from bidcredit.files.header import plain
from bidcredit.ledger.totals.snapshot import OPERATING, label
from bidcredit.tariff.units import Cents, dollars


class Compared(Struct, frozen=True):
    """`difference` is ours less the ISO's. Only a figure that `differs` has `terms`, which add up to ours."""

    reported: Decimal
    ours: Decimal
    difference: Decimal
    differs: bool
    terms: list[ExplainedTerm]


class CustomerReconciliation(Struct, frozen=True):
    as_of: datetime
    compared: dict[str, Compared]
    not_given: dict[str, Decimal]
    """Our figure, where the sheet's cell is empty, or where the sheet has none and ours is not zero."""


class Unknown(Struct, frozen=True):
    where: str
    name: str
    message: str


class Reconciliation(Struct, frozen=True):
    tariff: str
    tolerance: Decimal
    customers: dict[str, CustomerReconciliation]
    unknown: list[Unknown]
    """Customers and components in the sheet that we do not have."""
    not_in_sheet: list[str]


async def reconcile(desk: Desk, sheet: Sequence[Reported], tolerance: Cents, note: Note) -> Reconciliation:
    ours = (await desk.snapshots()).keys()
    by_customer: dict[str, list[Reported]] = defaultdict(list)
    for each in sheet:
        by_customer[each.customer].append(each)
    unknown = [_unknown_component(each) for each in sheet if not each.component]
    customers = {}
    for name, figures in sorted(by_customer.items()):
        if name in ours:
            customers[name] = _customer(await desk.explain(name), figures, dollars(tolerance))
        elif plain(name) in ("total", "totals", "grandtotal"):
            note(f"{figures[0].where}: {quote(name)} was taken for a row of totals, and left out.")
        elif name:
            unknown.append(_unknown_customer(figures[0], ours))
    absent = sorted(ours - by_customer.keys())
    return Reconciliation(desk.rules.name, dollars(tolerance), customers, unknown, absent)


def _customer(book: Explanation, figures: list[Reported], tolerance: Decimal) -> CustomerReconciliation:
    """Totals and terms both come from `book`, so that they agree even while live events arrive."""
    ours = {name: sum((book.totals[part] for part in parts), dollars(0)) for name, parts in PARTS.items()}
    given = {each.component: dollars(each.cents) for each in figures if each.cents is not None}
    compared = {}
    for name in PARTS:
        if (reported := given.get(name)) is not None:
            differs = abs(ours[name] - reported) > tolerance
            terms = list(_terms(book, name)) if differs else []
            compared[name] = Compared(reported, ours[name], ours[name] - reported, differs, terms)
    empty = {each.component for each in figures} - compared.keys()
    named = {part for each in figures if each.component for part in PARTS[each.component]}
    wanting = empty | {total for total, amount in book.totals.items() if amount and total not in named}
    return CustomerReconciliation(
        book.as_of, compared, {name: ours[name] for name in PARTS if name in wanting}
    )


def _terms(book: Explanation, component: str) -> Iterator[ExplainedTerm]:
    if component == OPERATING:
        return iter(book.terms)
    return (term for term in book.terms + book.bidding_terms if term.total in PARTS[component])


def _unknown_component(figure: Reported) -> Unknown:
    fix = suggest(figure.written.capitalize(), map(label, PARTS), "Use a name such as Operating Requirement.")
    message = f"{quote(figure.written)} is not a component, and was not compared. {fix}"
    return Unknown(figure.where, figure.written, message)


def _unknown_customer(figure: Reported, ours: Collection[str]) -> Unknown:
    alike = [name for name in ours if name.casefold() == figure.customer.casefold()]
    fix = suggest(
        alike[0] if alike else figure.customer, ours, "Check the name, and that we have its events."
    )
    message = f"there is no customer {quote(figure.customer)}, so its figures were not compared. {fix}"
    return Unknown(figure.where, figure.customer, message)
