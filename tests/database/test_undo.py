"""What only a database must do after an undo: its sheets are compared afresh. Supply costs 60 a MWh."""

import asyncio
import json
import re
import shutil
import subprocess
from contextlib import closing
from pathlib import Path
from random import Random

import pytest

import bidcredit
from bidcredit.database import books, history
from bidcredit.database.audit import audit
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.remembered import Wanted
from bidcredit.desk.database_record import DatabaseRecord
from bidcredit.events.messages import Source
from bidcredit.settings import Clock
from tests.database.test_sheet_edits import HEADER, WITHDRAW, Desk, row
from tests.support import commands, naive
from tests.support.events import LATER, as_lines, rates, replayed
from tests.support.random_logs import either_log
from tests.support.shared import ROOT
from tests.web.rig import supply


@pytest.fixture(params=["events", "wall"])
def desk(run, request):
    return Desk(run, request.param)


def feeds():
    with closing(Database(Path("desk.db"), print)) as database:
        return asyncio.run(DatabaseRecord(database).listing())


def undo(desk, *ids):
    return desk.run("undo", *ids, "--yes", "--db", "desk.db")


def test_the_sheet_before_comes_back_with_the_bids_that_were_withdrawn_for_it(desk):
    desk.sheet(row("A", 10), row("B", 5))
    desk.sheet(row("A", 1), row("C", 2), flags=WITHDRAW)
    assert desk.mwh() == 3
    undo(desk, feeds()[0].id)
    assert desk.mwh() == 15
    assert "count for NOTHING" in desk.sheet(row("A", 1), row("C", 2), flags=WITHDRAW)
    assert desk.mwh() == 15
    said = desk.sheet(row("A", 11), row("C", 2))
    assert ("10 MWh becomes 11 MWh" in said, "B 2019-07-16 HB15 EDT has gone" in said) == (True, True)
    assert desk.mwh() == 18


def test_an_edit_does_not_keep_the_date_that_it_took_from_the_mistake(run):
    desk = Desk(run, "events")
    desk.sheet(row("A", 1, more=",2019-09-14 09:00"), row("B", 1, more=","), header=f"{HEADER},submitted_at")
    wrong = feeds()[0].id
    desk.sheet(row("A", 10), flags=WITHDRAW)
    undo(desk, wrong)
    explained = bidcredit.explain("ACME", db="desk.db")
    assert (desk.mwh(), explained.as_of.month) == (10, 7)
    assert "waiting" not in run("totals", "--db", "desk.db").err
    run("export", "out.jsonl", "--db", "desk.db")
    assert replayed("out.jsonl")["ACME"]["virtual_bids"] == "600.00"
    assert b"2019-09" not in Path("out.jsonl").read_bytes()


def test_an_undone_row_brings_back_its_earlier_version_and_is_not_taken_to_have_gone(desk):
    desk.sheet(row("A", 10), row("B", 5))
    desk.sheet(row("A", 1), row("B", 6), flags=WITHDRAW)
    with closing(Database(Path("desk.db"), print)) as database:
        _, [event] = asyncio.run(DatabaseRecord(database).find([feeds()[0].id, '"bid_id":"A"'], 9))
    undo(desk, event.id)
    assert desk.mwh() == 16
    desk.sheet(row("A", 1), row("B", 6), flags=WITHDRAW)
    assert desk.mwh() == 16
    assert (feeds()[0].times, feeds()[0].undone_events) == (2, 1)


def test_an_old_sheet_that_is_fed_over_a_newer_one_is_undone_apart_from_its_first_run(desk):
    monday = row("A", 100), row("B", 50)
    desk.sheet(*monday)
    desk.sheet(row("A", 200), name="fix.csv")
    desk.sheet(*monday)
    assert desk.mwh() == 150
    undo(desk, feeds()[0].id)
    assert "count for NOTHING" in desk.sheet(*monday)
    assert desk.mwh() == 250


def test_an_undone_withdrawal_stays_undone_when_it_is_given_another_version(desk):
    desk.sheet(row("A", 10), row("B", 50))
    desk.sheet(row("A", 10), row("B", 5))
    edit = feeds()[0].id
    desk.sheet(row("A", 10), flags=WITHDRAW)
    with closing(Database(Path("desk.db"), print)) as database:
        _, [withdrawal] = asyncio.run(DatabaseRecord(database).find(["withdrawn"], 9))
    undo(desk, withdrawal.id)
    undo(desk, edit)
    assert desk.mwh() == 60


def test_the_same_file_counts_under_a_mended_option_and_says_so(desk):
    header, rows = HEADER.removeprefix("customer,"), [row("A", 10).removeprefix("ACME,")]
    desk.sheet(*rows, header=header, flags=["--customer", "ACNE"])
    undo(desk, feeds()[0].id)
    assert "They COUNT now" in desk.sheet(*rows, header=header, flags=["--customer", "ACME"])
    assert desk.mwh() == 10
    assert "no customer 'ACNE'" in desk.run("totals", "ACNE", "--db", "desk.db", status=2).err


def test_a_pipe_that_stays_open_is_fed_as_it_comes_under_an_identity_of_its_own(db):
    db.feed([rates()])
    command = [*commands.COMMAND, "feed", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, env=db.env) as process:
        for count, bid_id in enumerate("AB", start=1):
            process.stdin.write(as_lines([supply(1, bid_id=bid_id)]))
            process.stdin.flush()
            commands.eventually(lambda: db.sql("SELECT count(*) FROM positions") == [(count,)])  # noqa: B023
    listed = json.loads(db.run("undo", "--format", "json").stdout)["feeds"]
    assert [(each["events"], each["times"]) for each in listed] == [(2, 1), (1, 1)]


def test_a_log_cannot_undo_its_own_lines_and_says_so():
    [rejected] = bidcredit.replay([supply(1), {"type": "feed_undone", "at": LATER, "feed_id": "x"}]).rejected
    assert "nothing was taken back" in rejected.message


@pytest.mark.parametrize("seed", range(16))
def test_any_order_and_any_repeats_of_feeds_and_undos_give_the_same_totals(tmp_path, seed):
    random = Random(seed)
    right, wrong = either_log(random, seed), either_log(random, random.randrange(99))
    parts = {"a": right[::2], "b": right[1::2], "x": wrong[::2], "y": wrong[1::2] + right[::3]}
    parts |= {f"undo-{name}": [{"type": "feed_undone", "at": LATER, "feed_id": name}] for name in "xy"}
    names = [*parts, *random.choices(list(parts), k=4)]
    with closing(Database(tmp_path / "desk.db", print, Wanted(clock=Clock.EVENTS), creates=True)) as database:
        for name in random.sample(names, len(names)):
            lines = [(Source(name, n), raw) for n, raw in enumerate(as_lines(parts[name]).splitlines())]
            Feed(database, [name], name).add(lines)
        with database.reading() as connection:
            stored = {name: each.cents for name, each in books.snapshots(connection).items()}
            exported = [json.loads(raw) for _, raw in history.as_a_log(connection)]
        assert audit(database, lambda _: None)[1] == []
    assert stored == {
        customer: {name: cents for name, cents in totals.items() if cents}
        for customer, totals in naive.totals(right).items()
    }
    assert replayed(exported) == replayed(right)


@pytest.mark.parametrize("order", [("right", "wrong", "bids"), ("bids", "wrong", "right")])
def test_rates_and_estimates_are_those_of_the_prices_that_are_left(run, order):
    """The wrong files give NYC a real-time price that is ten times too high."""
    right = shutil.copytree(ROOT / "examples/prices", "right")
    wrong = shutil.copytree(right, "wrong")
    real_time = Path(wrong, "made-up-rtlbmp.csv")
    real_time.write_text(re.sub(r'(N\.Y\.C\."?,\d+,\d+)', r"\g<1>0", real_time.read_text()))
    Path("bids.csv").write_text(f"{HEADER}\n{row('A', 10, '2024-07-16')}\n{row('B', 10, '2024-08-20')}\n")

    def feed(db, names):
        for name in names:
            inputs = ["bids.csv"] if name == "bids" else ["--prices", name, "--estimate"]
            run("feed", *inputs, "--db", db, "--clock", "events", "--feed-id", name)
        return bidcredit.explain("ACME", db=db).totals

    expected = feed("clean.db", [each for each in order if each != "wrong"])
    assert feed("only-wrong.db", [each for each in order if each != "right"]) != expected
    feed("desk.db", order)
    run("undo", "wrong", "--yes", "--db", "desk.db")
    assert bidcredit.explain("ACME", db="desk.db").totals == expected
