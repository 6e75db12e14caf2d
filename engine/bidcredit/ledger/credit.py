"""Credit posted, set against the requirements. 26.4.1 asks for enough to cover both."""

from fractions import Fraction
from typing import Any, Final, TypeAlias

from bidcredit.events.messages import CreditStatus
from bidcredit.ledger.posted import Posted
from bidcredit.tariff.units import Cents, dollars, hundredths

Ratio: TypeAlias = tuple[Cents, Cents]
"""A need over credit. It is worked out for every change, and a Fraction is too slow for that."""

_SECURED_ONLY: Final = "true_up"
_TOTALS_OF: Final = {
    "external": ["import", "export", "wheel", "external_settled"],
    "virtual": ["virtual_bids", "virtual_settled"],
    "bidding": ["bidding_requirement"],
}
"""Each other use of credit is the total of the same name."""


def headroom(posted: Posted, totals: dict[str, Cents]) -> Cents:
    """Unallocated credit that is left or, below zero, the least collateral that would cover all."""
    uncovered, secured = _whole_need(totals), totals.get(_SECURED_ONLY, 0)
    for use, amount in posted.allocated_cents.items():
        covered = min(_need(use, totals), amount)
        uncovered -= covered
        if use == _SECURED_ONLY:
            secured -= covered
    left = posted.unsecured_cents + posted.collateral_cents - uncovered
    secured_left = posted.collateral_cents - secured
    return left if secured_left >= 0 else min(left, secured_left)


def utilisation(posted: Posted, totals: dict[str, Cents]) -> Ratio | None:
    """The highest ratio, over any set of uses, of their need to the credit that can reach them.

    It passes 1 exactly when there is a shortfall. None is a need that no credit can reach.
    """
    need, reach = _whole_need(totals), posted.unsecured_cents + posted.collateral_cents
    covered: list[Ratio] = []
    for use, amount in posted.allocated_cents.items():
        if own := _need(use, totals):
            covered.append((own, amount))
            need -= own
    # The worst set is the uses with no credit of their own, and some of the least well covered others.
    worst = _worse((0, 1), (need, reach))
    if len(covered) > 1:
        covered.sort(key=_cover)
    for own, amount in covered:
        need, reach = need + own, reach + amount
        worst = _worse(worst, (need, reach))
    if secured := totals.get(_SECURED_ONLY, 0):
        worst = _worse(
            worst, (secured, posted.collateral_cents + posted.allocated_cents.get(_SECURED_ONLY, 0))
        )
    return worst if worst[1] else None


def status(posted: Posted, totals: dict[str, Cents], as_text: bool = False) -> CreditStatus:
    used, amount = utilisation(posted, totals), posted.unsecured_cents + posted.collateral_cents
    reserved: dict[str, Any] = {}
    for use, allocated in posted.allocated_cents.items():
        amount += allocated
        if (spare := allocated - _need(use, totals)) > 0:
            reserved[use] = written(spare, as_text)
    # Rounded down, so that it never shows an alert level that has not been reached.
    percent = None if used is None else written(10_000 * used[0] // used[1], as_text)
    return CreditStatus(
        written(amount, as_text), written(headroom(posted, totals), as_text), percent, reserved
    )


def written(units: int, as_text: bool) -> Any:
    """Hundredths as a message holds them: a Decimal or, if it is only to be encoded, the same as text."""
    return hundredths(units) if as_text else dollars(units)


def _whole_need(totals: dict[str, Cents]) -> Cents:
    return totals.get("operating_requirement", 0) + totals.get("bidding_requirement", 0)


def _need(use: str, totals: dict[str, Cents]) -> Cents:
    return sum(totals.get(total, 0) for total in _TOTALS_OF.get(use, [use]))


def _cover(ratio: Ratio) -> Fraction:
    return Fraction(ratio[1], ratio[0])


def _worse(ratio: Ratio, other: Ratio) -> Ratio:
    return other if other[0] * ratio[1] > ratio[0] * other[1] else ratio
