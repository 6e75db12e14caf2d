"""One customer's import exemption, kept current as its history grows."""

from typing import Final

from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import ExemptionOverride
from bidcredit.tariff import edition
from bidcredit.tariff.calendar import Month, parse_month
from bidcredit.tariff.imports import Record, is_exempt
from bidcredit.tariff.units import Mwh

_NO_RECORD: Final = Record()


def import_record(position: Position) -> tuple[Mwh, Mwh]:
    """The MWh that a position scheduled as an import, and how many of them settled at a loss.

    Only reported facts count, since an estimated import never fails to flow.
    """
    if position.kind != "import":
        return 0, 0
    position = position.as_reported()
    posted = position.dam_schedule()
    if posted is None:
        return 0, 0
    at_a_loss = position.settlement is not None and position.settlement.amount_cents > 0
    return posted.mwh, posted.mwh if at_a_loss else 0


def add_record(periods: dict[Month, Record], period: Month, more: Record) -> None:
    """A record with negative counts takes away."""
    bids, mwh, loss_mwh = periods.pop(period, _NO_RECORD)
    if bids + more.bids:
        periods[period] = Record(bids + more.bids, mwh + more.mwh, loss_mwh + more.loss_mwh)


class ImportExemption:
    def __init__(self, rule: edition.Exemption) -> None:
        self._rule = rule
        self.periods: dict[Month, Record] = {}
        self.overrides: dict[Month, ExemptionOverride] = {}
        self._answers: dict[Month, bool] = {}
        """The months that some term has relied on."""
        self._doubted: set[Month] = set()

    def applies(self, month: Month) -> bool:
        if month not in self._answers:
            self._answers[month] = self._decide(month)
        return self._answers[month]

    def count(self, period: Month, more: Record) -> None:
        add_record(self.periods, period, more)
        self._doubted.update(range(period + 1, period + 1 + max(self._rule.look_back_months)))

    def override(self, fact: ExemptionOverride) -> bool:
        """Says whether the fact was new."""
        month = parse_month(fact.month)
        if is_new := fact.replaces(self.overrides.get(month)):
            self.overrides[month] = fact
            self._doubted.add(month)
        return is_new

    def revert(self, month: Month, earlier: ExemptionOverride | None) -> None:
        """For a what-if."""
        self.overrides.pop(month, None)
        if earlier:
            self.overrides[month] = earlier
        self._doubted.add(month)

    def basis(self) -> object:
        """A copy of all that the answers depend on."""
        return dict(self.periods), dict(self.overrides)

    def reconsider(self) -> list[Month]:
        """The months whose answer has changed since it was given."""
        if not self._doubted:
            return []
        relied_on = self._doubted & self._answers.keys()
        self._doubted.clear()
        changed = [month for month in relied_on if self._decide(month) != self._answers[month]]
        for month in changed:
            self._answers[month] = not self._answers[month]
        return changed

    def _decide(self, month: Month) -> bool:
        override = self.overrides.get(month)
        if override and override.exempt is not None:
            return override.exempt
        return is_exempt(month, self.periods, self._rule)
