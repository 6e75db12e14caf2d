"""What is remembered of a customer's credit beside its totals: a call, expiries and virtual-loss levels.

The store writes these classes as JSON, so their field names are part of the stored format.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from bidcredit.events.credit import CreditPosted
from bidcredit.events.credit_changes import CallRule, CollateralCall, ExpiringCredit, ExpiryStage
from bidcredit.events.messages import Cause
from bidcredit.tariff.calendar import Instant, in_new_york, instant
from bidcredit.tariff.edition import Credit
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, dollars, scaled


class Call(Struct, frozen=True):
    rule: CallRule
    cause: Cause
    opened_at: Instant
    due_at: Instant
    overdue: bool = False
    told_cents: Cents = 0
    """The amount as it was last published. Zero until the call has been."""
    told_at: Instant = 0

    @staticmethod
    def published_as(call: CollateralCall) -> "Call":
        return Call(call.rule, call.cause, instant(call.opened_at), instant(call.due_at))

    def untold(self) -> "Call":
        return Call(self.rule, self.cause, self.opened_at, self.due_at)

    def reported(self, amount: Cents) -> CollateralCall:
        opened, due = in_new_york(self.opened_at), in_new_york(self.due_at)
        return CollateralCall(dollars(amount), self.rule, self.cause, opened, due, self.overdue)


class Expiry(Struct, frozen=True):
    credit_id: str
    amount_cents: Cents
    expires: date
    replace_by: date
    stage: ExpiryStage

    def reported(self) -> ExpiringCredit:
        amount = dollars(self.amount_cents)
        return ExpiringCredit(self.credit_id, amount, self.expires, self.replace_by, self.stage)


class CreditState(Struct, frozen=True, omit_defaults=True):
    """As of the customer's credit change number `sequence`."""

    sequence: int = 0
    call: Call | None = None
    expiries: tuple[Expiry, ...] = ()
    loss_levels: tuple[Decimal, ...] = ()
    is_untold: bool = False
    """Whether subscribers have yet to be told all that stands, as when there was no topic for it."""

    def after_recount(self, recounted: Call | None) -> "CreditState":
        """Takes the call that was found by counting again, unless the one that stands is due no later."""
        if recounted is None or (self.call and self.call.due_at <= recounted.due_at):
            return self
        return replace(self, call=recounted.untold())

    def to_tell_again(self) -> "CreditState":
        """As if nothing had been said, except of credit that has ended."""
        ended = tuple(each for each in self.expiries if each.stage == "ended")
        return CreditState(self.sequence, self.call.untold() if self.call else None, ended)


NO_CREDIT_STATE: Final = CreditState()


def expiries_of(credits: Iterable[CreditPosted], today: date, rules: Credit) -> tuple[Expiry, ...]:
    """The soonest first."""
    expiries = []
    for each in credits:
        if each.expires and each.amount:
            replace_by = each.expires - timedelta(days=rules.replace_days_before)
            stage = _stage(each.expires, replace_by, today, rules)
            expiries.append(
                Expiry(each.credit_id, scaled(each.amount, DOLLAR_PLACES), each.expires, replace_by, stage)
            )
    return tuple(sorted(expiries, key=lambda each: (each.expires, each.credit_id)))


def _stage(expires: date, replace_by: date, today: date, rules: Credit) -> ExpiryStage:
    if today > expires:
        return "ended"
    if today > replace_by:
        return "replacement_overdue"
    return "replacement_near" if (replace_by - today).days <= rules.warn_days_before else "current"
