"""Taking a mistake back, in a database and on Kafka. Supply costs 60 a MWh, and an import 40."""

import asyncio
import json
from decimal import Decimal
from random import Random

import bidcredit
from bidcredit.client import subscribe, subscribe_alerts
from tests.support import naive
from tests.support.events import (
    LATER,
    as_lines,
    bid,
    completed,
    default_estimates,
    payment,
    posted,
    prices,
    rates,
    replayed,
    settled,
    withdrawn,
)
from tests.support.random_logs import either_log
from tests.web.rig import NDJSON, credit, serving, supply

AHEAD = "2019-09-14T09:00:00-04:00"


def ask(host, *arguments, status=0):
    return json.loads(host.run("undo", *arguments, "--format", "json", status=status).stdout)


def newest(host):
    return ask(host)["feeds"][0]["id"]


def messages(host, count, follow=subscribe, customer="ACME"):
    async def take():
        async with follow(**host.where, customers=[customer], start="beginning") as stream:
            return [await asyncio.wait_for(anext(stream), 60) for _ in range(count)]

    return asyncio.run(take())


def test_a_mistaken_settlement_is_previewed_and_undone_and_a_retry_stays_undone(host, tmp_path):
    host.feed([rates(), bid("import", (1250, 20))])
    wrong, mended = [settled(0), supply(10, bid_id="B2")], [supply(10, bid_id="B2")]
    (file := tmp_path / "monday.jsonl").write_bytes(as_lines(wrong))
    host.run("feed", file, "--wait")
    listed = ask(host)["feeds"][0]
    assert (listed["what"], listed["events"], listed["undone_at"]) == ([str(file)], 2, None)

    preview = host.run("undo", listed["id"])
    assert "Operating requirement  600.00  50,000.00" in preview.stdout
    assert "add --yes" in preview.stderr
    assert host.requirement() == "600.00"
    assert "Took back 2 events" in host.run("undo", listed["id"], "--yes").stdout
    assert host.requirement() == "50000.00"

    assert "2 events count for NOTHING" in host.run("feed", file, "--wait").stderr
    assert host.requirement() == "50000.00"
    assert "undone already" in host.run("undo", listed["id"], "--yes").stderr
    file.write_bytes(as_lines(mended))
    host.run("feed", file, "--wait")
    assert host.requirement() == "50600.00"
    assert [(each["id"] == listed["id"], bool(each["undone_at"])) for each in ask(host)["feeds"][:2]] == [
        (False, False),
        (True, True),
    ]
    changes = messages(host, 5)
    assert [each.sequence for each in changes] == [1, 2, 3, 4, 5]
    assert (changes[3].cause.type, changes[3].cause.feed_id) == ("feed_undone", listed["id"])
    assert "0 differences" in host.run("audit").stdout
    window = "2019-07-01T00:00:00-04:00", "2019-07-20T00:00:00-04:00"
    assert bidcredit.explain_change("ACME", *window, **host.where).change["operating_requirement"] == 50600

    host.feed(wrong, "--feed-id", "after-all")
    assert host.requirement() == "600.00"
    assert "no feed or event 'nonsense'" in host.refusal("undo", "nonsense")


def test_a_mistyped_customer_leaves_and_its_messages_go_on_if_it_comes_back(host):
    host.feed([rates(), supply(10)])
    host.feed([credit(100, "ACNE"), supply(5, customer="ACNE"), supply(-1, bid_id="BAD")], status=1)
    [move] = ask(host, newest(host), "--yes")["customers"]
    assert (move["customer"], move["after"]) == ("ACNE", None)
    assert host.totals() == replayed([rates(), supply(10)])
    assert "0 open rejections" in host.run("dismiss", "ACME").stdout

    host.feed([credit(60, "ACNE")])
    host.feed([supply(2, customer="ACNE")])
    changes = messages(host, 3, customer="ACNE")
    assert [(each.sequence, each.operating_requirement) for each in changes] == [(1, 300), (2, 0), (3, 120)]
    alerts = messages(host, 4, subscribe_alerts, "ACNE")
    assert [(each.sequence, each.level_percent) for each in alerts] == [(1, 80), (2, 100), (3, 80), (4, 100)]


def test_an_event_dated_ahead_is_told_of_and_its_undoing_brings_back_the_clock_and_the_correction(host):
    host.feed([rates(), supply(10), payment(1)])
    host.feed([supply(1, at=AHEAD), supply(3, bid_id="B2"), payment(2, at=AHEAD), rates(vsg=50, at=AHEAD)])
    said = host.feed([supply(20, at=LATER), payment(3), rates(revision=1), supply(3, bid_id="B2")]).stderr
    assert [
        line.partition(" changes NOTHING")[0]
        for line in said.splitlines()
        if "dated 2019-09-14 09:00" in line
    ] == [f"standard input line {number}" for number in (1, 2, 3)]
    assert host.requirement() == "200.00"

    found = ask(host, "--find", "2019-09-14")["events"]
    report = ask(host, *(each["id"] for each in found), "--yes")
    assert (report["events"], report["clock"][0][:10], report["clock"][1][:10]) == (
        3,
        "2019-09-14",
        "2019-07-24",
    )
    assert host.requirement() == "1380.00"
    assert bidcredit.explain("ACME", **host.where).as_of.month == 7
    assert [each["is_undone"] for each in ask(host, "--find", "payment_rec")["events"]] == [
        False,
        True,
        False,
    ]


def test_a_later_dated_withdrawal_or_line_of_the_same_file_is_told_of_but_a_history_is_not(host):
    history = [rates(), supply(10), supply(12, at=LATER)]
    assert "NOTHING" not in host.feed(history).stderr + host.feed(history).stderr
    said = host.feed([withdrawn(bid_id="B2", at=AHEAD), supply(4, bid_id="B2")]).stderr
    assert "line 2 changes NOTHING" in said


def test_what_lost_to_the_mistake_then_counts_and_twins_in_other_feeds_are_named(host):
    host.feed([rates(), credit(10_000), supply(7, bid_id="B2")])
    host.feed([bid("import"), supply(7, bid_id="B2")])
    wrong = newest(host)
    host.feed([supply(10)], status=None)
    assert bidcredit.check([supply(1, bid_id="NEW")], **host.where).fits is None
    assert "Of these events, 1 also came in feed" in host.run("undo", wrong, "--yes").stderr
    assert host.requirement() == "1020.00"
    assert bidcredit.check([supply(1, bid_id="NEW")], **host.where).fits is True


def test_wrong_prices_are_undone_and_the_earlier_ones_come_back(host):
    right = [
        rates(),
        default_estimates(),
        supply(10),
        prices("dam", {"N.Y.C.": 30}),
        prices("rt", {"N.Y.C.": 45}),
    ]
    host.feed(right)
    host.feed([prices("rt", {"N.Y.C.": 4.5}, revision=1)])
    assert host.requirement() == "0.00"
    wrong = newest(host)
    host.feed([completed(0, 4.5, bid_id="B9"), completed(0, 45, bid_id="B8")])
    assert "have these prices, and KEEP them: 1." in ask(host, wrong, "--yes")["notes"][0]
    assert host.requirement() == "150.00"
    assert "0 differences" in host.run("audit").stdout
    host.feed([posted(4, 30)])
    assert host.requirement() == "60.00"


def test_any_order_of_feeds_retries_and_undos_gives_the_totals_of_a_book_that_never_had_them(host):
    random = Random(3)
    right, wrong = either_log(random, 1), either_log(random, 3)
    undo = {"type": "feed_undone", "at": LATER}
    feeds = [(right[::2], "a"), (right[1::2], "b"), (wrong[::2], "x"), (wrong[1::2] + right[::3], "y")]
    feeds += [([undo | {"feed_id": name}], f"undo-{name}") for name in "xy"]
    for events, name in random.sample(feeds + feeds[2:4], 8):
        host.feed(events, "--feed-id", name, status=None)
    totals = host.totals()
    assert totals == replayed(right)
    for customer, expected in naive.totals(right).items():
        assert {name: int(Decimal(totals[customer][name]) * 100) for name in expected} == expected
    assert "0 differences" in host.run("audit").stdout


def test_the_server_lists_previews_and_undoes_for_a_token_that_covers_everyone(host, tmp_path):
    host.feed([rates(), supply(10)])
    with serving(tmp_path, *host.flags) as server:
        server.post("events", [supply(1, at=AHEAD)], status=202)
        getattr(host, "wait_until_counted", list)()
        [note] = server.post("events", [supply(2, at=LATER)], status=202)["notes"]
        assert "changes NOTHING" in note
        wrong = server.get("feeds")["feeds"][1]["id"]
        assert server.get("fed-events", find="B1 2019-09")["events"][0]["feed_id"] == wrong
        [move] = server.get("undo", id=wrong)["customers"]
        assert move["after"]["totals"]["operating_requirement"] == "120.00"

        def undo(who="all", kind="application/json"):
            return server.ask(
                "POST", "/api/undo", who, {"Content-Type": kind}, params={"id": wrong}
            ).status_code

        assert [undo(None), undo("acme"), undo(kind="text/plain"), host.requirement()] == [
            401,
            403,
            415,
            "60.00",
        ]
        for path, query in (("feeds", {}), ("fed-events", {"find": "B1"}), ("undo", {"id": wrong})):
            for who, status in (("acme", 403), (None, 401)):
                assert "B1" not in str(server.get(path, who, status, **query))
        server.get("undo", id="nonsense", status=404)
        assert [undo(), host.requirement()] == [200, "120.00"]
        assert "counts for NOTHING" in server.post("events", [supply(1, at=AHEAD)], status=202)["notes"][0]
        again = {"content": as_lines([supply(1, at=AHEAD)]), "params": {"feed_id": "after-all"}}
        assert "notes" not in server.ask("POST", "/api/events", headers=NDJSON, **again).json()
