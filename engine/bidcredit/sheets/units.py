"""The units that a sheet states, and what in it looks like a figure."""

import re

from bidcredit.files.numbers import is_number

FAILED_FORMULA = re.compile(r"#(N/A|NOT CALCULATED|[A-Z/0]+[!?])")

_OTHER = r"[kG]Wh?|KWH?|UTC|GMT|[CMP][PSD]T|CAD|EUR|(?i:(central|pacific|mountain) (prevailing )?time)"
_OTHER_UNIT = re.compile(rf"(?<!:\d\d )(?<![AP]M )\b({_OTHER})\b")
_OTHER_IN_A_ROW = re.compile(
    rf"(?i).*\b({_OTHER}|E[SD]T|C[T]|cents?|thousands|millions|000s?)\b.*|C\$.*|\$ ?[km]+"
)
_UNIT = re.compile(
    r"(?i)mwh?|mw ?/ ?hr?|(\$|usd|us\$|dollars)( ?(/|per) ?(mwh?r?|kw-mo(nth)?))?|ept|et|eastern|local"
    r"|h[be]( \(?ept\)?)?|hours?|hrs?|hour (ending|beginning)|1-2[45]|0-23|text|date|name|id|#|-+"
    r"|[mdy]{1,4}([-/.][mdy]{1,4}){1,2}|hh:mm"
)
_WITH_A_UNIT = re.compile(r"(?i)[-$(]*\d[\d,.]*\)? ?(mwh?|kwh?|k|mm?|/ ?mwh?|(mwh? ?)?@.*)")
_LONGEST = 48


def is_figure(text: str) -> bool:
    """A number, with or without its unit, or a formula that may have been one."""
    if not 0 < len(text) <= _LONGEST:
        return False
    return (
        text.isdigit()
        or is_number(text)
        or bool(FAILED_FORMULA.fullmatch(text) or _WITH_A_UNIT.fullmatch(text))
    )


def is_units_row(cells: list[str]) -> bool:
    units = [_bare(cell) for cell in cells if cell]
    return bool(units) and all(
        len(unit) <= _LONGEST
        and not is_figure(unit)
        and (_UNIT.fullmatch(unit) or _OTHER_IN_A_ROW.fullmatch(unit))
        for unit in units
    )


def other_unit_among(cells: list[str]) -> str | None:
    """One in a row of units that is not MW, dollars or New York's prevailing time."""
    return next((cell for cell in cells if cell and not _UNIT.fullmatch(_bare(cell))), None)


def other_unit_in(text: str) -> str | None:
    """One that a title mentions. The zone of a report's own time stamp is not the table's."""
    match = _OTHER_UNIT.search(text)
    return match[1] if match else None


def _bare(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell
