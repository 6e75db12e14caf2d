"""A change in a customer's credit, as a message and in words."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from bidcredit.events.credit_changes import (
    CollateralCall,
    CreditChange,
    CreditChangeKind,
    ExpiringCredit,
    VirtualLosses,
)
from bidcredit.events.messages import CreditStatus
from bidcredit.events.refusal import quote
from bidcredit.events.values import FORMAT
from bidcredit.ledger.changes.totals_change import ChangeCause, cause_of
from bidcredit.ledger.totals.credit_state import Call, Expiry
from bidcredit.ledger.totals.headroom import headroom
from bidcredit.ledger.totals.shortfalls import shortfall, virtual_support
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, TotalsSnapshot
from bidcredit.tariff.units import dollars

_WHY = {"requirement": "the requirements passed the credit", "tccs": "TCCs lacked collateral"}
_CANCELS_FROM_PERCENT = 100


class Happening(NamedTuple):
    kind: CreditChangeKind
    met: Call | None = None
    expiry: Expiry | None = None
    level: Decimal | None = None


class CreditNews(NamedTuple):
    """Cheap to make, since not everyone asks for the message."""

    customer: str
    snapshot: TotalsSnapshot
    sequence: int
    at: datetime
    event: ChangeCause
    what: Happening

    def message(self, generation: int = 1) -> CreditChange:
        snapshot, what = self.snapshot, self.what
        credit, call = snapshot.credit(), what.met.reported(0) if what.met else call_of(snapshot)
        expiring = what.expiry.reported() if what.expiry else None
        losses = None if what.level is None else virtual_losses_of(snapshot)
        if expiring:
            text = expiry_text(expiring)
        elif losses and what.level is not None:
            text = losses_text(losses, what.level)
        else:
            text = call_text(call) if call and what.kind != "credit_changed" else _credit_text(credit)
        return CreditChange(
            format=FORMAT,
            customer=self.customer,
            generation=generation,
            sequence=self.sequence,
            at=self.at,
            cause=cause_of(self.event),
            kind=what.kind,
            text=text,
            credit=credit,
            operating_requirement=dollars(snapshot.cents.get(OPERATING, 0)),
            bidding_requirement=dollars(snapshot.cents.get(BIDDING, 0)),
            call=call,
            expiring=expiring,
            virtual_losses=losses,
            level_percent=what.level,
        )


def call_of(snapshot: TotalsSnapshot) -> CollateralCall | None:
    call = snapshot.credit_state.call
    return call.reported(shortfall(snapshot.posted_credit, snapshot.cents)) if call else None


def virtual_losses_of(snapshot: TotalsSnapshot) -> VirtualLosses | None:
    posted, cents = snapshot.posted_credit, snapshot.cents
    if posted is None:
        return None
    support = virtual_support(posted, cents, headroom(posted, cents))
    owed = cents.get("virtual_settled", 0)
    return VirtualLosses(dollars(owed), dollars(support), snapshot.credit_state.loss_levels)


def standing_warnings(snapshot: TotalsSnapshot) -> Iterator[str]:
    """What a credit manager has to act on."""
    if call := call_of(snapshot):
        yield call_text(call)
    if (losses := virtual_losses_of(snapshot)) and losses.levels_reached:
        yield losses_text(losses, losses.levels_reached[-1])
    for each in snapshot.credit_state.expiries:
        if each.stage in ("replacement_near", "replacement_overdue"):
            yield expiry_text(each.reported())


def call_text(call: CollateralCall) -> str:
    opened = f"{call.opened_at:%Y-%m-%d %H:%M %Z}"
    if not call.amount:
        return f"The call that opened at {opened} is met."
    return (
        f"A call for ${call.amount:,} of collateral {'is overdue: it was' if call.overdue else 'is'} due by "
        f"{call.due_at:%Y-%m-%d %H:%M %Z}. By our estimate it opened at {opened}, when {_WHY[call.rule]}."
    )


def expiry_text(credit: ExpiringCredit) -> str:
    name = f"The credit {quote(credit.credit_id)} of ${credit.amount:,}"
    if credit.stage == "ended":
        return f"{name} ended on {credit.expires}, and no longer counts."
    if credit.stage == "replacement_overdue":
        return (
            f"{name} ends on {credit.expires}, and had to be replaced by {credit.replace_by}. "
            "NYISO may take that as a default."
        )
    return f"{name} ends on {credit.expires}. Replace or extend it by {credit.replace_by}."


def losses_text(losses: VirtualLosses, level: Decimal) -> str:
    owed = f"Unpaid virtual losses of ${losses.owed:,}"
    share = f"{level:f}% of the ${losses.support:,} that supports virtual bids"
    if level not in losses.levels_reached:
        return f"{owed} are now under {share}."
    may = (
        "cancel pending day-ahead bids" if level >= _CANCELS_FROM_PERCENT else "demand payment or more credit"
    )
    return f"{owed} have reached {share}. NYISO may {may}."


def _credit_text(credit: CreditStatus | None) -> str:
    if credit is None:
        return "No credit is on record any longer."
    left = (
        f"${credit.headroom:,} of headroom"
        if credit.headroom >= 0
        else f"a shortfall of ${-credit.headroom:,}"
    )
    return f"Credit stands at ${credit.posted:,}, which leaves {left}."
