"""Nothing that was acknowledged is lost, and feeding again doubles nothing."""

import json
import resource
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal

import pytest

import bidcredit
from bidcredit.database import history
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.files.logs import read_logs
from tests.bench.expected import Expected
from tests.bench.market import trading, write_log
from tests.support import commands
from tests.support.events import replayed
from tests.support.shared import ROOT


def assert_whole(db, log):
    """The totals are the log's, and each customer's changes lead to them with no gap or repeat."""
    totals = db.totals()
    Expected(log).check(totals)
    assert totals == replayed(log)
    assert "0 differences" in db.run("audit").stdout
    with closing(sqlite3.connect(db.path)) as connection:
        for customer, own in totals.items():
            changes = history.recent_changes(connection, customer, None, 10**6)[::-1]
            assert [each.sequence for each in changes] == list(range(1, len(changes) + 1))
            moves = [move for each in changes if (move := each.changed.get("operating_requirement"))]
            assert [move.old for move in moves] == [0, *(move.new for move in moves[:-1])]
            assert moves[-1].new == Decimal(own["operating_requirement"])


def test_a_hundred_kills_during_feeds_from_two_processes(db, tmp_path):
    log = write_log(tmp_path / "market.jsonl", trading(12_000, 3))
    done = subprocess.run(
        [sys.executable, "-m", "tests.database.kills", db.path, log], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1])["kills_with_work_left"] > 50
    assert_whole(db, log)


@pytest.fixture
def logs(tmp_path):
    events = list(trading(3000, 2))
    return write_log(tmp_path / "first.jsonl", events[:200]), write_log(tmp_path / "all.jsonl", events)


def test_a_file_that_cannot_grow_loses_nothing(db, logs, tmp_path):
    """The system refuses each write past the limit, as it does on a full disk."""

    def with_little_room(size, *arguments):
        done = subprocess.run(
            [*commands.COMMAND, *arguments],
            env=db.env,
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        )
        assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
        return done.stderr

    first, whole = logs
    db.run("feed", first, "--clock", "events")
    assert "What was stored before is safe" in with_little_room(
        db.path.stat().st_size + 50_000, "feed", whole
    )
    assert_whole(db, first)
    db.run("feed", whole)
    assert_whole(db, whole)
    for command in ("backup", "export"):
        assert "cannot write it" in with_little_room(100_000, command, tmp_path / "copy")
    assert not list(tmp_path.glob("*copy*"))


def test_a_program_that_met_a_full_disk_goes_on_once_there_is_room(db, logs):
    first, whole = logs
    db.run("feed", first, "--clock", "events")
    with closing(Database(db.path, print)) as database:
        with database.writing() as transaction:
            transaction.connection.execute("PRAGMA max_page_count = 1")
        with pytest.raises(bidcredit.BidcreditError, match=r"disk is full\. What was stored before is safe"):
            Feed(database, ["test"]).add(list(read_logs([whole])))
        assert db.totals() == replayed(first)
        with database.writing() as transaction:
            transaction.connection.execute("PRAGMA max_page_count = 1000000")
        Feed(database, ["test"]).add(list(read_logs([whole])))
    assert_whole(db, whole)
