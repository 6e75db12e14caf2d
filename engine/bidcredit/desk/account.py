"""The credit and payments that a customer has on record, and the events that add to them or change them."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from msgspec import Struct

from bidcredit.errors import BidcreditError
from bidcredit.events.credit import CreditPosted
from bidcredit.events.lifecycle import PaymentRecorded
from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.ledger.bids.owed import SETTLED_COMPONENTS
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.stored import Payment
from bidcredit.tariff.calendar import in_new_york, instant, market_day
from bidcredit.tariff.estimates import paid_at, week_ending
from bidcredit.tariff.units import dollars


class Taken(BidcreditError):
    """The ID is that of something else, which would be replaced."""


class RecordedCredit(Struct, frozen=True):
    at: datetime
    revision: int
    credit_id: str
    kind: str
    amount: Decimal
    component: str | None
    expires: date | None


class RecordedPayment(Struct, frozen=True):
    at: datetime
    revision: int
    payment_id: str
    component: str
    amount: Decimal
    week_ending: date | None


class UnpaidWeek(Struct, frozen=True):
    """`settled` is positive where it is owed to the ISO."""

    component: str
    week_ending: date
    settled: Decimal
    paid: Decimal
    due: date


class Account(Struct, frozen=True):
    """With `pays_weekly`, payments are estimated, and one counts only in a week that is not taken as paid."""

    credits: list[RecordedCredit]
    payments: list[RecordedPayment]
    pays_weekly: bool
    weeks: list[UnpaidWeek]


def account_of(book: Book) -> Account:
    credits = [
        RecordedCredit(
            each.at,
            each.revision,
            each.credit_id,
            each.kind,
            round(each.amount, 2),
            each.component,
            each.expires,
        )
        for each in book.account.keyed_facts.all(CreditPosted)
    ]
    payments = [
        RecordedPayment(
            in_new_york(each.at),
            each.revision,
            each.payment_id,
            each.component,
            dollars(each.amount_cents),
            each.week_ending,
        )
        for each in book.facts()
        if isinstance(each, Payment)
    ]
    return Account(
        sorted(credits, key=lambda each: each.credit_id),
        sorted(payments, key=lambda each: each.at, reverse=True),
        book.owed.weekly,
        sorted(_weeks(book), key=lambda each: each.week_ending) if book.owed.weekly else [],
    )


def _weeks(book: Book) -> Iterator[UnpaidWeek]:
    for component in SETTLED_COMPONENTS:
        settled, paid = (
            each.get(component, {}) for each in (book.owed.settled_by_week, book.owed.paid_by_week)
        )
        for week in settled.keys() | paid.keys():
            amounts = dollars(settled.get(week, 0)), dollars(paid.get(week, 0))
            yield UnpaidWeek(component, week_ending(week), *amounts, market_day(week - 1))


def version_for(
    event: CreditPosted | PaymentRecorded, account: Account, *, replaces: bool
) -> dict[str, Any] | None:
    """The `at` and `revision` with which it takes effect. None if the account has just this already."""
    known: RecordedCredit | RecordedPayment | None
    content: tuple[str, ...]
    if isinstance(event, CreditPosted):
        name, content = event.credit_id, ("kind", "amount", "component", "expires")
        known = next((each for each in account.credits if each.credit_id == name), None)
    else:
        name, content = event.payment_id, ("component", "amount", "week_ending")
        known = next((each for each in account.payments if each.payment_id == name), None)
        _require_a_week(event, account)
    if known is None:
        return {"at": event.at}
    if all(getattr(known, each) == getattr(event, each) for each in content):
        return None
    if not replaces:
        raise Taken(
            f"{quote(name)} is on record already, for {known.amount:,}. "
            "Give another reference, or choose Change beside that one."
        )
    if instant(known.at) < instant(event.at):
        return {"at": event.at}
    return {"at": known.at, "revision": known.revision + 1}


def _require_a_week(payment: PaymentRecorded, account: Account) -> None:
    if account.pays_weekly and payment.component in SETTLED_COMPONENTS and not payment.week_ending:
        problem = "Without one, the payment would not be counted. Give the billing week's Friday."
        raise Refusal(Code.MISSING_FIELD, problem, "week_ending")
    # Against a week that has not begun, it would lower what is owed now.
    if payment.week_ending and paid_at(payment.week_ending) > paid_at(market_day(instant(payment.at))):
        problem = f"The week that ends on {payment.week_ending} has not begun. Check the date."
        raise Refusal(Code.INVALID_VALUE, problem, "week_ending")
