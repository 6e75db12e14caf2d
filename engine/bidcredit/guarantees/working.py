"""A payment's working, and the two ways in which it can stop short."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeVar

from bidcredit.guarantees.records import Ancillary, Offer
from bidcredit.ledger.totals.notation import added, plain, usd
from bidcredit.tariff.calendar import SECOND, Instant, in_new_york
from bidcredit.tariff.guarantees.curves import Curve, Step, area
from bidcredit.tariff.guarantees.formulas import floored

_T = TypeVar("_T")


class NotEligible(Exception):
    """The payment is zero. The message begins with the section that says so."""


class Incomputable(Exception):
    """There is no figure. The message names the hour, what is wrong and the fix."""


class WorkedAmount(NamedTuple):
    """Exact dollars, and a formula that gives them."""

    value: Fraction
    formula: str


class WorkingLine(NamedTuple):
    subject: str
    amount: WorkedAmount


ZERO = WorkedAmount(Fraction(0), usd(0))


def in_dollars(value: Decimal | Fraction) -> WorkedAmount:
    return WorkedAmount(Fraction(value), usd(value))


def clock_time(moment: Instant) -> str:
    """With its zone, since one hour of the year happens twice."""
    return f"{in_new_york(moment):%Y-%m-%d %H:%M{':%S' if moment % (60 * SECOND) else ''} %Z}"


def need(value: _T | None, field: str, moment: Instant) -> _T:
    """For a field that may be left out wherever the payment does not depend on it."""
    if value is None:
        raise Incomputable(f"{clock_time(moment)} needs {field}. Add it.")
    return value


def sum_of(lines: Iterable[WorkingLine]) -> WorkedAmount:
    return in_dollars(sum((line.amount.value for line in lines), Fraction(0)))


def floor_of(lines: Sequence[WorkingLine], subject: str = "Payment") -> WorkingLine:
    value = floored(line.amount.value for line in lines)
    return WorkingLine(subject, WorkedAmount(value, f"Max({sum_of(lines).formula}, 0)"))


def curve_of(offer: Offer) -> Curve:
    steps = tuple(Step(Fraction(block.price), Fraction(block.mwh)) for block in offer.blocks)
    return Curve(Fraction(offer.minimum_mw), steps)


def integral(curve: Curve, start: Fraction, end: Fraction, what: str, moment: Instant) -> WorkedAmount:
    if start != end and (needed := max(start, end)) > curve.top_mw:
        raise Incomputable(
            f"at {clock_time(moment)}, {what} ends at {plain(curve.top_mw)} MW and does not reach "
            f"{plain(needed)} MW. Add a block, or correct the schedule."
        )
    steps = curve.between(start, end)
    return WorkedAmount(area(steps), added(f"{plain(mw)} x {usd(price)}" for price, mw in steps))


def net_revenue(given: Ancillary | None, *others: Decimal | None) -> WorkedAmount:
    """NASR: the payments for regulation and reserves less the bids for them, and any other payments."""
    if given is None:
        return ZERO
    pairs = (given.regulation_payment, given.regulation_bid), (given.reserve_payment, given.reserve_bid)
    parts = [
        WorkedAmount(Fraction(paid) - Fraction(bid), f"{usd(paid)} - {usd(bid)}")
        for paid, bid in pairs
        if paid is not None and bid is not None
    ]
    parts += [in_dollars(other) for other in others if other]
    return WorkedAmount(
        sum((part.value for part in parts), Fraction(0)), added(part.formula for part in parts)
    )
