"""The source of the modules that read positions' events and store their fields."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from bidcredit.events.lifecycle import asked_by
from reader_generator.events import Definition, Field, definitions
from reader_generator.fields import Expression, Readings

_FOLDER = "engine/bidcredit/ledger/facts"
_NOTICE = "scripts/generate.py writes this file from the models: do not edit it."
_STORABLE = ("str", "int", "bool", "Decimal", "date", "datetime")

_SHAPES = f'''"""The fields of positions' events, as msgspec checks them while it decodes.

{_NOTICE}
"""

from decimal import Decimal
from typing import Annotated, Any, Literal, TypeAlias, get_args

from msgspec import Meta, Struct, json
'''
_READERS = f'''"""Gives a `PositionUpdate` its fact, from an event's shape or from its model.

{_NOTICE}
"""

from decimal import Decimal
from typing import Any, Final

from msgspec.structs import replace

from bidcredit.events.values import Number
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import scaled
'''
_BID_FACT = f'''"""The fields of positions' events that are stored as they came.

{_NOTICE}
"""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from bidcredit.ledger.facts.fact import Fact


class BidFact(Fact, frozen=True, kw_only=True):
    """As it stands, a withdrawal. It has each optional field that no method of `PositionUpdate` takes."""
'''


def reader_modules() -> dict[str, str]:
    readings = Readings()
    events = list(definitions(readings))
    return {
        f"{_FOLDER}/shapes.py": _shapes(events, readings),
        f"{_FOLDER}/readers.py": _readers(events, readings),
        f"{_FOLDER}/bid_fact.py": _bid_fact(events),
    }


def _block(head: str, lines: list[str]) -> str:
    return "\n    ".join([head, *lines])


def _shapes(events: list[Definition], readings: Readings) -> str:
    base = 'class Shape(Struct, kw_only=True, forbid_unknown_fields=True, gc=False, tag_field="type"):'
    classes = [_block(base, [field.shape for field in events[0].common]), *readings.nested.values()]
    for event in events:
        head = f"class {event.model.__name__}(Shape, kw_only=True, tag={event.type!r}):"
        classes.append(_block(head, [field.shape for field in event.own.values()] or ["pass"]))
    tail = [
        f"_AnyShape: TypeAlias = {' | '.join(event.model.__name__ for event in events)}\n",
        "SHAPES: tuple[type[Shape], ...] = get_args(_AnyShape)",
        "decode_shape = json.Decoder(_AnyShape, float_hook=Decimal).decode",
    ]
    return "\n".join([_SHAPES, *classes, *tail])


def _readers(events: list[Definition], readings: Readings) -> str:
    from_shape = ['"""Returns how many JSON values the fact was made from."""']
    from_model, functions = [], []
    for event in events:
        test, name = f"if update.type == {event.type!r}:", f"_{event.type}_from"
        from_shape += [test, f"    return {name}_shape(update, shape, rules)"]
        from_model += [test, f"    return {name}_model(update, event)"]
        functions += [
            _block(
                f"def {name}_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:",
                list(_from_shape(event, readings)),
            ),
            _block(
                f"def {name}_model(update: PositionUpdate, event: Any) -> None:", list(_from_model(event))
            ),
        ]
    otherwise = ["raise TypeError(f'{update.type} has no reader. Run scripts/generate.py.')"]
    return "\n".join(
        [
            _READERS,
            *sorted(readings.imports),
            *(f"{name}: Final = {made}" for made, name in readings.constants.items()),
            _block(
                "def add_fact_from_shape(update: PositionUpdate, shape: Any, rules: Rules) -> int:",
                from_shape + otherwise,
            ),
            _block(
                "def add_fact_from_model(update: PositionUpdate, event: Any) -> None:", from_model + otherwise
            ),
            *functions,
        ]
    )


def _from_shape(event: Definition, readings: Readings) -> Iterator[str]:
    """Each field is read once, into a variable of its name with an underscore after it."""
    yield "values = 0"
    for name, field in event.own.items():
        reading, variable = field.reading, f"{name}_"
        convert = reading.in_units if name in event.taken else reading.as_model
        lines = [f"values += {reading.count(variable)}"]
        if convert and convert(variable) != variable:
            lines.append(f"{variable} = {convert(variable)}")
        yield f"{variable} = shape.{name}"
        if field.default is None and not field.nullable:
            yield from lines
        else:
            yield f"if {_is_given(field, variable)}:"
            yield from (f"    {line}" for line in lines)
    for check in event.model.checks:
        arguments = [_for_check(event, name, has) for name, has in asked_by(check)]
        yield f"{readings.name_of(check)}({', '.join(arguments)})"
    yield f"update.{event.type}({', '.join(f'{name}_' for name in event.taken)})"
    yield from _carrying(event, "{}_")
    yield "return values"


def _for_check(event: Definition, name: str, only_whether_given: bool) -> str:
    """A check sees what the model would hold, so a number is read again as a Decimal."""
    field = event.own.get(name)
    if field and only_whether_given:
        return f"{name}_ is not None"
    if field is None or field.reading.as_model is None:
        raise SystemExit(f"{event.type}: a check cannot take {name}. It takes the event's own plain fields.")
    if name not in event.taken or field.reading.as_model("") == field.reading.in_units(""):
        return f"{name}_"
    return _unless_none(field, field.reading.as_model, f"shape.{name}")


def _from_model(event: Definition) -> Iterator[str]:
    fields = [event.own[name] for name in event.taken]
    arguments = [_unless_none(each, each.reading.model_in_units, f"event.{each.name}") for each in fields]
    yield f"update.{event.type}({', '.join(arguments)})"
    yield from _carrying(event, "event.{}")


def _carrying(event: Definition, template: str) -> Iterator[str]:
    for field in event.carried:
        value = template.format(field.name)
        yield f"if {_is_given(field, value)}:"
        yield f"    update.fact = replace(update.fact, {field.name}={value})"


def _is_given(field: Field, value: str) -> str:
    default = field.default or "None"
    return f"{value} {'is not' if default in ('None', 'True', 'False') else '!='} {default}"


def _unless_none(field: Field, convert: Expression, value: str) -> str:
    if field.nullable and convert(value) != value:
        return f"None if {value} is None else {convert(value)}"
    return convert(value)


def _bid_fact(events: list[Definition]) -> str:
    declared: dict[str, str] = {}
    for event in events:
        for field in event.carried:
            line = field.declaration(_stored_type(get_type_hints(event.model)[field.name], field))
            if declared.setdefault(field.name, line) != line:
                raise SystemExit(
                    f"{field.name} has another type or default in {event.type}. Make them alike."
                )
    return _block(_BID_FACT, list(declared.values()))


def _stored_type(hint: Any, field: Field) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return " | ".join("None" if each is NoneType else _stored_type(each, field) for each in arguments)
    if origin is Literal:
        return f"Literal{list(arguments)!r}"
    if origin is list:
        return f"list[{_stored_type(arguments[0], field)}]"
    if hint.__name__ not in _STORABLE:
        raise SystemExit(
            f"{field.name}: a {hint.__name__} cannot be stored. Use one of {', '.join(_STORABLE)}."
        )
    return str(hint.__name__)
