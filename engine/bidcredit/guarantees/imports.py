"""18.3 and 18.6: imports, from the ledger's positions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from fractions import Fraction

from bidcredit.guarantees.working import (
    Incomputable,
    NotEligible,
    WorkedAmount,
    WorkingLine,
    clock_time,
    floor_of,
    integral,
)
from bidcredit.ledger.facts.fact import Fact
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.stored import Schedule, Submission
from bidcredit.ledger.totals.notation import plain, usd
from bidcredit.tariff.calendar import Instant, market_day
from bidcredit.tariff.guarantees import formulas
from bidcredit.tariff.guarantees.curves import Curve, Step
from bidcredit.tariff.units import MWH_PLACES, PRICE_PLACES

_MWH, _PRICE = Fraction(1, 10**MWH_PLACES), Fraction(1, 10**PRICE_PLACES)


def import_days(positions: Iterable[Position]) -> dict[tuple[str, date], list[Position]]:
    """18.3.2: by transaction ID and market day, with any of its hours whose bid has not come."""
    days = defaultdict(list)
    for position in sorted(positions, key=lambda each: each.hour):
        if position.kind in ("import", None):
            days[position.bid_id, market_day(position.hour)].append(position)
    return {key: hours for key, hours in days.items() if any(each.kind for each in hours)}


def day_ahead_facts(positions: Sequence[Position]) -> list[Fact]:
    facts = (fact for each in positions for fact in (each.dam_bid, each.dam_withdrawal, each.posting))
    return list(filter(None, facts))


def day_ahead_import(positions: Sequence[Position]) -> list[WorkingLine]:
    for position in positions:
        postings = [position.posting, *(held.fact for held in position.held if held.name == "posting")]
        if not position.dam_bid and any(posting and posting.mwh for posting in postings):
            raise Incomputable(f"{clock_time(position.hour)} has a schedule and no DAM bid. Add the bid.")
    pending = [position.hour for position in positions if position.pending_bid()]
    if pending and not any(position.dam_schedule() for position in positions):
        raise NotEligible("18.3.1: no day-ahead schedule has been posted yet.")
    if pending:
        raise Incomputable(
            f"{clock_time(pending[0])} has a bid and no dam_posted, though other hours have. "
            "Add it, with a schedule of 0 if the bid did not clear."
        )
    lines = [
        _hour(position.hour, position.dam_bid, position.posting)
        for position in positions
        if position.dam_bid and position.posting and position.posting.mwh
    ]
    if not lines:
        raise NotEligible("18.3.1: it was not committed in the Day-Ahead Market.")
    return [*lines, floor_of(lines)]


def real_time_import(_: Sequence[Position]) -> list[WorkingLine]:
    raise NotEligible("18.6: External Transactions get no guarantee in the Real-Time Market.")


def _hour(hour: Instant, bid: Submission, posting: Schedule) -> WorkingLine:
    curve = Curve(Fraction(0), tuple(Step(price * _PRICE, mwh * _MWH) for price, mwh in bid.blocks))
    scheduled, lbmp = posting.mwh * _MWH, posting.lbmps[0] * _PRICE
    c = integral(curve, Fraction(0), scheduled, "the DAM bid", hour)
    formula = f"{c.formula} - {usd(lbmp)} x {plain(scheduled)}"
    return WorkingLine(
        clock_time(hour), WorkedAmount(formulas.import_hour(c.value, lbmp, scheduled), formula)
    )
