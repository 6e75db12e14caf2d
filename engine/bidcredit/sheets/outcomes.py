"""What rows come to: events, or refusals that still name their customer and fact."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bidcredit.events.messages import Source, encode
from bidcredit.events.refusal import Code, Refusal
from bidcredit.files.logs import Line, Refused, SheetEvent
from bidcredit.sheets.sheet import BadRow, Row
from bidcredit.tariff.calendar import Instant, in_new_york


class RowEvent(NamedTuple):
    at: Instant
    row: Row
    event: dict[str, Any]
    blocks: Sequence[Row] = ()
    """The rows of a bid's blocks, or of a map's entries."""

    def line(self) -> Line:
        return Source(self.row.sheet.name, self.row.line), SheetEvent(encode(self.event))


@dataclass(frozen=True)
class RowRefusal:
    bad: BadRow
    type: str
    hour: Instant | None = None
    more: str = ""
    fields: Mapping[str, Any] = field(default_factory=dict)
    """Those that could be read."""

    def line(self) -> Line:
        """It names the column as the sheet does."""
        bad, row = self.bad, self.bad.row
        original = {"type": self.type} | {name: str(text) for name, text in row.cells.items() if text}
        if self.type == "bid_submitted":
            original.setdefault("market", "dam" if "market" not in row.cells else "")
        for column in ("customer", "bid_id", "market", "revision"):
            with suppress(BadRow):
                if (value := row.value(column)) is not None:
                    original[column] = value
        if self.hour is not None:
            original["hour"] = in_new_york(self.hour).isoformat()
        refusal = Refusal(bad.code, bad.message + self.more, bad.column and row.label(bad.column))
        return Source(row.sheet.name, row.line), Refused(encode({**original, **self.fields}), refusal)


class Unread(NamedTuple):
    """A tab, table, title or column that may hold bids or money."""

    name: str
    at_line: int
    message: str
    column: str | None = None

    def in_words(self) -> str:
        return f"{self.name} line {self.at_line}{f', {self.column}' if self.column else ''}: {self.message}"

    def line(self, customer: str, is_one_of_several: bool) -> Line:
        original = {"customer": customer, "unread": self.name, "line": self.at_line, "column": self.column}
        message = self.message[0].upper() + self.message[1:] + f" It may be {customer}'s." * is_one_of_several
        return Source(self.name, self.at_line), Refused(
            encode({key: value for key, value in original.items() if value}),
            Refusal(Code.UNREAD, message, self.column),
        )
