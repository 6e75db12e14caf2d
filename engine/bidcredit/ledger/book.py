"""One customer's facts and running totals."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import partial

from bidcredit.events import lifecycle
from bidcredit.events.base import CustomerFact
from bidcredit.events.estimates import EstimatesSet
from bidcredit.events.guarantees import IMPORT_SECTION, GuaranteeCredited
from bidcredit.events.messages import Source
from bidcredit.ledger.bids.bid_book import BidBook
from bidcredit.ledger.bids.owed import SETTLED_COMPONENTS, AmountsOwed
from bidcredit.ledger.bids.weeks import weeks_after
from bidcredit.ledger.components.account import AccountComponents
from bidcredit.ledger.facts import stored
from bidcredit.ledger.facts.book_update import BookEntry, BookUpdate
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import LedgerEvent, PositionUpdate
from bidcredit.ledger.facts.reading import position_update_of
from bidcredit.ledger.facts.stored import ExemptionOverride, KeyedFact, Payment, PositionSummary
from bidcredit.ledger.market.clock import CustomerClock
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant, Month, instant, parse_month
from bidcredit.tariff.units import DOLLAR_PLACES, scaled


class Book:
    def __init__(self, customer: str, market: MarketData, *, deferred: bool = False) -> None:
        """A deferred book only gathers facts, until `price_all`."""
        self.customer = customer
        self.market = market
        self.snapshot = TotalsSnapshot({})
        """As last announced. `announce` brings it up to date."""
        self.clock = CustomerClock(market.rules.edition.external)
        self.clock.advance(market.clock)
        self.totals = RunningTotals()
        self.owed = AmountsOwed(market.rules.edition, self.totals)
        self.bids = BidBook(market, self.clock, self.totals, self.owed, deferred)
        self.account = AccountComponents(market, self.totals)
        self._payments: dict[str, Payment] = {}
        self.follow_estimates_setting()

    def apply(self, event: LedgerEvent, source: Source, raw: bytes) -> BookUpdate | None:
        """None for a repeat or an older version. A `Refusal` leaves the book as it was."""
        update: BookUpdate | None = None
        if isinstance(event, PositionUpdate):
            update = self.bids.record(event, source, raw)
        elif isinstance(event, lifecycle.PositionEvent):
            update = self.bids.record(position_update_of(event), source, raw)
        elif isinstance(event, lifecycle.PaymentRecorded):
            if self._pay(payment := stored.payment(event)):
                update = BookUpdate([payment])
        elif isinstance(event, lifecycle.ImportExemptionSet):
            if self._override(override := stored.exemption_override(event)):
                update = BookUpdate([override])
        elif isinstance(event, CustomerFact):
            if keyed_facts := self.account.keyed_facts.record(event):
                self._notice_own(keyed_facts)
                if isinstance(event, EstimatesSet):
                    self.follow_estimates_setting()
                update = BookUpdate([*keyed_facts])
        else:
            raise TypeError(f"{event.type} is not a customer's event")
        self._catch_up()
        return update

    def way_back_from(self, event: LedgerEvent) -> Callable[[], None]:
        """For a what-if, before it applies the event: a way to take it back at once. The clock stays."""
        if isinstance(event, lifecycle.PositionEvent):
            known = self.bids.find(event.bid_id, instant(event.hour))
            return partial(
                self.bids.revert, event.bid_id, instant(event.hour), known.copy() if known else None
            )
        if isinstance(event, lifecycle.PaymentRecorded):
            return partial(self._revert_payment, event.payment_id, self._payments.get(event.payment_id))
        if isinstance(event, lifecycle.ImportExemptionSet):
            month = parse_month(event.month)
            return partial(self._revert_override, month, self.bids.exemption.overrides.get(month))
        if isinstance(event, CustomerFact) and not isinstance(event, EstimatesSet):
            return partial(self._revert_facts, self.account.keyed_facts.versions(event))
        raise TypeError(f"{event.type} cannot be taken back")

    def restore(self, entries: Iterable[BookEntry], snapshot: TotalsSnapshot) -> None:
        """Fills an empty book with what was stored."""
        self.snapshot = snapshot
        for entry in entries:
            match entry:
                case Position():
                    self.bids.restore(entry)
                case PositionSummary():
                    self.bids.restore_summary(entry)
                case Payment():
                    self._pay(entry)
                case ExemptionOverride():
                    self._override(entry)
                case KeyedFact():
                    self.account.keyed_facts.restore(entry)
                    self._notice_own([entry])
        self.follow_estimates_setting(restoring=True)
        self.price_all()

    def price_all(self) -> None:
        self.bids.reprice_all()
        self.account.refresh(self.clock.today)

    def advance_clock(self, at: Instant) -> None:
        self.clock.advance(at)
        self._catch_up()

    def apply_market_keyed_facts(self, keyed_facts: Iterable[KeyedFact]) -> None:
        for keyed_fact in keyed_facts:
            self.account.notice(keyed_fact)
        self._catch_up()

    def own_estimates(self) -> EstimatesSet | None:
        return self.account.keyed_facts.one(EstimatesSet)

    def follow_estimates_setting(self, *, restoring: bool = False) -> None:
        """Stored positions have their estimates already, and the prices behind those may not be at hand."""
        setting = self.own_estimates() or self.market.default_estimates
        before, lifecycle = self.bids.estimating, setting is not None and setting.lifecycle
        self.bids.estimating = lifecycle
        # What time settles is found among the slots that pricing lists as open.
        if lifecycle and self.bids.deferred:
            self.bids.reprice_all()
        if lifecycle != before and not restoring:
            self.bids.estimate_all()
        self.owed.follow_setting(lifecycle=lifecycle, payments=setting is not None and setting.payments)

    def announce(self) -> None:
        """Replaces `snapshot`, if anything in it is out of date."""
        before = self.snapshot
        cents, gap_summary = self.totals.cents(), self.totals.gap_summary()
        moved = cents != before.cents
        if moved or gap_summary != before.gap_summary or self.account.posted_credit != before.posted_credit:
            self.snapshot = TotalsSnapshot(
                cents,
                before.sequence + moved,
                gap_summary,
                self.account.posted_credit,
                before.alerted,
                before.credit_state,
            )

    def summary(self) -> PositionSummary:
        """Of every position that the customer has had, whether in memory or not."""
        owed = self.owed.summary()
        return PositionSummary(
            owed.settled_cents,
            dict(self.bids.exemption.periods),
            self.clock.certain,
            unpaid_cents=owed.unpaid_cents,
            weeks_unknown_through=self.owed.weeks_unknown_through,
            estimated=weeks_after(self.owed.estimated_by_week, 0),
            held_at=self.clock.now if self.clock.now > self.clock.certain else 0,
            sub_accounts=owed.sub_accounts,
            open_sums=self.bids.open_sums.copy(),
        )

    def payment(self, payment_id: str) -> Payment | None:
        return self._payments.get(payment_id)

    def facts(self) -> list[BookEntry]:
        """All but positions."""
        return [*self._payments.values(), *self.bids.exemption.overrides.values(), *self.account.keyed_facts]

    def _catch_up(self) -> None:
        if not self.bids.deferred:
            self.bids.pass_time()
            self.bids.catch_up()
            self.account.refresh(self.clock.today)

    def _revert_payment(self, payment_id: str, earlier: Payment | None) -> None:
        if latest := self._payments.pop(payment_id, None):
            self._count_payment(latest, -1)
        if earlier:
            self._pay(earlier)
        self._catch_up()

    def _revert_override(self, month: Month, earlier: ExemptionOverride | None) -> None:
        self.bids.exemption.revert(month, earlier)
        self._catch_up()

    def _revert_facts(self, versions: list[tuple[KeyedFact, KeyedFact | None]]) -> None:
        for latest, earlier in versions:
            if earlier:
                self.account.keyed_facts.restore(earlier)
            else:
                self._uncount_guarantee(latest)
                self.account.keyed_facts.forget(latest)
            self._notice_own([earlier or latest])
        self._catch_up()

    def _uncount_guarantee(self, keyed_fact: KeyedFact) -> None:
        key = keyed_fact.group + keyed_fact.key
        if keyed_fact.type == "guarantee_credited" and key in self.owed.import_guarantees:
            self.owed.guarantee(key, date.fromisoformat(keyed_fact.group[0]), 0)

    def _notice_own(self, keyed_facts: Iterable[KeyedFact]) -> None:
        for keyed_fact in keyed_facts:
            self.account.notice(keyed_fact)
            self.clock.advance(keyed_fact.at)
            if keyed_fact.type == "guarantee_credited":
                self._count_guarantee(keyed_fact.group + keyed_fact.key)

    def _count_guarantee(self, key: tuple[str, ...]) -> None:
        credit = self.account.keyed_facts.one(GuaranteeCredited, *key)
        if credit and credit.section == IMPORT_SECTION:
            self.owed.guarantee(key, credit.day, scaled(credit.amount, DOLLAR_PLACES))

    def _pay(self, payment: Payment) -> bool:
        before = self._payments.get(payment.payment_id)
        if not payment.replaces(before):
            return False
        if before:
            self._count_payment(before, -1)
        self._count_payment(payment, 1)
        self._payments[payment.payment_id] = payment
        self.clock.advance(payment.at)
        return True

    def _count_payment(self, payment: Payment, sign: int) -> None:
        if payment.component in SETTLED_COMPONENTS:
            for owed in (
                [self.owed, self.owed.of(payment.sub_account)] if payment.sub_account else [self.owed]
            ):
                owed.pay(payment.component, payment.week_ending, sign * payment.amount_cents)
        else:
            self.account.pay(payment.component, sign * payment.amount_cents)

    def _override(self, override: ExemptionOverride) -> bool:
        if is_new := self.bids.exemption.override(override):
            self.clock.advance(override.at)
        return is_new
