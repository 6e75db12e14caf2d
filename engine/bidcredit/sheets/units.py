"""The units that a sheet states, and what in it looks like a figure."""

import re

from bidcredit.files.numbers import is_number

FAILED_FORMULA = re.compile(r"#(N/A|NOT CALCULATED|[A-Z/0]+[!?])")

_OTHER = (
    r"[kG]Wh?(?!-mo)|KWH?|(?i:in (thousands|millions))|(?<=\$)000s?|CAD|EUR"
    r"|UTC|GMT|[CMP][PSD]T|(?i:(central|pacific|mountain|houston|chicago) (prevailing )?time)"
    r"|(?i:(?<=hours are )|(?<=times are ))(?i:central|pacific|mountain)"
)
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
    """Half of its cells are units, and the others are words."""
    texts = [_bare(cell) for cell in cells if cell]
    if not texts or any(len(text) > _LONGEST or is_figure(text) for text in texts):
        return False
    others = [text for text in texts if not (_UNIT.fullmatch(text) or _OTHER_IN_A_ROW.fullmatch(text))]
    return 2 * len(others) <= len(texts) and not re.search(r"\d", "".join(others))


def is_other_unit(cell: str, meaning: str) -> bool:
    """For a cell in a row of units: whether its column would be misread as MW, dollars or New York's time."""
    unit = _bare(cell)
    if _UNIT.fullmatch(unit):
        is_money = bool(re.match(r"(?i)\$|us|dollar", unit))
        return meaning.startswith("mwh") if is_money else meaning.startswith("price") and unit[0] in "Mm"
    return bool(unit and (_OTHER_IN_A_ROW.fullmatch(unit) or meaning.startswith(("mw", "price", "amount"))))


def other_unit_in(text: str) -> str | None:
    """One that a title mentions. The zone of a report's own time stamp is not the table's."""
    match = _OTHER_UNIT.search(text)
    return match[1] if match else None


def _bare(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell
