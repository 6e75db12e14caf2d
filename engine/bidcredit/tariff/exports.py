"""26.4.2.2.2: the Export Credit Requirement."""

from collections.abc import Sequence
from typing import Final

from bidcredit.tariff.curves import Block, greatest_payment, total_mwh
from bidcredit.tariff.units import Cents, Exact, Mwh, Price, from_cents, to_cents

INTERVALS_PER_HOUR: Final = 4


def export_pending(blocks: Sequence[Block], epd: Price) -> Cents:
    """26.4.2.2.2(1): all the unposted DAM bids at one hour and location, as one curve."""
    return to_cents(max(greatest_payment(blocks), total_mwh(blocks) * epd))


def export_posted(scheduled: Mwh, epd: Price, dam_lbmp: Price) -> Cents:
    """26.4.2.2.2(2): from the DAM posting until the hour completes. EPD is at least $0/MWh, by (1)."""
    return to_cents(scheduled * max(epd, dam_lbmp, 0))


def export_ham(blocks: Sequence[Block], scheduled: Mwh) -> Cents:
    """26.4.2.2.2(3)i: all the non-CTS HAM bids at one hour and location, above the DAM schedule there."""
    return to_cents(greatest_payment(blocks, less=scheduled))


def export_cts(interval_mw: Sequence[Mwh], rtc_prices: Sequence[Price], scheduled: Mwh) -> Cents:
    """26.4.2.2.2(3)ii: one CTS bid, from HAM close. Dividing by four is the Hourly Weight of 0.25."""
    return cts_payment(cts_value([bid - scheduled for bid in interval_mw], rtc_prices))


def cts_value(interval_mw: Sequence[Mwh], rtc_prices: Sequence[Price]) -> Exact:
    return sum(rtc * mw for rtc, mw in zip(rtc_prices, interval_mw, strict=True))


def cts_payment(unweighted: Exact) -> Cents:
    return to_cents(max(unweighted, 0), divided_by=INTERVALS_PER_HOUR)


def export_completed(posted: Cents, scheduled: Mwh, actual: Mwh, rt_lbmp: Price) -> Cents:
    """26.4.2.2.2(4): from completion until settlement. `posted` is the amount under (2)."""
    balancing_payment = max(scheduled - actual, 0) * rt_lbmp
    day_ahead = max(from_cents(posted) - balancing_payment, 0)
    real_time = max(max(actual - scheduled, 0) * rt_lbmp, 0)
    return to_cents(day_ahead + real_time)
