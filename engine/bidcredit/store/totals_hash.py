"""The stored format: the hash of a customer's totals, which other programs read."""

from collections.abc import Mapping
from decimal import Decimal

import msgspec

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import encode_plainly
from bidcredit.events.refusal import quote
from bidcredit.ledger.totals.gaps import Alerted, Marks
from bidcredit.ledger.totals.headroom import amount_posted, basis_points_used, headroom
from bidcredit.ledger.totals.posted_credit import Posted
from bidcredit.ledger.totals.snapshot import TOTALS, Standing
from bidcredit.tariff.units import DOLLAR_PLACES, hundredths, scaled


def standing_fields(standing: Standing, stored: Standing | None = None) -> dict[str, str]:
    """It leaves out most that are as in `stored`, since they would be much of a small commit's cost."""
    cents, marks, posted = standing.cents, standing.marks, standing.posted
    fields: dict[str, str] = {}
    for name in TOTALS:
        if stored is None or cents.get(name, 0) != stored.cents.get(name, 0):
            fields[name] = hundredths(cents.get(name, 0))
    fields["sequence"] = str(standing.sequence)
    if stored is None or marks != stored.marks:
        fields["unpriced_terms"] = str(marks.unpriced_terms)
        fields["provisional_terms"] = str(marks.provisional_terms)
        fields["waiting_facts"] = str(marks.waiting_facts)
        fields["missing"] = encode_plainly(marks.missing).decode()
    if posted is None:
        return fields
    used = basis_points_used(posted, cents)
    fields["headroom"] = hundredths(headroom(posted, cents))
    fields["utilisation_percent"] = "" if used is None else hundredths(used)
    if stored is None or posted != stored.posted or standing.alerted != stored.alerted:
        fields["credit_posted"] = hundredths(amount_posted(posted))
        fields["posted"] = encode_plainly(posted).decode()
        fields["alerted"] = encode_plainly(standing.alerted).decode()
    return fields


def decode_standing(customer: str, fields: Mapping[bytes, bytes]) -> Standing:
    try:
        return _standing({name.decode(): value.decode() for name, value in fields.items()})
    except KeyError as error:
        raise BidcreditError(
            f"The totals of {quote(customer)} in Redis have lost their field {error}. "
            "Stop the workers and run `bidcredit rebuild --replace`."
        ) from None


def _standing(text: dict[str, str]) -> Standing:
    cents = {name: scaled(Decimal(text[name]), DOLLAR_PLACES) for name in TOTALS}
    unpriced, provisional, waiting = [
        int(text[name]) for name in ("unpriced_terms", "provisional_terms", "waiting_facts")
    ]
    marks = Marks(unpriced, provisional, waiting, msgspec.json.decode(text["missing"], type=tuple[str, ...]))
    standing = Standing(
        {name: amount for name, amount in cents.items() if amount}, int(text["sequence"]), marks
    )
    if "posted" not in text:
        return standing
    posted, alerted = (
        msgspec.json.decode(text["posted"], type=Posted),
        msgspec.json.decode(text["alerted"], type=Alerted),
    )
    return Standing(standing.cents, standing.sequence, marks, posted, alerted)
