"""The decision: a pure function of a book, a request and the time."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice

from msgspec.structs import replace

from bidcredit.events.limits import WHOLE_CUSTOMER
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import FORMAT
from bidcredit.events.verdicts import GateRefusal, Ground, Verdict
from bidcredit.gate.doubts import doubts_about
from bidcredit.gate.naming import next_revision, renumber
from bidcredit.gate.reach import copy_for
from bidcredit.gate.request import GateRequest, Row, final_rows, read_row, read_rows
from bidcredit.gate.row_rules import live_bid
from bidcredit.gate.trial import Trial
from bidcredit.ledger.book import Book
from bidcredit.tariff.calendar import SECOND, Instant, in_new_york, market_day
from bidcredit.tariff.curves import total_mwh
from bidcredit.tariff.units import MWH_PLACES, dollars, unscaled

MOST_REFUSALS = 20
MOST_SIZED = 5
MOST_REPLACED = 100

_NO_TIME = 946_684_800 * SECOND
"""The start of 2000, for a customer that has no clock where events set the time."""
_READ_WHOLE = "A batch is accepted only if all of it was read."
_UNKNOWN = GateRefusal(
    Ground.UNKNOWN_CUSTOMER,
    "A bid needs credit behind it (26.4.1).",
    "There is no such customer. Check the spelling, which is case-sensitive, or record its credit.",
)


def decide(book: Book | None, request: GateRequest, clock: Instant | None, open_rejections: int) -> Verdict:
    """The book is left as it is. `clock` is the wall clock's time, or None where events set the time.

    The book must have its closed positions and its prices for the batch's hours.
    """
    at = max(clock or 0, book.clock.now if book else _NO_TIME)
    verdict = Verdict(
        FORMAT, request.customer, request.batch_id, request.digest, in_new_york(at), request.by,
        "refused", len(request.rows),
    )  # fmt: skip
    refusals = [GateRefusal(Ground.UNREAD_ROW, _READ_WHOLE, each) for each in request.unread[:MOST_REFUSALS]]
    if book is None or refusals:
        return replace(verdict, refusals=refusals + [_UNKNOWN] * (book is None))
    try:
        rows = read_rows(request, verdict.at, book.market.rules)
        renumbered, ambiguous = renumber(book, rows, request)
        verdict = replace(verdict, renumbered=renumbered, revision=next_revision(book, rows, at))
        copy = copy_for(book, rows, at)
        rows = _as_booked(rows, request, verdict, book)
    except Refusal as refusal:
        return replace(verdict, refusals=[GateRefusal(Ground.UNREAD_ROW, _READ_WHOLE, refusal.message)])
    doubts = list(doubts_about(book, open_rejections, at))
    last_day = market_day(max([at, *(row.update.hour_instant for row in rows)]))
    verdict = replace(verdict, replaced_mwh=dict(islice(_replaced(copy, rows, request), MOST_REPLACED)))
    trial = Trial(copy, request, clock or at, last_day, doubts, ambiguous)
    return _tried(trial, rows, verdict, request.in_order)


def _tried(trial: Trial, rows: Sequence[Row], verdict: Verdict, in_order: bool) -> Verdict:
    standing = trial.standing()
    refusals, with_all = trial.attempt(rows), trial.standing()
    now, later = (
        dollars(new - old)
        for old, new in zip(standing.needs[WHOLE_CUSTOMER], with_all.needs[WHOLE_CUSTOMER], strict=True)
    )
    verdict = replace(verdict, cost=now, eventual_cost=later, refusals=refusals[:MOST_REFUSALS])
    if not refusals:
        verdict, standing = replace(verdict, outcome="accepted"), with_all
    else:
        trial.take_back()
        fitting, sizes = _those_that_fit(trial, rows)
        verdict = replace(verdict, fitting_rows=fitting, fitting_mwh=sizes)
        if in_order and fitting:
            verdict, standing = replace(verdict, outcome="partly_accepted"), trial.standing()
    now, later = map(dollars, standing.headrooms())
    return replace(verdict, headroom=now, eventual_headroom=later)


def _those_that_fit(trial: Trial, rows: Sequence[Row]) -> tuple[list[int], dict[int, Decimal]]:
    """They stay in the trial. With them, the size at which each of a few others would fit beside them."""
    fitting, others = [], []
    for row in rows:
        if trial.attempt([row]):
            trial.take_back()
            others.append(row)
        else:
            fitting.append(row.number)
    sizes = {row.number: trial.largest_fitting(row) for row in others[:MOST_SIZED]}
    return fitting, {number: size for number, size in sizes.items() if size}


def _as_booked(rows: Sequence[Row], request: GateRequest, verdict: Verdict, book: Book) -> list[Row]:
    final = final_rows(request, verdict.at, verdict.revision, verdict.renumbered)
    return [
        row if raw == row.raw else read_row(request, row.number, raw, book.market.rules)
        for row, raw in zip(rows, final, strict=True)
    ]


def _replaced(book: Book, rows: Sequence[Row], request: GateRequest) -> Iterator[tuple[int, Decimal]]:
    for number, update, _ in rows:
        position, allowed = book.bids.find(update.bid_id, update.hour_instant), request.sub_accounts
        is_own = position and (allowed is None or position.sub_account in allowed)
        if update.kind and is_own and (old := live_bid(position, update)):
            yield number, unscaled(total_mwh(old.blocks), MWH_PLACES)
