"""Bytes to an event, or to a refusal that names the field and the fix."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bidcredit.events.base import Event, Model
from bidcredit.events.catalog import MODELS
from bidcredit.events.decode import decode_object
from bidcredit.events.guarantees import RECORD_TYPES
from bidcredit.events.refusal import Code, Refusal, quote, suggest
from bidcredit.events.values import FORMAT
from bidcredit.tariff.calendar import HOUR, Instant, in_new_york, instant
from bidcredit.tariff.rules import Rules

_MAX_FIELD_LENGTH = 80
_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
}


def parse_event(raw: bytes, rules: Rules, models: Mapping[str, type[Event]] = MODELS) -> Event:
    return validate_event(decode_object(raw), rules, models)


def validate_event(fields: dict[str, Any], rules: Rules, models: Mapping[str, type[Event]] = MODELS) -> Event:
    if fields.get("format", FORMAT) != FORMAT:
        problem = f"This release reads format {FORMAT}, not {quote(fields['format'])}. Upgrade bidcredit."
        raise Refusal(Code.UNKNOWN_FORMAT, problem, "format")
    name = fields.get("type")
    model = models.get(name) if isinstance(name, str) else None
    if model is None:
        choices = "Use one of the types in docs/events.md, such as bid_submitted."
        if "type" not in fields:
            raise Refusal(Code.MISSING_FIELD, f"It is missing. {choices}", "type")
        if name in RECORD_TYPES:
            problem = f"{name} is a record and not an event. Give it to `bidcredit guarantees`."
            raise Refusal(Code.UNKNOWN_TYPE, problem, "type")
        fix = suggest(name.lower(), models, choices) if isinstance(name, str) else choices
        raise Refusal(Code.UNKNOWN_TYPE, f"{quote(name)} is not an event type. {fix}", "type")
    try:
        event: Event = model.__pydantic_validator__.validate_python(fields, context=rules)
    except ValidationError as error:
        # A misspelt field is also a missing one, and the misspelling is the better thing to report.
        first = min(error.errors(include_url=False), key=lambda detail: detail["type"] != "extra_forbidden")
        raise _refusal(first, model) from None
    return event


def check_not_future(at: datetime, received: Instant) -> None:
    """A live event that is dated ahead would move its customer's clock for good."""
    if instant(at) > received + HOUR:
        raise Refusal(
            Code.FUTURE_EVENT,
            f"{at.isoformat()} is more than an hour after it was sent, at "
            f"{in_new_york(received).isoformat(timespec='seconds')}. Give the time at which the event "
            "became true, and check the sender's clock and offset.",
            "at",
        )


def _model_at(model: type[Model], path: Sequence[int | str]) -> type[Model]:
    """The model of the object at a path of fields, indexes and keys."""
    if not path:
        return model
    kind: Any = model.model_fields[str(path[0])].annotation
    rest = path[1:]
    while arguments := get_args(kind):
        if get_origin(kind) in (list, dict):
            kind, rest = arguments[-1], rest[1:]
        else:
            kind = arguments[0]
    return _model_at(kind, rest)


def _refusal(error: ErrorDetails, model: type[Event]) -> Refusal:
    path = [part for part in error["loc"] if part != "[key]"]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    field = field.removeprefix(".")[:_MAX_FIELD_LENGTH]
    context = error.get("ctx", {})
    given = error["input"]
    match error["type"]:
        case "value_error" if isinstance(cause := context["error"], Refusal):
            return Refusal(cause.code, cause.message, cause.field or field)
        case "missing":
            return Refusal(Code.MISSING_FIELD, "It is missing. Add it.", field)
        case "extra_forbidden":
            known = _model_at(model, path[:-1]).model_fields
            fix = suggest(str(path[-1]).lower(), known, "Remove it, or move it into meta.")
            return Refusal(Code.UNKNOWN_FIELD, f"There is no such field. {fix}", field)
        case "too_short" | "string_too_short":
            problem = f"It has a length of {len(given)}. Give at least {context['min_length']}."
            return Refusal(Code.OUT_OF_RANGE, problem, field)
        case "too_long" | "string_too_long":
            problem = f"It has a length of {len(given)}. Give at most {context['max_length']}."
            return Refusal(Code.OUT_OF_RANGE, problem, field)
        case "greater_than_equal" | "less_than_equal":
            return Refusal(Code.OUT_OF_RANGE, f"{quote(given)} is out of range. {error['msg']}.", field)
        case other:
            expected = context.get("expected") or _EXPECTED.get(other)
            fix = f"Give {expected}." if expected else f"{error['msg']}."
            return Refusal(Code.INVALID_VALUE, f"{quote(given)} is not allowed here. {fix}", field)
