import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

import bidcredit
from bidcredit.files.authors import local_user
from tests.support.database import Db
from tests.support.events import as_lines, bid, withdrawn
from tests.support.gate import codes, opening, supply
from tests.web.rig import credit


def submit(host, batch_id, *bids, status=None):
    done = host.run(
        "submit", "-", "--batch-id", batch_id, "--format", "json", stdin=as_lines(bids), status=status
    )
    return done.returncode, done.stdout or done.stderr


def test_eight_processes_race_for_room_that_holds_three(host):
    def race():
        with ThreadPoolExecutor(8) as threads:
            return list(
                threads.map(
                    lambda n: submit(host, f"race-{n}", supply(f"A{n}", 4), supply(f"B{n}", 6)), range(8)
                )
            )

    host.feed(opening(2000))
    first = race()
    assert sorted(status for status, _ in first) == [0] * 3 + [1] * 5
    assert host.requirement() == "1800.00"
    host.feed([credit(99_000) | {"revision": 1}])
    assert (race(), host.requirement()) == (first, "1800.00")
    assert "0 differences" in host.run("audit").stdout


def test_verdicts_and_their_bids_outlast_an_undo_and_a_replay_never_decides_again(host, tmp_path):
    host.feed(opening(100))
    host.feed([credit(1000) | {"revision": 1}], "--feed-id", "wrong")
    yes, no = submit(host, "yes", supply("A", 10), status=0), submit(host, "no", supply("B", 10), status=1)
    assert "batch" not in host.run("undo").stdout
    host.run("undo", "wrong", "--yes")
    assert (submit(host, "yes", supply("A", 10)), submit(host, "no", supply("B", 10))) == (yes, no)
    assert host.requirement() == "600.00"
    if "db" in host.where:
        host.run("export", tmp_path / "export.jsonl")
    source = tmp_path / "export.jsonl" if "db" in host.where else "--from-kafka"
    replayed = json.loads(host.run("replay", source, "--format", "json").stdout)
    assert replayed["customers"]["ACME"]["operating_requirement"] == "600.00"
    assert "10 MWh" in host.run("explain", "ACME", "--bid", "A").stdout
    assert submit(host, "out", withdrawn(bid_id="A"))[0] == 0
    assert (submit(host, "yes", supply("A", 10)), host.requirement()) == (yes, "0.00")
    listed = host.run("watch", "--verdicts", "--from-start", "--limit", 3).stdout
    assert re.findall(r"batch (\w+) by (\S+)  (\w+)", listed) == [
        (name, local_user(), outcome)
        for name, outcome in (("yes", "accepted"), ("no", "refused"), ("out", "accepted"))
    ]


def test_an_id_with_other_content_is_an_error_and_books_nothing(host):
    host.feed([*opening(), credit(1000, "BOLT")])
    assert bidcredit.submit([supply("A", 1)], batch_id="X", **host.where).accepted
    assert bidcredit.submit(
        [supply("A", "1.0", at="2019-01-01T00:00:00Z")], batch_id="X", **host.where
    ).accepted
    for other in ([supply("A", 2)], [supply("A", 1), supply("A", 1, customer="BOLT")]):
        with pytest.raises(bidcredit.BidcreditError, match="was used for other bids"):
            bidcredit.submit(other, batch_id="X", **host.where)
    done = host.run("submit", "-", stdin=as_lines([supply("B", 1, customer="BOLT")]))
    assert done.stdout.startswith("Batch ID: b")
    assert (host.requirement(), host.requirement("BOLT")) == ("60.00", "60.00")


def test_limits_are_changed_one_at_a_time_and_bind_at_once(host):
    def refusals(mwh):
        return codes(bidcredit.submit([supply("A", mwh, sub_account="Wind")], **host.where).customers["ACME"])

    host.feed(opening())
    host.run("limits", "ACME", "--sub-account", "Wind", "--max-bid-mw", 5, "--max-requirement", "$5,000")
    host.run("limits", "ACME", "--sub-account", "Wind", "--max-requirement", 300)
    assert "ACME is halted: Review" in host.run("limits", "ACME", "--halt", "--reason", "Review").stdout
    assert refusals(6) == ["halted", "dollar_limit", "bid_mw_limit"]
    host.run("limits", "ACME", "--resume")
    host.run("limits", "ACME", "--sub-account", "Wind", "--max-bid-mw", "none", "--max-requirement", 360)
    assert refusals(6) == []
    assert "max_bid_mw" in host.refusal("limits", "ACME", "--max-bid-mw", -1)
    report = json.loads(host.run("limits", "ACME", "--format", "json").stdout)
    assert report["sub_accounts"]["Wind"]["requirement"] == report["requirement"] == "360.00"


@pytest.mark.parametrize("on_kafka", [False, True], ids=["database", "kafka"])
def test_under_the_wall_clock_it_is_the_present_that_closes_a_market(request, tmp_path, on_kafka):
    host = request.getfixturevalue("live") if on_kafka else Db(tmp_path / "desk.db")
    if on_kafka:
        host.start_worker("--clock", "wall")
    host.run("feed", "-", stdin=as_lines([credit(100)]))
    now = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    today, soon, later = (
        bid("wheel", (6, 10), bid_id=name, hour=(now + timedelta(hours=hours)).isoformat())
        for name, hours in (("A", 4), ("B", 50), ("C", 240))
    )
    assert submit(host, "soon", soon)[0] == 0
    assert "market_closed" in submit(host, "today", today, status=1)[1]
    assert "insufficient_credit_later" in submit(host, "later", later, status=1)[1]
    assert (host.requirement(), "0 differences" in host.run("audit").stdout) == ("60.00", True)
