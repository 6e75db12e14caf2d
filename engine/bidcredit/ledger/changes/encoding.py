"""Writes the parts of a `RequirementChange` as JSON, just as msgspec would.

Nearly every event makes one, and building its objects only to encode them would cost more than its pricing.
Whatever a sender chose goes through msgspec. The rest is the ledger's own text, and needs no escaping.
"""

from typing import Final

from librt.strings import BytesWriter

from bidcredit.events.messages import encode_plainly
from bidcredit.ledger.facts.position import PhaseTransition
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.ledger.totals.headroom import amount_posted, basis_points_used, headroom, reserved
from bidcredit.ledger.totals.posted_credit import PostedCredit
from bidcredit.ledger.totals.snapshot import OPERATING, TOTALS, TotalsSnapshot
from bidcredit.tariff.units import Cents

_encode: Final = encode_plainly
_RANKS: Final = {name: rank for rank, name in enumerate(TOTALS)}
_ZERO: Final = 48


def write_value(out: BytesWriter, lead: bytes, value: object) -> None:
    out.write(lead)
    out.write(_encode(value))


def write_count(out: BytesWriter, lead: bytes, count: int) -> None:
    out.write(lead)
    _digits(out, count)


def write_cause(out: BytesWriter, update: PositionUpdate) -> None:
    """For one with no meta."""
    _word(out, b'{"type":"', update.type)
    if update.revision:
        write_count(out, b',"revision":', update.revision)
    write_value(out, b',"bid_id":', update.bid_id)
    write_value(out, b',"hour":', update.hour)
    if update.market:
        _word(out, b',"market":"', update.market)
    out.write(b"}")


def write_phases(out: BytesWriter, phases: PhaseTransition | None) -> None:
    if phases is None:
        out.write(b',"phase":null')
        return
    old, new = phases
    if old is None:
        out.write(b',"phase":{"old":null')
    else:
        _word(out, b',"phase":{"old":"', old)
    _word(out, b',"new":"', new)
    out.write(b"}")


def write_amounts(out: BytesWriter, before: TotalsSnapshot, after: TotalsSnapshot) -> None:
    """The fields from `changed` on."""
    old, new, gaps, lead = before.cents, after.cents, after.gap_summary, b'"'
    out.write(b',"changed":{')
    for name in _moved(old, new):
        _word(out, lead, name)
        _hundredths(out, b':{"old":"', old.get(name, 0))
        _hundredths(out, b',"new":"', new.get(name, 0))
        out.write(b"}")
        lead = b',"'
    _by_name(out, b'},"totals":{', new)
    _hundredths(out, b',"operating_requirement":"', new.get(OPERATING, 0))
    write_count(out, b',"unpriced_terms":', gaps.unpriced_terms)
    write_count(out, b',"provisional_terms":', gaps.provisional_terms)
    if after.posted_credit is None:
        out.write(b',"credit":null')
    else:
        _credit(out, after.posted_credit, new)
    if gaps.estimated_positions:
        write_count(out, b',"estimated_positions":', gaps.estimated_positions)
    if gaps.overdue_positions:
        write_count(out, b',"overdue_positions":', gaps.overdue_positions)


def _credit(out: BytesWriter, posted: PostedCredit, totals: dict[str, Cents]) -> None:
    _hundredths(out, b',"credit":{"posted":"', amount_posted(posted))
    _hundredths(out, b',"headroom":"', headroom(posted, totals))
    used = basis_points_used(posted, totals)
    if used is None:
        out.write(b',"utilisation_percent":null')
    else:
        _hundredths(out, b',"utilisation_percent":"', used)
    _by_name(out, b',"reserved":{', reserved(posted, totals))
    out.write(b"}")


def _by_name(out: BytesWriter, opening: bytes, amounts: dict[str, Cents]) -> None:
    out.write(opening)
    lead = b'"'
    for name, amount in amounts.items():
        _word(out, lead, name)
        _hundredths(out, b':"', amount)
        lead = b',"'
    out.write(b"}")


def _word(out: BytesWriter, lead: bytes, word: str) -> None:
    """Here and below, `lead` ends in the opening quote."""
    out.write(lead)
    out.write(word.encode())
    out.write(b'"')


def _hundredths(out: BytesWriter, lead: bytes, units: int) -> None:
    out.write(lead)
    if units < 0:
        out.write(b"-")
        units = -units
    _digits(out, units // 100)
    out.write(b".")
    out.append(_ZERO + units // 10 % 10)
    out.append(_ZERO + units % 10)
    out.write(b'"')


def _digits(out: BytesWriter, number: int) -> None:
    if number >= 10:
        _digits(out, number // 10)
    out.append(_ZERO + number % 10)


def _moved(old: dict[str, Cents], new: dict[str, Cents]) -> list[str]:
    """In the order of `TOTALS`. Going through all of those would take longer, since most are zero."""
    moved, kept = [], 0
    for name, amount in new.items():
        was = old.get(name, 0)
        kept += was != 0
        if was != amount:
            moved.append(name)
    if kept < len(old):
        moved += [name for name in old if name not in new]
    if len(moved) != 2 or _RANKS[moved[0]] > _RANKS[moved[1]]:
        moved.sort(key=_RANKS.__getitem__)
    return moved
