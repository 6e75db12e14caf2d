"""Why a customer can be short beside credit that it has not used."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal

from msgspec.structs import replace

from bidcredit.events.credit import CreditPosted
from bidcredit.events.refusal import quote
from bidcredit.ledger.book import Book
from bidcredit.ledger.totals.headroom import headroom
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Instant, day_start, in_new_york, instant


def collateral_note(snapshot: TotalsSnapshot) -> str | None:
    posted, cents = snapshot.posted_credit, snapshot.cents
    if posted is None or headroom(posted, cents) == headroom(replace(posted, tccs=None), cents):
        return None
    return "TCCs, held or bid for, need collateral. Its unsecured credit does not count towards them."


def credit_over_time(credits: Iterable[CreditPosted], until: Instant) -> Iterator[tuple[datetime, Decimal]]:
    """The credit posted from each time on."""
    steps: list[tuple[Instant, bool, CreditPosted]] = []
    for each in credits:
        steps.append((instant(each.at), False, each))
        if each.expires and (end := day_start(each.expires + timedelta(days=1))) <= until:
            steps.append((max(end, instant(each.at)), True, each))
    counting: dict[str, CreditPosted] = {}
    total = Decimal(0)
    for at, ends, each in sorted(steps, key=lambda step: (step[0], step[1], step[2].revision)):
        if ends and counting.get(each.credit_id) is not each:
            continue
        if before := counting.pop(each.credit_id, None):
            total -= before.amount
        if not ends:
            counting[each.credit_id], total = each, total + each.amount
        yield in_new_york(at), total


def expiry_note(book: Book, day: date, *, is_short: bool) -> str | None:
    """Names the credit that does not count for bids on that day, though it is in the totals or is missed."""
    ending = sorted(
        (last, each.credit_id)
        for each in book.account.keyed_facts.all(CreditPosted)
        if each.amount
        and (last := each.last_day())
        and last < day
        and (is_short or (each.expires or day) >= book.clock.today)
    )
    if not ending:
        return None
    expires, name = ending[-1]
    others = f" Nor does other credit that ends by then ({len(ending) - 1:,})." * (len(ending) > 1)
    return f"The credit {quote(name)} lasts only to {expires}, so it does not count for {day}.{others}"
