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
    collateral, tccs = posted.collateral_cents, posted.tccs
    uncovered, secured = _whole_need(totals), _whole_secured_need(tccs, totals)
    for use, amount in posted.allocated_cents.items():
        uncovered -= _covered(use, amount, tccs, totals)
        secured -= min(_secured_need(use, tccs, totals), amount - _barred(use, tccs))
    left, secured_left = posted.unsecured_cents + collateral - uncovered, collateral - secured
    return left if secured_left >= 0 else min(left, secured_left)


def utilisation(posted: PostedCredit, totals: dict[str, Cents]) -> Ratio | None:
    """The highest ratio, over any set of uses, of their need to the credit that can reach them.

    It passes 1 exactly when there is a shortfall. None is a need that no credit can reach.
    """
    collateral, allocations, tccs = posted.collateral_cents, posted.allocated_cents, posted.tccs
    need, secured = _whole_need(totals), _whole_secured_need(tccs, totals)
    reach = posted.unsecured_cents + collateral
    if not allocations:
        worst = _worse(_worse((0, 1), (need, reach)), (secured, collateral))
        return worst if worst[1] else None
    covered: list[Ratio] = []
    secured_covered: list[Ratio] = []
    for use, amount in allocations.items():
        own, own_secured = _need(use, totals), _secured_need(use, tccs, totals)
        need, secured = need - own, secured - own_secured
        if own_secured:
            barred = _barred(use, tccs)
            secured_covered.append((own_secured, amount - barred))
            covered += _parts(own_secured, amount - barred, own - own_secured, barred)
        elif own:
            covered.append((own, amount))
    worst = _worse(_worst(need, reach, covered), _worst(secured, collateral, secured_covered))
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
    names = _TOTALS_OF.get(use)
    return totals.get(use, 0) if names is None else sum(totals.get(total, 0) for total in names)


def _whole_secured_need(tccs: TccCollateral | None, totals: dict[str, Cents]) -> Cents:
    """All that takes only collateral."""
    true_up = totals.get(_TRUE_UP, 0)
    return true_up if tccs is None else true_up + totals.get("tcc", 0) + tccs.bidding_cents


def _secured_need(use: str, tccs: TccCollateral | None, totals: dict[str, Cents]) -> Cents:
    if use == _TRUE_UP or (tccs is not None and use == "tcc"):
        return totals.get(use, 0)
    return tccs.bidding_cents if tccs is not None and use == "bidding" else 0


def _barred(use: str, tccs: TccCollateral | None) -> Cents:
    """The part of a use's allocation that is unsecured, and so cannot meet its secured need."""
    if tccs is None:
        return 0
    if use == "tcc":
        return tccs.unsecured_for_tcc_cents
    return tccs.unsecured_for_bidding_cents if use == "bidding" else 0


def _covered(use: str, allocated: Cents, tccs: TccCollateral | None, totals: dict[str, Cents]) -> Cents:
    """How much of a use's need its allocation meets."""
    need = _need(use, totals)
    if barred := _barred(use, tccs):
        allocated -= max(barred - (need - _secured_need(use, tccs, totals)), 0)
    return min(need, allocated)


def _parts(secured: Cents, collateral: Cents, rest: Cents, unsecured: Cents) -> list[Ratio]:
    """One use's needs with its allocations. The secured need stands apart if it is the less well covered."""
    if not rest:
        return [(secured, collateral)]
    if collateral * rest < unsecured * secured:
        return [(secured, collateral), (rest, unsecured)]
    return [(secured + rest, collateral + unsecured)]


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
