"""Why an event is rejected."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import StrEnum

_QUOTE_LENGTH = 60


class Code(StrEnum):
    """Stable reasons for a rejection."""

    TOO_LARGE = "too_large"
    MALFORMED_JSON = "malformed_json"
    UNKNOWN_TYPE = "unknown_type"
    UNKNOWN_FIELD = "unknown_field"
    MISSING_FIELD = "missing_field"
    INVALID_VALUE = "invalid_value"
    OUT_OF_RANGE = "out_of_range"
    UNKNOWN_LOCATION = "unknown_location"
    INVALID_BID = "invalid_bid"
    PRICE_FIELDS = "price_fields"
    CONFLICT = "conflict"
    POSITION_CHANGED = "position_changed"
    FUTURE_EVENT = "future_event"
    WRONG_TOPIC = "wrong_topic"
    UNKNOWN_FORMAT = "unknown_format"
    COMPACTED = "compacted"
    UNREAD = "unread"
    INTERNAL_ERROR = "internal_error"


class Refusal(ValueError):
    """Raised before anything has changed. The message says what is wrong and how to fix it."""

    def __init__(self, code: Code, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.field = field

    def __reduce__(self) -> tuple[object, ...]:
        return Refusal, (self.code, self.message, self.field)


def quote(value: object) -> str:
    """A sender's value, short and safe enough to repeat in a message."""
    if isinstance(value, dict | list):
        return "An object" if isinstance(value, dict) else "A list"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _QUOTE_LENGTH else f"{text[:_QUOTE_LENGTH]}..."


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    matches = get_close_matches(word[:_QUOTE_LENGTH], list(known), n=1)
    return f"Did you mean {matches[0]!r}?" if matches else otherwise
