"""26.4.2.9: the Projected True-Up Exposure Component."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from bidcredit.tariff.calendar import Month
from bidcredit.tariff.edition import TrueUp
from bidcredit.tariff.units import Cents, in_cents


def exposures(earlier: Mapping[Month, Fraction], later: Mapping[Month, Fraction]) -> list[Fraction]:
    """Oldest first, how much more the later settlement has the customer owe, as a share of the earlier."""
    months = sorted(month for month in later if earlier.get(month))
    return [(later[month] - earlier[month]) / abs(earlier[month]) for month in months]


def recent_average(shares: Sequence[Fraction], months: int) -> Fraction:
    recent = shares[-months:]
    return max(sum(recent, Fraction(0)) / max(len(recent), 1), Fraction(0))


def is_subject(four_month_exposures: Sequence[Fraction], rule: TrueUp) -> bool:
    return 100 * recent_average(four_month_exposures, rule.test_months) > Fraction(rule.test_percent)


def projected_exposure(
    average: Fraction, cap: Fraction | None, initial_settlements: Iterable[Fraction]
) -> Cents:
    """Either of PTE's two sums."""
    capped = average if cap is None else min(average, cap)
    return in_cents(capped * sum(map(abs, initial_settlements)))
