"""Why a book's totals may be too low. While they may be, the gate takes only cuts and withdrawals."""

from collections.abc import Iterator

from bidcredit.analysis.late_prices import last_due, late_prices_among
from bidcredit.events.verdicts import GateRefusal, Ground
from bidcredit.ledger.bids.open_sums import UNPRICED, WHOLE, WITHDRAWALS
from bidcredit.ledger.book import Book
from bidcredit.ledger.totals.terms import NOTHING
from bidcredit.tariff.calendar import Instant

_WHOLE_BOOK = "A bid is accepted only on a book that is known to be whole."
_MOST_NAMED = 3


def doubts_about(book: Book, open_rejections: int, now: Instant) -> Iterator[GateRefusal]:
    """Those that no bid can change."""
    if book.account.posted_credit is None:
        message = "The customer has no credit on record. Record it with a credit_posted event."
        yield GateRefusal(Ground.NO_CREDIT, "A bid needs credit behind it (26.4.1).", message)
    if open_rejections:
        message = (
            f"Events of this customer were rejected, so its requirement may be too low: {open_rejections:,}. "
            "Feed each again, mended, or dismiss it with `bidcredit dismiss`."
        )
        yield GateRefusal(Ground.BOOK_INCOMPLETE, _WHOLE_BOOK, message)
    # An invoice waits for its later versions as a matter of course, and a withdrawal's bid may be undone.
    harmless = book.account.subtotals.get("true_up", NOTHING).waiting_facts
    if waiting := book.totals.waiting_facts - harmless - book.bids.open_sums.get(WHOLE, WITHDRAWALS):
        message = (
            "Facts such as settlements are not counted, for want of the bid, schedule or TCC that they name: "
            f"{waiting:,}. An ID may be mistyped. `bidcredit explain` lists them."
        )
        yield GateRefusal(Ground.BOOK_INCOMPLETE, _WHOLE_BOOK, message)
    if book.bids.estimating:
        for message in late_prices_among(book.bids.open_before(last_due(now)), now):
            yield GateRefusal(Ground.BOOK_INCOMPLETE, _WHOLE_BOOK, message)


def unpriced_in(book: Book) -> Iterator[GateRefusal]:
    """Now, or once the three-day rule counts every pending bid."""
    if count := book.totals.gap_summary().unpriced_terms + book.bids.open_sums.get(WHOLE, UNPRICED):
        lacking = sorted(gap.what for gap in book.totals.gaps() if not gap.provisional)[:_MOST_NAMED]
        if not lacking and (whole := book.snapshot.gap_summary).unpriced_terms:
            lacking = list(whole.missing[:1])
        cause = (
            f"It lacks {'; '.join(lacking)}."
            if lacking
            else "`bidcredit check` or `explain` says what they lack."
        )
        message = f"Terms of the requirement would be unpriced: {count:,}. {cause}"
        yield GateRefusal(
            Ground.UNPRICED, "A bid is accepted only if the whole requirement is priced.", message
        )
