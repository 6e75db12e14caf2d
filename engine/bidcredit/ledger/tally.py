"""All that closed positions still give a customer's totals, so that they need not be kept at hand."""

from msgspec import Struct, field

from bidcredit.events.lifecycle import Component
from bidcredit.ledger.exemption import add_record, record_of
from bidcredit.ledger.position import Position
from bidcredit.ledger.slot import FAMILIES
from bidcredit.tariff.calendar import Instant, Month
from bidcredit.tariff.edition import Exemption
from bidcredit.tariff.imports import Record
from bidcredit.tariff.units import Cents


class Tally(Struct):
    """The store writes this class as JSON, so its field names are part of the stored format."""

    settled_cents: dict[Component, Cents] = field(default_factory=dict)
    import_records: dict[Month, Record] = field(default_factory=dict)
    latest_at: Instant = 0
    latest_hour: Instant = 0
    """No position in the tally is for a later hour."""

    def count(self, position: Position, sign: int, rule: Exemption) -> None:
        """Adds a position, or with a sign of -1 takes it out."""
        if position.kind and position.settlement:
            component = FAMILIES[position.kind].component
            amount = self.settled_cents.pop(component, 0) + sign * position.settlement.amount_cents
            if amount:
                self.settled_cents[component] = amount
        if scheduled := record_of(position, rule):
            add_record(self.import_records, *scheduled, sign)
        self.latest_at = max([self.latest_at, *(fact.at for fact in position.facts())])
        self.latest_hour = max(self.latest_hour, position.hour)
