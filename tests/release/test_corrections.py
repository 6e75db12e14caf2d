"""A made-up store in which release 03504f6 wrote three wrong figures."""

import json

from tests.support.dumps import restore_store
from tests.support.events import replayed
from tests.support.shared import ROOT

FIXTURE = ROOT / "tests/fixtures/before-corrections"
WRONG_AND_RIGHT = {
    ("MADE-UP-UNSECURED", "headroom"): ("1100000.00", "-900000.00"),
    ("MADE-UP-SIX-MONTH", "bidding_requirement"): ("0.00", "900000.00"),
    ("MADE-UP-UNPAID", "tcc"): ("0.00", "2000000.00"),
}


def test_wrong_figures_are_marked_until_a_worker_corrects_and_announces_them(live):
    def published(topic):
        return [json.loads(record.value) for record in live.records(topic)]

    restore_store(live, json.loads((FIXTURE / "store.json").read_text()))
    assert live.run("totals", status=None).stderr.count("an earlier one wrote these totals") == 3
    audit = json.loads(live.run("audit", "--format", "json", status=1).stdout)["differences"]
    found = {(each["customer"], each["name"]): (each["stored"], each["recomputed"]) for each in audit}
    assert WRONG_AND_RIGHT.items() <= found.items()

    live.start_worker()
    live.wait_until_counted()
    for (customer, name), (_, right) in WRONG_AND_RIGHT.items():
        assert live.hash(customer)[name] == right
    assert live.totals() == replayed(FIXTURE / "events.jsonl")
    assert "an earlier one" not in live.run("totals", status=None).stderr
    assert "0 differences" in live.run("audit").stdout
    assert {(each["customer"], each["cause"]["type"]) for each in published("requirement-changes")} == {
        ("MADE-UP-SIX-MONTH", "recomputed"),
        ("MADE-UP-UNPAID", "recomputed"),
    }
    assert [(each["customer"], each["level_percent"]) for each in published("credit-alerts")] == [
        ("MADE-UP-UNSECURED", "80"),
        ("MADE-UP-UNSECURED", "100"),
    ]


def test_headroom_that_an_old_worker_wrote_midway_through_an_upgrade_is_corrected_too(live):
    worker = live.start_worker()
    live.run("feed", FIXTURE / "events.jsonl", "--wait")
    worker.terminate()
    worker.wait()
    live.redis.hset(f"{live.name}:totals:MADE-UP-UNSECURED", "headroom", "1100000.00")
    live.start_worker()
    assert live.hash("MADE-UP-UNSECURED")["headroom"] == "-900000.00"
