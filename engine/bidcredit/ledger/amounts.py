"""Writes the amounts in a `RequirementChange` as JSON.

Nearly every event makes one, and building its objects only to encode them would cost more than its pricing.
All the text here is the ledger's own, so none needs escaping.
"""

from typing import Final

from bidcredit.ledger.credit import amount_posted, basis_points_used, headroom, reserved
from bidcredit.ledger.posted import Posted
from bidcredit.ledger.totals import OPERATING, TOTALS, Standing
from bidcredit.tariff.units import Cents

_rank: Final = {name: rank for rank, name in enumerate(TOTALS)}.__getitem__
_ENDINGS: Final = [f'.{units:02}"' for units in range(100)]


def closing_fields(before: Standing, after: Standing) -> str:
    """The rest of a JSON object, from `changed` on."""
    old, new, parts = before.cents, after.cents, [',"changed":{']
    lead = '"'
    for name in _moved(old, new):
        _add(parts, lead, name, '":{"old":"', old.get(name, 0))
        _add(parts, ',"', "new", '":"', new.get(name, 0))
        parts.append("}")
        lead = ',"'
    parts.append('},"totals":{')
    _add_all(parts, new)
    _add(parts, '},"', OPERATING, '":"', new.get(OPERATING, 0))
    marks = after.marks
    parts.append(f',"unpriced_terms":{marks.unpriced_terms},"provisional_terms":{marks.provisional_terms}')
    if after.posted is None:
        parts.append(',"credit":null}')
    else:
        _add_credit(parts, after.posted, new)
    return "".join(parts)


def _add_credit(parts: list[str], posted: Posted, totals: dict[str, Cents]) -> None:
    _add_number(parts, ',"credit":{"posted":"', amount_posted(posted))
    _add_number(parts, ',"headroom":"', headroom(posted, totals))
    used = basis_points_used(posted, totals)
    if used is None:
        parts.append(',"utilisation_percent":null')
    else:
        _add_number(parts, ',"utilisation_percent":"', used)
    parts.append(',"reserved":{')
    _add_all(parts, reserved(posted, totals))
    parts.append("}}}")


def _add_all(parts: list[str], amounts: dict[str, Cents]) -> None:
    lead = '"'
    for name, amount in amounts.items():
        _add(parts, lead, name, '":"', amount)
        lead = ',"'


def _add(parts: list[str], lead: str, name: str, between: str, amount: Cents) -> None:
    parts.append(lead)
    parts.append(name)
    _add_number(parts, between, amount)


def _add_number(parts: list[str], lead: str, hundredths: int) -> None:
    """`lead` ends in the opening quote."""
    parts.append(lead)
    if hundredths < 0:
        parts.append("-")
    parts.append(str(abs(hundredths) // 100))
    parts.append(_ENDINGS[abs(hundredths) % 100])


def _moved(old: dict[str, Cents], new: dict[str, Cents]) -> list[str]:
    """In the order of `TOTALS`. Going through all of those would take longer, since most are zero."""
    moved, kept = [], 0
    for name, amount in new.items():
        was = old.get(name)
        kept += was is not None
        if was is None or was != amount:
            moved.append(name)
    if kept < len(old):
        moved += [name for name in old if name not in new]
    moved.sort(key=_rank)
    return moved
