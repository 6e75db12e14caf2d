"""One customer's facts and running totals."""

from collections.abc import Iterable

from bidcredit.events import lifecycle
from bidcredit.events.base import CustomerFact
from bidcredit.events.guarantees import IMPORT_SECTION, GuaranteeCredited
from bidcredit.events.messages import Source
from bidcredit.ledger.bids.bid_book import Bids
from bidcredit.ledger.bids.owed import SETTLED_COMPONENTS, Owed
from bidcredit.ledger.components.account import Account
from bidcredit.ledger.facts import stored as facts
from bidcredit.ledger.facts.book_update import Entry, Update
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import Input, News, news_of
from bidcredit.ledger.facts.stored import ExemptionOverride, Filing, Payment, Tally
from bidcredit.ledger.market.clock import Clock
from bidcredit.ledger.market.market_data import Market
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.snapshot import Standing
from bidcredit.tariff.calendar import Instant
from bidcredit.tariff.units import DOLLAR_PLACES, scaled


class Book:
    def __init__(self, customer: str, market: Market, *, deferred: bool = False) -> None:
        """A deferred book only gathers facts, until `price_all`."""
        self.customer = customer
        self.market = market
        self.standing = Standing({})
        """As last announced. `announce` brings it up to date."""
        self.clock = Clock(market.rules.edition.external)
        self.clock.advance(market.clock)
        self.totals = RunningTotals()
        self.owed = Owed(market.rules.edition, self.totals)
        self.bids = Bids(market, self.clock, self.totals, self.owed, deferred)
        self.account = Account(market, self.totals)
        self._payments: dict[str, Payment] = {}

    def apply(self, event: Input, source: Source, raw: bytes) -> Update | None:
        """None for a repeat or an older version. A `Refusal` leaves the book as it was."""
        update: Update | None = None
        if isinstance(event, News):
            update = self.bids.record(event, source, raw)
        elif isinstance(event, lifecycle.PositionEvent):
            update = self.bids.record(news_of(event), source, raw)
        elif isinstance(event, lifecycle.PaymentRecorded):
            if self._pay(payment := facts.payment(event)):
                update = Update([payment])
        elif isinstance(event, lifecycle.ImportExemptionSet):
            if self._override(override := facts.exemption_override(event)):
                update = Update([override])
        elif isinstance(event, CustomerFact):
            if filings := self.account.filings.file(event):
                self._notice_own(filings)
                update = Update([*filings])
        else:
            raise TypeError(f"{event.type} is not a customer's event")
        self._catch_up()
        return update

    def restore(self, entries: Iterable[Entry], standing: Standing) -> None:
        """Fills an empty book with what was stored."""
        self.standing = standing
        for entry in entries:
            match entry:
                case Position():
                    self.bids.restore(entry)
                case Tally():
                    self.bids.restore_tally(entry)
                case Payment():
                    self._pay(entry)
                case ExemptionOverride():
                    self._override(entry)
                case Filing():
                    self.account.filings.restore(entry)
                    self._notice_own([entry])
        self.price_all()

    def price_all(self) -> None:
        self.bids.reprice_all()
        self.account.refresh(self.clock.today)

    def advance_clock(self, at: Instant) -> None:
        self.clock.advance(at)
        self._catch_up()

    def apply_market_filings(self, filings: Iterable[Filing]) -> None:
        for filing in filings:
            self.account.notice(filing)
        self._catch_up()

    def announce(self) -> None:
        """Replaces `standing`, if anything in it is out of date."""
        before = self.standing
        cents, marks = self.totals.cents(), self.totals.marks()
        moved = cents != before.cents
        if moved or marks != before.marks or self.account.posted != before.posted:
            self.standing = Standing(
                cents, before.sequence + moved, marks, self.account.posted, before.alerted
            )

    def summary(self) -> Tally:
        """Of every position that the customer has had, whether in memory or not."""
        settled = {component: amount for component, amount in self.owed.settled.items() if amount}
        return Tally(settled, dict(self.bids.exemption.periods), self.clock.now)

    def facts(self) -> list[Entry]:
        """All but positions."""
        return [*self._payments.values(), *self.bids.exemption.overrides.values(), *self.account.filings]

    def _catch_up(self) -> None:
        if not self.bids.deferred:
            self.bids.catch_up()
            self.account.refresh(self.clock.today)

    def _notice_own(self, filings: Iterable[Filing]) -> None:
        for filing in filings:
            self.account.notice(filing)
            self.clock.advance(filing.at)
            if filing.type == "guarantee_credited":
                self._count_guarantee(filing.group + filing.key)

    def _count_guarantee(self, key: tuple[str, ...]) -> None:
        credit = self.account.filings.one(GuaranteeCredited, *key)
        if credit and credit.section == IMPORT_SECTION:
            self.owed.guarantee(key, scaled(credit.amount, DOLLAR_PLACES))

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
            self.owed.add(payment.component, paid=sign * payment.amount_cents)
        else:
            self.account.pay(payment.component, sign * payment.amount_cents)

    def _override(self, override: ExemptionOverride) -> bool:
        if news := self.bids.exemption.override(override):
            self.clock.advance(override.at)
        return news
