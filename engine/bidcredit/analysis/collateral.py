"""Why a customer can be short beside credit that it has not used."""

from datetime import date

from msgspec.structs import replace

from bidcredit.events.credit import CreditPosted
from bidcredit.events.refusal import quote
from bidcredit.ledger.book import Book
from bidcredit.ledger.totals.headroom import headroom
from bidcredit.ledger.totals.snapshot import TotalsSnapshot


def collateral_note(snapshot: TotalsSnapshot) -> str | None:
    posted, cents = snapshot.posted_credit, snapshot.cents
    if posted is None or headroom(posted, cents) == headroom(replace(posted, tccs=None), cents):
        return None
    return "TCCs, held or bid for, need collateral. Its unsecured credit does not count towards them."


def expiry_note(book: Book, day: date) -> str | None:
    """Names the credit that does not count for bids on that day."""
    ending = sorted(
        (each.expires, each.credit_id)
        for each in book.account.keyed_facts.all(CreditPosted)
        if each.amount and each.expires and each.expires < day
    )
    if not ending:
        return None
    expires, name = ending[-1]
    others = f" Nor does other credit that ends by then ({len(ending) - 1:,})." * (len(ending) > 1)
    return f"The credit {quote(name)} lasts only to {expires}, so it does not count for {day}.{others}"
