"""What a user says about sheets: the options, and the mapping file."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Literal, Self

import msgspec
from msgspec import Struct

from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import quote, suggest
from bidcredit.files.text import read_toml
from bidcredit.files.workbook import Numeric
from bidcredit.sheets.columns import HEADINGS, meaning_of
from bidcredit.sheets.event_columns import TYPES, is_event_heading
from bidcredit.sheets.kinds import kinds_meant

IGNORE = "ignore"
BID_VALUES = ("customer", "date", "kind", "location", "market", "poi", "pow", "price")

LONGEST_NAME = 120


@dataclass(frozen=True, kw_only=True)
class SheetOptions:
    customer: str | None = None
    """Whose rows they are, in a sheet that has no column for that."""
    sheet_name: str | None = None
    """What derived bid IDs begin with, in place of the file's name."""
    mapping: str | PathLike[str] | None = None
    stands_alone: bool = False
    """Whether nothing else is counted with it, so that a sheet that names no customer may be its own."""

    def __post_init__(self) -> None:
        name = self.sheet_name
        if name is not None and not (name.strip() and name.isprintable() and len(name) <= LONGEST_NAME):
            raise BidcreditError(f"sheet name: give 1 to {LONGEST_NAME} visible characters.")


class TabMapping(Struct, forbid_unknown_fields=True, frozen=True, kw_only=True):
    ignore: bool = False
    clock_change: Literal["clock", "counted"] | None = None
    fill_down: bool | None = None
    """Whether an empty customer, date, kind or location is that of the row above."""
    cumulative: bool | None = None
    positive_mw: str | None = None
    """The kind of a bid whose MW have that sign."""
    negative_mw: str | None = None
    columns: dict[str, str] = {}
    """The sheet's headings, each with one that the reader knows."""
    values: dict[str, object] = {}
    """For columns that the sheet lacks."""
    words: dict[str, str] = {}
    """The sheet's words for kinds, markets, hours and locations, each with one that the reader knows."""

    def heading(self, text: str) -> str:
        return self.columns.get(_folded(text), text)

    def word(self, text: str) -> str:
        return self.words.get(_folded(text), text) if self.words else text

    def texts(self) -> dict[str, str]:
        return {
            column: Numeric(value) if type(value) in (int, Decimal) else str(value)
            for column, value in self.values.items()
        }


class SheetMapping(TabMapping, frozen=True, kw_only=True):
    tabs: dict[str, TabMapping] = {}

    @classmethod
    def load(cls, path: str | PathLike[str] | None) -> Self:
        if path is None:
            return cls()
        try:
            mapping = msgspec.convert(read_toml(Path(path)), cls)
            if mapping.ignore:
                raise ValueError('ignore is for one tab, so it goes under [tabs."NAME"]')
            _check(mapping)
            for part in mapping.tabs.values():
                _check(part)
        except ValueError as error:
            raise BidcreditError(f"{path}: {str(error).rstrip('.')}. See docs/reference/sheets.md.") from None
        return mapping

    def for_tab(self, tab: str) -> TabMapping:
        own = next((each for name, each in self.tabs.items() if _folded(name) == _folded(tab)), TabMapping())
        return TabMapping(
            ignore=own.ignore,
            clock_change=own.clock_change or self.clock_change,
            fill_down=self.fill_down if own.fill_down is None else own.fill_down,
            cumulative=self.cumulative if own.cumulative is None else own.cumulative,
            positive_mw=own.positive_mw or self.positive_mw,
            negative_mw=own.negative_mw or self.negative_mw,
            columns=_merged(self.columns, own.columns),
            values=self.values | own.values,
            words=_merged(self.words, own.words),
        )


def _merged(*parts: dict[str, str]) -> dict[str, str]:
    return {_folded(old): new for part in parts for old, new in part.items()}


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _check(part: TabMapping) -> None:
    signs = [kinds_meant(each) for each in (part.positive_mw, part.negative_mw) if each is not None]
    if signs and not (len(signs) == 2 and all(signs)):
        raise ValueError('positive_mw and negative_mw each need a kind, such as "DEC" and "INC"')
    for heading, column in part.columns.items():
        if not (column == IGNORE or meaning_of(column) or is_event_heading(column)):
            fix = suggest(column, HEADINGS, "The sheet's own heading goes on the left")
            raise ValueError(f"{quote(heading)} is mapped to {quote(column)}, which is no column. {fix}")
    for column, value in part.values.items():
        if not (column in BID_VALUES or is_event_heading(column)) or column in ("mwh", "bid_id", "hour"):
            raise ValueError(
                f"[values] cannot give {quote(column)}. For bids it takes {', '.join(BID_VALUES)}"
            )
        if not isinstance(value, str | int | Decimal | date):
            raise ValueError(f"[values] needs text, a number or a date for {column}")
        if column == "type" and value not in TYPES:
            raise ValueError(f"{quote(value)} is not an event type. A bid's is called kind")
