"""What the gate would say to a batch that is being checked, on grounds that a check does not price."""

from collections.abc import Sequence

from bidcredit.analysis.partial_book import PartialBook
from bidcredit.counting.submission import Submission, SubmitOptions
from bidcredit.errors import BadBatch
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.verdicts import Ground
from bidcredit.gate.decision import decide
from bidcredit.ledger.facts.stored import KeyedFact

_OF_LIMITS = (
    Ground.HALTED, Ground.DOLLAR_LIMIT, Ground.UTILISATION_LIMIT, Ground.BID_MW_LIMIT,
    Ground.LOCATION_MW_LIMIT,
)  # fmt: skip


def has_limits(part: PartialBook) -> bool:
    return any(isinstance(each, KeyedFact) and each.type in ("limits_set", "halt_set") for each in part.facts)


def limits_broken(all_open: PartialBook, batch: Sequence[ReceivedEvent]) -> list[str]:
    """As in a check, a row with a derived ID is taken to amend the bid that has it."""
    book = all_open.book()
    lines = [
        (each.source, each.raw) for each in batch if each.event.type in ("bid_submitted", "bid_withdrawn")
    ]
    try:
        [request] = Submission(
            lines, SubmitOptions("check", "", amend=True), book.market.rules, book.clock.now
        ).requests
    except BadBatch:
        return []
    refusals = decide(book, request, None, 0).refusals
    return [
        f"`submit` would refuse it. {each.rule} {each.message}"
        for each in refusals
        if each.code in _OF_LIMITS
    ]
