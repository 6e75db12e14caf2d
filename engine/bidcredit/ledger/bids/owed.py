"""What a customer owes for settled bids."""

from datetime import date
from typing import Final

from bidcredit.events.lifecycle import Component
from bidcredit.ledger.bids.weeks import add_to_week, sum_of, weeks_after
from bidcredit.ledger.facts.stored import ByWeek, PositionSummary
from bidcredit.ledger.market.hours import market_hour
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.terms import NOTHING, Subtotal, Term, unpriced
from bidcredit.tariff.calendar import Instant, market_day
from bidcredit.tariff.edition import Edition
from bidcredit.tariff.estimates import paid_at
from bidcredit.tariff.units import Cents

SETTLED_COMPONENTS: tuple[Component, ...] = ("external", "virtual")
_TOTAL: Final = {component: f"{component}_settled" for component in SETTLED_COMPONENTS}
_REBUILD: Final = "(run `bidcredit rebuild --replace`)"
_NO_WEEKS: Final = unpriced(f"the billing weeks of settlements that an earlier release compacted {_REBUILD}")
_NO_POSITIONS: Final = unpriced(f"the positions that were compacted while estimates were on {_REBUILD}")


class AmountsOwed:
    """It keeps sums for all time and for the weeks not yet taken as paid, since the setting can change."""

    def __init__(self, edition: Edition, totals: RunningTotals) -> None:
        self.weekly = False
        """Whether payments are estimated: each billing week is then taken as paid in its turn."""
        self.settled = dict.fromkeys(SETTLED_COMPONENTS, 0)
        self.paid = dict.fromkeys(SETTLED_COMPONENTS, 0)
        self.settled_by_week: ByWeek = {}
        self.paid_by_week: ByWeek = {}
        self.estimated_by_week: ByWeek = {}
        """The closed positions that rest on an estimate, in paid weeks too."""
        self.import_guarantees: dict[tuple[str, ...], Cents] = {}
        """They count as paid."""
        self.weeks_unknown_through: Instant = 0
        self.lost_to_compaction = NOTHING
        """What the present setting needs and the store no longer has."""
        self.sub_accounts: dict[str, AmountsOwed] = {}
        """What each would owe alone, by the settlements and payments that name it."""
        self._lifecycle = False
        self._paid_through: Instant = 0
        self._next_payday: Instant = 0
        self._estimated = 0
        self._edition = edition
        self._has_external = edition.external.applies
        self._totals = totals

    def applies(self, component: Component) -> bool:
        return self._has_external or component != "external"

    def of(self, sub_account: str) -> "AmountsOwed":
        own = self.sub_accounts.get(sub_account)
        if own is None:
            own = self.sub_accounts[sub_account] = AmountsOwed(self._edition, RunningTotals())
            own.weekly, own._paid_through, own._next_payday = (
                self.weekly,
                self._paid_through,
                self._next_payday,
            )
        return own

    def net(self, component: Component) -> Cents:
        """Below zero if the ISO owes it."""
        if not self.applies(component):
            return 0
        if self.weekly:
            return sum_of(self.settled_by_week, component) - sum_of(self.paid_by_week, component)
        return self.settled[component] - self.paid[component]

    def summary(self) -> PositionSummary:
        """With only the sums of settlements."""
        summary = PositionSummary({component: amount for component, amount in self.settled.items() if amount})
        summary.unpaid_cents = weeks_after(self.settled_by_week, 0)
        for name, own in self.sub_accounts.items():
            if own.settled_by_week or any(own.settled.values()):
                summary.sub_accounts[name] = own.summary()
        return summary

    def settle(self, component: Component, week: Instant, amount: Cents) -> None:
        self.settled[component] += amount
        if week > self._paid_through:
            add_to_week(self.settled_by_week, component, week, amount)
        self._total(component)

    def pay(self, component: Component, day: date | None, amount: Cents) -> None:
        """`day` is one in the week that it pays for."""
        self.paid[component] += amount
        if day and (week := paid_at(day)) > self._paid_through:
            add_to_week(self.paid_by_week, component, week, amount)
        self._total(component)

    def guarantee(self, key: tuple[str, ...], day: date, amount: Cents) -> None:
        """18.3: an import's guarantee payment, in place of any earlier figure for it."""
        self.pay("external", day, amount - self.import_guarantees.get(key, 0))
        self.import_guarantees[key] = amount

    def count_estimated(self, component: Component, week: Instant, more: int) -> None:
        add_to_week(self.estimated_by_week, component, week, more)
        if week > self._paid_through or not self.weekly:
            self._estimated += more
            self._totals.count_estimated(more)

    def restore(self, summary: PositionSummary) -> None:
        for component, amount in summary.settled_cents.items():
            self.settled[component] += amount
        for component, weeks in weeks_after(summary.unpaid_cents or {}, self._paid_through).items():
            for week, amount in weeks.items():
                add_to_week(self.settled_by_week, component, week, amount)
        for component, weeks in summary.estimated.items():
            for week, count in weeks.items():
                add_to_week(self.estimated_by_week, component, week, count)
        for name, own in summary.sub_accounts.items():
            self.of(name).restore(own)
        is_by_week = summary.unpaid_cents is not None
        self.weeks_unknown_through = summary.weeks_unknown_through if is_by_week else summary.latest_hour
        self._recount()

    def follow_setting(self, *, lifecycle: bool, payments: bool) -> None:
        """Once the positions have followed it."""
        self._lifecycle, self.weekly = lifecycle, payments
        for own in self.sub_accounts.values():
            own.weekly = payments
        self._recount()

    def pass_time(self, now: Instant) -> None:
        if now < self._next_payday:
            return
        self._paid_through = now
        self._next_payday = paid_at(date.fromordinal(market_day(now).toordinal() - 7))
        self.settled_by_week = weeks_after(self.settled_by_week, now)
        self.paid_by_week = weeks_after(self.paid_by_week, now)
        for own in self.sub_accounts.values():
            own.pass_time(now)
        self._recount()

    def estimated_in_totals(self) -> ByWeek:
        return weeks_after(self.estimated_by_week, self._paid_through if self.weekly else 0)

    def _total(self, component: Component) -> None:
        """26.4.2.2(iv) and 26.4.2.6(iii): the net amount owed to the ISO, which is never below zero."""
        self._totals.set(_TOTAL[component], max(self.net(component), 0))

    def _recount(self) -> None:
        counted, estimated = self.estimated_in_totals(), 0
        for component in SETTLED_COMPONENTS:
            self._total(component)
            estimated += sum_of(counted, component)
        self._totals.count_estimated(estimated - self._estimated)
        self._estimated = estimated
        gaps, hour = [], self.weeks_unknown_through
        if self.weekly and hour and market_hour(hour).paid_at > self._paid_through:
            gaps.append(_NO_WEEKS)
        if self.estimated_by_week and not self._lifecycle:
            gaps.append(_NO_POSITIONS)
        lost = Subtotal.of([Term("", 0, gaps, "Compacted positions")]) if gaps else NOTHING
        self._totals.replace(_TOTAL["virtual"], self.lost_to_compaction, lost)
        self.lost_to_compaction = lost
