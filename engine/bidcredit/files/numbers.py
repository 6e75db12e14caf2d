"""A number in a table's cell, exactly."""

import re
from collections.abc import Iterable
from decimal import Decimal

from bidcredit.files.workbook import Numeric
from bidcredit.tariff.units import scaled

_DRESSED = re.compile(
    r"(?P<before>[-+($ ]*(?:US\$|USD)?[-( ]*)(?P<digits>[0-9.,][0-9.,' ]*?)"
    r"(?P<exponent>[eE][+-]?[0-9]{1,2})?(?P<after> *(?:\$|USD)?[-) ]*)"
)
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_PLAINER = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '")
_MAX_LENGTH = 48


def _spelling(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])[0-9]{{3}}((?P=gap)[0-9]{{3}})*"
    return re.compile(rf"({grouped}|[0-9]+)([{mark}][0-9]*)?|[{mark}][0-9]+")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


class BadCell(ValueError):
    """The message follows the quoted cell, and has no full stop: `is not a number. Write it like 12.5`."""


def read_number(text: str, mark: str | None = None) -> Decimal:
    """From 1234.5, $1,234.50, (12.50), 1.234,5 or 1.2E+03. `mark` is the decimal mark, where it is known."""
    readings = _readings(text)
    if not readings:
        raise BadCell("is not a number. Write it like -1234.56")
    if len(values := set(readings.values())) == 1:
        return values.pop()
    if mark is None:
        small, large = sorted(values, key=abs)
        raise BadCell(
            f"could be {small} or {large}, and the file does not show which. Write {small}0 or {large}"
        )
    return readings[mark]


def is_number(text: str) -> bool:
    return bool(_readings(text))


def decimal_mark(column: Iterable[str], others: Iterable[str] = (), separator: str = "") -> str | None:
    """The mark that a column's plain cases show, or else the file's other numbers. None if they disagree.

    Where none shows it, a file with commas between its cells has decimal points, unless there are commas in
    the column too.
    """
    texts = {text for text in column if not isinstance(text, Numeric)}
    marks = _marks_shown(texts) or _marks_shown({text for text in others if not isinstance(text, Numeric)})
    if not marks and separator == "," and not any("," in text for text in texts):
        return "."
    return marks.pop() if len(marks) == 1 else None


def hundredths(text: str, mark: str | None = None) -> int | None:
    """None unless it is a whole number of hundredths, and beyond doubt."""
    try:
        number = read_number(text, mark)
    except BadCell:
        return None
    return None if 100 % number.as_integer_ratio()[1] else scaled(number, 2)


def _marks_shown(texts: Iterable[str]) -> set[str]:
    return {next(iter(readings)) for readings in map(_readings, texts) if len(readings) == 1}


def _readings(text: str) -> dict[str, Decimal]:
    """Its value under each decimal mark that it fits."""
    if isinstance(text, Numeric):
        return dict.fromkeys(_SPELLINGS, Decimal(text))
    match = _DRESSED.fullmatch(text.translate(_PLAINER)) if len(text) <= _MAX_LENGTH else None
    if not match:
        return {}
    before, after = (re.sub(r"[$ USD]", "", part) for part in match.group("before", "after"))
    if (sign := _SIGNS.get((before, after))) is None:
        return {}
    digits, exponent = match["digits"], match["exponent"] or ""
    return {
        mark: Decimal(sign + re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".") + exponent)
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(digits) and not (exponent and re.search(rf"[^0-9{mark}]", digits))
    }
