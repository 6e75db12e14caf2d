"""Why a customer's totals moved between two times: the written explanation that 26.4.1 promises."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

from bidcredit.events.base import CustomerEvent, ReceivedEvent
from bidcredit.events.lifecycle import ClockAdvanced, HistoryCompacted
from bidcredit.events.messages import PhaseChange, Source
from bidcredit.events.rejections import RejectionEvent
from bidcredit.events.reports import CauseTotal, ChangeExplanation, Step
from bidcredit.ledger.changes.totals_change import TotalsChange, cause_of
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.totals.snapshot import OPERATING, TOTALS, TotalsSnapshot
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import DOLLAR_PLACES, dollars, scaled


def explain_movement(
    customer: str,
    arrivals: Sequence[ReceivedEvent],
    rules: Rules,
    start: datetime,
    end: datetime,
    entered: Mapping[bytes, datetime] | None = None,
) -> ChangeExplanation:
    """`arrivals` are the customer's events and the market's, in the order in which they came.

    They are replayed in the order of their own times. The clock is moved before each, so that what time alone
    brings in is not put down to the next event. A customer's event that was `entered` after its own time
    takes its place then.
    """

    def time_of(arrival: ReceivedEvent) -> datetime:
        late = entered.get(arrival.raw) if entered and isinstance(arrival.event, CustomerEvent) else None
        return max(arrival.event.at, min(late, end)) if late else arrival.event.at

    events = sorted((each for each in _accepted(arrivals, rules) if each.event.at <= end), key=time_of)
    ledger = Ledger(rules)

    def snapshot_at(time: datetime) -> tuple[TotalsSnapshot, Sequence[TotalsChange]]:
        changes = ledger.apply(ClockAdvanced(type="clock_advanced", at=time), Source(), b"").changes
        return (ledger.books[customer].snapshot if customer in ledger.books else TotalsSnapshot({})), changes

    for arrival in events:
        if time_of(arrival) <= start:
            ledger.apply(*arrival)
    before, changes = snapshot_at(start)[0], list[TotalsChange]()
    for arrival in events:
        if time_of(arrival) > start:
            changes += snapshot_at(time_of(arrival))[1]
            changes += ledger.apply(*arrival).changes
    after, last_changes = snapshot_at(end)

    steps = [step for change in (*changes, *last_changes) for step in _steps(change)]
    amounts: dict[tuple[str, str], list[int]] = defaultdict(list)
    for step in steps:
        amounts[step.total, step.cause.type].append(scaled(step.amount, DOLLAR_PLACES))
    causes = [
        CauseTotal(cause, total, len(each), dollars(sum(each))) for (total, cause), each in amounts.items()
    ]
    return ChangeExplanation(
        customer=customer,
        tariff=rules.name,
        start=start,
        end=end,
        before=before.totals(),
        after=after.totals(),
        change=after.less(before).totals(),
        causes=sorted(causes, key=lambda each: (TOTALS.index(each.total), -abs(each.amount))),
        steps=steps,
        unpriced_terms=max(before.gap_summary.unpriced_terms, after.gap_summary.unpriced_terms),
        missing=list(dict.fromkeys(before.gap_summary.missing + after.gap_summary.missing)),
        estimated_positions=max(
            before.gap_summary.estimated_positions, after.gap_summary.estimated_positions
        ),
        overdue_positions=after.gap_summary.overdue_positions,
    )


def _accepted(arrivals: Sequence[ReceivedEvent], rules: Rules) -> list[ReceivedEvent]:
    """What came first settles a contradiction, so that is found out before the order is changed."""
    ledger = Ledger(rules)
    refused = {rejected.source for arrival in arrivals for rejected in ledger.apply(*arrival).rejected}
    return [
        each
        for each in arrivals
        if each.source not in refused and not isinstance(each.event, HistoryCompacted | RejectionEvent)
    ]


def _steps(change: TotalsChange) -> list[Step]:
    moved, phase = (
        change.after.less(change.before).cents,
        PhaseChange(*change.phases) if change.phases else None,
    )
    return [
        Step(change.at, cause_of(change.event), phase, total, dollars(amount))
        for total, amount in moved.items()
        if amount and total != OPERATING
    ]
