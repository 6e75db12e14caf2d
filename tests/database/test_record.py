"""What is kept of each feed, the wall clock, and the copies: `backup` and `export`."""

import asyncio
import json
import subprocess
from contextlib import closing
from datetime import datetime
from pathlib import Path
from random import Random

import pytest

import bidcredit
from bidcredit.client import subscribe
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.record import record
from bidcredit.events.messages import Source
from bidcredit.tariff.calendar import instant
from tests.support import commands
from tests.support.database import Db
from tests.support.events import BID_AT, as_lines, bid, clock, posted, rates, replayed
from tests.support.random_logs import random_log
from tests.web.rig import credit, supply

EARLY = "2019-07-05T09:00:00-04:00"


def test_every_line_is_kept_as_it_came_with_its_feed(run, db):
    first, second = (
        [b' { "type":"clock_advanced", "at":"2019-07-01T00:00:00Z"}', b"\xff{"],
        [rates(), rates()],
    )
    Path("a.jsonl").write_bytes(as_lines(first))
    Path("b.jsonl").write_bytes(as_lines(second))
    run("feed", "a.jsonl", "--db", db.path, "--clock", "events", status=1)
    assert "Stored 2 events" in run("feed", "b.jsonl", "--db", db.path).err
    kept = db.sql("SELECT what, line, raw FROM events JOIN feeds ON feed = feeds.id ORDER BY events.id")
    assert [each[:2] for each in kept] == [(f'["{name}.jsonl"]', line) for name in "ab" for line in (1, 2)]
    assert [each[2] for each in kept] == as_lines(first + second).splitlines()
    assert db.sql("SELECT event, is_unreadable FROM rejections") == [(2, 1)]
    assert db.sql("SELECT count(DISTINCT identity) FROM feeds") == [(2,)]


def test_a_bad_line_is_not_mended_by_a_good_one_before_it(db):
    db.feed([rates(), credit(1000), supply(1), supply(2, at="noon")], status=1)
    assert bidcredit.check([supply(1, bid_id="B2")], db=db.path).fits is None


def test_what_a_quiet_pipe_has_given_is_stored_and_others_have_their_turn(db):
    db.feed([rates()])
    with subprocess.Popen([*commands.COMMAND, "feed", "-"], env=db.env, stdin=subprocess.PIPE) as feeding:
        feeding.stdin.write(as_lines([supply(1)]))
        feeding.stdin.flush()
        commands.eventually(db.totals)
        db.feed([supply(2, bid_id="B2")])
        feeding.stdin.write(as_lines([supply(4, bid_id="B3")]))
    assert (feeding.returncode, db.requirement()) == (0, "420.00")


def test_a_writer_waits_its_turn_while_a_reader_sees_none_of_the_other_ones_work(db):
    db.feed([rates(), supply(1)])
    with closing(Database(db.path, print)) as database, database.writing() as transaction:
        lines = [(Source("test", 1), json.dumps(supply(2, bid_id="B2")).encode())]
        transaction.count(record(transaction.connection, None, lines))
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        waiting = subprocess.Popen([*commands.COMMAND, "feed", "-"], env=db.env, **pipes)
        waiting.stdin.write(as_lines([supply(4, bid_id="B3")]))
        waiting.stdin.close()
        assert waiting.stderr.readline().startswith(b"Waiting for another program")
        assert db.requirement() == "60.00"
    with waiting:
        assert (waiting.wait(), db.requirement()) == (0, "420.00")


@pytest.fixture
def left_alone(db, monkeypatch):
    """Last used when its one import was eleven days off, and so not yet counted."""
    with monkeypatch.context() as patch:
        patch.setattr(Database, "now", lambda _: instant(datetime.fromisoformat(EARLY)))
        with closing(Database(db.path, print, creates=True)) as database:
            events = as_lines([rates(), bid("import", at=EARLY)]).splitlines()
            assert Feed(database, ["test"]).add([(Source("test", 1), each) for each in events]) == []
        assert bidcredit.explain("ACME", db=db.path).totals["import"] == 0
    return db


def test_a_wall_clock_catches_up_when_the_file_is_next_used(left_alone):
    assert left_alone.requirement() == "400.00"
    assert (
        "clock_advanced  import 0.00 -> 400.00"
        in left_alone.run("watch", "--from-start", "--limit", 1).stdout
    )
    assert "Operating requirement: 0.00" in left_alone.run("explain", "ACME", "--as-of", EARLY).stdout


def test_a_subscriber_hears_what_the_clock_brings(left_alone):
    async def first():
        async with subscribe(db=left_alone.path) as changes:
            return await asyncio.wait_for(anext(changes), 60)

    assert asyncio.run(first()).operating_requirement == 400


def test_ticks_do_not_pile_up(left_alone, monkeypatch):
    for day in range(10, 15):
        monkeypatch.setattr(
            Database, "now", lambda _, day=day: instant(datetime.fromisoformat(f"2019-07-{day}T09:00Z"))
        )
        assert bidcredit.explain("ACME", db=left_alone.path).as_of.day == day
    assert left_alone.sql("SELECT count(*) FROM events WHERE feed IS NULL") == [(2,)]


def test_a_clock_that_follows_events_stays_put_even_for_a_check(db):
    db.feed([rates(), credit(1000), bid("import", at=EARLY)])
    undated = {name: value for name, value in supply(1, bid_id="B2").items() if name != "at"}
    assert bidcredit.check([undated], db=db.path).customers["ACME"].after["operating_requirement"] == 60


def a_troubled_book(db):
    log = random_log(Random(8), positions=40)
    odd = {"customer": "ODD", "at": BID_AT}
    compacted = {"type": "history_compacted", "at": "2019-07-20T00:00:00Z", "before": "2019-07-17"}
    rejected = [supply(9, **odd), b"{", clock("2099-01-01T00:00:00Z"), posted(5, (1, 2), **odd, bid_id="B2")]
    db.feed([*log, supply(1, **odd), *rejected, supply(1, **odd, bid_id="B2")], status=1)
    db.feed([compacted, supply(50, **odd, bid_id="LATE")], status=1)
    return replayed(log, [supply(1, **odd), supply(1, **odd, bid_id="B2")])


def test_an_export_replays_to_the_same_totals_and_doubts(db, tmp_path):
    expected, log = a_troubled_book(db), tmp_path / "all.jsonl"
    said = json.loads(db.run("export", log, "--format", "json").stdout)
    assert said["events"] == len(log.read_bytes().splitlines())
    assert db.totals() == replayed(log) == expected
    assert bidcredit.replay(log).rejected == []
    assert db.run("export", "-").stdout == log.read_text()
    doubts = [
        bidcredit.check([supply(1, customer="ODD", bid_id="B9")], **where).customers["ODD"].rejected_in_book
        for where in ({"db": db.path}, {"log": log})
    ]
    assert doubts[0] == doubts[1]
    assert {each.code for each in doubts[0]} == {"conflict", "price_fields", "compacted"}


def test_an_export_gives_the_same_totals_on_kafka(db, live, tmp_path):
    expected = a_troubled_book(db)
    db.run("export", tmp_path / "all.jsonl")
    live.start_worker()
    live.run("feed", tmp_path / "all.jsonl", "--wait")
    assert live.totals() == expected
    assert live.run("dismiss", "ODD").stdout == db.run("dismiss", "ODD").stdout


def test_an_export_carries_the_wall_clock(left_alone, tmp_path):
    left_alone.run("export", tmp_path / "all.jsonl")
    assert replayed(tmp_path / "all.jsonl")["ACME"]["import"] == "400.00"


def test_a_backup_has_all_that_was_committed_and_none_of_a_transaction_under_way(db, tmp_path):
    db.feed([rates()])
    copy, line = Db(tmp_path / "copy.db"), lambda event: [(Source("test", 1), json.dumps(event).encode())]
    with closing(Database(db.path, print)) as database:
        Feed(database, ["test"]).add(line(supply(1)))
        with database.writing() as transaction:
            transaction.count(record(transaction.connection, None, line(supply(2, bid_id="B2"))))
            said = json.loads(db.run("backup", copy.path, "--format", "json").stdout)
    assert said["bytes"] == copy.path.stat().st_size
    assert sorted(each.name for each in tmp_path.iterdir()) == ["copy.db", "desk.db"]
    assert (copy.requirement(), db.requirement()) == ("60.00", "180.00")
    assert "0 differences" in copy.run("audit").stdout
    assert "is there already" in db.refusal("backup", copy.path)
    assert "cannot write it" in db.refusal("backup", tmp_path / "lost/copy.db")


def test_a_cursor_from_another_database_is_refused(db, tmp_path):
    other = Db(tmp_path / "other.db")

    async def cursor_of(each, cursor=None):
        each.feed([rates()])
        async with subscribe(db=each.path, cursor=cursor) as changes:
            return changes.cursor

    with pytest.raises(bidcredit.BidcreditError, match="cursor: it is not from"):
        asyncio.run(cursor_of(other, asyncio.run(cursor_of(db))))


def test_an_audit_finds_a_position_that_was_lost(db):
    db.feed([rates(), supply(1), supply(2, bid_id="B2")])
    db.sql("DELETE FROM positions WHERE bid_id = 'B2'")
    found = json.loads(db.run("audit", "--format", "json", status=1).stdout)["differences"]
    assert {"customer": "ACME", "name": "virtual_bids", "stored": "180.00", "recomputed": "60.00"} in found
