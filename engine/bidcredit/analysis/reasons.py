"""The steps of a change, gathered into a few reasons that are put in a credit manager's words."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from bidcredit.events.reports import ChangeExplanation, Step
from bidcredit.ledger.totals.snapshot import BIDDING
from bidcredit.tariff.calendar import instant

_OPEN_BIDS = ("import", "export", "wheel", "virtual_bids")
_OWED = ("external_settled", "virtual_settled")


class Reason(Struct, frozen=True):
    """`totals` has what it did to each component, and adds up to `amount`."""

    what: str
    amount: Decimal
    totals: dict[str, Decimal]
    positions: int
    """How many it named. Prices and the passing of time name none."""
    estimated: bool


class _Kind(NamedTuple):
    what: str
    estimated: bool = False


_SENT = _Kind("New bids")
_AMENDED = _Kind("Bids that were amended")
_DAY_AHEAD = _Kind("Day-ahead prices showed which bids cleared", estimated=True)
_RELEASED = _Kind("Bids whose hour has passed no longer hold credit", estimated=True)
_LOST_OR_GAINED = _Kind("Losses on settled bids, less gains, are owed to NYISO", estimated=True)
_GAINED = "Gains on settled bids, less losses, lower what is owed to NYISO"
_FLOWED = _Kind("Real-time prices came for imports, exports and wheels", estimated=True)
_COUNTING = _Kind("Bids for later days began to count")
_EXTERNALS_SETTLED = _Kind("Settled imports, exports and wheels no longer hold credit", estimated=True)
_EXTERNALS_OWED = _Kind("Imports, exports and wheels were settled, or taken as paid", estimated=True)
_BILLED = "Settled imports, exports and wheels are owed to NYISO"
_NOTHING_OWED = "Gains and losses on settled bids left what is owed to NYISO as it was"
_WEEK_PAID = _Kind("An earlier week's bill is taken as paid", estimated=True)
_TIME = _Kind("The date moved on")
_ESTIMATES = _Kind("Estimates were turned on or off", estimated=True)
_OTHER = _Kind("Other figures were entered or updated")
_BY_TYPE = {
    "bid_withdrawn": _Kind("Bids that were withdrawn"),
    "dam_posted": _Kind("Day-ahead results were reported"),
    "ham_closed": _Kind("The hour-ahead market closed"),
    "rt_completed": _Kind("Real-time flows were reported"),
    "settled": _Kind("Settlements were reported"),
    "payment_recorded": _Kind("Payments were recorded"),
    "support_rates_published": _Kind("New support rates"),
    "import_exemption_set": _Kind("The import exemption changed"),
    "guarantee_credited": _Kind("Guarantee payments were credited"),
    "energy_charged": _Kind("Energy charges were recorded"),
    "estimates_set": _ESTIMATES,
    "default_estimates_set": _ESTIMATES,
}


def reasons_for(change: ChangeExplanation) -> list[Reason]:
    """In the order in which each first came. They add up to the change in the Operating Requirement."""
    steps = [step for step in change.steps if step.total != BIDDING]
    gathered: dict[_Kind, list[Step]] = defaultdict(list)
    for step in steps:
        gathered[_kind_of(step)].append(step)
    return [_reason(kind, own) for kind, own in gathered.items()]


def _kind_of(step: Step) -> _Kind:
    cause = step.cause
    if cause.type == "bid_submitted":
        is_new = step.phase is None or step.phase.old != step.phase.new
        return _SENT if is_new else _AMENDED
    if cause.type == "prices_posted":
        if cause.market == "dam":
            return _DAY_AHEAD
        if step.total in _OWED:
            return _LOST_OR_GAINED
        return _RELEASED if step.total == "virtual_bids" else _FLOWED
    if cause.type == "clock_advanced":
        return _kind_of_time(step)
    return _BY_TYPE.get(cause.type, _OTHER)


def _kind_of_time(step: Step) -> _Kind:
    """One step may hold more than one of these, where their times fall between the same two events."""
    if step.total == "virtual_settled":
        return _WEEK_PAID
    if step.total == "external_settled":
        return _EXTERNALS_OWED
    if step.total in _OPEN_BIDS:
        return _COUNTING if step.amount > 0 else _EXTERNALS_SETTLED
    return _TIME


def _reason(kind: _Kind, steps: list[Step]) -> Reason:
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for step in steps:
        totals[step.total] += step.amount
    amount = sum(totals.values(), Decimal("0.00"))
    what = kind.what
    if kind == _LOST_OR_GAINED and amount <= 0:
        what = _GAINED if amount else _NOTHING_OWED
    elif kind == _EXTERNALS_OWED and amount > 0:
        what = _BILLED
    causes = (step.cause for step in steps)
    positions = {(each.bid_id, instant(each.hour)) for each in causes if each.bid_id and each.hour}
    return Reason(what, amount, dict(totals), len(positions), kind.estimated)
