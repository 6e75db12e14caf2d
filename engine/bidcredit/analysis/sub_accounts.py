"""Each sub-account's requirement as if it stood alone, and what brings their sum to the customer's."""

from decimal import Decimal

from msgspec import Struct

from bidcredit.events.limits import WHOLE_CUSTOMER, HaltSet, LimitsSet
from bidcredit.ledger.bids.open_sums import COUNTED, NETTING, UNCOUNTED, UNPRICED, WHOLE
from bidcredit.ledger.bids.owed import SETTLED_COMPONENTS
from bidcredit.ledger.book import Book
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING
from bidcredit.tariff.units import Cents, dollars

WAITING_TOTALS = "import", "export", "wheel"
"""Those that the three-day rule holds back."""


class Limits(Struct, frozen=True):
    """null is no limit."""

    max_requirement: Decimal | None = None
    max_utilisation_percent: Decimal | None = None
    max_bid_mw: Decimal | None = None
    max_location_mw: Decimal | None = None
    halted: bool = False
    halt_reason: str | None = None


class SubAccount(Struct, frozen=True):
    """`eventual_requirement` is with every pending bid counted."""

    requirement: Decimal
    eventual_requirement: Decimal
    limits: Limits


class SubAccounts(Struct, frozen=True):
    """The sub-accounts' requirements, `unassigned` and `netting` add up to the customer's `requirement`.

    That is its Operating Requirement and its Bidding Requirement together.
    """

    customer: str
    requirement: Decimal
    eventual_requirement: Decimal
    limits: Limits
    sub_accounts: dict[str, SubAccount]
    unassigned: Decimal
    netting: Decimal
    unpriced_terms: int
    provisional_terms: int
    estimated_positions: int


def sub_accounts_in(book: Book) -> SubAccounts:
    """It needs no positions but those without which the book's sums are not known."""
    facts, sums, totals, gaps = (
        book.account.keyed_facts,
        book.bids.open_sums,
        book.totals.cents(),
        book.totals.gap_summary(),
    )
    limited = {each.sub_account for each in facts.all(LimitsSet)} | {
        each.sub_account for each in facts.all(HaltSet)
    }
    names = sorted({*sums.sums, *book.owed.sub_accounts, *limited} - {WHOLE_CUSTOMER})
    needs = {name: need_of(book, name) for name in names}
    netting = sums.get(WHOLE, NETTING) + _netting_of_settlements(book)
    whole = whole_need(totals)
    return SubAccounts(
        book.customer,
        dollars(whole),
        dollars(whole_need(eventual_totals(book))),
        limits_of(book, WHOLE_CUSTOMER),
        {
            name: SubAccount(dollars(now), dollars(later), limits_of(book, name))
            for name, (now, later) in needs.items()
        },
        dollars(whole - netting - sum(now for now, _ in needs.values())),
        dollars(netting),
        gaps.unpriced_terms + sums.get(WHOLE, UNPRICED),
        gaps.provisional_terms,
        gaps.estimated_positions,
    )


def limits_of(book: Book, whose: str) -> Limits:
    facts = book.account.keyed_facts
    limits, halt = facts.one(LimitsSet, whose), facts.one(HaltSet, whose)
    given = {name: getattr(limits, name) for name in Limits.__struct_fields__ if hasattr(limits, name)}
    return Limits(**given, halted=True, halt_reason=halt.reason) if halt and halt.halted else Limits(**given)


def need_of(book: Book, sub_account: str) -> tuple[Cents, Cents]:
    """Now, and once the three-day rule counts every pending bid."""
    sums, owed = book.bids.open_sums, book.owed.sub_accounts.get(sub_account)
    now = sums.get(sub_account, COUNTED)
    now += sum(max(owed.net(each), 0) for each in SETTLED_COMPONENTS) if owed else 0
    return now, now + sums.get(sub_account, UNCOUNTED)


def eventual_totals(book: Book) -> dict[str, Cents]:
    """Once the three-day rule counts every pending bid, if nothing else moves."""
    totals = book.totals.cents()
    for name in WAITING_TOTALS:
        if more := book.bids.open_sums.get(WHOLE, name):
            totals[name] = totals.get(name, 0) + more
            totals[OPERATING] = totals.get(OPERATING, 0) + more
    return totals


def whole_need(totals: dict[str, Cents]) -> Cents:
    return totals.get(OPERATING, 0) + totals.get(BIDDING, 0)


def _netting_of_settlements(book: Book) -> Cents:
    """One's gains offset another's losses, but alone each is never below zero."""
    netting = 0
    for component in SETTLED_COMPONENTS:
        whole, parts = (
            book.owed.net(component),
            [each.net(component) for each in book.owed.sub_accounts.values()],
        )
        netting += max(whole, 0) - sum(max(each, 0) for each in (*parts, whole - sum(parts)))
    return netting
