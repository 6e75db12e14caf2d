"""A user sees the same in a database as on Kafka and Redis. Supply costs 60 a MWh, and an import 40."""

import asyncio
import json
from decimal import Decimal
from random import Random

import bidcredit
from bidcredit.client import subscribe, subscribe_alerts
from tests.support import naive
from tests.support.events import LATER, as_lines, bid, clock, completed, posted, rates, replayed, settled
from tests.support.random_desk import random_desk
from tests.support.random_logs import random_log
from tests.web.rig import credit, serving, supply


def lines_of(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_totals_are_the_tariffs_whatever_the_order_and_however_often_it_is_fed(host):
    random = Random(14)
    log = random_log(random, positions=60)
    for part in (log[::2], log[1::2], random.sample(log, len(log))):
        host.feed(part)
    totals = json.loads(host.run("totals", "--format", "json", status=None).stdout)["customers"]
    for customer, expected in naive.totals(log).items():
        assert {name: int(Decimal(totals[customer][name]) * 100) for name in expected} == expected
    assert totals == replayed(log)
    assert host.run("audit").stdout == "Audited 2 customers: 0 differences.\n"


def test_every_component_is_kept_from_one_feed_to_the_next(host):
    log = random_desk(Random(3))
    for start in range(3):
        host.feed(log[start::3])
    assert host.totals() == replayed(log)
    assert "0 differences" in host.run("audit").stdout


def test_a_closed_position_comes_back_for_a_correction(host):
    host.feed([rates(), bid("import"), posted(10, 30), completed(10, 35), settled(500)])
    assert host.requirement() == "500.00"
    host.feed([settled(120, revision=1)])
    assert host.requirement() == "120.00"
    story = bidcredit.explain("ACME", bid_id="B1", **host.where)
    assert len(story.facts) == 4
    assert [change.operating_requirement for change in story.history[-2:]] == [500, 120]
    assert "0 differences" in host.run("audit").stdout


def test_a_check_sees_the_pool_that_it_joins_and_changes_nothing(host):
    host.feed([rates(), credit(1000), supply(10)])
    # Load at the same hour and zone is 20 x 35 = 700, and only the greater side counts.
    fitting = bidcredit.check([bid("virtual_load", (20, 20), bid_id="B2")], **host.where).customers["ACME"]
    assert (fitting.cost, fitting.fits) == (100, True)
    refused = host.run("check", "-", "--require-fit", stdin=as_lines([supply(7, bid_id="B2")]), status=1)
    assert "the shortfall is 20.00" in refused.stdout
    assert host.requirement() == "600.00"


def test_an_open_rejection_keeps_a_batch_from_fitting_until_it_is_mended_or_dismissed(host):
    def fits():
        return bidcredit.check([supply(1, bid_id="NEW")], **host.where).fits

    host.feed([rates(), credit(1000), supply(-1), supply(-2, bid_id="B2")], status=1)
    assert fits() is None
    assert [each["field"] for each in lines_of(host.run("rejected", "--format", "json"))] == [
        "blocks[0].mwh"
    ] * 2
    host.feed([supply(1)])
    [left] = json.loads(host.run("dismiss", "ACME", "--format", "json").stdout)["open"]
    assert fits() is None
    assert "has no open rejection" in host.refusal("dismiss", "ACME", "nonsense")
    assert host.run("dismiss", "ACME", left["id"]).stdout == "Dismissed 1. ACME has 0 open rejections.\n"
    assert fits() is True


def test_a_contradiction_is_rejected_and_the_first_word_stands(host):
    host.feed([rates(), credit(1000), supply(10)])
    host.run("feed", "-", "--wait", stdin=as_lines([supply(11)]), status=None)
    assert host.requirement() == "600.00"
    [watched] = lines_of(host.run("watch", "--rejections", "--from-start", "--limit", 1, "--format", "json"))
    assert (watched["code"], json.loads(watched["original"])) == ("conflict", supply(11))
    assert bidcredit.check([supply(1, bid_id="NEW")], **host.where).fits is None


def test_an_event_that_is_dated_ahead_moves_no_clock(host):
    done = host.feed([rates(), supply(10), clock("2099-01-01T00:00:00Z")], status=1)
    assert "[future_event]" in done.stderr
    assert bidcredit.explain("ACME", **host.where).as_of.year == 2019


def test_changes_and_alerts_are_followed_and_resumed(host):
    host.feed([rates(), credit(1000)])
    host.feed([supply(10), supply(5, bid_id="B2"), supply(1, customer="OTHER")])

    async def take(count, follow=subscribe, **options):
        async with follow(**host.where, customers=["ACME"], **options) as messages:
            return [await asyncio.wait_for(anext(messages), 60) for _ in range(count)], messages.cursor

    [first], cursor = asyncio.run(take(1, start="beginning"))
    _, from_now = asyncio.run(take(0))
    host.feed([supply(1, bid_id="B3")])
    rest, _ = asyncio.run(take(2, cursor=cursor))
    assert [(each.sequence, each.operating_requirement) for each in (first, *rest)] == [
        (1, 600),
        (2, 900),
        (3, 960),
    ]
    assert asyncio.run(take(1, cursor=from_now))[0] == rest[1:]
    [alert], _ = asyncio.run(take(1, subscribe_alerts, start="beginning"))
    assert (alert.level_percent, alert.operating_requirement) == (80, 900)
    watched = host.run("watch", "ACME", "--from-start", "--limit", 3, "--format", "json")
    assert [each["operating_requirement"] for each in lines_of(watched)] == ["600.00", "900.00", "960.00"]


def test_a_figure_is_explained_and_reconciled(host, tmp_path):
    host.feed([rates(), supply(10), bid("import", (5, 20), bid_id="B2", at=LATER)])
    window = "2019-07-14T09:30:00-04:00", "2019-07-14T12:00:00-04:00"
    assert bidcredit.explain_change("ACME", *window, **host.where).change["operating_requirement"] == 200
    assert "Operating requirement: 800.00" in host.run("explain", "ACME").stdout
    assert "no customer 'ACNE'" in host.refusal("explain", "ACNE")
    assert "no customer 'ACNE'" in host.refusal("totals", "ACNE")
    (tmp_path / "iso.csv").write_text("customer,component,amount\nACME,import,200\nACME,virtual_bids,650\n")
    assert "2 figures compared, 1 difference" in host.run("reconcile", tmp_path / "iso.csv", status=1).stdout


def test_the_server_takes_events_and_streams_those_of_other_programs(host, tmp_path):
    host.feed([rates(), credit(1000), supply(10)])
    with serving(tmp_path, *host.flags) as server, server.stream("ACME") as frames:
        status = server.get("status")
        assert (status["live"], status["can_write"]) == (True, True)
        answer = server.post(
            "events", [supply(2, bid_id="B2", at=LATER), supply(-1, bid_id="B3")], status=422
        )
        assert [each["source"]["line"] for each in answer["rejected"]] == [2]
        assert next(frames)["data"]["operating_requirement"] == "720.00"
        host.feed([supply(3, bid_id="B3", at=LATER)])
        assert next(frames)["id"] == "1:3"
        assert server.get("totals", customer="ACME")["totals"]["operating_requirement"] == "900.00"
        page = server.get("history", customer="ACME", before="1:3", limit=1)
        assert [each["sequence"] for each in page["changes"]] == [2]
        assert server.get("timeline", customer="ACME")["points"][-1]["totals"]["virtual_bids"] == "900.00"
        assert server.get("positions", customer="ACME")["count"] == 3
        with server.stream("ACME", after="1:1") as again:
            assert [next(again)["id"] for _ in range(2)] == ["1:2", "1:3"]
