"""One position's facts, and the phase that follows from them whatever order they came in."""

from typing import Literal, TypeAlias

from msgspec import Struct

from bidcredit.events import lifecycle
from bidcredit.events.messages import Phase, RejectedEvent, Source
from bidcredit.events.refusal import Code, Refusal
from bidcredit.ledger import facts
from bidcredit.ledger.facts import Fact, HamClose, Schedule, Settlement, Submission
from bidcredit.tariff.calendar import Instant, instant

Phases: TypeAlias = tuple[Phase | None, Phase]
"""Before an event and after it."""


class Held(Struct, frozen=True, gc=False):
    """A posting or completion that came before any bid. The bid may yet reject it, so its bytes are kept."""

    name: Literal["posting", "completion"]
    fact: Schedule
    source: Source
    raw: bytes


class Position(Struct, gc=False, omit_defaults=True):
    """The store writes this class as JSON, so its field names are part of the stored format."""

    bid_id: str
    hour: Instant
    kind: lifecycle.Kind | None = None
    places: tuple[str, ...] = ()
    dam_bid: Submission | None = None
    ham_bid: Submission | None = None
    dam_withdrawal: Fact | None = None
    ham_withdrawal: Fact | None = None
    posting: Schedule | None = None
    ham_close: HamClose | None = None
    completion: Schedule | None = None
    settlement: Settlement | None = None
    held: tuple[Held, ...] = ()

    def pending_bid(self) -> Submission | None:
        """The DAM bid, until it is posted or withdrawn."""
        return None if self.posting else _unless_withdrawn(self.dam_bid, self.dam_withdrawal)

    def posted(self) -> Schedule | None:
        """The posting, once its DAM bid is known. It outranks a withdrawal."""
        return self.posting if self.dam_bid else None

    def live_ham_bid(self) -> Submission | None:
        return _unless_withdrawn(self.ham_bid, self.ham_withdrawal)

    def completed(self) -> Schedule | None:
        """The completion, unless it waits for a posting."""
        return self.completion if self.completion and not self.pending_bid() else None

    def phase(self) -> Phase:
        if self.kind is None:
            return Phase.WAITING
        if self.settlement:
            return Phase.SETTLED
        if self.completed():
            return Phase.COMPLETED
        if ham_bid := self.live_ham_bid():
            return Phase.HAM_CLOSED if ham_bid.cts_mw and self.ham_close else Phase.HAM_BID
        if self.posted():
            return Phase.DAM_POSTED
        return Phase.DAM_BID if self.pending_bid() else Phase.WITHDRAWN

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

    def facts(self) -> list[Fact]:
        bids = (self.dam_bid, self.ham_bid, self.dam_withdrawal, self.ham_withdrawal)
        results = (self.posting, self.ham_close, self.completion, self.settlement)
        return [fact for fact in bids + results if fact]

    def record(self, event: lifecycle.PositionEvent, source: Source, raw: bytes) -> bool:
        """Keeps the event's fact and says whether it was news. A `Refusal` leaves the position as it was."""
        match event:
            case lifecycle.BidSubmitted():
                return self._submit(event)
            case lifecycle.DamPosted():
                return self._schedule("posting", facts.schedule(event, event.scheduled_mwh), source, raw)
            case lifecycle.RtCompleted():
                return self._schedule("completion", facts.schedule(event, event.actual_mwh), source, raw)
            case lifecycle.Settled():
                return self._keep("settlement", facts.settlement(event))
            case lifecycle.HamClosed():
                return self._keep("ham_close", facts.ham_close(event))
            case lifecycle.BidWithdrawn():
                return self._keep(f"{event.market}_withdrawal", Fact(instant(event.at), event.revision))
        raise TypeError(f"{event.type} is not a position's event")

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
        if news := fact.replaces(getattr(self, name)):
            setattr(self, name, fact)
        return news

    def _submit(self, bid: lifecycle.BidSubmitted) -> bool:
        places = bid.places
        if self.kind is None:
            self.kind, self.places = bid.kind, places
        elif (self.kind, self.places) != (bid.kind, places):
            raise Refusal(
                Code.POSITION_CHANGED,
                f"This bid ID and hour already belong to a bid of kind {self.kind} at "
                f"{' to '.join(self.places)}. Withdraw that one and submit under a new bid_id.",
                "kind" if self.kind != bid.kind else "poi" if bid.poi else "location",
            )
        return self._keep(f"{bid.market}_bid", facts.submission(bid))

    def _schedule(
        self, name: Literal["posting", "completion"], fact: Schedule, source: Source, raw: bytes
    ) -> bool:
        if self.kind is None:
            return self._hold(Held(name, fact, source, raw))
        if len(fact.lbmps) == len(self.places):
            return self._keep(name, fact)
        if self.kind == "wheel":
            raise Refusal(
                Code.PRICE_FIELDS, "The bid is a wheel. Give lbmp_poi and lbmp_pow instead.", "lbmp"
            )
        raise Refusal(Code.PRICE_FIELDS, f"The bid is of kind {self.kind}. Give lbmp instead.", "lbmp_poi")

    def _hold(self, new: Held) -> bool:
        # Every version is held: the latest may turn out not to fit the bid, and then an earlier one counts.
        shape = new.name, len(new.fact.lbmps)
        rivals = [held.fact for held in self.held if (held.name, len(held.fact.lbmps)) == shape]
        latest = max(rivals, key=lambda fact: (fact.at, fact.revision), default=None)
        if not new.fact.replaces(latest) and new.fact in rivals:
            return False
        self.held += (new,)
        return True


def _unless_withdrawn(bid: Submission | None, withdrawal: Fact | None) -> Submission | None:
    return bid if bid and (not withdrawal or bid.is_after(withdrawal)) else None
