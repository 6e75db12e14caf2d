"""What a batch of events would do to a customer. It works on copies, and changes nothing."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from msgspec.structs import replace

from bidcredit.analysis.amendments import amendment_by, as_amendments, unheeded
from bidcredit.analysis.collateral import collateral_note, expiry_note
from bidcredit.analysis.partial_book import PartialBook, position_keys
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.lifecycle import PositionEvent
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.refusal import Refusal
from bidcredit.events.reports import BidCheck, CustomerCheck
from bidcredit.ledger.book import Book
from bidcredit.ledger.changes.totals_change import cause_of
from bidcredit.ledger.totals.headroom import headroom
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, TotalsSnapshot
from bidcredit.ledger.totals.terms import NOTHING, DataGap
from bidcredit.tariff.calendar import HOUR, Instant, counts_from, in_new_york, instant, market_day
from bidcredit.tariff.estimates import last_settled_day, paid_at
from bidcredit.tariff.units import Cents, dollars

_MOST_NAMED = 3


def reaches_further(partial_book: PartialBook, batch: Sequence[ReceivedEvent]) -> bool:
    """Whether the batch could move slots that it does not name, by the clock or the exemption."""
    book = partial_book.book()
    before = _basis(book)
    _, rejected = _submit(book, as_amendments(book, batch))
    # A held fact that is rejected may take the clock back, to a time that only the whole book knows.
    took_back = bool({each.source for each in rejected} - {arrival.source for arrival in batch})
    return took_back or before != _basis(book)


def _basis(book: Book) -> object:
    now = book.clock.certain
    last_settled = last_settled_day(now) if book.bids.estimating else None
    return book.clock.last_counted_day, book.bids.exemption.basis(), last_settled


def what_if(
    partial_book: PartialBook, batch: Sequence[ReceivedEvent]
) -> tuple[CustomerCheck, list[RejectedEvent]]:
    """Its `fits` is for the events that were accepted. `with_reasons` takes in what else is known."""
    before, book, unchanged = partial_book.snapshot, partial_book.book(), partial_book.book()
    batch = as_amendments(unchanged, batch)
    accepted, rejected = _submit(book, batch)
    now = book.clock.now
    last_day = market_day(max([now, *(hour for _, hour in position_keys(each.event for each in accepted))]))
    after = _snapshot_on(book, last_day)

    # The rest runs with the clock already moved, so that no bid is charged for what time alone brings in.
    present, eventual = _book_at(partial_book, now), _book_at(partial_book, now, count_pending=True)
    start, eventual_start = _snapshot(present), _snapshot(eventual)
    costs = [_cost(present, arrival) for arrival in accepted]
    eventual_costs = [_cost(eventual, arrival) for arrival in accepted]
    # The batch at its full cost, beside the rest of the book as it counts now.
    grown = start.less(eventual_start.less(_snapshot(eventual))).cents

    shortfall = _shortfall(after)
    fitting = _those_that_fit(partial_book, now, last_day, accepted) if shortfall else [True] * len(accepted)
    bids = [
        BidCheck(
            source=arrival.source,
            event=cause_of(arrival.event),
            cost=dollars(cost),
            eventual_cost=dollars(eventual_cost),
            counts_from=_counts_from(arrival, book) if eventual_cost != cost else None,
            fits=fits if after.posted_credit else None,
            missing=[gap.what for gap in dict.fromkeys(eventual_gaps)],
            amends=amendment_by(unchanged, arrival),
        )
        for arrival, (cost, _), (eventual_cost, eventual_gaps), fits in zip(
            accepted, costs, eventual_costs, fitting, strict=True
        )
    ]
    check = CustomerCheck(
        before=before.totals(),
        after=after.totals(),
        cost=dollars(sum(cost for cost, _ in costs)),
        cost_of_time=dollars(_need(after) - _need(before) - sum(cost for cost, _ in costs)),
        eventual_cost=dollars(sum(cost for cost, _ in eventual_costs)),
        credit_before=before.credit(),
        credit_after=after.credit(),
        fits=not shortfall if after.posted_credit else None,
        shortfall=_in_dollars(shortfall),
        eventual_shortfall=_in_dollars(_shortfall(TotalsSnapshot(grown, posted_credit=after.posted_credit))),
        unpriced_terms=after.gap_summary.unpriced_terms,
        bids=bids,
        as_of=in_new_york(now),
        missing=list(after.gap_summary.missing),
    )
    ignored = list(unheeded(unchanged, accepted))
    reasons = [*_unpriced(after, [gap for _, gaps in eventual_costs for gap in gaps])]
    reasons += [text for is_outranked, text in ignored if is_outranked]
    check.warnings.extend(text for is_outranked, text in ignored if not is_outranked)
    check.warnings.extend(
        filter(None, [collateral_note(after), expiry_note(book, last_day, is_short=bool(shortfall))])
    )
    if after.gap_summary.provisional_terms and not after.gap_summary.unpriced_terms:
        lacking = "; ".join(check.missing[:_MOST_NAMED]) or "inputs that `bidcredit explain` names"
        check.warnings.append(f"The figures are provisional, for want of {lacking}.")
    if is_late(check):
        check.warnings.append(
            f"The figures are as of {in_new_york(now):%Y-%m-%d %H:%M %Z}, which is after the batch's hours. "
            "Credit posted since then is counted."
        )
        first_day = market_day(min(hours_of(check)))
        if book.owed.weekly and paid_at(first_day - timedelta(days=8)) <= now:
            reasons.append(
                f"The book has moved on to {market_day(now)}, so losses that were owed when these bids were "
                "made are taken as paid. Check the dates of the bids and the book, or give --as-of."
            )
    # An invoice waits for its later versions as a matter of course.
    routine = book.account.subtotals.get("true_up", NOTHING).waiting_facts
    if waiting := after.gap_summary.waiting_facts - routine:
        reasons.append(
            f"Facts such as settlements are not counted, for want of the bid, schedule or TCC that they "
            f"name: {waiting:,}. An ID may be mistyped. `bidcredit explain` lists them."
        )
    check.warnings.extend(_estimates_in(book, accepted))
    return with_reasons(check, reasons), rejected


def hours_of(check: CustomerCheck) -> list[Instant]:
    return [instant(bid.event.hour) for bid in check.bids if bid.event.hour]


def is_late(check: CustomerCheck) -> bool:
    hours = hours_of(check)
    return bool(hours and check.as_of and instant(check.as_of) > max(hours) + HOUR)


def _estimates_in(book: Book, batch: Sequence[ReceivedEvent]) -> Iterator[str]:
    if estimated := book.snapshot.gap_summary.estimated_positions:
        yield f"Positions that rest on estimates from prices, and not on NYISO's results: {estimated:,}."
    positions = (book.bids.find(*key) for key in position_keys(each.event for each in batch))
    if known := sum(1 for position in positions if position and position.estimated):
        yield (
            f"Positions in the batch whose hour already has prices: {known:,}. "
            "Their cost is that of their estimated results, and not of bids that have yet to clear."
        )


def with_reasons(check: CustomerCheck, reasons: Sequence[str]) -> CustomerCheck:
    """With a reason to doubt the figures, nothing is said to fit. What does not fit still does not."""
    if not reasons:
        return check
    bids = [replace(bid, fits=None) if bid.fits else bid for bid in check.bids]
    fits = None if check.fits else check.fits
    return replace(check, fits=fits, bids=bids, reasons=[*reasons, *check.reasons])


def _unpriced(after: TotalsSnapshot, batch_gaps: Sequence[DataGap]) -> Iterator[str]:
    """A bid that does not count yet has no term in the totals, and still has to be priced."""
    lacking = list(dict.fromkeys(gap.what for gap in batch_gaps if not gap.provisional))
    if lacking:
        yield f"The batch has unpriced terms: it lacks {'; '.join(lacking[:_MOST_NAMED])}."
    elif after.gap_summary.unpriced_terms:
        yield "The book has unpriced terms, so its requirement may be too low. See `bidcredit explain`."


def _submit(book: Book, batch: Sequence[ReceivedEvent]) -> tuple[list[ReceivedEvent], list[RejectedEvent]]:
    rejected: list[RejectedEvent] = []
    for arrival in batch:
        try:
            update = book.apply(*arrival)
        except Refusal as refusal:
            rejected.append(RejectedEvent.of(refusal, arrival.source, arrival.raw))
        else:
            rejected += update.rejected if update else ()
    refused = {each.source for each in rejected}
    return [arrival for arrival in batch if arrival.source not in refused], rejected


def _book_at(partial_book: PartialBook, now: Instant, *, count_pending: bool = False) -> Book:
    book = partial_book.book()
    if count_pending:
        book.clock.count_every_day()
    book.advance_clock(now)
    return book


def _snapshot(book: Book) -> TotalsSnapshot:
    book.announce()
    return book.snapshot


def _snapshot_on(book: Book, day: date) -> TotalsSnapshot:
    """The present totals, with only the credit that lasts to that day."""
    now = _snapshot(book)
    return TotalsSnapshot(now.cents, now.sequence, now.gap_summary, book.account.posted_credit_on(day))


def _need(snapshot: TotalsSnapshot) -> Cents:
    return snapshot.cents.get(OPERATING, 0) + snapshot.cents.get(BIDDING, 0)


def _shortfall(snapshot: TotalsSnapshot) -> Cents | None:
    return max(-headroom(snapshot.posted_credit, snapshot.cents), 0) if snapshot.posted_credit else None


def _in_dollars(amount: Cents | None) -> Decimal | None:
    return None if amount is None else dollars(amount)


def _cost(book: Book, arrival: ReceivedEvent) -> tuple[Cents, Sequence[DataGap]]:
    """With what the event's own terms lack."""
    before, event = _snapshot(book), arrival.event
    raised = book.totals.gaps_raised_by(lambda: _submit(book, [arrival]))
    cost = _need(_snapshot(book)) - _need(before)
    if not isinstance(event, PositionEvent):
        return cost, raised
    position = book.bids.find(event.bid_id, instant(event.hour))
    return cost, book.bids.slot_of(position).subtotal.gaps if position and position.kind else ()


def _those_that_fit(
    partial_book: PartialBook, now: Instant, last_day: date, batch: Sequence[ReceivedEvent]
) -> list[bool]:
    """In order, each event that adds nothing to the shortfall is kept, and each other one is left out."""
    book, verdicts = _book_at(partial_book, now), []
    for arrival in batch:
        before, take_back = _shortfall(_snapshot_on(book, last_day)) or 0, book.way_back_from(arrival.event)
        _submit(book, [arrival])
        verdicts.append((_shortfall(_snapshot_on(book, last_day)) or 0) <= before)
        if not verdicts[-1]:
            take_back()
    return verdicts


def _counts_from(arrival: ReceivedEvent, book: Book) -> datetime | None:
    if not isinstance(arrival.event, PositionEvent):
        return None
    days = book.market.rules.edition.external.days_before_dam_close
    return in_new_york(counts_from(market_day(instant(arrival.event.hour)), days))
