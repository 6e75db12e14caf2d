"""A book's totals as the terms that make them up."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import fields, replace

from bidcredit.analysis.formula_text import write_out
from bidcredit.analysis.owed_terms import owed_terms
from bidcredit.events.messages import Phase
from bidcredit.events.reports import ExplainedTerm, Explanation, OpenPosition, PositionFact, RateUsed
from bidcredit.ledger.bids.owed import SETTLED_COMPONENTS
from bidcredit.ledger.bids.slot import IMPORTS, PricingSlot
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.bid_fact import BidFact
from bidcredit.ledger.facts.position import Position, is_estimate
from bidcredit.ledger.facts.stored import HamClose, Schedule, Settlement, Submission
from bidcredit.ledger.market.hours import market_hour
from bidcredit.ledger.totals.notation import cents, mwh, price
from bidcredit.ledger.totals.snapshot import BIDDING, TOTALS
from bidcredit.ledger.totals.terms import AppliedFormula, Rate, Term
from bidcredit.tariff.calendar import HOUR, Instant, counts_from, in_new_york, instant, month_name
from bidcredit.tariff.curves import total_mwh
from bidcredit.tariff.estimates import scheduled_at
from bidcredit.tariff.units import DOLLAR_PLACES, MWH_PLACES, PRICE_PLACES, dollars, scaled, unscaled


def explain_book(book: Book, bid_id: str | None = None, hour: datetime | None = None) -> Explanation:
    """Narrowed to a bid, it has the terms that the bid is part of, and the bid's facts."""

    def is_wanted(position: Position) -> bool:
        return bid_id is None or (
            position.bid_id == bid_id and (hour is None or instant(hour) == position.hour)
        )

    wanted = sorted(filter(is_wanted, book.bids.positions()), key=lambda position: position.hour)
    slots = {book.bids.slot_of(position): None for position in wanted if position.kind}
    terms = [term for slot in slots if slot.is_open() for term in _marked_terms(book, slot)]
    terms += [
        _note("", "waiting", [position], _waits(position)) for position in wanted if position.waiting_facts()
    ]
    if bid_id is None:
        terms += _other_terms(book)
    else:
        terms = [term for term in terms if bid_id in term.bid_ids]
    order = {name: index for index, name in enumerate(TOTALS)}
    terms.sort(
        key=lambda term: (
            order.get(term.total, len(order)),
            instant(term.hour) if term.hour else 0,
            term.bid_ids,
        )
    )
    return Explanation(
        customer=book.customer,
        tariff=book.market.rules.name,
        as_of=in_new_york(book.clock.now),
        totals=book.snapshot.totals(),
        credit=book.snapshot.credit(),
        terms=[term for term in terms if term.total != BIDDING],
        bidding_terms=[term for term in terms if term.total == BIDDING],
        bid_id=bid_id,
        facts=[fact for position in wanted for fact in _facts(position)] if bid_id else [],
        estimated_positions=book.snapshot.gap_summary.estimated_positions,
        overdue_positions=book.snapshot.gap_summary.overdue_positions,
        overdue_amount=dollars(book.snapshot.gap_summary.overdue_cents),
    )


def open_positions(book: Book) -> list[Position]:
    positions = (
        position for position in book.bids.positions() if not (position.kind and position.is_closed())
    )
    return sorted(positions, key=lambda position: (position.hour, position.bid_id))


def describe_positions(book: Book, positions: Sequence[Position]) -> list[OpenPosition]:
    """Each slot is explained once, however many of them are in it."""
    terms: dict[tuple[str, Instant], list[ExplainedTerm]] = defaultdict(list)
    for slot in {book.bids.slot_of(each) for each in positions if each.kind}:
        for term in _slot_terms(book, slot):
            for bid_id in term.bid_ids:
                terms[bid_id, slot.hour.start].append(term)
    return [_described(book, each, terms[each.bid_id, each.hour]) for each in positions]


def _described(book: Book, position: Position, terms: list[ExplainedTerm]) -> OpenPosition:
    bid = position.live_ham_bid() or position.dam_bid
    quantities = [
        total_mwh(bid.blocks) if bid else None,
        *(each.mwh if each else None for each in (position.posting, position.completion)),
    ]
    bid_mwh, scheduled, actual = (None if each is None else unscaled(each, MWH_PLACES) for each in quantities)
    marks = [term.mark for term in terms if term.mark]
    return OpenPosition(
        bid_id=position.bid_id,
        hour=in_new_york(position.hour),
        kind=position.kind,
        places=list(position.places),
        phase=position.phase(),
        bid_mwh=bid_mwh,
        scheduled_mwh=scheduled,
        actual_mwh=actual,
        amount=dollars(sum(scaled(term.amount, DOLLAR_PLACES) for term in terms)),
        pooled_with=_pooled_with(terms),
        mark="waiting"
        if position.waiting_facts()
        else "unpriced"
        if "unpriced" in marks
        else next(iter(marks), None),
        estimated=position.estimated,
        overdue=book.bids.is_overdue(position),
    )


def _pooled_with(terms: list[ExplainedTerm]) -> int:
    pools = [term.bid_ids for term in terms if len(term.bid_ids) > 1]
    return 0 if not pools else len(pools[0] if len(pools) == 1 else set().union(*pools)) - 1


def _marked_terms(book: Book, slot: PricingSlot) -> Iterator[ExplainedTerm]:
    estimated = {position.bid_id for position in slot.positions if position.estimated}
    overdue = {position.bid_id for position in slot.positions if book.bids.is_overdue(position)}
    for term in _slot_terms(book, slot):
        yield replace(
            term,
            estimated=not estimated.isdisjoint(term.bid_ids),
            overdue=not overdue.isdisjoint(term.bid_ids),
        )


def _slot_terms(book: Book, slot: PricingSlot) -> Iterator[ExplainedTerm]:
    total, edition = slot.category.total, book.market.rules.edition
    if not book.owed.applies(slot.category.component):
        return
    if slot.category is IMPORTS and book.bids.exemption.applies(slot.hour.month):
        yield _note(
            total,
            "exempt",
            slot.positions,
            f"exempt for {month_name(slot.hour.month)}",
            edition.exemption.section,
        )
        return
    counted = book.bids.terms(slot)
    yield from (_explained(total, term) for term in counted)
    shown = set(map(_applied_to, counted))
    for term in book.bids.terms(slot, count_pending=True):
        if _applied_to(term) not in shown and isinstance(term.formula, AppliedFormula):
            start = in_new_york(counts_from(slot.hour.day, edition.external.days_before_dam_close))
            why = f"{cents(term.amount_cents)} from {start:%Y-%m-%d %H:%M %Z}"
            yield _note(total, "not_yet_counted", term.formula.positions, why, term.section)
    for position in slot.positions:
        if (bid := position.live_ham_bid()) and bid.cts_mw and position.phase() is Phase.HAM_BID:
            yield _note(
                total, "not_yet_counted", [position], "CTS, counted from HAM close", "26.4.2.2.2(3)ii"
            )


def _applied_to(term: Term) -> object:
    """What tells one of a slot's terms from the others."""
    return (
        (term.formula.formula, *term.formula.positions) if isinstance(term.formula, AppliedFormula) else None
    )


def _other_terms(book: Book) -> Iterator[ExplainedTerm]:
    for component in SETTLED_COMPONENTS:
        for term, estimated in owed_terms(book, component):
            yield replace(_explained(f"{component}_settled", term), estimated=estimated)
    for total, subtotal in book.account.with_every_term().items():
        yield from (_explained(total, term) for term in subtotal.terms)
        if subtotal.waiting_facts:
            subject = f"Facts that wait for an award or an earlier invoice: {subtotal.waiting_facts}"
            yield ExplainedTerm(total=total, section="", subject=subject, amount=dollars(0), mark="waiting")


def _explained(total: str, term: Term) -> ExplainedTerm:
    explained = ExplainedTerm(
        total=total,
        section=term.section,
        subject=term.subject,
        amount=dollars(term.amount_cents),
        mark=("unpriced" if term.is_unpriced() else "provisional") if term.gaps else None,
        missing=list(dict.fromkeys(gap.what for gap in term.gaps)),
    )
    if isinstance(term.formula, str):
        return replace(explained, formula=term.formula)
    applied = term.formula
    return _of_positions(
        replace(explained, formula=write_out(applied), rates=list(map(_rate, applied.rates))),
        applied.positions,
    )


def _note(total: str, mark: Any, positions: Sequence[Position], why: str, section: str = "") -> ExplainedTerm:
    term = _of_positions(
        ExplainedTerm(total=total, section=section, subject="", amount=dollars(0), mark=mark), positions
    )
    return replace(term, subject=f"{term.subject}: {why}")


def _of_positions(term: ExplainedTerm, positions: Sequence[Position]) -> ExplainedTerm:
    positions = sorted(positions, key=lambda position: position.bid_id)
    first = positions[0]
    kinds = " and ".join(sorted({(position.kind or "bid").replace("_", " ") for position in positions}))
    subject = f"{kinds} at {' to '.join(first.places)}" if first.places else kinds
    bid_ids = [position.bid_id for position in positions]
    return replace(
        term,
        subject=subject.capitalize()[0] + subject[1:],
        bid_ids=bid_ids,
        hour=in_new_york(first.hour),
        phase=first.phase(),
    )


def _waits(position: Position) -> str:
    awaited = "its posting" if position.completion and position.pending_bid() else "its submission"
    return f"facts waiting for {awaited}: {position.waiting_facts()}"


def _rate(rate: Rate) -> RateUsed:
    if rate.table is None:
        return RateUsed(rate.group, None, None)
    return RateUsed(rate.group, unscaled(rate.price, PRICE_PLACES), month_name(rate.table))


def _facts(position: Position) -> list[PositionFact]:
    named: list[tuple[str, BidFact | None]] = [
        ("DAM bid", position.dam_bid),
        ("DAM withdrawal", position.dam_withdrawal),
        ("DAM posting", position.posting),
        ("HAM bid", position.ham_bid),
        ("HAM withdrawal", position.ham_withdrawal),
        ("HAM close", position.ham_close),
        ("Completion", position.completion),
        ("Settlement", position.settlement),
        *((f"Waiting {held.name}", held.fact) for held in position.held),
    ]
    hour = in_new_york(position.hour)
    present = sorted(((_time_of(f, position), name, f) for name, f in named if f), key=lambda each: each[0])
    return [
        PositionFact(
            in_new_york(at),
            f.revision,
            hour,
            f"{name}{' (estimated)' if is_estimate(f) else ''}{_content(f)}{_other_fields(f)}",
            is_estimate(f),
        )
        for at, name, f in present
    ]


def _time_of(fact: BidFact, position: Position) -> Instant:
    if not is_estimate(fact):
        return fact.at
    hour = market_hour(position.hour)
    if fact is position.posting:
        return scheduled_at(hour.day)
    is_external = position.kind in ("import", "export", "wheel")
    return hour.settles_at if fact is position.settlement and is_external else hour.start + HOUR


def _other_fields(fact: BidFact) -> str:
    """Those that no formula reads, where the event gave them."""
    given = ((each, getattr(fact, each.name)) for each in fields(BidFact) if not each.required)
    return "".join(f"; {each.name}: {value}" for each, value in given if value != each.default)


def _content(fact: BidFact) -> str:
    match fact:
        case Submission():
            blocks = ", ".join(f"{mwh(quantity)} at {price(at)}" for at, quantity in fact.blocks)
            return f"{' (CTS)' if fact.cts_mw else ''}: {blocks}"
        case Schedule():
            return f": {mwh(fact.mwh)} at {' to '.join(map(price, fact.lbmps))}"
        case HamClose():
            return f": {', '.join(map(price, fact.rtc_prices))}"
        case Settlement():
            return f": {cents(fact.amount_cents)}"
    return ""
