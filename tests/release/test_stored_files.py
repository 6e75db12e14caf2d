"""What a release wrote opens whole. Every expected value here was recorded by that release."""

import asyncio
import json
import shutil
from urllib.request import urlopen

import pytest

import bidcredit
from bidcredit import client
from tests.release.record import metric_names
from tests.support import commands
from tests.support.dumps import restore_store
from tests.support.events import replayed
from tests.support.shared import RELEASES, ROOT
from tests.web.rig import serving

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def read(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_its_log_gives_the_same_totals(release):
    assert bidcredit.replay(release / "events.jsonl").rejected == []
    assert replayed(release / "events.jsonl") == read(release, "totals")


def test_its_store_opens_whole_and_takes_more_events(release, live):
    restore_store(live, read(release, "store"))
    assert json.loads(live.run("totals", "--format", "json", status=None).stdout)["customers"] == read(
        release, "totals"
    )
    assert "0 differences" in live.run("audit").stdout
    live.start_worker()
    # Sent again, its events are repeats of what is stored, and not contradictions.
    live.run("feed", release / "events.jsonl", release / "later.jsonl", "--wait")
    assert live.totals() == read(release, "later-totals") != read(release, "totals")
    assert live.rejections() == []
    assert "0 differences" in live.run("audit").stdout


def test_a_worker_still_writes_its_redis_fields_and_metrics_and_honours_its_cursor(release, live):
    worker = live.start_worker()
    live.run("feed", release / "events.jsonl", "--wait")
    store = read(release, "store")
    assert live.redis.smembers(f"{live.name}:customers") == set(store["customers"])
    for customer in store["customers"]:
        # Those two depend on the order in which the topics were read.
        was, now = store[f"totals:{customer}"], live.hash(customer)
        assert was.keys() <= now.keys()
        assert [name for name in was if name not in ("sequence", "alerted") and was[name] != now[name]] == []

    with urlopen(f"http://127.0.0.1:{worker.port}/metrics") as answer:
        assert set(read(release, "metrics")) <= set(metric_names(answer.read().decode()))

    async def resume(cursor):
        async with client.subscribe(
            live.settings, customers=cursor["customers"], cursor=json.dumps(cursor)
        ) as rest:
            return (await anext(rest)).sequence

    cursor = read(release, "cursor")
    cursor |= {"topic": cursor["topic"].replace("PREFIX", live.name), "cluster": None}
    assert asyncio.run(resume(cursor)) == cursor["places"]["MADE-UP"][1] + 1


def test_its_price_archive_fills_in_the_same_prices_and_rates(release, tmp_path):
    archive = shutil.copytree(release / "prices", tmp_path / "prices")
    converted = commands.run("convert", ROOT / "examples/bids.csv", "--prices", archive).stdout.splitlines()
    assert len(converted) > 5
    assert converted == (release / "events.jsonl").read_text().splitlines()[: len(converted)]


def test_its_tokens_give_the_same_access(release, tmp_path):
    tokens = read(release, "made-up-tokens")
    flags = "--log", release / "events.jsonl", "--tokens", release / "tokens.toml"
    with serving(tmp_path, *flags, grants={}) as server:

        def status(token, customer):
            headers = {"Authorization": f"Bearer {token}"}
            return server.client.get(
                "/api/totals", params={"customer": customer}, headers=headers
            ).status_code

        assert [status(tokens["all"], "BOLT"), status(tokens["acme"], "ACME")] == [200, 200]
        assert [status(tokens["acme"], "BOLT"), status("other", "ACME")] == [403, 401]


def test_its_edition_and_locations_files_give_the_rules_that_a_store_remembers(release):
    files = {"tariff": release / "edition.toml", "locations": release / "locations.toml"}
    bid = {"type": "bid_submitted", "at": "2024-07-14T09:00:00-04:00", "customer": "ACME", "bid_id": "B"}
    bid |= {"hour": "2024-07-16T15:00:00-04:00", "market": "dam", "kind": "wheel", "poi": 999001}
    bid |= {"pow": "KEYSTONE", "blocks": [{"mwh": 1, "price": 2}]}
    explanation = bidcredit.explain("ACME", log=[bid], **files)
    assert explanation.tariff == read(release, "rules-name")
    assert [term.subject for term in explanation.terms] == ["Wheel at NEW_TIE_PROXY to PJM"]
