"""Whether what was not read of a sheet may hold bids or money."""

import re
from collections.abc import Callable, Iterator

from bidcredit.events.refusal import quote
from bidcredit.files.header import plain
from bidcredit.files.numbers import BadCell
from bidcredit.files.times import read_stamp
from bidcredit.sheets.columns import BIDS, meaning_of
from bidcredit.sheets.kinds import kinds_meant
from bidcredit.sheets.mapping import IGNORE
from bidcredit.sheets.names import is_new_york
from bidcredit.sheets.sheet import Sheet
from bidcredit.sheets.table import A_BID_IN_WORDS, Cells, Unreadable, listed
from bidcredit.sheets.units import is_figure, is_other_unit, other_unit_in

_OF_FIGURES = re.compile(
    r"(?i)[mkg]wh?s?(\b|\d|_)|\$|price|\bpx|quantity|qty|volume|amount|usd|dollar|\bsize"
)
_OF_A_RANGE = re.compile(
    r"(to|thru|through|until|end|last|stop)(flow)?(date|day|he|hb|hour)?|(date|day)(to|end)"
)
_OF_TEXT = re.compile(r".*(type|notes?|comments?|units?|source|basis|status|flag|taker)")
_OF_A_LABEL = re.compile(
    r"(?i)(.*[\W_])?(id|ptid|no\.?|num|number|ref|reference|tag|ticket|code|version|date|time|timestamp|year"
    r"|book|portfolio|trader|strategy|phone)|(.* )?#|.*(?-i:[a-z]I[Dd])|row|line|index"
)
_OF_A_STEP = re.compile(r"block|blk|point|segment|seg|step|tier|tranche|month|hour|hr|day|weekday|dow")
_NOTHING = re.compile(r"(?i)[-\u2013\u2014$ ]*(0+([.,]0*)?)?|n/?a")
_OF_A_SWITCH = re.compile(r"active|include|submit|send|use|enabled?|live|valid")
_OFF = re.compile(
    r"(?i)(cancell?ed|cancel|cxl|withdrawn?|void(ed)?|deleted?|inactive"
    r"|expired|released|returned|do not (send|submit|bid))\b"
)
_NOT_YET = re.compile(r"(?i)(pending|requested|proposed|planned|not yet)\b")
_OF_ANOTHER_DAY = re.compile(
    r"(?i)trad|deal|bid|enter|entry|creat|updat|modif|submi|settle|invoic|as.?of|run|stamp|sent|pay|due"
)
_LATER_MARKET = ("ham", "ha", "rt", "rtm", "hourahead", "realtime")
_MOST_STEPS = 31


def is_nothing(text: str) -> bool:
    """Empty, zero, or the dash that a spreadsheet shows for zero."""
    return not text or bool(_NOTHING.fullmatch(text))


def check_units(sheet: Sheet) -> None:
    table, used = sheet.table, sheet.meanings
    said = [(line, other_unit_in(" ".join(cells))) for line, cells in table.sayings()]
    if table.units:
        units = (cell for at, cell in enumerate(table.units) if at in used and is_other_unit(cell, used[at]))
        said.append((table.rows[0][0], next(units, None)))
    for line, unit in said:
        if unit:
            problem = "but the table would be read in MW, dollars and New York's prevailing time"
            raise Unreadable(line, f"it says {quote(unit)}, {problem}. Convert it, and remove that.")


def account_for_the_rest(sheet: Sheet, rows: list[Cells]) -> None:
    """Each title or unused column that may matter is unread. The other columns get one note."""
    _check_titles(sheet)
    table, used = sheet.table, sheet.meanings
    filled: dict[int, list[tuple[int, str]]] = {}
    for row in rows:
        for at, text in enumerate(row.cells):
            if text and at not in used and not row.fault:
                filled.setdefault(at, []).append((row.line, text))
    harmless, ignored = [], []
    days = {row.line: row.cells.get("date", "") for row in sheet.rows}
    for at in sorted({*filled, *(at for at, each in enumerate(table.headings) if each and at not in used)}):
        label = table.label(at)
        if (name := table.mapping.heading(label)) == IGNORE:
            ignored.append(quote(label))
        elif doubt := next(_doubts(sheet, name, filled.get(at, []), days), None):
            line, text, why = doubt
            message = (
                f"This column was not read, and it {why}: line {line} has {quote(text)}. Give it a heading "
                "that is known, or say in a --mapping file what it is, or to ignore it."
            )
            sheet.unread.append((table.line, message, label))
        else:
            harmless.append(quote(label))
    if harmless:
        sheet.note(f"{sheet.name}: these columns are not known, and not used: {listed(harmless)}.")
    if ignored:
        sheet.note(f"{sheet.name}: these columns were ignored, as the mapping says: {listed(ignored)}.")


def _check_titles(sheet: Sheet) -> None:
    for line, cells in sheet.table.titles:
        # A figure that follows its label, as in `Limit: 500`, is no row of a table.
        filled = list(filter(None, cells))
        bare = [
            cell
            for before, cell in zip(["", *filled], filled, strict=False)
            if ":" not in before[-1:] + cell[-1:]
        ]
        figures = sum(is_figure(cell) and not is_nothing(cell) for cell in bare)
        if not bare or re.search(r"(?i)total|\bsum\b|^# ", filled[0]):
            continue
        if figures > 1 or (figures and len(bare) > 3) or A_BID_IN_WORDS.search(bare[0][:200]):
            message = (
                f"This row has figures, but it is above the header on line {sheet.table.line}, so it was not "
                "read. Put it under a header, or remove it."
            )
            sheet.unread.append((line, message, None))


def _doubts(
    sheet: Sheet, heading: str, cells: list[tuple[int, str]], days: dict[int, str]
) -> Iterator[tuple[int, str, str]]:
    """The line and text of a cell that shows each. `days` are the dates that were read, by line."""

    def where(test: Callable[[str], object], why: str) -> Iterator[tuple[int, str, str]]:
        return ((line, text, why) for line, text in cells if test(text))

    def is_something(text: str) -> bool:
        return not is_nothing(text)

    word, meaning = plain(heading), meaning_of(heading)
    is_named = _OF_FIGURES.search(heading) or (meaning and meaning.column in ("mwh", "price"))
    if is_named and not _OF_TEXT.fullmatch(word):
        yield from where(is_something, "looks like a quantity or a price")
    if _OF_A_RANGE.fullmatch(word) and sheet.holds == BIDS:
        yield from where(is_something, "may extend a row to more days or hours")
    if _OF_A_SWITCH.fullmatch(word):
        yield from where(lambda text: plain(text) in ("n", "no", "false", "0"), "may cancel a row")
    yield from where(_OFF.match, "may cancel a row, which was counted")
    if sheet.holds != BIDS:
        yield from where(_NOT_YET.match, "may mean that a row, which was counted, has yet to happen")
    if word in ("iso", "rto"):
        yield from where(lambda text: not is_new_york(text), "may put a row in another market")
    if sheet.holds == BIDS and not _names_the_flow(sheet) and not _OF_ANOTHER_DAY.search(heading):
        others = (
            (line, text)
            for line, text in cells
            if _day_in(text) not in (None, _day_in(days.get(line) or text))
        )
        yield from ((*each, "may be the day of flow") for each in others)
    if _OF_A_LABEL.fullmatch(heading):
        return
    most = _MOST_STEPS if _OF_A_STEP.fullmatch(word) else -1
    yield from where(
        lambda text: is_figure(text) and is_something(text) and not (text.isdecimal() and int(text) <= most),
        "looks like a quantity or a price",
    )
    yield from where(
        lambda text: other_unit_in(text) == text.removeprefix("$/"),
        "gives a unit other than MW, dollars or New York's time",
    )
    if sheet.holds == BIDS and all(
        plain(text) in (*_LATER_MARKET, "da", "dam", "dayahead") for _, text in cells
    ):
        yield from where(lambda text: plain(text) in _LATER_MARKET, "may give the market")
    if "kind" in sheet.given and sheet.holds == BIDS and all(kinds_meant(text) for _, text in cells):
        yield from where(lambda text: len(text) > 1, "may give the kind")


def _names_the_flow(sheet: Sheet) -> bool:
    """Whether the heading of its dates rules out any other day."""
    heading = sheet.labels.get("date")
    return (
        heading is None
        or plain(heading) not in ("date", "day")
        or heading != sheet.table.mapping.heading(heading)
    )


def _day_in(text: str) -> object:
    try:
        return None if text.isdecimal() else read_stamp(text[:48], False).day
    except BadCell:
        return None
