"""Writes schemas/ and topics/ from the code. Run it with .venv/bin/python after changing a message."""

import json
from pathlib import Path
from typing import Any

import msgspec

from bidcredit.events.catalog import MODELS
from bidcredit.events.messages import RejectedEvent, RequirementChange
from bidcredit.events.topics import DEFAULT_PARTITIONS, DEFAULT_PREFIX, INPUTS, TOPIC_CONFIGS, Topic

ROOT = Path(__file__).parents[1]
DRAFT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
OUTPUTS = {
    "requirement_change": (Topic.CHANGES, RequirementChange),
    "rejected_event": (Topic.REJECTED, RejectedEvent),
}
DESCRIPTIONS = {
    Topic.MARKET: "Rate tables, posted prices and the clock. Unkeyed records, for every customer.",
    Topic.BIDS: "Bids, withdrawals and bidding authorizations, keyed by customer.",
    Topic.DAM_POSTINGS: "Day-ahead schedules and prices, keyed by customer.",
    Topic.REAL_TIME: "HAM closes and completed hours, keyed by customer.",
    Topic.SETTLEMENTS: "Settlements, charges, TCCs and payments, keyed by customer.",
    Topic.CHANGES: "One message for each change in a customer's totals, keyed by customer.",
    Topic.REJECTED: "Events that were not counted, with the reason and the original. Records have no key.",
}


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
    files = {f"schemas/{name}.json": DRAFT | model.model_json_schema() for name, model in MODELS.items()}
    files |= {
        f"schemas/{name}.json": DRAFT | msgspec.json.schema(kind) for name, (_, kind) in OUTPUTS.items()
    }
    files["topics/asyncapi.json"] = asyncapi()
    files["topics/settings.json"] = {
        f"{DEFAULT_PREFIX}{topic}": {"partitions": DEFAULT_PARTITIONS, "config": config}
        for topic, config in TOPIC_CONFIGS.items()
    }
    return {path: json.dumps(document, indent=2) + "\n" for path, document in files.items()}


if __name__ == "__main__":
    for path, text in documents().items():
        (ROOT / path).parent.mkdir(exist_ok=True)
        (ROOT / path).write_text(text)
