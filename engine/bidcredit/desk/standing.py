"""Where a customer stands with NYISO: any call, what could be taken back, and what is about to end."""

import asyncio
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct

from bidcredit.analysis.late_prices import late_prices
from bidcredit.analysis.partial_book import PartialBook
from bidcredit.analysis.withdrawable import withdrawable
from bidcredit.desk.desk import Desk
from bidcredit.events.credit import CreditPosted
from bidcredit.events.credit_changes import CollateralCall, ExpiringCredit, VirtualLosses
from bidcredit.events.messages import CreditStatus
from bidcredit.events.refusal import quote
from bidcredit.ledger.book import Book
from bidcredit.ledger.calls.credit_news import call_of, standing_warnings, virtual_losses_of
from bidcredit.ledger.totals.shortfalls import shortfall
from bidcredit.ledger.totals.terms import NOTHING
from bidcredit.tariff.calendar import in_new_york, market_day
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, dollars, scaled

_NOT_CURRENT = "The workers may not have counted every event yet."


class Withdrawable(Struct, frozen=True):
    """Collateral that could be taken back with no shortfall. `by_use` adds up to `now`.

    `after_pending` is what is safe once pending bids count, on the credit that lasts to the bids' hours.
    """

    now: Decimal
    after_pending: Decimal
    by_use: dict[str, Decimal]


class Standing(Struct, frozen=True):
    """A customer's call and collateral. `pending` is what bids will add when the three-day rule counts them.

    `warnings` are what to act on. With any `reasons` to doubt the figures, `withdrawable` is null.
    """

    customer: str
    as_of: datetime
    credit: CreditStatus | None
    call: CollateralCall | None
    shortfall: Decimal
    pending: Decimal
    shortfall_after_pending: Decimal
    withdrawable: Withdrawable | None
    expiring: list[ExpiringCredit]
    virtual_losses: VirtualLosses | None
    warnings: list[str]
    reasons: list[str]
    provisional_terms: int
    estimated_positions: int


async def standing_of(desk: Desk, customer: str) -> Standing:
    await desk.snapshot(customer)
    reasons = list((await desk.doubts_about(customer)).reasons)
    if await desk.freshness() not in (None, "current"):
        reasons.append(_NOT_CURRENT)
    return await asyncio.to_thread(_standing, await desk.partial_book(customer, [], all_open=True), reasons)


def _standing(all_open: PartialBook, reasons: list[str]) -> Standing:
    snapshot, book = all_open.snapshot, all_open.book()
    book.clock.count_every_day()
    book.advance_clock(book.clock.now)
    now, later, today = snapshot.cents, book.totals.cents(), book.clock.today
    last_day = max([today, *(market_day(hour) for hour in book.bids.hours())])
    reasons = [*reasons, *_doubts(book), *late_prices(all_open)]
    free = None
    if not reasons:
        by_use, after_pending = _free(book, today, now), _free(book, last_day, later)
        total = sum(by_use.values())
        in_dollars = {use: dollars(amount) for use, amount in by_use.items()}
        free = Withdrawable(dollars(total), dollars(min(total, sum(after_pending.values()))), in_dollars)
    short, short_later = (
        shortfall(snapshot.posted_credit, now),
        shortfall(book.account.posted_credit_on(last_day), later),
    )
    warnings = [*standing_warnings(snapshot), *_about_credit(book)]
    if snapshot.posted_credit and short and not snapshot.credit_state.call:
        margin = book.market.rules.edition.credit.call_margin
        warnings.append(f"Credit is short by ${dollars(short):,}. NYISO calls for more above ${margin:,f}.")
    if snapshot.posted_credit and short_later > short:
        warnings.append(
            f"By {last_day}, the bids already made will leave credit short by ${dollars(short_later):,}."
        )
    return Standing(
        customer=all_open.customer,
        as_of=in_new_york(book.clock.now),
        credit=snapshot.credit(),
        call=call_of(snapshot),
        shortfall=dollars(short),
        pending=dollars(shortfall(None, later) - shortfall(None, now)),
        shortfall_after_pending=dollars(short_later),
        withdrawable=free,
        expiring=[each.reported() for each in book.account.expiries],
        virtual_losses=virtual_losses_of(snapshot),
        warnings=warnings,
        reasons=reasons,
        provisional_terms=snapshot.gap_summary.provisional_terms,
        estimated_positions=snapshot.gap_summary.estimated_positions,
    )


def _free(book: Book, day: date, totals: dict[str, Cents]) -> dict[str, Cents]:
    posted = book.account.posted_credit_on(day)
    assert posted
    credits = [each for each in book.account.keyed_facts.all(CreditPosted) if day <= (each.last_day() or day)]
    free = withdrawable(posted, credits, totals, _deposit(book))
    return {use or "unallocated": amount for use, amount in free.items()}


def _deposit(book: Book) -> Cents:
    return scaled(book.market.rules.edition.credit.capitalization_deposit, DOLLAR_PLACES)


def _doubts(book: Book) -> Iterator[str]:
    if book.account.posted_credit is None:
        yield "No credit is on record, so no call can be worked out."
    gaps = book.totals.gap_summary()
    if gaps.unpriced_terms:
        yield "The book has unpriced terms, so its requirement may be too low. See `bidcredit explain`."
    # An invoice waits for its later versions as a matter of course.
    if gaps.waiting_facts > book.account.subtotals.get("true_up", NOTHING).waiting_facts:
        yield "Facts such as settlements wait for the bid or TCC that they name, and are not counted."


def _about_credit(book: Book) -> Iterator[str]:
    posted = book.account.posted_credit
    if posted and 0 < (held := posted.allocated_cents.get("capitalization", 0)) < _deposit(book):
        asked = dollars(_deposit(book))
        yield f"The capitalization deposit is ${dollars(held):,}, and NYISO asks for ${asked:,}."
    for each in book.account.keyed_facts.all(CreditPosted):
        if each.amount and not each.expires and (day := each.last_day()):
            yield (
                f"The credit {quote(each.credit_id)} has its expiry, {day}, only in meta, so the totals "
                "and calls count it for ever. Feed its sheet again, or send it with expires."
            )
