"""The stored format: the hash of a customer's totals, which other programs read."""

from collections.abc import Mapping
from decimal import Decimal

import msgspec
from msgspec.structs import replace

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import encode_plainly
from bidcredit.events.refusal import quote
from bidcredit.ledger.totals.credit_state import NO_CREDIT_STATE, CreditState
from bidcredit.ledger.totals.gaps import MOST_NAMED, AlertState, GapSummary
from bidcredit.ledger.totals.headroom import amount_posted, basis_points_used, headroom
from bidcredit.ledger.totals.posted_credit import PostedCredit, TccCollateral
from bidcredit.ledger.totals.snapshot import TOTALS, TotalsSnapshot
from bidcredit.tariff.units import DOLLAR_PLACES, hundredths, scaled

NUMBERED_FIELDS = "alerted", "credit_state"
"""Each holds a sequence number, and is not written until that is used."""
_FORMULAS = 2
"""Raise it when a correction changes totals that a store may hold. Release 0.1.0 wrote none."""
OUTDATED = "a worker of this release: an earlier one wrote these totals, by formulas since corrected"


def snapshot_fields(snapshot: TotalsSnapshot, stored: TotalsSnapshot | None = None) -> dict[str, str]:
    """It leaves out most that are as in `stored`, since they would be much of a small commit's cost."""
    cents, gap_summary, posted = snapshot.cents, snapshot.gap_summary, snapshot.posted_credit
    fields: dict[str, str] = {}
    for name in TOTALS:
        if stored is None or cents.get(name, 0) != stored.cents.get(name, 0):
            fields[name] = hundredths(cents.get(name, 0))
    fields["sequence"] = str(snapshot.sequence)
    if stored is None:
        fields["formulas"] = str(_FORMULAS)
    if stored is None or gap_summary != stored.gap_summary:
        fields["unpriced_terms"] = str(gap_summary.unpriced_terms)
        fields["provisional_terms"] = str(gap_summary.provisional_terms)
        fields["waiting_facts"] = str(gap_summary.waiting_facts)
        fields["missing"] = encode_plainly(gap_summary.missing).decode()
        fields["estimated_positions"] = str(gap_summary.estimated_positions)
        fields["overdue_positions"] = str(gap_summary.overdue_positions)
        fields["overdue_amount"] = hundredths(gap_summary.overdue_cents)
    state = snapshot.credit_state
    if (stored is None or state is not stored.credit_state) and state != NO_CREDIT_STATE:
        fields["credit_state"] = encode_plainly(state).decode()
    if posted is None:
        # Its credit has been undone. Should more come, its alerts go on from the last.
        if snapshot.alerted.sequence:
            fields["alerted"] = encode_plainly(snapshot.alerted).decode()
        return fields
    used = basis_points_used(posted, cents)
    fields["headroom"] = hundredths(headroom(posted, cents))
    fields["utilisation_percent"] = "" if used is None else hundredths(used)
    if stored is None or posted != stored.posted_credit or snapshot.alerted != stored.alerted:
        fields["credit_posted"] = hundredths(amount_posted(posted))
        fields["posted"] = encode_plainly(replace(posted, tccs=None)).decode()
        fields["tcc_collateral"] = encode_plainly(posted.tccs).decode()
        fields["alerted"] = encode_plainly(snapshot.alerted).decode()
    return fields


def decode_snapshot(customer: str, fields: Mapping[bytes, bytes]) -> TotalsSnapshot:
    try:
        return _snapshot({name.decode(): value.decode() for name, value in fields.items()})
    except KeyError as error:
        raise BidcreditError(
            f"The totals of {quote(customer)} in Redis have lost their field {error}. "
            "Stop the workers and run `bidcredit rebuild --replace`."
        ) from None


def _snapshot(text: dict[str, str]) -> TotalsSnapshot:
    cents = {name: scaled(Decimal(text[name]), DOLLAR_PLACES) for name in TOTALS}
    unpriced, provisional, waiting = [
        int(text[name]) for name in ("unpriced_terms", "provisional_terms", "waiting_facts")
    ]
    missing = msgspec.json.decode(text["missing"], type=tuple[str, ...])
    if int(text.get("formulas", 1)) < _FORMULAS:
        provisional, missing = provisional + 1, (OUTDATED, *missing[: MOST_NAMED - 1])
    estimated, overdue = [int(text.get(name, 0)) for name in ("estimated_positions", "overdue_positions")]
    overdue_cents = scaled(Decimal(text.get("overdue_amount", 0)), DOLLAR_PLACES)
    gap_summary = GapSummary(unpriced, provisional, waiting, missing, estimated, overdue, overdue_cents)
    posted, alerted = None, AlertState()
    if "posted" in text:
        tccs = msgspec.json.decode(text.get("tcc_collateral", "null"), type=TccCollateral | None)
        posted = replace(msgspec.json.decode(text["posted"], type=PostedCredit), tccs=tccs)
    if posted or "alerted" in text:
        alerted = msgspec.json.decode(text["alerted"], type=AlertState)
    cents = {name: amount for name, amount in cents.items() if amount}
    state = NO_CREDIT_STATE
    if "credit_state" in text:
        state = msgspec.json.decode(text["credit_state"], type=CreditState)
    return TotalsSnapshot(cents, int(text["sequence"]), gap_summary, posted, alerted, state)
