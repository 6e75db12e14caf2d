"""What the generated code must do for one field, worked out from pydantic's own schema of it.

Anything in a schema that is not understood stops the generator, so that the quick reader can never accept
what the model would refuse.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from bidcredit.events import values
from bidcredit.events.fields import UnderRules

Expression = Callable[[str], str]
"""From the source of a value to the source of another."""

_HARMLESS = {"type", "metadata", "serialization", "strict", "fail_fast", "ref", "json_schema_input_schema"}
_LIMITS = {"min_length", "max_length", "ge", "le", "gt", "lt"}


class Unsupported(Exception):
    pass


@dataclass(frozen=True)
class Reading:
    shape: str
    """The annotation by which msgspec checks the JSON value."""
    as_model: Expression | None = str
    """From the shape's value to the one that the model would hold."""
    in_units: Expression = str
    """From the shape's value to the ledger's, in which numbers are whole."""
    model_in_units: Expression = str
    """From the model's value to the ledger's."""
    count: Expression = lambda _: "1"
    """How many plain JSON values it is made of."""


class Readings:
    """It gathers the imports, constants and nested shapes that its readings refer to."""

    def __init__(self) -> None:
        self.imports: set[str] = set()
        self.constants: dict[str, str] = {}
        self.nested: dict[str, str] = {}

    def name_of(self, function: Any) -> str:
        if not getattr(function, "__name__", "").isidentifier():
            raise Unsupported("its validator is not a plain function of a module")
        self.imports.add(f"from {function.__module__} import {function.__name__}")
        return str(function.__name__)

    def of(self, schema: Any) -> Reading:
        """For a field's own type, less its default and None."""
        match schema["type"]:
            case "str" | "int" | "bool" as kind:
                return Reading(_limited(kind, schema))
            case "literal":
                _require_only(schema, "expected")
                return Reading(f"Literal{schema['expected']!r}")
            case "function-plain":
                _require_only(schema, "function")
                return self._validated(schema["function"])
            case "list":
                return self._list(schema)
            case "model":
                return self._nested(schema)
            case kind:
                raise Unsupported(f"pydantic checks it as {kind}")

    def _validated(self, validator: Any) -> Reading:
        function = validator["function"]
        if isinstance(number := getattr(function, "__self__", None), values.Number):
            name = self._number(number)
            return Reading(
                "Any",
                lambda value: f"{name}.decimal({value})",
                lambda value: f"{name}.units({value})",
                lambda value: f"scaled({value}, {name}.places)",
            )
        if isinstance(function, UnderRules):
            read = f"{self.name_of(function.read)}({{}}, rules)".format
        elif validator["type"] == "no-info":
            read = f"{self.name_of(function)}({{}})".format
        else:
            raise Unsupported("its validator takes pydantic's info. Wrap it in UnderRules")
        return Reading("Any", read, read)

    def _number(self, number: values.Number) -> str:
        for name, value in vars(values).items():
            if value is number:
                self.imports.add(f"from {values.__name__} import {name}")
                return name
        made = f"Number({number.places}, {number.lowest!r}, {number.highest})"
        return self.constants.setdefault(made, f"_NUMBER_{len(self.constants) + 1}")

    def _list(self, schema: Any) -> Reading:
        item = self.of(schema["items_schema"])
        if not (size := item.count("each")).isdigit():
            raise Unsupported("it is a list of lists")

        def for_each(convert: Expression) -> Expression:
            return lambda value: f"[{convert('each')} for each in {value}]"

        return Reading(
            _limited(f"list[{item.shape}]", schema, "items_schema"),
            item.as_model and for_each(item.as_model),
            for_each(item.in_units),
            for_each(item.model_in_units),
            lambda value: f"len({value})" if size == "1" else f"{size} * len({value})",
        )

    def _nested(self, schema: Any) -> Reading:
        """The ledger takes it as a tuple of its fields, which must all be required and plain."""
        name = schema["cls"].__name__
        if schema["schema"]["type"] != "model-fields":
            raise Unsupported(f"{name} has a validator")
        parts = {field: self.of(each["schema"]) for field, each in schema["schema"]["fields"].items()}
        if any(part.count("") != "1" for part in parts.values()):
            raise Unsupported(f"{name} has a list or an object in it")
        lines = [f"class {name}(Struct, forbid_unknown_fields=True, gc=False):"]
        self.nested[name] = "\n    ".join(lines + [f"{field}: {part.shape}" for field, part in parts.items()])

        def as_tuple(way: str) -> Expression:
            return lambda value: (
                f"({', '.join(getattr(part, way)(f'{value}.{field}') for field, part in parts.items())})"
            )

        reading = Reading(name, None, as_tuple("in_units"), as_tuple("model_in_units"))
        return replace(reading, count=lambda _: str(len(parts)))


def _limited(kind: str, schema: Any, *known: str) -> str:
    _require_only(schema, *_LIMITS, *known)
    limits = ", ".join(f"{name}={schema[name]}" for name in sorted(_LIMITS & schema.keys(), reverse=True))
    return f"Annotated[{kind}, Meta({limits})]" if limits else kind


def _require_only(schema: Any, *known: str) -> None:
    if others := schema.keys() - _HARMLESS - set(known):
        raise Unsupported(f"it has the constraint {min(others)}")
