"""FastAPI describes only pydantic bodies, so the structs' schemas are added to its document here."""

from typing import Any

import msgspec
from fastapi import FastAPI

_REFERENCE = "#/components/schemas/{name}"
_BODIES: list[type] = []

EVENTS_BODY = {
    "requestBody": {
        "required": True,
        "description": "Events as JSON Lines.",
        "content": {"application/x-ndjson": {"schema": {"type": "string"}}},
    }
}


def answers(body: type, *statuses: int) -> dict[int | str, dict[str, Any]]:
    _BODIES.append(body)
    content = {"application/json": {"schema": {"$ref": _REFERENCE.format(name=body.__name__)}}}
    return {status: {"content": content} for status in statuses or (200,)}


def add_schemas(app: FastAPI) -> None:
    _, schemas = msgspec.json.schema_components(_BODIES, ref_template=_REFERENCE)
    app.openapi().setdefault("components", {}).setdefault("schemas", {}).update(schemas)
