"""26.4.2.7 and 26.4.2.8: the DADRP and DSASP Components."""

from collections.abc import Iterable
from fractions import Fraction

from bidcredit.tariff.calendar import Month
from bidcredit.tariff.edition import Dadrp, Dsasp
from bidcredit.tariff.percentile import percentile
from bidcredit.tariff.units import Cents, in_cents


def dadrp_component(monthly_mwh: Fraction, average_lbmp: Fraction, rule: Dadrp) -> Cents:
    """26.4.2.7, first sentence."""
    return max(in_cents(monthly_mwh * average_lbmp * Fraction(rule.percent) / 100 * Fraction(rule.factor)), 0)


def needs_adjusting(held: Cents, computed: Cents, rule: Dadrp) -> bool:
    """26.4.2.7, second sentence."""
    return 100 * abs(computed - held) >= Fraction(rule.adjust_at_percent) * held


def two_month_period(month: Month) -> range:
    first = month - month % 2
    return range(first, first + 2)


def reserve_activations(daily_counts: Iterable[int], rule: Dsasp) -> Fraction:
    """26.4.2.8(a): only days that had activations enter the percentile."""
    counts = sorted(filter(None, daily_counts))
    return max(Fraction(rule.minimum_activations), percentile(counts or [0], rule.percentile))


def dsasp_reserves(mw: Fraction, differential: Fraction, activations: Fraction, rule: Dsasp) -> Cents:
    """26.4.2.8(a)."""
    support_per_mw_day = differential * activations
    return max(in_cents(mw * support_per_mw_day * Fraction(rule.days)), 0)


def dsasp_regulation(mw: Fraction, differential: Fraction, rule: Dsasp) -> Cents:
    """26.4.2.8(b)."""
    support_per_mw_day = differential * Fraction(rule.regulation_hours)
    return max(in_cents(mw * support_per_mw_day * Fraction(rule.days)), 0)
