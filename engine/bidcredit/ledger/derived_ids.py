"""Bid IDs that were made from a sheet's name, and that the gate numbers apart when two sheets share one."""

from bidcredit.events.refusal import Code, Refusal
from bidcredit.ledger.book import Book
from bidcredit.ledger.facts.position_update import PositionUpdate


def has_derived_id(update: PositionUpdate) -> bool:
    return update.meta is not None and update.meta.get("id_derived") is True


def numbered_id(derived: str, number: int) -> str:
    return derived if number == 1 else f"{derived}~{number}"


def require_one_meaning(book: Book, update: PositionUpdate) -> None:
    """Fed with its results, the second trader's sheet would otherwise replace the first one's bid."""
    if has_derived_id(update) and book.bids.find(numbered_id(update.bid_id, 2), update.hour_instant):
        raise Refusal(
            Code.CONFLICT,
            "Several sheets of this name were submitted for this hour and place, so the row could be any of "
            "their bids. Give it the bid_id under which it was booked, and dismiss this.",
            "bid_id",
        )
