import asyncio
import json
import subprocess
import sys
from datetime import datetime
from decimal import Decimal
from types import MappingProxyType

import pytest

from bidcredit import client
from bidcredit.client import InvalidEventError, Producer
from bidcredit.files.authors import local_user
from bidcredit.stream.records import partition_of
from scripts.generate import EVENT_TYPES
from tests.support.events import bid, posted, rates, settled
from tests.support.live import PARTITIONS
from tests.support.shared import ROOT


def test_events_are_keyed_and_routed(live):
    async def send():
        async with Producer(live.settings) as producer:
            await producer.send(
                rates(), bid("wheel"), settled(Decimal("0.10"), meta=MappingProxyType({"a": 1}))
            )

    asyncio.run(send())
    [market], [submitted], [settlement] = map(live.records, ("market", "bids", "settlements"))
    assert (market.partition, market.key) == (0, None)
    assert (submitted.partition, submitted.key) == (partition_of("ACME", PARTITIONS), b"ACME")
    assert json.loads(settlement.value) == settled("0.10", meta={"a": 1})
    assert json.loads(dict(submitted.headers)["bidcredit-source"]) == {"by": local_user()}


def test_a_bad_event_names_its_field_and_nothing_of_the_call_is_sent(live):
    cases = [
        (bid("wheel", (-1, 5)), "blocks[0].mwh", "out_of_range"),
        (bid("wheel", custmer="A"), "custmer", "unknown_field"),
        (bid("wheel", at="2150-01-01T00:00:00Z"), "at", "future_event"),
        (bid("wheel", at=datetime.fromisoformat("2019-07-14T09:00")), "at", "invalid_value"),
        (posted(1, float("nan")), "lbmp", "invalid_value"),
        (settled(object()), "amount", "invalid_value"),
        ([bid("wheel")], None, "malformed_json"),
    ]

    async def send():
        async with Producer(live.settings) as producer:
            for event, field, code in cases:
                with pytest.raises(InvalidEventError) as raised:
                    await producer.send(bid("wheel"), event)
                assert (raised.value.index, raised.value.field, raised.value.code) == (1, field, code)
                assert str(raised.value).startswith(f"events[1], {field}: " if field else "events[1]: ")

    asyncio.run(send())
    assert live.records("bids") == live.rejections() == []


def test_mypy_accepts_real_events_and_catches_a_misspelt_field(tmp_path):
    real = [json.loads(line) for line in (ROOT / "examples/full-desk.jsonl").read_text().splitlines()]
    lines = [
        "from events import Event, Settled",
        "def send(*events: Event) -> None: ...",
        f"send({settled(1, revison=2)})",
        f"Settled({settled(1, revison=2)})",
        *(f"send({event})" for event in {each["type"]: each for each in real}.values()),
    ]
    # A copy, since checking the package's own imports from a cold cache takes much longer.
    (tmp_path / "events.py").write_text((ROOT / EVENT_TYPES).read_text())
    (tmp_path / "sender.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--strict", "--no-error-summary", "sender.py"]
    errors = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()
    assert {error.split(":")[1] for error in errors} == {"3", "4"}, errors
    assert 'Extra key "revison"' in errors[-1]


def test_the_public_names_change_only_on_purpose():
    assert " ".join(client.__all__) == (
        "GapError InvalidEventError Mechanism Producer Protocol Settings Subscription events subscribe"
        " subscribe_alerts subscribe_credit"
    )
