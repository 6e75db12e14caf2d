"""Credit posted, set against the requirements. 26.4.1 asks for enough to cover both."""

from fractions import Fraction
from typing import Final, TypeAlias

from bidcredit.events.messages import CreditStatus
from bidcredit.ledger.totals.posted_credit import PostedCredit, TccCollateral
from bidcredit.tariff.units import Cents, dollars, unscaled

Ratio: TypeAlias = tuple[Cents, Cents]
"""A need over credit. It is worked out for every change, and a Fraction is too slow for that."""

_TRUE_UP: Final = "true_up"
_TOTALS_OF: Final = {
    "external": ["import", "export", "wheel", "external_settled"],
    "virtual": ["virtual_bids", "virtual_settled"],
    "bidding": ["bidding_requirement"],
}
"""Each other use of credit is the total of the same name."""


def headroom(posted: PostedCredit, totals: dict[str, Cents]) -> Cents:
    """Unallocated credit that is left or, below zero, the least collateral that would cover all."""
    uncovered, collateral, tccs = _whole_need(totals), posted.collateral_cents, posted.tccs
    for use, amount in posted.allocated_cents.items():
        uncovered -= _covered(use, amount, tccs, totals)
    left = posted.unsecured_cents + collateral - uncovered
    if tccs is None and _TRUE_UP not in totals:
        return left
    for need, amount in _secured_needs(posted, totals):
        collateral -= max(need - amount, 0)
    return left if collateral >= 0 else min(left, collateral)


def utilisation(posted: PostedCredit, totals: dict[str, Cents]) -> Ratio | None:
    """The highest ratio, over any set of uses, of their need to the credit that can reach them.

    It passes 1 exactly when there is a shortfall. None is a need that no credit can reach.
    """
    need, collateral, tccs = _whole_need(totals), posted.collateral_cents, posted.tccs
    covered: list[Ratio] = []
    for use, amount in posted.allocated_cents.items():
        if own := _need(use, totals):
            need -= own
            if tccs is None:
                covered.append((own, amount))
            else:
                covered += _parts(use, own, amount, tccs)
    worst = _worst(need, posted.unsecured_cents + collateral, covered)
    if tccs is not None or _TRUE_UP in totals:
        secured, covered = 0, []
        for own, amount in _secured_needs(posted, totals):
            if own and amount:
                covered.append((own, amount))
            else:
                secured += own
        worst = _worse(worst, _worst(secured, collateral, covered))
    return worst if worst[1] else None


def amount_posted(posted: PostedCredit) -> Cents:
    allocated = sum(posted.allocated_cents.values()) if posted.allocated_cents else 0
    return posted.unsecured_cents + posted.collateral_cents + allocated


def basis_points_used(posted: PostedCredit, totals: dict[str, Cents]) -> int | None:
    """Rounded down, so that it never shows an alert level that has not been reached."""
    used = utilisation(posted, totals)
    return None if used is None else 10_000 * used[0] // used[1]


def reserved(posted: PostedCredit, totals: dict[str, Cents]) -> dict[str, Cents]:
    """Allocated credit that its use does not need, or cannot take."""
    spare: dict[str, Cents] = {}
    for use, allocated in posted.allocated_cents.items():
        if left := allocated - _covered(use, allocated, posted.tccs, totals):
            spare[use] = left
    return spare


def status(posted: PostedCredit, totals: dict[str, Cents]) -> CreditStatus:
    used = basis_points_used(posted, totals)
    return CreditStatus(
        posted=dollars(amount_posted(posted)),
        headroom=dollars(headroom(posted, totals)),
        utilisation_percent=None if used is None else unscaled(used, 2),
        reserved={use: dollars(spare) for use, spare in reserved(posted, totals).items()},
    )


def _whole_need(totals: dict[str, Cents]) -> Cents:
    return totals.get("operating_requirement", 0) + totals.get("bidding_requirement", 0)


def _need(use: str, totals: dict[str, Cents]) -> Cents:
    return sum(totals.get(total, 0) for total in _TOTALS_OF.get(use, [use]))


def _covered(use: str, allocated: Cents, tccs: TccCollateral | None, totals: dict[str, Cents]) -> Cents:
    """How much of a use's need its allocation meets."""
    need = _need(use, totals)
    if tccs is not None and use == "tcc":
        allocated -= tccs.unsecured_for_tcc_cents
    elif tccs is not None and use == "bidding":
        allocated -= max(tccs.unsecured_for_bidding_cents - (need - tccs.bidding_cents), 0)
    return min(need, allocated)


def _secured_needs(posted: PostedCredit, totals: dict[str, Cents]) -> list[Ratio]:
    """Each need that takes only collateral, with the collateral that is allocated to it."""
    allocated, tccs = posted.allocated_cents, posted.tccs
    needs: list[Ratio] = [(totals.get(_TRUE_UP, 0), allocated.get(_TRUE_UP, 0))]
    if tccs is not None:
        needs.append((totals.get("tcc", 0), allocated.get("tcc", 0) - tccs.unsecured_for_tcc_cents))
        needs.append((tccs.bidding_cents, allocated.get("bidding", 0) - tccs.unsecured_for_bidding_cents))
    return needs


def _parts(use: str, need: Cents, allocated: Cents, tccs: TccCollateral) -> list[Ratio]:
    """A use's need with its allocation. TCC bids stand apart from ICAP if they are the less well covered."""
    if use == "tcc":
        return [(need, allocated - tccs.unsecured_for_tcc_cents)]
    if use == "bidding":
        for_tccs, unsecured = tccs.bidding_cents, tccs.unsecured_for_bidding_cents
        for_icap, collateral = need - for_tccs, allocated - unsecured
        if not for_icap:
            return [(for_tccs, collateral)]
        if collateral * for_icap < unsecured * for_tccs:
            return [(for_tccs, collateral), (for_icap, unsecured)]
    return [(need, allocated)]


def _worst(need: Cents, reach: Cents, covered: list[Ratio]) -> Ratio:
    """The worst set is the needs with no credit of their own, and some of the least well covered others."""
    worst = _worse((0, 1), (need, reach))
    if len(covered) > 1:
        covered.sort(key=_cover)
    for own, amount in covered:
        need, reach = need + own, reach + amount
        worst = _worse(worst, (need, reach))
    return worst


def _cover(ratio: Ratio) -> Fraction:
    return Fraction(ratio[1], ratio[0])


def _worse(ratio: Ratio, other: Ratio) -> Ratio:
    return other if other[0] * ratio[1] > ratio[0] * other[1] else ratio
