"""26.4.2.1: the Energy and Ancillary Services Component."""

from fractions import Fraction

from bidcredit.tariff.edition import Energy
from bidcredit.tariff.units import Cents, in_cents


def energy_component(basis_per_day: Fraction, recent_charges: Fraction, prepaid: bool, rule: Energy) -> Cents:
    """26.4.2.1(a) and (b). `basis_per_day` is the Basis Amount over the days in the Basis Month."""
    days = Fraction(rule.prepaid_days if prepaid else rule.days)
    return in_cents(max(basis_per_day, recent_charges / rule.recent_days, Fraction(0)) * days)


def new_customer_basis(epl: Fraction, aep: Fraction, rule: Energy) -> Fraction:
    """26.4.2.1(c): the substitute for the Basis Amount."""
    return epl * Fraction(rule.new_customer_hours) * aep


def price_adjustment(futures_a_year_on: Fraction, spot: Fraction) -> Fraction:
    """The defined term: how much dearer Henry Hub gas will be than it was in a past month."""
    return futures_a_year_on / spot
