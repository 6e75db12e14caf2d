"""26.4.2.4: the TCC Component."""

from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

from bidcredit.tariff.calendar import Month, is_summer
from bidcredit.tariff.edition import Curve, Tcc
from bidcredit.tariff.units import Cents, in_cents

# Decimal's exp and ln are correctly rounded, so a curve has the same digits on every machine.
_SIXTY_DIGITS = Context(prec=60)


def tcc_component(holding: Cents, mark_to_market: Cents, unpaid: Cents = 0) -> Cents:
    """26.4.2.4: the greater of (a) and (b), for the whole portfolio. The ISO "will hold" what is unpaid."""
    return max(holding, mark_to_market, unpaid, 0)


def payment_obligation(mw: Fraction, price: Fraction) -> Cents:
    """26.4.2.4, the proviso. A TCC that the ISO pays the customer to take has none."""
    return max(in_cents(mw * price), 0)


def held_until_paid(requirement: Cents, mw: Fraction, price: Fraction) -> Cents:
    """26.4.2.4, the proviso, for one TCC."""
    return max(requirement, payment_obligation(mw, price)) if mw * price > 0 else requirement


def zone_flags(poi_zone: str, pow_zone: str) -> tuple[bool, bool]:
    """26.4.2.4.1.5: Zone J and Zone K."""
    ends = [poi_zone, pow_zone]
    return ends.count("N.Y.C.") == 1, ends.count("LONGIL") == 1 and "N.Y.C." not in ends


def exponent_shifts(curve: Curve, zone_j: bool, zone_k: bool, first_month: Month) -> list[Decimal]:
    """26.4.2.4.1.5: the coefficients of those of Zone J, Zone K and Summer that are 1, and Month."""
    flagged = (curve.zone_j, zone_j), (curve.zone_k, zone_k), (curve.summer, is_summer(first_month))
    return [*(coefficient for coefficient, flag in flagged if flag), curve.month[first_month % 12]]


@lru_cache(maxsize=1 << 14)
def curve_per_mw(curve: Curve, price: Fraction, zone_j: bool, zone_k: bool, first_month: Month) -> Fraction:
    """26.4.2.4.1.5: any of the probability curves, for the months that begin with `first_month`."""
    with localcontext(_SIXTY_DIGITS):
        p = Decimal(price.numerator) / price.denominator
        exponent = curve.constant + curve.log_price * (abs(p) + Decimal(1).exp()).ln()
        exponent += sum(exponent_shifts(curve, zone_j, zone_k, first_month))
        return Fraction(curve.scale * exponent.exp().sqrt()) - Fraction(curve.price) * price


def monthly_segment(margin: Fraction, index_ratio: Fraction, factor: Fraction, price: Fraction) -> Fraction:
    """26.4.2.4.1.6.1, per MW."""
    return margin * index_ratio * factor - price


def future_segment(six_month_margin: Fraction, price: Fraction) -> Fraction:
    """26.4.2.4.1.6.2, per MW."""
    return six_month_margin - price


def projected_rents(nap: Fraction, rd: Fraction, rule: Tcc) -> Cents:
    """26.4.2.4.3: one TCC's part of the first sum."""
    return in_cents(nap / rule.rent_days * rd)
