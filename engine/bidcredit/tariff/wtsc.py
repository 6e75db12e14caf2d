"""26.4.2.5: the Wholesale Transmission Service Charge Component."""

from collections.abc import Mapping
from fractions import Fraction

from bidcredit.tariff.calendar import Month, days_in
from bidcredit.tariff.edition import Wtsc
from bidcredit.tariff.units import Cents, in_cents


def deciding_months(charges: Mapping[Month, Fraction], prior_equivalent_period: range) -> list[Month]:
    """The prior period's month with the greatest amount, if it has any, and the most recent month."""
    prior = [month for month in prior_equivalent_period if month in charges]
    return [*sorted(prior, key=lambda month: (charges[month], -days_in(month)))[-1:], max(charges)]


def wtsc_component(charges: Mapping[Month, Fraction], months: list[Month], rule: Wtsc) -> Cents:
    """The greater of the two branches."""
    per_day = max(charges[month] / days_in(month) for month in months)
    return in_cents(max(per_day, Fraction(0)) * Fraction(rule.days))
