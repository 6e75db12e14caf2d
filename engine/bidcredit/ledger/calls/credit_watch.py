"""Opens and closes a customer's call, and notices all else that is published about its credit.

The clock alone changes nothing within an hour: a call falls due on the hour, and credit ends at midnight.
"""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Final

from msgspec.structs import replace

from bidcredit.events.credit import CreditPosted
from bidcredit.events.credit_changes import CallRule
from bidcredit.events.messages import Cause
from bidcredit.ledger.book import Book
from bidcredit.ledger.calls.credit_news import CreditNews, Happening
from bidcredit.ledger.changes.totals_change import ChangeCause, cause_of
from bidcredit.ledger.totals.credit_state import NO_CREDIT_STATE, Call, CreditState, Expiry
from bidcredit.ledger.totals.headroom import headroom
from bidcredit.ledger.totals.posted_credit import PostedCredit
from bidcredit.ledger.totals.shortfalls import shortfall, tcc_shortfall, virtual_support
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import HOUR, Instant, day_start
from bidcredit.tariff.edition import Credit
from bidcredit.tariff.units import DOLLAR_PLACES, Cents, scaled

_TOLD_AT_ONCE_PERCENT: Final = 10
"""A smaller move in a call's amount waits for the next hour, or else every bid would bring a message."""


class CreditWatch:
    def __init__(self, rules: Credit) -> None:
        self.is_heard = True
        """If not, it keeps each customer's state and uses no sequence number, until it is heard again."""
        self._margin = scaled(rules.call_margin, DOLLAR_PLACES)
        self._tcc_margin = scaled(rules.tcc_call_margin, DOLLAR_PLACES)
        self._time_to_meet = rules.days_to_meet_call * 24 * HOUR
        levels = sorted(set(rules.virtual_loss_percent))
        self._ratios = [level.as_integer_ratio() for level in levels]
        self._lowest = [tuple(levels[:count]) for count in range(len(levels) + 1)]

    def follow(
        self, book: Book, earlier: TotalsSnapshot, at: datetime, event: ChangeCause, news: list[CreditNews]
    ) -> None:
        """Brings the credit state in the book's snapshot up to date. `earlier` is the snapshot before."""
        snapshot = book.snapshot
        posted, state = snapshot.posted_credit, snapshot.credit_state
        if posted is None and earlier.posted_credit is None and state is NO_CREDIT_STATE:
            return
        is_retold = state.is_untold and self.is_heard
        if is_retold:
            state = state.to_tell_again()
        happened: list[Happening] = []
        expiries = book.account.expiries
        if is_retold or posted is not earlier.posted_credit or expiries is not state.expiries:
            _note_credit(earlier.posted_credit, posted, state.expiries, expiries, is_retold, happened)
            # Allocated credit may have changed its kind, which shows only in what covers TCCs.
            if not happened and isinstance(event, CreditPosted) and posted != earlier.posted_credit:
                happened.append(Happening("credit_changed"))
        room = -shortfall(None, snapshot.cents) if posted is None else headroom(posted, snapshot.cents)
        call = state.call
        if call is None and room < 0 and posted is not None:
            call = self._open(book, posted, earlier, event)
        if call is not None:
            call = _follow_call(call, max(-room, 0), book.clock.certain, happened)
        levels = self._loss_levels(posted, snapshot.cents, room)
        if posted is not None and levels != state.loss_levels:
            _note_levels(state.loss_levels, levels, happened)
        if not happened:
            return
        last = state.sequence + len(happened) * self.is_heard
        book.snapshot = snapshot.with_credit_state(
            CreditState(last, call, expiries, levels, not self.is_heard)
        )
        if self.is_heard:
            for number, what in enumerate(happened, start=state.sequence + 1):
                news.append(CreditNews(book.customer, book.snapshot, number, at, event, what))

    def _rule_broken(self, posted: PostedCredit, totals: dict[str, Cents]) -> CallRule | None:
        if tcc_shortfall(posted, totals) > self._tcc_margin:
            return "tccs"
        return "requirement" if shortfall(posted, totals) > self._margin else None

    def _open(
        self, book: Book, posted: PostedCredit, earlier: TotalsSnapshot, event: ChangeCause
    ) -> Call | None:
        rule = self._rule_broken(posted, book.snapshot.cents)
        if rule is None:
            return None
        opened, cause = book.clock.certain, replace(cause_of(event), meta=None)
        # The clock may have jumped past the end of the credit, as when a database is not used for days.
        ended = _first_to_end(earlier.credit_state.expiries, book.account.expiries)
        if ended is not None and self._rule_broken(posted, earlier.cents):
            opened = min(opened, day_start(ended.expires + timedelta(days=1)))
            cause = Cause("credit_ended", credit_id=ended.credit_id, day=ended.expires)
        return Call(rule, cause, opened, opened // HOUR * HOUR + self._time_to_meet)

    def _loss_levels(
        self, posted: PostedCredit | None, totals: dict[str, Cents], room: Cents
    ) -> tuple[Decimal, ...]:
        owed, count = totals.get("virtual_settled", 0), 0
        if owed and posted is not None:
            support = virtual_support(posted, totals, room)
            for numerator, denominator in self._ratios:
                count += 100 * owed * denominator >= numerator * support
        return self._lowest[count]


def _follow_call(call: Call, amount: Cents, now: Instant, happened: list[Happening]) -> Call | None:
    """A call is met only when nothing is short. One that grows keeps its due time."""
    if not amount:
        happened.append(Happening("call_met", met=call))
        return None
    told: Cents = call.told_cents
    overdue, count = now >= call.due_at, len(happened)
    if not told:
        happened.append(Happening("call_opened"))
    if overdue and not call.overdue:
        happened.append(Happening("call_overdue"))
    elif told and (overdue != call.overdue or amount != told):
        is_large = 100 * abs(amount - told) >= _TOLD_AT_ONCE_PERCENT * told
        if happened or is_large or overdue != call.overdue or now // HOUR != call.told_at // HOUR:
            happened.append(Happening("call_changed"))
    return call if len(happened) == count else replace(call, overdue=overdue, told_cents=amount, told_at=now)


def _note_credit(
    before: PostedCredit | None,
    after: PostedCredit | None,
    were: tuple[Expiry, ...],
    expiries: tuple[Expiry, ...],
    is_retold: bool,
    happened: list[Happening],
) -> None:
    is_changed = is_retold or _amounts(before) != _amounts(after)
    if not is_changed and were == expiries:
        return
    stages = {(each.credit_id, each.expires): each.stage for each in were}
    staged: list[Happening] = []
    for each in expiries:
        if each.stage != "current" and each.stage != stages.get((each.credit_id, each.expires)):
            staged.append(Happening("credit_ended" if each.stage == "ended" else each.stage, expiry=each))
    # Where only time has passed, the stages say it all.
    is_by_time = bool(staged) and _terms(were) == _terms(expiries)
    if is_retold or not is_by_time or (is_changed and _first_to_end(were, expiries) is None):
        happened.append(Happening("credit_changed"))
    happened += staged


def _note_levels(before: tuple[Decimal, ...], after: tuple[Decimal, ...], happened: list[Happening]) -> None:
    happened += [
        Happening("virtual_losses_down", level=each) for each in reversed(before) if each not in after
    ]
    happened += [Happening("virtual_losses_up", level=each) for each in after if each not in before]


def _amounts(posted: PostedCredit | None) -> object:
    return (
        None if posted is None else (posted.unsecured_cents, posted.collateral_cents, posted.allocated_cents)
    )


def _terms(expiries: tuple[Expiry, ...]) -> object:
    return [(each.credit_id, each.amount_cents, each.expires) for each in expiries]


def _first_to_end(were: tuple[Expiry, ...], expiries: tuple[Expiry, ...]) -> Expiry | None:
    """Of those that counted before."""
    counted = {(each.credit_id, each.expires) for each in were if each.stage != "ended"}
    for each in expiries:
        if each.stage == "ended" and (each.credit_id, each.expires) in counted:
            return each
    return None
