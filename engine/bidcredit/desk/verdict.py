"""A batch fits only if all of it, and all of its customer's book, was read and priced."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from msgspec.structs import replace

from bidcredit.analysis.what_if import with_reasons
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.refusal import quote
from bidcredit.events.reports import BookRejection, CheckResult, CustomerCheck
from bidcredit.ledger.totals.snapshot import TotalsSnapshot

MOST_LISTED = 100
_MOST_COMPARED = 50
_ALIKE = 0.75
_OF_ANY_FIRM = re.compile(r"\b(llc|inc|ltd|lp|co|corp|energy|power|trading)\b|[\W_]")


class BookDoubts(NamedTuple):
    """What a source knows to be wrong with one customer's book."""

    rejected: Sequence[BookRejection] = ()
    reasons: Sequence[str] = ()
    warnings: Sequence[str] = ()
    """They leave the verdict as it is."""


def stored_doubts(open_rejections: Sequence[BookRejection], warnings: Sequence[str]) -> BookDoubts:
    """About a book that is kept, in a database or by the live engine."""
    reason = (
        f"In the book, {some_of(len(open_rejections), 'event')} rejected, so its requirement may be too low. "
        "Send each again, mended, or dismiss it with `bidcredit dismiss`."
    )
    return BookDoubts(open_rejections, [reason] if open_rejections else [], warnings)


def without_mended(doubts: BookDoubts, mended: Collection[str]) -> BookDoubts:
    left = [each for each in doubts.rejected if each.id not in mended]
    if len(left) == len(doubts.rejected):
        return doubts
    outdated = stored_doubts(doubts.rejected, ()).reasons
    others = [each for each in doubts.reasons if each not in outdated]
    return doubts._replace(rejected=left, reasons=[*stored_doubts(left, ()).reasons, *others])


def verdict_on(
    checks: Mapping[str, CustomerCheck],
    rejected: list[RejectedEvent],
    doubts: Mapping[str, BookDoubts],
    known: Collection[str],
) -> CheckResult:
    """A rejected row counts against every customer, since the name in it may be what is wrong."""
    unread = [_not_read(rejected)] if rejected else []
    strangers = [name for name, check in checks.items() if name not in known and not check.credit_after]
    customers = {}
    for customer, check in checks.items():
        own = doubts[customer]
        misspelt = _misspellings(customer, strangers) if customer in known else ()
        check = with_reasons(check, [*unread, *own.reasons, *misspelt])
        customers[customer] = replace(
            check,
            rejected_in_book=list(own.rejected[:MOST_LISTED]),
            warnings=[*own.warnings, *check.warnings],
        )
    verdicts = {check.fits for check in customers.values()}
    return CheckResult(customers, rejected, False if False in verdicts else verdicts == {True} or None)


def some_of(count: int, noun: str) -> str:
    return f"1 {noun} was" if count == 1 else f"{count:,} {noun}s were"


def misspelt_in_book(customer: str, snapshots: Mapping[str, TotalsSnapshot]) -> list[str]:
    return [
        f"The book has events of {quote(name)}, which has no credit and may be this customer misspelt."
        for name, each in snapshots.items()
        if not each.posted_credit and name != customer and is_same_name(name, customer)
    ]


def is_same_name(one: str, other: str) -> bool:
    """But for case, punctuation and words such as LLC."""
    first, second = (_OF_ANY_FIRM.sub("", name.casefold()) for name in (one, other))
    return bool(first) and first == second


def _not_read(rejected: list[RejectedEvent]) -> str:
    first = "" if len(rejected) == 1 else " The first is"
    return f"In the batch, {some_of(len(rejected), 'line')} rejected and not priced.{first} {rejected[0]}"


def _misspellings(customer: str, strangers: list[str]) -> Iterator[str]:
    for name in strangers[:_MOST_COMPARED]:
        is_numbered_apart = re.sub(r"\d", "#", name) == re.sub(r"\d", "#", customer)
        is_alike = get_close_matches(customer.casefold(), [name.casefold()], cutoff=_ALIKE)
        if is_same_name(name, customer) or (is_alike and not is_numbered_apart):
            yield f"The batch names {quote(name)}, which has no book and may be this customer misspelt."
