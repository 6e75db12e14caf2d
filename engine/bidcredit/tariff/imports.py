"""26.4.2.2.1: the Import Credit Requirement and the exemption from it."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from bidcredit.tariff.calendar import Month, month_of
from bidcredit.tariff.edition import Exemption
from bidcredit.tariff.units import Cents, Mwh, Price, to_cents


def import_pending(bid: Mwh, ipd: Price) -> Cents:
    """26.4.2.2.1(1): from submission until the DAM posts."""
    return to_cents(bid * max(ipd, 0))


def import_posted(scheduled: Mwh, ipd: Price) -> Cents:
    """26.4.2.2.1(2): from the DAM posting until the hour completes."""
    return to_cents(scheduled * max(ipd, 0))


def import_completed(scheduled: Mwh, actual: Mwh, dam_lbmp: Price, rt_lbmp: Price) -> Cents:
    """26.4.2.2.1(3): from completion until settlement."""
    bal_pay = (scheduled - actual) * rt_lbmp
    dam_pay = scheduled * dam_lbmp
    return to_cents(max(bal_pay - dam_pay, 0))


class Record(NamedTuple):
    """A customer's scheduled day-ahead import bids over some period."""

    bids: int = 0
    mwh: Mwh = 0
    loss_mwh: Mwh = 0


def exemption_period(day: date, rule: Exemption) -> Month:
    """Periods run from a 16th to the next 15th, and are named for the month in which they end."""
    return month_of(day) + (day.day > rule.last_day)


def is_exempt(month: Month, periods: Mapping[Month, Record], rule: Exemption) -> bool:
    """26.4.2.2.1, first paragraph. The longer look-back applies only if the shorter has too few bids."""
    for length in rule.look_back_months:
        window = [periods[period] for period in range(month - length, month) if period in periods]
        if sum(record.bids for record in window) >= rule.minimum_bids:
            loss_mwh = sum(record.loss_mwh for record in window)
            return 100 * loss_mwh < Fraction(rule.loss_percent) * sum(record.mwh for record in window)
    return False
