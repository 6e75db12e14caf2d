"""Bytes to a JSON object, with every digit of its numbers kept."""

import json
from codecs import BOM_UTF8
from decimal import Decimal
from typing import Any, Final

import msgspec

from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.events.values import MAX_EVENT_BYTES

_fast_decode: Final = msgspec.json.Decoder(float_hook=Decimal).decode
_FIX = "Send each event as one JSON object, on one line or in one record."

encode_exactly = msgspec.json.Encoder(decimal_format="number").encode


def decode_object(raw: bytes) -> dict[str, Any]:
    if len(raw) > MAX_EVENT_BYTES:
        limit = MAX_EVENT_BYTES // 1024
        raise Refusal(Code.TOO_LARGE, f"The event is over {limit} KiB. Shorten its meta. {_FIX}")
    try:
        value = _fast_decode(raw)
    except (ValueError, ArithmeticError, RecursionError):
        value = None
    if isinstance(value, dict) and raw.count(b",") == _commas(value):
        return value
    return _careful_decode(raw)


def _commas(members: dict[str, Any]) -> int:
    """The fast decoder keeps the last of two equal keys, and then the text has more commas than this.

    So it has if there is one in a string, or deeper than is counted here. Those are only read more slowly.
    """
    commas = max(len(members) - 1, 0)
    for value in members.values():
        if isinstance(value, list):
            commas += max(len(value) - 1, 0)
            for item in value:
                if isinstance(item, dict):
                    commas += max(len(item) - 1, 0)
        elif isinstance(value, dict):
            commas += max(len(value) - 1, 0)
    return commas


def _careful_decode(raw: bytes) -> dict[str, Any]:
    """Slower, but it sees a repeated key, says where syntax fails, and lets NaN through to name its field."""
    if not raw.strip():
        raise Refusal(Code.MALFORMED_JSON, f"The record is empty. {_FIX}")
    try:
        value = json.loads(
            raw.removeprefix(BOM_UTF8).decode(),
            parse_float=Decimal,
            parse_constant=Decimal,
            object_pairs_hook=_without_repeats,
        )
        msgspec.json.encode(value)  # Fails on half a surrogate pair, which could not be stored or sent.
    except Refusal:
        raise
    except json.JSONDecodeError as error:
        problem = f"It is not JSON: {error.msg.removesuffix(' at').lower()} at column {error.colno}. {_FIX}"
        raise Refusal(Code.MALFORMED_JSON, problem) from None
    except UnicodeError:
        raise Refusal(Code.MALFORMED_JSON, "It is not valid UTF-8 text. Save or send it as UTF-8.") from None
    except (ValueError, ArithmeticError, RecursionError):
        problem = "It is nested too deeply, or has a number that is too long. Simplify it."
        raise Refusal(Code.MALFORMED_JSON, problem) from None
    if not isinstance(value, dict):
        raise Refusal(Code.MALFORMED_JSON, f"{quote(value)} is not an event. {_FIX}")
    return value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise Refusal(Code.MALFORMED_JSON, f"The key {quote(key)} is given twice. Keep one.")
        result[key] = value
    return result
