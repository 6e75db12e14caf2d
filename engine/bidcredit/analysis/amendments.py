"""How a batch's events stand to the bids that are already in the book."""

from collections.abc import Iterator, Sequence
from typing import cast

from bidcredit.events.base import ReceivedEvent
from bidcredit.events.lifecycle import BidSubmitted, PositionEvent
from bidcredit.events.reports import Amendment
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.fact import Fact
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.ledger.facts.reading import position_update_of
from bidcredit.ledger.facts.stored import Submission
from bidcredit.tariff.calendar import in_new_york, instant
from bidcredit.tariff.curves import total_mwh
from bidcredit.tariff.units import MWH_PLACES, unscaled


class Unversioned(bytes):
    """An event whose sender chose no version for it: it had no time, or it is a row of a sheet."""


def as_amendments(book: Book, batch: Sequence[ReceivedEvent]) -> list[ReceivedEvent]:
    """Each unversioned event is given a version after the book's, so that it replaces what it names."""
    others = [each for each in book.facts() if isinstance(each, Fact)]
    revisions: dict[int, int] = {}
    for fact in others:
        revisions[fact.at] = max(fact.revision, revisions.get(fact.at, 0))

    def amending(received: ReceivedEvent) -> ReceivedEvent:
        event, at = received.event, instant(received.event.at)
        if isinstance(event, PositionEvent):
            position = book.bids.find(event.bid_id, instant(event.hour))
            versions = [(each.at, each.revision) for each in position.facts()] if position else []
        else:
            versions = [(at, revisions[at])] if at in revisions else []
        if not versions or max(versions)[0] < at:
            return received
        at, revision = max(versions)
        later = {"at": in_new_york(at), "revision": revision + 1 + event.revision}
        return received._replace(event=event.model_copy(update=later))

    return [amending(each) if isinstance(each.raw, Unversioned) else each for each in batch]


def amendment_by(book: Book, received: ReceivedEvent) -> Amendment | None:
    if not isinstance(received.event, BidSubmitted):
        return None
    return amendment_in(book, position_update_of(received.event))


def amendment_in(book: Book, update: PositionUpdate) -> Amendment | None:
    return amendment_of(book.bids.find(update.bid_id, update.hour_instant), update)


def amendment_of(position: Position | None, update: PositionUpdate) -> Amendment | None:
    """None unless the update is a bid that would take the place of a different one."""
    old = _bid_in(position, update)
    if old is None or not update.fact.is_after(old):
        return None
    new = cast(Submission, update.fact)
    if (old.blocks, old.cts_mw) == (new.blocks, new.cts_mw):
        return None
    return Amendment(*(unscaled(total_mwh(each.blocks), MWH_PLACES) for each in (old, new)))


def unheeded(book: Book, batch: Sequence[ReceivedEvent]) -> Iterator[tuple[bool, str]]:
    """Bids that cost nothing whatever they say. With each, whether that is because the book outranks it."""
    for event, source, _ in batch:
        if not isinstance(event, BidSubmitted):
            continue
        update = position_update_of(event)
        position = book.bids.find(update.bid_id, update.hour_instant)
        old = _bid_in(position, update)
        if position is None or old is None or old.blocks == cast(Submission, update.fact).blocks:
            continue
        if old.is_after(update.fact):
            yield (
                True,
                (
                    f"{source} was not priced: the book has a later version of {event.bid_id}, from "
                    f"{in_new_york(old.at).isoformat()}. To amend it, leave out at or give a later one."
                ),
            )
        elif _has_result(position.as_reported(), event.market):
            yield (
                False,
                f"{source}: {event.bid_id} already has its result, so a new bid for it changes nothing.",
            )


def _has_result(position: Position, market: str) -> bool:
    return bool(position.settlement or position.completed() or (market == "dam" and position.dam_schedule()))


def replacement_note(update: PositionUpdate, amendment: Amendment) -> str:
    return (
        f"{update.customer}: the derived ID {update.bid_id} replaces a bid for "
        f"{in_new_york(update.hour_instant):%Y-%m-%d HB%H %Z} that was already in the book. "
        f"{in_words(amendment)}"
    )


def in_words(amendment: Amendment) -> str:
    if amendment.old_mwh == amendment.new_mwh:
        return f"Its prices or blocks change, and it stays at {amendment.new_mwh.normalize():,f} MWh."
    return f"{amendment.old_mwh.normalize():,f} MWh becomes {amendment.new_mwh.normalize():,f} MWh."


def _bid_in(position: Position | None, update: PositionUpdate) -> Submission | None:
    if position is None or update.kind is None:
        return None
    return position.dam_bid if update.market == "dam" else position.ham_bid
