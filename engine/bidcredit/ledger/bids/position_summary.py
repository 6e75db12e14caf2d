"""Counting closed positions into a summary, and out again."""

from bidcredit.ledger.bids.exemption import add_record, import_record
from bidcredit.ledger.bids.slot import BID_CATEGORIES
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import PositionSummary
from bidcredit.ledger.market.hours import market_hour
from bidcredit.tariff.edition import Exemption
from bidcredit.tariff.imports import Record, exemption_period


def add_to_summary(summary: PositionSummary, position: Position, sign: int, rule: Exemption) -> None:
    """With a sign of -1, takes the position out."""
    if position.kind and position.settlement:
        component = BID_CATEGORIES[position.kind].component
        amount = summary.settled_cents.pop(component, 0) + sign * position.settlement.amount_cents
        if amount:
            summary.settled_cents[component] = amount
    mwh, loss_mwh = import_record(position)
    if mwh:
        period = exemption_period(market_hour(position.hour).day, rule)
        add_record(summary.import_records, period, Record(sign, sign * mwh, sign * loss_mwh))
    summary.latest_at = max(summary.latest_at, position.latest_at())
    summary.latest_hour = max(summary.latest_hour, position.hour)
