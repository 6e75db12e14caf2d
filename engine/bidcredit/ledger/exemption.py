"""One customer's import exemption, kept current as its history grows."""

from bidcredit.ledger.facts import ExemptionOverride
from bidcredit.ledger.position import Position
from bidcredit.tariff import edition
from bidcredit.tariff.calendar import Month, market_day, parse_month
from bidcredit.tariff.imports import Record, exemption_period, is_exempt


class Exemption:
    def __init__(self, rule: edition.Exemption) -> None:
        self._rule = rule
        self._periods: dict[Month, Record] = {}
        self._overrides: dict[Month, ExemptionOverride] = {}
        self._answers: dict[Month, bool] = {}
        """The months that some term has relied on."""
        self._doubted: set[Month] = set()

    def applies(self, month: Month) -> bool:
        if month not in self._answers:
            self._answers[month] = self._decide(month)
        return self._answers[month]

    def count(self, position: Position, sign: int) -> None:
        """Adds an import to the history, or with a sign of -1 takes it out."""
        posted = position.posted()
        if not posted or not posted.mwh:
            return
        at_a_loss = position.settlement is not None and position.settlement.amount_cents > 0
        period = exemption_period(market_day(position.hour), self._rule)
        bids, mwh, loss_mwh = self._periods.get(period, Record())
        moved = sign * posted.mwh
        self._periods[period] = Record(bids + sign, mwh + moved, loss_mwh + (moved if at_a_loss else 0))
        self._doubted.update(range(period + 1, period + 1 + max(self._rule.look_back_months)))

    def override(self, fact: ExemptionOverride) -> bool:
        """Says whether the fact was news."""
        month = parse_month(fact.month)
        if news := fact.replaces(self._overrides.get(month)):
            self._overrides[month] = fact
            self._doubted.add(month)
        return news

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
        override = self._overrides.get(month)
        if override and override.exempt is not None:
            return override.exempt
        return is_exempt(month, self._periods, self._rule)
