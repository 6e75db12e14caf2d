"""Where a book stands against its credit and its limits, and which of those it is over."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NamedTuple

from msgspec.structs import replace

from bidcredit.analysis.collateral import collateral_note
from bidcredit.analysis.sub_accounts import eventual_totals, limits_of, need_of, whole_need
from bidcredit.events.limits import WHOLE_CUSTOMER
from bidcredit.events.refusal import quote
from bidcredit.events.verdicts import GateRefusal, Ground
from bidcredit.ledger.book import Book
from bidcredit.ledger.totals.headroom import amount_posted, headroom
from bidcredit.ledger.totals.posted_credit import PostedCredit
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, dollars, scaled

_NONE_POSTED = PostedCredit(0, 0, {})
_COVERED = "Credit must cover the Operating Requirement and the Bidding Requirement (26.4.1)."
_COVERED_LATER = "Credit must cover every pending bid once the three-day rule counts it (26.4.2.2)."


class Standing(NamedTuple):
    """Each pair is for now, and for when the three-day rule has counted every pending bid."""

    totals: tuple[dict[str, Cents], dict[str, Cents]]
    credit: tuple[PostedCredit, PostedCredit]
    needs: dict[str, tuple[Cents, Cents]]
    """The customer's, and some sub-accounts'."""

    def headrooms(self) -> list[Cents]:
        return [headroom(*each) for each in zip(self.credit, self.totals, strict=True)]

    def is_no_worse_than(self, before: "Standing") -> bool:
        return not self.raised_from(before) and all(
            new >= old for new, old in zip(self.headrooms(), before.headrooms(), strict=True)
        )

    def raised_from(self, before: "Standing") -> set[str]:
        return {
            whose
            for whose, (now, later) in self.needs.items()
            if now > before.needs[whose][0] or later > before.needs[whose][1]
        }


def standing_of(book: Book, sub_accounts: Collection[str], last_day: date) -> Standing:
    """`last_day` is that of the batch's latest hour. Credit that ends before it cannot support the batch."""
    now, later = book.totals.cents(), eventual_totals(book)
    needs = {name: need_of(book, name) for name in sub_accounts}
    needs[WHOLE_CUSTOMER] = whole_need(now), whole_need(later)
    credit = (
        book.account.posted_credit or _NONE_POSTED,
        book.account.posted_credit_on(last_day) or _NONE_POSTED,
    )
    return Standing((now, later), credit, needs)


def short_of_credit(standing: Standing) -> Iterator[GateRefusal]:
    now, later = (-each for each in standing.headrooms())
    if now > 0:
        why = collateral_note(TotalsSnapshot(standing.totals[0], posted_credit=standing.credit[0]))
        message = f"It would leave the customer ${dollars(now):,} short. Post that much, or bid less."
        yield GateRefusal(
            Ground.INSUFFICIENT_CREDIT, _COVERED, f"{message} {why or ''}".strip(), dollars(now)
        )
    if later > max(now, 0):
        ends = ", and some credit has ended" if standing.credit[0] != standing.credit[1] else ""
        message = (
            f"Once every pending bid counts{ends}, it would leave the customer ${dollars(later):,} short. "
            "Post that much, or bid less."
        )
        yield GateRefusal(Ground.INSUFFICIENT_CREDIT_LATER, _COVERED_LATER, message, dollars(later))


def over_limits(book: Book, standing: Standing, whose: str) -> Iterator[GateRefusal]:
    """Those of the customer or of one sub-account, but for the limits in MW."""
    limits, name, sub_account = limits_of(book, whose), named(whose), whose or None
    if limits.halted:
        rule = f"While {name} is halted, only cuts and withdrawals are accepted."
        reason = f" The reason given is {limits.halt_reason!r}." if limits.halt_reason else ""
        message = f"A credit manager has halted {name}.{reason}"
        yield GateRefusal(Ground.HALTED, rule, message, sub_account=sub_account)
    if limits.max_requirement is not None:
        need = max(standing.needs[whose])
        if (over := need - scaled(limits.max_requirement, DOLLAR_PLACES)) > 0:
            rule = f"The requirement of {name} is limited to ${limits.max_requirement:,}."
            message = (
                f"With every pending bid it would be ${dollars(need):,}, which is ${dollars(over):,} over."
            )
            yield GateRefusal(Ground.DOLLAR_LIMIT, rule, message, dollars(over), sub_account=sub_account)
    percent = limits.max_utilisation_percent
    if percent is not None and (over := _over_ceiling(standing, whose, percent)) > 0:
        rule = f"The share of the credit that {name} may use is limited to {percent.normalize():f}%."
        message = f"With every pending bid its requirement would be ${dollars(over):,} over that."
        yield GateRefusal(Ground.UTILISATION_LIMIT, rule, message, dollars(over), sub_account=sub_account)


def named(whose: str) -> str:
    return f"the sub-account {quote(whose)}" if whose else "the customer"


def _over_ceiling(standing: Standing, whose: str, percent: Decimal) -> Cents:
    share = Fraction(percent) / 100
    if whose:
        pairs = zip(standing.needs[whose], standing.credit, strict=True)
        return max(need - floor(share * amount_posted(credit)) for need, credit in pairs)
    # Utilisation is within the ceiling just when that share of each kind of credit would cover the totals.
    return -min(
        standing._replace(
            credit=(_share_of(standing.credit[0], share), _share_of(standing.credit[1], share))
        ).headrooms()
    )


def _share_of(credit: PostedCredit, share: Fraction) -> PostedCredit:
    tccs = credit.tccs and replace(
        credit.tccs,
        unsecured_for_tcc_cents=floor(share * credit.tccs.unsecured_for_tcc_cents),
        unsecured_for_bidding_cents=floor(share * credit.tccs.unsecured_for_bidding_cents),
    )
    return replace(
        credit,
        unsecured_cents=floor(share * credit.unsecured_cents),
        collateral_cents=floor(share * credit.collateral_cents),
        allocated_cents={use: floor(share * amount) for use, amount in credit.allocated_cents.items()},
        tccs=tccs,
    )
