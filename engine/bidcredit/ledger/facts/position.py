"""One position's facts, and the phase that follows from them whatever order they came in."""

from typing import TypeAlias, cast

from mypy_extensions import mypyc_attr

from bidcredit.events.lifecycle import Kind
from bidcredit.events.messages import Phase, RejectedEvent, Source
from bidcredit.events.refusal import Code, Refusal
from bidcredit.ledger.facts.bid_fact import BidFact
from bidcredit.ledger.facts.fact import Fact
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.ledger.facts.stored import (
    ESTIMATED,
    HamClose,
    HeldSchedule,
    Schedule,
    ScheduleName,
    Settlement,
    StoredPosition,
    Submission,
)
from bidcredit.tariff.calendar import Instant

PhaseTransition: TypeAlias = tuple[Phase | None, Phase]
"""Before an event and after it."""

# Looking a member up in its enum takes longer than working out the phase.
_WAITING, _WITHDRAWN, _DAM_BID, _DAM_POSTED = Phase.WAITING, Phase.WITHDRAWN, Phase.DAM_BID, Phase.DAM_POSTED
_HAM_BID, _HAM_CLOSED, _COMPLETED, _SETTLED = Phase.HAM_BID, Phase.HAM_CLOSED, Phase.COMPLETED, Phase.SETTLED


@mypyc_attr(acyclic=True)
class Position:
    __slots__ = (
        "bid_id", "completion", "dam_bid", "dam_withdrawal", "estimated", "ham_bid", "ham_close",
        "ham_withdrawal", "held", "hour", "kind", "owner", "places", "posting", "settlement",
        "sub_account",
    )  # fmt: skip

    def __init__(
        self, bid_id: str, hour: Instant, kind: Kind | None = None, places: tuple[str, ...] = ()
    ) -> None:
        self.bid_id = bid_id
        self.hour = hour
        self.kind = kind
        self.places = places
        self.dam_bid: Submission | None = None
        self.ham_bid: Submission | None = None
        self.dam_withdrawal: BidFact | None = None
        self.ham_withdrawal: BidFact | None = None
        self.posting: Schedule | None = None
        self.ham_close: HamClose | None = None
        self.completion: Schedule | None = None
        self.settlement: Settlement | None = None
        self.held: tuple[HeldSchedule, ...] = ()
        self.estimated = False
        """Whether its posting, completion or settlement is an estimate."""
        self.owner: BidFact | None = None
        """The latest version of its bids to have named a sub-account. One that names none leaves it there."""
        self.sub_account = ""

    def stored(self) -> StoredPosition:
        return StoredPosition(
            self.bid_id, self.hour, self.kind, self.places,
            self.dam_bid, self.ham_bid, self.dam_withdrawal, self.ham_withdrawal,
            self.posting, self.ham_close, self.completion, self.settlement, self.held, self.owner,
        )  # fmt: skip

    @staticmethod
    def restored(stored: StoredPosition) -> "Position":
        position = Position(stored.bid_id, stored.hour, stored.kind, stored.places)
        position.dam_bid, position.dam_withdrawal = stored.dam_bid, stored.dam_withdrawal
        position.ham_bid, position.ham_withdrawal = stored.ham_bid, stored.ham_withdrawal
        position.posting, position.ham_close = stored.posting, stored.ham_close
        position.completion, position.settlement = stored.completion, stored.settlement
        position.held = stored.held
        if stored.owner:
            position.owner, position.sub_account = stored.owner, stored.owner.sub_account or ""
        position.estimated = (
            is_estimate(stored.posting) or is_estimate(stored.completion) or is_estimate(stored.settlement)
        )
        return position

    def copy(self) -> "Position":
        position = Position(self.bid_id, self.hour, self.kind, self.places)
        position.take_facts_of(self)
        return position

    def take_facts_of(self, other: "Position") -> None:
        """In place of its own. The other has the same ID, hour, kind and places."""
        self.dam_bid, self.dam_withdrawal = other.dam_bid, other.dam_withdrawal
        self.ham_bid, self.ham_withdrawal = other.ham_bid, other.ham_withdrawal
        self.posting, self.ham_close = other.posting, other.ham_close
        self.completion, self.settlement = other.completion, other.settlement
        self.held, self.estimated = other.held, other.estimated
        self.owner, self.sub_account = other.owner, other.sub_account

    def drop_estimates(self) -> None:
        if is_estimate(self.posting):
            self.posting = None
        if is_estimate(self.completion):
            self.completion = None
        if is_estimate(self.settlement):
            self.settlement = None
        self.estimated = False

    def as_reported(self) -> "Position":
        """It must not be changed."""
        if not self.estimated:
            return self
        reported = self.copy()
        reported.drop_estimates()
        return reported

    def pending_bid(self) -> Submission | None:
        """The DAM bid, until it is posted or withdrawn."""
        return None if self.posting else _unless_withdrawn(self.dam_bid, self.dam_withdrawal)

    def dam_schedule(self) -> Schedule | None:
        """The posting, once its DAM bid is known. It outranks a withdrawal."""
        return self.posting if self.dam_bid else None

    def live_ham_bid(self) -> Submission | None:
        return _unless_withdrawn(self.ham_bid, self.ham_withdrawal)

    def completed(self) -> Schedule | None:
        """The completion, unless it waits for a posting."""
        return self.completion if self.completion and not self.pending_bid() else None

    def phase(self) -> Phase:
        if self.kind is None:
            return _WAITING
        if self.settlement:
            return _SETTLED
        if self.completed():
            return _COMPLETED
        if ham_bid := self.live_ham_bid():
            return _HAM_CLOSED if ham_bid.cts_mw and self.ham_close else _HAM_BID
        if self.dam_schedule():
            return _DAM_POSTED
        return _DAM_BID if self.pending_bid() else _WITHDRAWN

    def is_closed(self) -> bool:
        """Settled, or left with nothing bid, scheduled or flowed. Those are often never settled."""
        if self.settlement:
            return True
        if (self.posting and self.posting.mwh) or (self.completion and self.completion.mwh):
            return False
        return not (self.pending_bid() or self.live_ham_bid() or self.waiting_facts())

    def waiting_facts(self) -> int:
        """How many facts cannot count until another arrives."""
        if self.kind is None:
            return len(self.facts()) + len(self.held)
        if self.settlement:
            return 0
        waiting = 1 if self.completion and self.pending_bid() else 0
        if not self.dam_bid:
            waiting += bool(self.dam_withdrawal) + bool(self.posting)
        if not self.ham_bid:
            waiting += bool(self.ham_withdrawal) + bool(self.ham_close and self.kind == "export")
        return waiting

    def waiting_withdrawals(self) -> int:
        """Those of its waiting facts that could add nothing to a requirement."""
        return bool(self.dam_withdrawal and not self.dam_bid) + bool(self.ham_withdrawal and not self.ham_bid)

    def facts(self) -> list[Fact]:
        kept = [
            self.dam_bid, self.ham_bid, self.dam_withdrawal, self.ham_withdrawal,
            self.posting, self.ham_close, self.completion, self.settlement,
        ]  # fmt: skip
        return [fact for fact in kept if fact is not None]

    def latest_at(self) -> Instant:
        """Of the facts that count, or 0."""
        latest = 0
        for fact in self.facts():
            latest = max(latest, fact.at)
        return latest

    def record(self, update: PositionUpdate, source: Source, raw: bytes) -> bool:
        """Keeps the fact, and says whether it was new. A `Refusal` leaves the position as it was."""
        if update.kind is not None:
            self._identify(update.kind, update.places)
            is_new = self._keep(update.attribute, update.fact)
            return (update.fact.sub_account is not None and self._assign(update.fact)) or is_new
        if update.attribute in ("posting", "completion"):
            return self._schedule(
                cast(ScheduleName, update.attribute), cast(Schedule, update.fact), source, raw
            )
        return self._keep(update.attribute, update.fact)

    def release_held(self) -> list[RejectedEvent]:
        """Now that the kind is known, counts the held facts that fit it and rejects the others."""
        rejected = []
        for held in self.held:
            try:
                self._schedule(held.name, held.fact, held.source, held.raw)
            except Refusal as refusal:
                rejected.append(RejectedEvent.of(refusal, held.source, held.raw))
        self.held = ()
        return rejected

    def _keep(self, name: str, fact: Fact) -> bool:
        kept = getattr(self, name)
        if kept is not None and not fact.replaces(kept):
            return False
        setattr(self, name, fact)
        return True

    def _assign(self, bid: BidFact) -> bool:
        name, owner = bid.sub_account or "", self.owner
        if owner and (bid.at, bid.revision, name) <= (owner.at, owner.revision, self.sub_account):
            return False
        self.owner, self.sub_account = BidFact(bid.at, bid.revision, sub_account=name), name
        return True

    def _identify(self, kind: Kind, places: tuple[str, ...]) -> None:
        if self.kind is None:
            self.kind, self.places = kind, places
        elif self.kind != kind or self.places != places:
            raise Refusal(
                Code.POSITION_CHANGED,
                f"This bid ID and hour already belong to a bid of kind {self.kind} at "
                f"{' to '.join(self.places)}. Withdraw that one and submit under a new bid_id.",
                "kind" if self.kind != kind else "poi" if kind == "wheel" else "location",
            )

    def _schedule(self, name: ScheduleName, fact: Schedule, source: Source, raw: bytes) -> bool:
        if self.kind is None:
            return self._hold(HeldSchedule(name, fact, source, raw))
        if len(fact.lbmps) == len(self.places):
            return self._keep(name, fact)
        if self.kind == "wheel":
            raise Refusal(
                Code.PRICE_FIELDS, "The bid is a wheel. Give lbmp_poi and lbmp_pow instead.", "lbmp"
            )
        raise Refusal(Code.PRICE_FIELDS, f"The bid is of kind {self.kind}. Give lbmp instead.", "lbmp_poi")

    def _hold(self, new: HeldSchedule) -> bool:
        # Every version is held: the latest may turn out not to fit the bid, and then an earlier one counts.
        shape = new.name, len(new.fact.lbmps)
        rivals = [held.fact for held in self.held if (held.name, len(held.fact.lbmps)) == shape]
        if rivals and not new.fact.replaces(max(rivals, key=_version)) and new.fact in rivals:
            return False
        self.held += (new,)
        return True


def is_estimate(fact: Fact | None) -> bool:
    return fact is not None and fact.at == ESTIMATED


def _version(fact: Fact) -> tuple[Instant, int]:
    return fact.at, fact.revision


def _unless_withdrawn(bid: Submission | None, withdrawal: Fact | None) -> Submission | None:
    return bid if bid and (not withdrawal or bid.is_after(withdrawal)) else None
