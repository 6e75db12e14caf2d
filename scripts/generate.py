"""Writes all that follows from the event definitions: schemas/, topics/ and the generated modules.

Run it with .venv/bin/python after changing an event or a message. A test fails while any of them is stale.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import msgspec

from bidcredit.events.catalog import MODELS
from bidcredit.events.credit_changes import CreditChange
from bidcredit.events.messages import CreditAlert, RejectedEvent, RequirementChange
from bidcredit.events.topics import (
    DEFAULT_PARTITIONS,
    DEFAULT_PREFIX,
    INPUTS,
    SAFE_REPLICAS,
    TOPIC_CONFIGS,
    Topic,
    replication_config,
)
from bidcredit.events.verdicts import Verdict
from bidcredit.guarantees.records import RECORDS
from reader_generator.modules import reader_modules

ROOT = Path(__file__).parents[1]
EVENT_TYPES = "engine/bidcredit/client/events.py"
DRAFT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
OUTPUTS = {
    "requirement_change": (Topic.CHANGES, RequirementChange),
    "credit_alert": (Topic.ALERTS, CreditAlert),
    "rejected_event": (Topic.REJECTED, RejectedEvent),
    "credit_change": (Topic.CREDIT, CreditChange),
    "verdict": (Topic.VERDICTS, Verdict),
}
DESCRIPTIONS = {
    Topic.MARKET: "Rate tables, posted prices and the clock. Unkeyed records, for every customer.",
    Topic.BIDS: "Bids, withdrawals and bidding authorizations, keyed by customer.",
    Topic.DAM_POSTINGS: "Day-ahead schedules and prices, keyed by customer.",
    Topic.REAL_TIME: "HAM closes and completed hours, keyed by customer.",
    Topic.SETTLEMENTS: "Settlements, charges, TCCs and payments, keyed by customer.",
    Topic.CHANGES: "One message for each change in a customer's totals, keyed by customer.",
    Topic.ALERTS: "One message each time a customer's utilisation crosses a level, keyed by customer.",
    Topic.CREDIT: "Changes of credit, calls for collateral, expiries and virtual losses, keyed by customer.",
    Topic.REJECTED: "Events that were not counted, with the reason and the original. Records have no key.",
    Topic.VERDICTS: "The gate's answer to each customer's part of a batch, keyed by customer.",
}
SCALARS = {"string": "str", "integer": "int", "number": "Decimal | float", "boolean": "bool", "null": "None"}
EVENT_TYPES_HEAD = '''"""Each event as a TypedDict. scripts/generate.py writes this file: do not edit it."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, NotRequired, TypeAlias, TypedDict
'''


def asyncapi() -> dict[str, Any]:
    topic_of = {name: model.topic for name, model in MODELS.items()}
    topic_of |= {name: topic for name, (topic, _) in OUTPUTS.items()}

    def message(name: str) -> dict[str, Any]:
        schema = {"$ref": f"../schemas/{name}.json"}
        return {
            "payload": {"schemaFormat": "application/schema+json;version=draft-2020-12", "schema": schema}
        }

    return {
        "asyncapi": "3.0.0",
        "info": {"title": "bidcredit", "version": "1", "description": "Addresses have the default prefix."},
        "defaultContentType": "application/json",
        "channels": {
            topic: {
                "address": f"{DEFAULT_PREFIX}{topic}",
                "description": description,
                "messages": {name: message(name) for name in topic_of if topic_of[name] is topic},
            }
            for topic, description in DESCRIPTIONS.items()
        },
        "operations": {
            topic: {
                "action": "receive" if topic in INPUTS else "send",
                "channel": {"$ref": f"#/channels/{topic}"},
            }
            for topic in DESCRIPTIONS
        },
    }


def documents() -> dict[str, str]:
    """Each generated file's text, by its path."""
    inputs = MODELS | RECORDS
    files = {f"schemas/{name}.json": DRAFT | model.model_json_schema() for name, model in inputs.items()}
    files |= {
        f"schemas/{name}.json": DRAFT | msgspec.json.schema(kind) for name, (_, kind) in OUTPUTS.items()
    }
    files["topics/asyncapi.json"] = asyncapi()
    files["topics/settings.json"] = {
        f"{DEFAULT_PREFIX}{topic}": {
            "partitions": DEFAULT_PARTITIONS,
            "replicas": SAFE_REPLICAS,
            "config": config | replication_config(SAFE_REPLICAS),
        }
        for topic, config in TOPIC_CONFIGS.items()
    }
    return {path: json.dumps(document, indent=2) + "\n" for path, document in files.items()}


def annotation(schema: dict[str, Any]) -> str:
    """The Python type of what a sender may give for a JSON Schema."""
    match schema:
        case {"$ref": reference}:
            return reference.rpartition("/")[2]
        case {"const": value}:
            return f"Literal[{value!r}]"
        case {"enum": values}:
            return f"Literal{values!r}"
        case {"anyOf": choices}:
            return " | ".join(map(annotation, choices))
        case {"type": list(names)}:
            return " | ".join(SCALARS[name] for name in names)
        case {"format": "date-time" | "date" as name}:
            return f"{name.replace('-', '')} | str"
        case {"type": "array", "items": items}:
            return f"Sequence[{annotation(items)}]"
        case {"type": "object"}:
            [values] = schema.get("patternProperties", {}).values() or [schema["additionalProperties"]]
            value = "Any" if values is True else annotation(values)
            # A mapping's key type is invariant, so each kind of key needs a mapping of its own.
            keys = ["date", "str"] if schema.get("propertyNames", {}).get("format") == "date" else ["str"]
            return " | ".join(f"Mapping[{key}, {value}]" for key in keys)
        case _:
            return SCALARS[schema["type"]]


def typed_dict(name: str, schema: dict[str, Any]) -> str:
    lines = [f'"""{schema["description"]}"""', ""] if "description" in schema else []
    for field, each in schema["properties"].items():
        kind = annotation(each)
        lines.append(f"{field}: {kind if field in schema.get('required', ()) else f'NotRequired[{kind}]'}")
    return "\n    ".join([f"class {name}(TypedDict):", *lines])


def event_types() -> str:
    """A class is named for its `type`, which is frozen, and not for its model, which is private."""
    events = {name.title().replace("_", ""): model.model_json_schema() for name, model in MODELS.items()}
    parts = {name: part for schema in events.values() for name, part in schema.get("$defs", {}).items()}
    classes = [typed_dict(name, schema) for name, schema in (parts | events).items()]
    exported = f"__all__ = {sorted([*parts, *events, 'Event'])}"
    return "\n".join([EVENT_TYPES_HEAD, exported, *classes, f"Event: TypeAlias = {' | '.join(events)}"])


def modules() -> dict[str, str]:
    """Each generated module's source, by its path."""
    sources = {EVENT_TYPES: event_types(), **reader_modules()}
    return {path: tidied(path, source) for path, source in sources.items()}


def tidied(path: str, source: str) -> str:
    """Formatted, with its imports in order and without those that it does not use."""
    for action in (["check", "--select", "I,F401", "--fix", "--quiet"], ["format"]):
        command = [sys.executable, "-m", "ruff", *action, "--stdin-filename", path]
        source = subprocess.check_output(command, input=source, text=True, cwd=ROOT)
    return source


if __name__ == "__main__":
    for path, text in (documents() | modules()).items():
        if not (ROOT / path).exists() or (ROOT / path).read_text() != text:
            (ROOT / path).parent.mkdir(exist_ok=True)
            (ROOT / path).write_text(text)
            print(f"Wrote {path}")
