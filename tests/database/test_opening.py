"""Making a database, refusing what is not one, and what it remembers."""

import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

import bidcredit
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.events.messages import Source
from tests.support import commands
from tests.support.database import Db
from tests.support.events import as_lines, bid, rates, replayed
from tests.support.shared import ROOT
from tests.web.rig import credit, serving, supply

FIXTURE = ROOT / "tests/fixtures/database-1"
READERS = [
    ["totals"], ["watch"], ["check", "log.jsonl"], ["explain", "ACME"], ["rejected"], ["dismiss", "ACME"],
    ["undo"], ["audit"], ["backup", "copy.db"], ["export", "out.jsonl"],
]  # fmt: skip


@pytest.fixture(autouse=True)
def log(tmp_path):
    (tmp_path / "log.jsonl").write_bytes(as_lines([rates(), supply(10)]))


@pytest.mark.parametrize("command", READERS, ids=lambda command: command[0])
def test_a_command_that_only_reads_refuses_a_missing_file(run, tmp_path, command):
    assert "desk.db: there is no such database" in run(*command, "--db", "desk.db", status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["log.jsonl"]


def test_a_feed_that_cannot_begin_makes_no_file(run):
    run("feed", "lost.jsonl", "--db", "desk.db", status=2)
    run("feed", "log.jsonl", "--db", "desk.db", "--tariff", "nyiso-1999", status=2)
    assert not Path("desk.db").exists()
    assert "no such folder" in run("feed", "log.jsonl", "--db", "lost/desk.db", status=2).err
    assert "it is a folder" in run("feed", "log.jsonl", "--db", ".", status=2).err


@pytest.mark.parametrize(
    "content", [b"x", b"customer,bid_id\n" * 100, None], ids=["a byte", "text", "SQLite"]
)
def test_a_foreign_file_is_refused_and_left_as_it_is(run, content):
    if content:
        Path("other.db").write_bytes(content)
    else:
        with closing(sqlite3.connect("other.db")) as connection:
            connection.execute("CREATE TABLE recipes (name)")
    before = Path("other.db").read_bytes()
    for command in (["feed", "log.jsonl"], ["totals"]):
        assert "it is not a bidcredit database" in run(*command, "--db", "other.db", status=2).err
    assert Path("other.db").read_bytes() == before


def test_a_feed_that_stops_part_way_says_what_it_had_stored(run, db, monkeypatch):
    monkeypatch.setattr("bidcredit.sources.database.LINES_PER_COMMIT", 2)
    Path("empty.csv").touch()
    said = run("feed", "log.jsonl", "empty.csv", "--db", db.path, status=2).err
    assert said.endswith("This feed had stored 2 of its events by then.\n")
    assert db.requirement() == "600.00"


def test_a_later_format_and_a_damaged_file_are_refused(run, db):
    run("feed", "log.jsonl", "--db", db.path)
    Path("cut.db").write_bytes(db.path.read_bytes()[:9000])
    assert "Restore it from a backup" in run("totals", "--db", "cut.db", status=2).err
    db.sql("PRAGMA user_version = 3")
    assert "it has format 3, and this release reads format 2" in run("totals", "--db", db.path, status=2).err


def test_no_option_writes_over_the_database(run, db):
    name = "a desk?#%41.db"
    run("feed", "log.jsonl", "--db", name)
    for command in (
        ["feed", "log.jsonl", "--rejected"], ["feed"], ["rejected", "--originals"], ["backup"], ["export"]
    ):  # fmt: skip
        run(*command, name, "--db", name, status=2)
    assert Db(Path(name)).requirement() == "600.00"


def test_a_file_of_format_1_still_opens_and_goes_on(db):
    shutil.copy(FIXTURE / "desk.db", db.path)
    events = ROOT / "tests/fixtures/format-1/events.jsonl"
    assert db.totals().items() >= replayed(events).items()
    assert "0 differences" in db.run("audit").stdout
    assert "has 1 open rejection" in db.run("dismiss", "SHEET").stdout
    assert "count for NOTHING" in db.feed([supply(1), supply(2, bid_id="B2")], "--feed-id", "mistyped").stderr
    assert "#1" in db.run("watch", "--from-start", "--limit", 1).stdout
    later = events.with_name("later.jsonl")
    assert "[price_fields]" in db.run("feed", later, status=1).stderr
    assert db.totals().items() >= replayed(events, later).items()
    edited = db.path.with_name("bids.csv")
    edited.write_text((FIXTURE / "bids.csv").read_text().replace(",10,", ",12,"))
    assert "10 MWh becomes 12 MWh" in db.run("feed", edited).stderr


def test_a_migrated_file_has_the_tables_and_indexes_of_a_new_one(run, db):
    shutil.copy(FIXTURE / "desk.db", db.path)
    run("audit", "--db", db.path)
    run("feed", "log.jsonl", "--db", "new.db")
    shape = (
        "SELECT each.name, part.name, part.type FROM sqlite_master each, pragma_table_info(each.name) part "
        "UNION SELECT each.name, part.name, seqno FROM sqlite_master each, pragma_index_info(each.name) part"
    )
    assert db.sql(shape) == Db(Path("new.db")).sql(shape) != []


def test_a_migrated_file_has_its_open_positions_in_their_pools(run, db):
    shutil.copy(FIXTURE / "desk.db", db.path)
    run("audit", "--db", db.path)
    rows = db.sql("SELECT pool, value FROM positions WHERE is_open")
    positions = [(pool, json.loads(value)) for pool, value in rows]
    initials = {"export": "e", "virtual_supply": "v", "virtual_load": "v"}
    pooled = [
        (pool, initials[each["kind"]] + each["places"][0])
        for pool, each in positions
        if each.get("kind") in initials
    ]
    assert pooled and all(stored == right for stored, right in pooled)


def test_it_remembers_its_edition_and_its_clock(run):
    run("feed", "log.jsonl", "--db", "desk.db", "--tariff", "nyiso-2015", "--clock", "events")
    run("feed", "log.jsonl", "--db", "desk.db")
    explained = bidcredit.explain("ACME", db="desk.db")
    assert (explained.tariff, explained.as_of.year) == ("nyiso-2015", 2019)
    for flags, problem in (
        (["--tariff", "nyiso-2017"], "its rules are nyiso-2015, not nyiso-2017"),
        (["--clock", "wall"], "its clock is events, not wall"),
    ):
        assert problem in run("feed", "log.jsonl", "--db", "desk.db", *flags, status=2).err


def test_a_users_own_rules_and_locations_need_not_be_given_again(run, db):
    Path("rules.toml").write_text('extends = "nyiso-2017"\n[wtsc]\ndays = 12.50\n')
    Path("places.toml").write_text('[proxy_buses]\n"PJM" = ["MADE-UP-WEST"]\n')
    Path("more.jsonl").write_bytes(as_lines([bid("import", bid_id="B2", location="MADE-UP-WEST")]))
    given = {"tariff": "rules.toml", "locations": "places.toml"}
    expected, name = (
        replayed("log.jsonl", "more.jsonl", **given),
        bidcredit.explain("ACME", log="log.jsonl", **given).tariff,
    )
    run("feed", "log.jsonl", "--db", db.path, "--clock", "events", "--tariff", "rules.toml")
    run("feed", "log.jsonl", "--db", db.path, "--tariff", "rules.toml", "--locations", "places.toml")
    Path("rules.toml").unlink()
    Path("places.toml").unlink()
    run("feed", "more.jsonl", "--db", db.path)
    assert db.totals() == expected
    assert bidcredit.explain("ACME", db=db.path).tariff == name
    assert "--locations" in run("export", "out.jsonl", "--db", db.path).err


def test_a_flag_outranks_the_variable(db, tmp_path):
    db.feed([rates(), supply(1)])
    assert "600.00" in db.run("explain", "ACME", "--log", tmp_path / "log.jsonl").stdout
    assert "--db or --log, but not both" in db.refusal("explain", "ACME", "--log", "x", "--db", db.path)
    assert "--db or --prefix, but not both" in db.refusal("totals", "--prefix", "x.", "--db", db.path)
    assert "--withdraw-missing is for a database" in commands.refusal("feed", "x", "--withdraw-missing")
    with pytest.raises(bidcredit.BidcreditError, match="Give db without a log"):
        bidcredit.explain("ACME", db=db.path, log=[])


def test_serve_makes_the_file_and_says_at_once_what_contradicts_the_book(db, tmp_path):
    with serving(tmp_path, "--db", db.path, "--clock", "events") as server:
        assert server.get("status")["freshness"] == "current"
        server.post("events", [rates(), credit(1000), supply(10)], status=202)
        answer = server.post("events", [supply(11), supply(1, bid_id="B2")], "acme", status=422)
        [rejected] = answer["rejected"]
        assert (rejected["code"], rejected["source"]) == ("conflict", {"file": "request", "line": 1})
    assert db.requirement() == "660.00"


def test_programs_that_find_it_missing_together_make_one(db, tmp_path):
    processes = []
    for number in range(4):
        (log := tmp_path / f"{number}.jsonl").write_bytes(as_lines([rates(), supply(1, bid_id=f"B{number}")]))
        processes.append(subprocess.Popen([*commands.COMMAND, "feed", log], env=db.env))
    assert [each.wait() for each in processes] == [0] * 4
    assert db.requirement() == "240.00"


def test_nothing_is_acknowledged_into_a_file_that_has_been_removed(db):
    with closing(Database(db.path, print, creates=True)) as database:
        db.path.unlink()
        with pytest.raises(bidcredit.BidcreditError, match="moved or replaced"):
            Feed(database, ["test"]).add([(Source("test", 1), json.dumps(rates()).encode())])
