"""The columns of a tab of events, derived from the event's model.

A field is a column. A map takes a row for each entry, with a column for the key. A list takes a row for
each item, unless its length is fixed, when the items go across as `FIELD_1`, `FIELD_2` and so on.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bidcredit.events.catalog import MODELS
from bidcredit.events.fields import UnderRules
from bidcredit.events.places import read_area, read_load_zone, read_point
from bidcredit.events.values import read_month
from bidcredit.files.header import plain
from bidcredit.sheets.names import heading_for, meanings_of_heading

Form = Literal["text", "number", "whole number", "yes or no", "day", "time", "month", "location", "choice"]

TYPES = [
    name
    for name in MODELS
    if name not in ("bid_submitted", "history_compacted", "verdict_recorded")
    and not name.startswith("rejection_")
]
"""Bids have a reader of their own, and the others are sent by bidcredit's commands."""

_NO_COLUMN = ("type", "format", "meta")
_FORMS: dict[object, Form] = {
    Decimal: "number",
    int: "whole number",
    bool: "yes or no",
    date: "day",
    datetime: "time",
    read_month: "month",
    **dict.fromkeys((read_area, read_load_zone, read_point), "location"),
}


class Cell(NamedTuple):
    heading: str
    form: Form
    choices: tuple[Any, ...] = ()


class Fields(NamedTuple):
    parts: dict[str, "Shape"]


class Entries(NamedTuple):
    key: Cell
    value: "Shape"


class Items(NamedTuple):
    item: "Shape"


class Across(NamedTuple):
    items: list["Shape"]


Shape = Cell | Fields | Entries | Items | Across


@cache
def shape_of(name: str) -> Fields:
    """Those that every event has come first and last, around the type's own."""
    fields = MODELS[name].model_fields
    order = sorted(fields, key=lambda each: {"customer": -1, "at": 1, "revision": 2}.get(each, 0))
    return Fields({each: _of_field(fields[each], each) for each in order if each not in _NO_COLUMN})


def cells_of(shape: Shape) -> Iterator[Cell]:
    match shape:
        case Cell():
            yield shape
        case Entries(key, value):
            yield key
            yield from cells_of(value)
        case Items(item):
            yield from cells_of(item)
        case Fields(parts):
            yield from (cell for part in parts.values() for cell in cells_of(part))
        case Across(items):
            yield from (cell for item in items for cell in cells_of(item))


def required_cells(name: str) -> list[Cell]:
    fields = MODELS[name].model_fields
    return [
        cell
        for each, part in shape_of(name).parts.items()
        if fields[each].is_required()
        for cell in cells_of(part)
    ]


def may_be_null(name: str, field: str) -> bool:
    return NoneType in get_args(MODELS[name].model_fields[field].annotation)


def is_event_heading(heading: str) -> bool:
    return plain(heading) in _every_heading() or bool(meanings_of_heading(heading))


@cache
def _every_heading() -> set[str]:
    return {"type"} | {plain(cell.heading) for name in TYPES for cell in cells_of(shape_of(name))}


def _of_field(field: FieldInfo, heading: str) -> Shape:
    return _shape(field.annotation, field.metadata, heading)


def _shape(kind: Any, marks: Sequence[Any], heading: str, depth: int = 1) -> Shape:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        inner = [each for mark in arguments[1:] for each in getattr(mark, "metadata", [mark])]
        return _shape(arguments[0], [*marks, *inner], heading, depth)
    if origin in (Union, UnionType):
        return _shape(next(each for each in arguments if each is not NoneType), marks, heading, depth)
    if origin is dict:
        key = _shape(arguments[0], (), heading_for(f"{heading}_key" + f"_{depth}" * (depth > 1)))
        assert isinstance(key, Cell)
        value = _shape(arguments[1], (), heading, depth + 1)
        return Entries(
            key, value._replace(heading=heading_for(heading)) if isinstance(value, Cell) else value
        )
    if origin is list:
        least, most = (_mark(marks, limit) for limit in ("min_length", "max_length"))
        if least and least == most:
            return Across(
                [_shape(arguments[0], (), f"{heading.removesuffix('s')}_{each + 1}") for each in range(least)]
            )
        return Items(_shape(arguments[0], (), heading, depth))
    if origin is Literal:
        return Cell(heading, "choice", arguments)
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return Fields({name: _of_field(each, name) for name, each in kind.model_fields.items()})
    reader = _mark(marks, "func")
    if isinstance(reader, UnderRules):
        return Cell(heading, "location")
    return Cell(heading, _FORMS.get(reader) or _FORMS.get(kind, "text"))


def _mark(marks: Sequence[Any], attribute: str) -> Any:
    return next((getattr(mark, attribute) for mark in marks if hasattr(mark, attribute)), None)
