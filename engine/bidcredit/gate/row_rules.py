"""What a row must be, whatever it costs."""

from operator import gt
from typing import cast

from bidcredit.events.verdicts import GateRefusal, Ground
from bidcredit.gate.request import GateRequest, Row
from bidcredit.ledger.facts.position import Position
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.ledger.facts.stored import Submission
from bidcredit.tariff.calendar import Instant, in_new_york, market_closes
from bidcredit.tariff.curves import total_mwh
from bidcredit.tariff.estimates import cleared
from bidcredit.tariff.units import Mwh

_OPEN_MARKET = "A bid can be made, changed or withdrawn only until its market closes."
_OWN_BIDS = "A trader acts only for its own sub-accounts."
_MARKETS = {"dam": "day-ahead", "ham": "hour-ahead"}


def fault_in(row: Row, position: Position | None, request: GateRequest, now: Instant) -> GateRefusal | None:
    """`position` is the one that it names, as the rows before it have left it."""
    update, market = row.update, row.update.market or "dam"

    def refusal(ground: Ground, rule: str, message: str) -> GateRefusal:
        return GateRefusal(ground, rule, message, row=row.number)

    if now >= (closes := market_closes(market, update.hour_instant)):
        times = (f"{in_new_york(each):%Y-%m-%d %H:%M %Z}" for each in (closes, now))
        message = "The {} market for its hour closed at {}, and it is {}.".format(_MARKETS[market], *times)
        return refusal(Ground.MARKET_CLOSED, _OPEN_MARKET, f"{message} Record what has happened with `feed`.")
    if problem := _not_theirs(update, position, request.sub_accounts):
        return refusal(Ground.OTHER_SUB_ACCOUNT, _OWN_BIDS, problem)
    if update.kind is None and not (position and getattr(position, f"{market}_bid")):
        message = f"The book has no {_MARKETS[market]} bid with this ID and hour. Check them."
        return refusal(Ground.UNKNOWN_BID, "Only a bid that is in the book can be withdrawn.", message)
    if position is None:
        return None
    if update.kind and position.kind and (update.kind, update.places) != (position.kind, position.places):
        message = (
            f"Its ID and hour belong to a bid of kind {position.kind} at {' to '.join(position.places)}. "
            "Withdraw that one, and give this one an ID of its own."
        )
        return refusal(Ground.POSITION_CHANGED, "An amendment keeps its bid's kind and location.", message)
    if has_result(position, market):
        return result_is_known(row)
    return None


def has_result(position: Position, market: str) -> bool:
    """Then the bid would be priced by that, and not by what it offers."""
    if position.settlement or position.completion or any(each.name == "completion" for each in position.held):
        return True
    return bool(position.posting or position.held) if market == "dam" else bool(position.ham_close)


def result_is_known(row: Row) -> GateRefusal:
    message = "The book already has its result, or its hour's prices. Record what has happened with `feed`."
    return GateRefusal(Ground.MARKET_CLOSED, _OPEN_MARKET, message, row=row.number)


def is_a_cut(update: PositionUpdate, position: Position | None) -> bool:
    """A withdrawal, or an amendment that would clear no more at any price. It may yet raise a requirement."""
    if update.kind is None:
        return True
    old, new = live_bid(position, update), cast(Submission, update.fact)
    if not (position and old) or new.sub_account not in (None, position.sub_account):
        return False
    if bool(old.cts_mw) != bool(new.cts_mw) or any(map(gt, new.cts_mw or (), old.cts_mw or ())):
        return False
    sells = update.kind in ("import", "virtual_supply")
    return all(
        cleared(new.blocks, price, sells=sells) <= cleared(old.blocks, price, sells=sells)
        for price, _ in new.blocks
    )


def live_bid(position: Position | None, update: PositionUpdate) -> Submission | None:
    """The one in the update's market."""
    if position is None:
        return None
    return position.pending_bid() if update.market == "dam" else position.live_ham_bid()


def size_of(bid: Submission | None) -> Mwh:
    return max([total_mwh(bid.blocks), *(bid.cts_mw or ())]) if bid else 0


def mw_held_by(position: Position) -> Mwh:
    """An hour-ahead bid takes the place of the day-ahead schedule, and is not added to it."""
    posted = position.dam_schedule()
    return max(posted.mwh if posted else size_of(position.pending_bid()), size_of(position.live_ham_bid()))


def _not_theirs(update: PositionUpdate, position: Position | None, allowed: list[str] | None) -> str | None:
    owner = position.sub_account if position and position.kind else None
    if allowed is not None and owner is not None and owner not in allowed:
        return "Its ID and hour belong to a bid outside your sub-accounts. Give it another ID."
    named = update.fact.sub_account or owner
    if allowed is not None and update.kind and named not in allowed:
        return "It does not name one of your sub-accounts. Give its sub_account."
    return None
