"""26.4.2.5: the Wholesale Transmission Service Charge Component."""

from collections.abc import Mapping
from fractions import Fraction

from bidcredit.tariff.calendar import Month, days_in
from bidcredit.tariff.edition import Wtsc
from bidcredit.tariff.units import Cents, in_cents


def wtsc_component(charges: Mapping[Month, Fraction], prior_equivalent_period: range, rule: Wtsc) -> Cents:
    """The greater of the two branches. There is at least one month's charge."""
    branches = [max(charges)]
    if prior := [month for month in prior_equivalent_period if month in charges]:
        branches.append(max(prior, key=lambda month: (charges[month], -days_in(month))))
    per_day = max(charges[month] / days_in(month) for month in branches)
    return in_cents(max(per_day, Fraction(0)) * Fraction(rule.days))
