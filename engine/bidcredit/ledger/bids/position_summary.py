"""Counting closed positions into a tally, and out again."""

from bidcredit.ledger.bids.exemption import add_record, import_record
from bidcredit.ledger.bids.slot import FAMILIES
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import Tally
from bidcredit.ledger.market.hours import market_hour
from bidcredit.tariff.edition import Exemption
from bidcredit.tariff.imports import Record, exemption_period


def add_to_tally(tally: Tally, position: Position, sign: int, rule: Exemption) -> None:
    """With a sign of -1, takes the position out."""
    if position.kind and position.settlement:
        component = FAMILIES[position.kind].component
        amount = tally.settled_cents.pop(component, 0) + sign * position.settlement.amount_cents
        if amount:
            tally.settled_cents[component] = amount
    mwh, loss_mwh = import_record(position)
    if mwh:
        period = exemption_period(market_hour(position.hour).day, rule)
        add_record(tally.import_records, period, Record(sign, sign * mwh, sign * loss_mwh))
    tally.latest_at = max(tally.latest_at, position.latest_at())
    tally.latest_hour = max(tally.latest_hour, position.hour)
