"""Each position's event, as the fields that its generated readers must deal with."""

from collections.abc import Iterator
from dataclasses import dataclass
from inspect import signature
from typing import Any

from bidcredit.events.catalog import MODELS
from bidcredit.events.lifecycle import PositionEvent
from bidcredit.ledger.facts.position_update import PositionUpdate
from reader_generator.fields import Reading, Readings, Unsupported

COMMON = {"at": "str", "hour": "str", "meta": "dict[str, Any]"} | dict.fromkeys(
    ("format", "revision", "customer", "bid_id")
)
"""The fields that reading.py reads itself, each with its shape if that does not follow from its schema."""


@dataclass(frozen=True)
class Field:
    name: str
    reading: Reading
    nullable: bool
    default: str | None
    """As source. None if the field is required."""

    def declaration(self, annotation: str) -> str:
        return f"{self.name}: {annotation}" + (f" = {self.default}" if self.default else "")

    @property
    def shape(self) -> str:
        shape = self.reading.shape
        return self.declaration(f"{shape} | None" if self.nullable and shape != "Any" else shape)


@dataclass(frozen=True)
class Definition:
    type: str
    model: type[PositionEvent]
    common: list[Field]
    own: dict[str, Field]
    taken: list[str]
    """The fields that the `PositionUpdate` method takes, in its order."""

    @property
    def carried(self) -> list[Field]:
        """The others, which are kept on the fact as they came."""
        return [field for name, field in self.own.items() if name not in self.taken]


def definitions(readings: Readings) -> Iterator[Definition]:
    for name, model in MODELS.items():
        if issubclass(model, PositionEvent):
            try:
                yield _definition(name, model, readings)
            except Unsupported as error:
                raise SystemExit(f"{name}: {error}. See docs/internals/contributing.md.") from None


def _definition(name: str, model: type[PositionEvent], readings: Readings) -> Definition:
    model.model_rebuild()
    schema: Any = model.__pydantic_core_schema__
    if list(model.__pydantic_decorators__.model_validators) != ["_passes_its_checks"]:
        raise Unsupported("it has a model validator. Make that a function in its `checks`")
    if not hasattr(PositionUpdate, name):
        raise Unsupported(f"PositionUpdate has no method {name}. Add one that makes the event's fact")
    while schema["type"] != "model-fields":
        schema = schema["schema"]
    schemas = {field: each["schema"] for field, each in schema["fields"].items()}
    fields = {field: _field(field, each, readings) for field, each in schemas.items() if field != "type"}
    own = {field: each for field, each in fields.items() if field not in COMMON}
    taken = list(signature(getattr(PositionUpdate, name)).parameters)[1:]
    if unknown := set(taken) - own.keys():
        raise Unsupported(f"PositionUpdate.{name} takes {min(unknown)}, which is not one of its own fields")
    definition = Definition(name, model, [fields[each] for each in COMMON], own, taken)
    for field in definition.carried:
        if field.default is None:
            raise Unsupported(
                f"{field.name} needs a default, since earlier releases' events and facts lack it"
            )
        if field.reading.as_model is None:
            raise Unsupported(f"{field.name} holds objects. Have PositionUpdate.{name} take it")
    return definition


def _field(name: str, schema: Any, readings: Readings) -> Field:
    default = None
    if schema["type"] == "default":
        if type(schema.get("default", ...)) not in (type(None), bool, int, str):
            raise Unsupported(f"the default of {name} is not None, a bool, a whole number or text")
        default, schema = repr(schema["default"]), schema["schema"]
    if nullable := schema["type"] == "nullable":
        schema = schema["schema"]
    try:
        reading = Reading(shape) if (shape := COMMON.get(name)) else readings.of(schema)
    except Unsupported as error:
        raise Unsupported(
            f"the quick reader cannot read {name}, since {error}. Give it a type from events/fields.py"
        ) from None
    if reading.shape == "Any" and default not in (None, "None"):
        raise Unsupported(f"{name} has a validator, so its default must be None")
    return Field(name, reading, nullable, default)
