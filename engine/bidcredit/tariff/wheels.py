"""26.4.2.2.3: the Wheels Through Credit Requirement."""

from collections.abc import Sequence

from bidcredit.tariff.curves import Block, greatest_payment
from bidcredit.tariff.exports import export_completed
from bidcredit.tariff.units import Cents, Mwh, Price, to_cents


def wheel_pending(blocks: Sequence[Block]) -> Cents:
    """26.4.2.2.3(1): from submission until the DAM posts."""
    return to_cents(greatest_payment(blocks))


def wheel_posted(scheduled: Mwh, dam_lbmp_poi: Price, dam_lbmp_pow: Price) -> Cents:
    """26.4.2.2.3(2): from the DAM posting until the hour completes."""
    return to_cents(max(scheduled * (dam_lbmp_pow - dam_lbmp_poi), 0))


def wheel_ham(blocks: Sequence[Block], dam_bid: Mwh) -> Cents:
    """26.4.2.2.3(3): a HAM bid, above the MWh bid (not scheduled) in the DAM under the same ID."""
    return to_cents(greatest_payment(blocks, less=dam_bid))


def wheel_completed(
    posted: Cents, scheduled: Mwh, actual: Mwh, rt_lbmp_poi: Price, rt_lbmp_pow: Price
) -> Cents:
    """26.4.2.2.3(4): an export's formula, at the price of the POW less that of the POI."""
    return export_completed(posted, scheduled, actual, rt_lbmp_pow - rt_lbmp_poi)
