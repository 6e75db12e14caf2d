"""What is told, to whom and when, on a database."""

import shutil
from datetime import UTC, datetime

import pytest

import bidcredit
from bidcredit.errors import BidcreditError
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import GateRefusal
from bidcredit.price_updates.database_book import archive_beside
from bidcredit.price_updates.journal import taking_turn
from bidcredit.settings import Clock
from tests.notices.rig import QUIET, Desk, credit, using, verdict
from tests.support.events import clock, completed, posted, prices, settled


def test_an_alert_gives_the_figures(desk, web):
    desk.once()
    desk.feed(using(85))
    assert desk.once().is_complete
    [notice] = web.got()
    assert (notice["kind"], notice["severity"], notice["customer"]) == ("alert", "warning", "ACME")
    assert notice["title"] == "ACME reached 80% of its credit, with $600.00 left"  # 4,000 - 85 x 40
    assert "utilisation is 85.00%" in notice["text"] and "Requirement is $3,400.00" in notice["text"]
    desk.once(after=10 * QUIET)
    assert len(web.got()) == 1


def test_hovering_is_held_a_worse_level_is_not_and_the_last_state_is_told(desk, web):
    desk.once()
    desk.feed(*(using(percent) for percent in [81, 79] * 50))
    assert desk.once().held == 1
    desk.feed(using(101))
    desk.once(after=1)
    desk.feed(*(using(percent) for percent in [99, 101] * 50), using(50))
    desk.once(after=1)
    desk.once(after=QUIET - 1)
    assert web.titles() == [
        "ACME reached 80% of its credit, with $760.00 left (since eased)",
        "ACME reached 100% of its credit, and is $40.00 short",
    ]
    assert "Since then: ACME fell below 80% of its credit, with $840.00 left." in web.got()[0]["text"]
    assert desk.once(after=1).held == 0
    assert web.titles()[2:] == ["ACME fell below 80% of its credit, with $2,000.00 left"]
    assert "This stands for 100 earlier notices too." in web.got()[2]["text"]


def test_a_first_start_tells_only_what_still_stands(desk, web):
    desk.feed(*(using(percent) for percent in [101, 50] * 600))
    desk.feed(credit(customer="BETA"), using(101, "BETA"), using(90, "BETA"))
    desk.publish(Topic.VERDICTS, verdict("old", at=datetime(2019, 7, 1, tzinfo=UTC)))
    desk.once()
    desk.once(after=10 * QUIET)
    assert web.titles() == ["BETA fell below 100% of its credit, with $400.00 left"]


def test_a_notice_has_the_same_id_from_a_notifier_that_begins_afresh(desk, web):
    desk.once()
    desk.feed(using(101))
    desk.once()
    desk.state.unlink()
    desk.once()
    first, again = web.got()
    assert first["id"] == again["id"]


def test_each_destination_gets_its_own_customers_and_kinds(desk, web):
    desk.configure(
        hook=web.url("hook"),
        beta=f'webhook = "{web.url("beta")}"\ncustomers = ["BETA"]',
        gate=f'webhook = "{web.url("gate")}"\nkinds = ["refusal"]',
    )
    desk.once()
    desk.feed(using(85), credit(customer="BETA"), using(85, "BETA"))
    desk.publish(Topic.VERDICTS, verdict("b1"))
    desk.once()
    heard = {
        name: [(each["kind"], each["customer"]) for each in web.got(name)]
        for name in ("hook", "beta", "gate")
    }
    assert heard == {
        "hook": [("alert", "ACME"), ("alert", "BETA"), ("refusal", "ACME")],
        "beta": [("alert", "BETA")],
        "gate": [("refusal", "ACME")],
    }


def test_a_new_destination_hears_what_stands_and_a_narrowed_one_loses_what_waited(desk, web):
    web.answers["hook"] = 500, ""
    desk.feed(using(85), credit(customer="BETA"), using(85, "BETA"))
    desk.once()
    desk.configure(hook=f'webhook = "{web.url("narrowed")}"\ncustomers = ["BETA"]', new=web.url("new"))
    desk.once()
    assert [each["customer"] for each in web.got("narrowed")] == ["BETA"]
    assert [each["customer"] for each in web.got("new")] == ["ACME", "BETA"]
    assert desk.said == ["hook: dropped 1 notice that it no longer gets."]


def test_the_gates_own_refusal_is_told_and_a_retry_is_not(desk, web):
    desk.once()
    for _ in range(2):
        assert not bidcredit.submit([using(150)], batch_id="monday", db=desk.db).accepted
        desk.once(after=QUIET)
    assert web.titles() == ["ACME: the batch monday was refused (insufficient_credit)"]
    assert "short by $2,000.00" in web.got()[0]["text"]  # 150 x 40 - 4,000


def test_a_burst_of_refusals_is_two_notices_and_a_repeat_is_none(desk, web):
    desk.once()
    burst = [verdict(f"b{number}") for number in range(1500)]
    desk.publish(Topic.VERDICTS, verdict("fine", "accepted"), *burst)
    desk.publish(Topic.VERDICTS, *burst[:20], verdict("last", "partly_accepted", fitting_rows=[0]))
    desk.once()
    desk.once(after=QUIET)
    desk.publish(Topic.VERDICTS, burst[0])
    desk.once(after=QUIET)
    assert web.titles() == [
        "ACME: the batch b0 was refused (insufficient_credit)",
        "ACME: the batch last was refused in part (insufficient_credit), and 1,499 other batches before it",
    ]
    assert web.got()[1]["text"].splitlines()[:2] == [
        "It came from made-up-trader. Refused: 2 of 3 rows.",
        "insufficient_credit, short by $1,250.50: It does not fit.",
    ]


def test_refusals_of_names_that_are_nobodys_are_held_together(desk, web):
    refusals = [GateRefusal("unknown_customer", "customer", "There is none.")]
    desk.publish(
        Topic.VERDICTS, *(verdict("b", customer=f"X{each}", refusals=refusals) for each in range(50))
    )
    desk.once()
    desk.once(after=QUIET)
    assert [title.partition(":")[0] for title in web.titles()] == ["X0", "X49"]


def test_a_message_that_cannot_be_read_is_told_and_passed(desk, web):
    desk.once()
    desk.publish(Topic.ALERTS, b"{", b'{"format": 2}')
    desk.feed(using(85))
    desk.once()
    assert web.titles()[1] == "Some notices of alerts may have been missed"
    assert [each["kind"] for each in web.got()] == ["alert", "stale"]


def test_overdue_positions_are_told_once_and_then_their_end(desk, web):
    desk.feed(using(10), clock("2019-07-20T00:00:00-04:00"))
    desk.once()
    desk.once(after=10 * QUIET)
    desk.feed(posted(10, 30), completed(10, 30), settled(0))
    desk.once()
    assert web.titles() == [
        "ACME has 1 position overdue, holding $400.00",
        "ACME has no more overdue positions",
    ]


def test_prices_are_late_only_once_they_are_fetched(tmp_path, web):
    desk = Desk(tmp_path, Clock.WALL)
    desk.configure(hook=web.url("hook"))
    desk.feed(prices("dam", {"PJM": 30}), prices("rt", {"PJM": 30}))
    desk.once()
    assert web.got() == []
    archive_beside(desk.db).mkdir()
    with taking_turn(archive_beside(desk.db)) as journal:
        journal.tried_at = datetime.now(UTC)
    desk.once()
    desk.once(after=10 * QUIET)
    assert web.titles() == ["Prices are late"]
    assert "The day-ahead prices are late: the newest is for 2019-07-16 15:00 EDT." in web.got()[0]["text"]


def test_a_database_that_is_away_is_told_and_so_is_its_return(desk, web, tmp_path):
    desk.db.rename(tmp_path / "away")
    with pytest.raises(BidcreditError, match="there is no such database"):
        desk.once()
    (tmp_path / "away").rename(desk.db)
    desk.once()
    desk.db.rename(tmp_path / "away")
    assert not desk.once().is_complete
    (tmp_path / "away").rename(desk.db)
    assert desk.once(after=QUIET).is_complete
    assert web.titles() == ["The book cannot be read", "The totals are current again"]


def test_a_restored_database_is_noticed_though_it_has_grown_past_the_cursor(desk, web, tmp_path):
    shutil.copy(desk.db, tmp_path / "backup")
    desk.feed(using(101))
    desk.once()
    shutil.copy(tmp_path / "backup", desk.db)
    for percent in (10, 20, 85):
        desk.feed(using(percent))
    desk.once()
    assert "restored from a backup" in web.titles()[1]
    assert web.titles()[2:] == ["ACME reached 80% of its credit, with $600.00 left"]


def test_another_database_is_not_read_with_this_ones_cursor(desk, web, tmp_path):
    desk.once()
    desk.db.unlink()
    Desk(tmp_path)
    [problem] = desk.once().problems
    assert "it was kept for another database" in problem
    assert problem in web.got()[0]["text"]
