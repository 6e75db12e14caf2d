"""What an undo changes, or would change."""

from collections.abc import Awaitable, Callable
from datetime import datetime

from msgspec import Struct

from bidcredit.desk.feed_record import Books, FedEvent, FeedRecord, Progress
from bidcredit.desk.undo_plan import UndoPlan
from bidcredit.events.messages import CreditStatus
from bidcredit.events.reports import Totals
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import HOUR, in_new_york


class Figures(Struct):
    """A customer's totals, and the counts of what they lack."""

    totals: Totals
    credit: CreditStatus | None
    unpriced_terms: int
    provisional_terms: int
    waiting_facts: int
    missing: tuple[str, ...]
    estimated_positions: int
    overdue_positions: int


class CustomerMove(Struct):
    """`after` is null for a customer that had no other events, and leaves the book."""

    customer: str
    before: Figures | None
    after: Figures | None


class UndoReport(Struct):
    """`is_done` is false for a preview. `clock` has the books' time before and after, if that goes back."""

    is_done: bool
    events: int
    first_events: list[FedEvent]
    customers: list[CustomerMove]
    clock: tuple[datetime, datetime | None] | None
    notes: list[str]


async def carry_out(
    record: FeedRecord,
    plan: UndoPlan,
    progress: Progress,
    update_rates: Callable[[], Awaitable[list[str]]] | None,
    *,
    for_real: bool,
) -> UndoReport:
    """`update_rates` computes the rates again from the prices that are left, and returns its problems."""
    before = after = Books({}, 0)
    notes = [*plan.notes]
    if plan.undos:
        before, after = await (record.take_back if for_real else record.without)(plan.undos, progress)
    if plan.has_prices and for_real and update_rates:
        notes += await update_rates()
        after = await record.books()
    elif plan.has_prices:
        when = (
            "once it is undone, so the figures may move further"
            if update_rates
            else "at the next update of prices"
        )
        notes.append(f"Any support rates that the desk computed from these prices are computed again {when}.")
    moves = [
        CustomerMove(name, _figures(before.snapshots.get(name)), _figures(after.snapshots.get(name)))
        for name in sorted({*before.snapshots, *after.snapshots})
    ]
    clock = None
    if before.clock - after.clock >= HOUR:
        clock = in_new_york(before.clock), in_new_york(after.clock) if after.clock else None
    moved = [each for each in moves if each.before != each.after]
    return UndoReport(for_real, plan.events, plan.first_events, moved, clock, notes)


def _figures(snapshot: TotalsSnapshot | None) -> Figures | None:
    if snapshot is None:
        return None
    gaps = snapshot.gap_summary.reported()
    return Figures(
        snapshot.totals(), snapshot.credit(), *(gaps[name] for name in Figures.__struct_fields__[2:])
    )
