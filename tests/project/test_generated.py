import json
from random import Random

import jsonschema
import pytest

import bidcredit
from bidcredit.events.messages import encode
from scripts.generate import documents, modules
from tests.support.events import bid, settled
from tests.support.random_logs import random_log
from tests.support.shared import ROOT


def validator(name):
    schema = json.loads((ROOT / f"schemas/{name}.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_schemas_and_topics_are_not_stale():
    files = [path for folder in ("schemas", "topics") for path in (ROOT / folder).iterdir()]
    committed = {path.relative_to(ROOT).as_posix(): path.read_text() for path in files}
    assert committed == documents(), "Run .venv/bin/python scripts/generate.py"


def test_generated_modules_are_not_stale():
    stale = [path for path, source in modules().items() if (ROOT / path).read_text() != source]
    assert stale == [], "Run .venv/bin/python scripts/generate.py"


def test_real_messages_fit_their_schemas():
    log = [*random_log(Random(1)), bid("wheel", bid_id="M", meta={"a": 1.5}), settled(1, bid_id="M", meta={})]
    log += map(json.loads, (ROOT / "examples/full-desk.jsonl").read_text().splitlines())
    changes = []
    result = bidcredit.replay(log, [b"\xff", "{}"], on_change=changes.append)
    messages = [(event["type"], event) for event in log]
    messages += [("requirement_change", json.loads(encode(change))) for change in changes]
    messages += [("rejected_event", json.loads(encode(rejected))) for rejected in result.rejected]
    validators = {name: validator(name) for name in dict(messages)}
    assert len(validators) > 25
    for name, message in messages:
        validators[name].validate(message)


@pytest.mark.parametrize(
    "event", [bid("import", (-1, 1)), bid("import", zzz=1), bid("swap"), bid("import", ("x", 1))]
)
def test_the_schemas_refuse_bad_events(event):
    assert not validator("bid_submitted").is_valid(event)
