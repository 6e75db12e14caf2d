"""Counting closed positions into a summary, and out again."""

from bidcredit.ledger.bids.exemption import add_record, import_record
from bidcredit.ledger.bids.slot import BID_CATEGORIES
from bidcredit.ledger.bids.weeks import add_to_week, weeks_after
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import PositionSummary
from bidcredit.ledger.market.hours import market_hour
from bidcredit.tariff.edition import Exemption
from bidcredit.tariff.imports import Record, exemption_period


def add_to_summary(summary: PositionSummary, position: Position, sign: int, rule: Exemption) -> None:
    """With a sign of -1, takes the position out."""
    if summary.unpaid_cents is None:
        summary.unpaid_cents, summary.weeks_unknown_through = {}, summary.latest_hour
    if position.kind and position.estimated and position.is_closed():
        week = market_hour(position.hour).paid_at
        add_to_week(summary.estimated, BID_CATEGORIES[position.kind].component, week, sign)
    if position.kind and position.settlement:
        _add_settlement(summary, position, sign)
        if position.sub_account:
            own = summary.sub_accounts.pop(position.sub_account, None) or PositionSummary(unpaid_cents={})
            own.latest_at = summary.latest_at
            _add_settlement(own, position, sign)
            if own.settled_cents or own.unpaid_cents:
                summary.sub_accounts[position.sub_account] = own
    mwh, loss_mwh = import_record(position)
    if mwh:
        period = exemption_period(market_hour(position.hour).day, rule)
        add_record(summary.import_records, period, Record(sign, sign * mwh, sign * loss_mwh))
    summary.latest_at = max(summary.latest_at, position.latest_at())
    summary.latest_hour = max(summary.latest_hour, position.hour)


def _add_settlement(summary: PositionSummary, position: Position, sign: int) -> None:
    assert position.kind and position.settlement
    add_to_unpaid(summary, position, sign)
    component = BID_CATEGORIES[position.kind].component
    amount = summary.settled_cents.pop(component, 0) + sign * position.settlement.amount_cents
    if amount:
        summary.settled_cents[component] = amount


def add_to_unpaid(summary: PositionSummary, position: Position, sign: int) -> None:
    """Paid weeks are dropped as new ones come, so that a summary does not grow with its history."""
    week, unpaid = market_hour(position.hour).paid_at, summary.unpaid_cents
    if unpaid is not None and position.kind and position.settlement and week > summary.latest_at:
        component = BID_CATEGORIES[position.kind].component
        if component not in unpaid or week not in unpaid[component]:
            unpaid = summary.unpaid_cents = weeks_after(unpaid, summary.latest_at)
        add_to_week(unpaid, component, week, sign * position.settlement.amount_cents)
