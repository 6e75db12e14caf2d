"""Why a customer can be short beside credit that it has not used."""

from msgspec.structs import replace

from bidcredit.ledger.totals.headroom import headroom
from bidcredit.ledger.totals.snapshot import TotalsSnapshot


def collateral_note(snapshot: TotalsSnapshot) -> str | None:
    posted, cents = snapshot.posted_credit, snapshot.cents
    if posted is None or headroom(posted, cents) == headroom(replace(posted, tccs=None), cents):
        return None
    return "TCCs, held or bid for, need collateral. Its unsecured credit does not count towards them."
