"""Destinations that fail, and backlogs."""

import asyncio
import re
import sqlite3
from contextlib import closing

import pytest

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import Topic
from bidcredit.notices.delivery import Delivery
from bidcredit.notices.outbox import Outbox
from bidcredit.notices.sender import sender_for
from bidcredit.notices.settings_file import load_settings
from bidcredit.notices.state import State
from tests.notices.receivers import SECRET
from tests.notices.rig import credit, using, verdict


def test_a_failing_destination_keeps_its_notices_in_order_and_the_others_are_told_of_it(desk, web):
    desk.configure(dead=web.url("dead"), hook=web.url("hook"))
    web.answers["dead"] = 503, ""
    desk.once()
    desk.feed(using(85), using(101))
    dead, hook = desk.once().destinations
    assert (dead.delivered, dead.waiting, dead.failure, hook.delivered) == (0, 2, "It answered 503.", 2)
    desk.once(after=600)
    assert web.titles()[2:] == ["Notices are not reaching dead"]
    assert SECRET.encode() not in desk.state.read_bytes()
    assert desk.state.stat().st_mode & 0o077 == 0
    del web.answers["dead"]
    assert desk.once(after=900).is_complete
    assert web.titles()[3:] == ["Notices are once more reaching dead"]
    assert web.got("dead") == [web.got()[0]] * 2 + web.got()


def test_a_refused_mailbox_neither_holds_up_nor_repeats_anothers_mail(desk, mail):
    desk.configure(mail.table(), team='email = ["nobody@example.com", "credit@example.com"]')
    desk.feed(using(85))
    desk.once()
    assert [each.waiting for each in desk.once().destinations] == [1, 0]
    assert [each["Subject"] for each in mail.messages] == [
        "ACME reached 80% of its credit, with $600.00 left"
    ]


def test_retries_back_off_up_to_five_minutes_or_for_as_long_as_was_asked(desk, web):
    web.answers["hook"] = 500, ""
    desk.feed(using(85))
    desk.once()
    settings = load_settings(desk.settings)
    [destination] = settings.destinations
    with closing(State(settings.state)) as state:
        delivery = Delivery(destination, sender_for(destination), Outbox(state, settings, lambda: desk.now))
        waits = [asyncio.run(delivery.drain(is_paced=True)) for _ in range(10)]
        web.answers["hook"] = 429, "", ("Retry-After", "1000")
        waits.append(asyncio.run(delivery.drain(is_paced=True)))
    assert waits == [2, 4, 8, 16, 32, 64, 128, 256, 300, 300, 1000]


def test_a_notice_whose_text_is_refused_does_not_block_those_behind_it(desk, web):
    web.answers["hook"] = lambda payload: (400 if "80%" in payload["title"] else 200, "")
    desk.once()
    desk.feed(using(85), using(101))
    assert [desk.once().destinations[0].waiting for _ in range(3)] == [2, 2, 0]
    assert web.titles()[3] == "A notice of the kind alert was not taken here"
    assert len({each["id"] for each in web.got()[:4]}) == 1


def test_people_get_many_notices_as_a_few_digests_that_keep_their_ids(desk, web):
    desk.configure(hook=web.url("hook"), chat=f'slack = "{web.url("slack")}"')
    web.answers["slack"] = 500, ""
    names = [f"C{number}" for number in range(60)]
    desk.feed(
        *(
            event
            for name in names
            for event in (credit(customer=name), using(101 if name == "C7" else 85, name))
        )
    )
    desk.once()
    web.answers["slack"] = 200, "ok"
    desk.once()
    failed, *digests = web.got("slack")
    assert (len(web.got()), len(digests), failed) == (60, 2, digests[0])
    assert digests[0]["text"] == "40 notices, among them: C7 reached 100% of its credit, and is $40.00 short"
    assert re.findall(r"\(notice (\w+)\)", str(digests)) == [each["id"] for each in web.got()]


def test_a_backlog_is_bounded_and_all_of_it_is_accounted_for(desk, web, monkeypatch):
    for module in ("state", "outbox"):
        monkeypatch.setattr(f"bidcredit.notices.{module}.MOST_WAITING", 20)
    desk.configure("quiet_minutes = 0", hook=web.url("hook"))
    web.answers["hook"] = 500, ""
    desk.feed(using(101))
    for lot in range(10):
        desk.publish(Topic.VERDICTS, *(verdict(f"b{lot}-{number}") for number in range(15)))
        assert desk.once().destinations[0].waiting <= 20 + 3
    web.requests.clear()
    del web.answers["hook"]
    desk.once()
    alert, summary, *refusals = web.titles()
    assert alert.startswith("ACME reached 100%") and "b9-14" in refusals[-1]
    assert int(summary.split()[0]) + len(refusals) == 150


def test_the_cursor_does_not_move_unless_the_queue_is_written(desk, web):
    desk.once()
    desk.feed(using(85))
    with closing(sqlite3.connect(desk.state, isolation_level=None)) as connection:
        connection.execute(
            "CREATE TRIGGER broken BEFORE INSERT ON queue BEGIN SELECT RAISE(ABORT, 'full'); END"
        )
        assert not desk.once().is_complete
        connection.execute("DROP TRIGGER broken")
    desk.once()
    assert web.titles() == ["ACME reached 80% of its credit, with $600.00 left"]


def test_a_file_that_is_not_a_state_is_left_alone(desk):
    for other in (desk.db, desk.settings):
        desk.configure(f'state = "{other.name}"', hook="http://127.0.0.1:1/")
        before = other.read_bytes()
        with pytest.raises(BidcreditError, match="it is not a notifier's state"):
            desk.once()
        assert other.read_bytes() == before
