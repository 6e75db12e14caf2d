"""Credit posted, set against the requirements. 26.4.1 asks for enough to cover both."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, Final, TypeAlias, get_args

from bidcredit.events.credit import Use
from bidcredit.events.messages import CreditStatus
from bidcredit.ledger.posted import Posted
from bidcredit.tariff.units import Cents

Ratio: TypeAlias = tuple[Cents, Cents]
"""A need over credit. It is worked out for every change, and a Fraction is too slow for that."""
Writer: TypeAlias = Callable[[int], Any]
"""Gives hundredths as a message holds them: a Decimal or, if it is only to be encoded, the same as text."""

_SECURED_ONLY: Final = "true_up"
_USE_OF: Final[dict[str, Use]] = {
    **{use: use for use in get_args(Use)},
    **dict.fromkeys(("import", "export", "wheel", "external_settled"), "external"),
    **dict.fromkeys(("virtual_bids", "virtual_settled"), "virtual"),
    "bidding_requirement": "bidding",
}


def headroom(posted: Posted, totals: dict[str, Cents]) -> Cents:
    """Unallocated credit that is left or, below zero, the least collateral that would cover all."""
    return _headroom(posted, _needs(totals))


def utilisation(posted: Posted, totals: dict[str, Cents]) -> Ratio | None:
    """The highest ratio, over any set of uses, of their need to the credit that can reach them.

    It passes 1 exactly when there is a shortfall. None is a need that no credit can reach.
    """
    return _utilisation(posted, _needs(totals))


def status(posted: Posted, totals: dict[str, Cents], written: Writer) -> CreditStatus:
    needs = _needs(totals)
    used, amount = _utilisation(posted, needs), posted.unsecured_cents + posted.collateral_cents
    reserved: dict[str, Any] = {}
    for use, allocated in posted.allocated_cents.items():
        amount += allocated
        if (spare := allocated - needs.get(use, 0)) > 0:
            reserved[use] = written(spare)
    # Rounded down, so that it never shows an alert level that has not been reached.
    percent = None if used is None else written(10_000 * used[0] // used[1])
    return CreditStatus(written(amount), written(_headroom(posted, needs)), percent, reserved)


def _headroom(posted: Posted, needs: dict[Use, Cents]) -> Cents:
    uncovered = needs.copy()
    for use, amount in posted.allocated_cents.items():
        uncovered[use] = max(needs.get(use, 0) - amount, 0)
    left = posted.unsecured_cents + posted.collateral_cents - sum(uncovered.values())
    secured_left = posted.collateral_cents - uncovered.get(_SECURED_ONLY, 0)
    return left if secured_left >= 0 else min(left, secured_left)


def _utilisation(posted: Posted, needs: dict[Use, Cents]) -> Ratio | None:
    allocated = posted.allocated_cents
    covered = [use for use in allocated if use in needs]
    need, reach = sum(needs.values()), posted.unsecured_cents + posted.collateral_cents
    for use in covered:
        need -= needs[use]
    ratios = [(need, reach)]
    # The worst set is the uses with no credit of their own, and some of the least well covered others.
    if len(covered) > 1:
        covered.sort(key=lambda use: Fraction(allocated[use], needs[use]))
    for use in covered:
        need, reach = need + needs[use], reach + allocated[use]
        ratios.append((need, reach))
    if _SECURED_ONLY in needs:
        ratios.append((needs[_SECURED_ONLY], posted.collateral_cents + allocated.get(_SECURED_ONLY, 0)))
    worst = 0, 1
    for need, reach in ratios:
        if need * worst[1] > worst[0] * reach:
            worst = need, reach
    return worst if worst[1] else None


def _needs(totals: dict[str, Cents]) -> dict[Use, Cents]:
    needs: dict[Use, Cents] = {}
    for total, amount in totals.items():
        if amount and (use := _USE_OF.get(total)):
            needs[use] = needs.get(use, 0) + amount
    return needs
