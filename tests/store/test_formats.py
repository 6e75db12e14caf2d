"""Every format's log and store must open whole, for good. A new format gets a new folder.

All their data is made up.
"""

import json

import pytest

import bidcredit
from bidcredit.store.layout import FORMAT
from tests.support.dumps import restore_store
from tests.support.events import replayed
from tests.support.shared import ROOT

FIXTURES = sorted((ROOT / "tests/fixtures").glob("format-*"))


def read(fixture, name):
    return json.loads((fixture / name).read_text())


def test_the_present_format_has_a_fixture():
    assert f"format-{FORMAT}" in [fixture.name for fixture in FIXTURES]


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_log_opens_whole(fixture):
    assert bidcredit.replay(fixture / "events.jsonl").rejected == []
    assert replayed(fixture / "events.jsonl") == read(fixture, "totals.json")


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_store_opens_whole_and_takes_more_events(live, fixture):
    restore_store(live, read(fixture, "store.json"))
    assert live.totals() == read(fixture, "totals.json")
    assert "0 differences" in live.run("audit").stdout

    live.start_worker()
    [unsent] = live.records("requirement-changes")
    assert json.loads(unsent.value)["cause"]["payment_id"] == "LAST"
    live.run("feed", fixture / "later.jsonl", "--wait")
    assert (
        live.totals()
        == replayed(fixture / "events.jsonl", fixture / "later.jsonl")
        != read(fixture, "totals.json")
    )
    assert sorted(each["code"] for each in live.rejections()) == ["compacted", "price_fields"]
