"""FastAPI describes only pydantic bodies, so the structs' schemas are added to its document here."""

from typing import Any

import msgspec
from fastapi import FastAPI

_REFERENCE = "#/components/schemas/{name}"
_BODIES: list[type] = []

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

EVENTS_BODY = {
    "requestBody": {
        "required": True,
        "description": "Events as JSON Lines.",
        "content": {"application/x-ndjson": {"schema": {"type": "string"}}},
    }
}

SHEET_TYPES = ("text/csv", "text/tab-separated-values", XLSX)

BIDS_BODY = {
    "requestBody": {
        "required": True,
        "description": "Events as JSON Lines, or a bid sheet.",
        "content": {kind: {"schema": {"type": "string"}} for kind in ("application/x-ndjson", *SHEET_TYPES)},
    }
}


def answers(body: type, *statuses: int | str) -> dict[int | str, dict[str, Any]]:
    _BODIES.append(body)
    content = {"application/json": {"schema": {"$ref": _REFERENCE.format(name=body.__name__)}}}
    return {status: {"content": content} for status in statuses or (200,)}


def json_body(body: type) -> dict[str, Any]:
    return {"requestBody": {"required": True, **answers(body)[200]}}


def documents_of(body: type) -> dict[int | str, dict[str, Any]]:
    responses = answers(body)
    responses[200]["content"] |= {"text/csv": {}, XLSX: {}}
    return responses


def add_schemas(app: FastAPI) -> None:
    _, schemas = msgspec.json.schema_components(_BODIES, ref_template=_REFERENCE)
    app.openapi().setdefault("components", {}).setdefault("schemas", {}).update(schemas)
